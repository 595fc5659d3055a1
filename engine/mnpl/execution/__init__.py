"""Dividing a scan into partitions and running them. Nothing outside this package knows Dask."""
