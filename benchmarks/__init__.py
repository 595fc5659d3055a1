"""The benchmark suite: `make bench`. Every target is a ratio measured within one run."""
