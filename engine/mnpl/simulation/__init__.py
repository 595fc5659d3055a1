"""Running a scan's model: from named values to the kernels' arrays, and back."""
