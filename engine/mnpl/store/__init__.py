"""The result store. Nothing outside this package knows Zarr or the store's files."""
