"""A finished store as xarray's tree, which reads its numbers only when they are asked for."""

from typing import TYPE_CHECKING, Any

import xarray as xr
from zarr.storage import LocalStore

from mnpl.store.arrays import is_sound

if TYPE_CHECKING:
    from mnpl.store.reading import Results


class _WatchedStore(LocalStore):
    """Zarr alone would read a lost chunk as fill values, and a later scan's as this one's."""

    def __init__(self, results: "Results") -> None:
        super().__init__(results.folder, read_only=True)
        self._results = results

    async def get(self, key: str, prototype: Any = None, byte_range: Any = None) -> Any:
        return self._checked(key, await super().get(key, prototype, byte_range))

    def get_sync(self, key: str, **options: Any) -> Any:
        """Later versions of Zarr may read this way instead."""
        parent: Any = super()
        return self._checked(key, parent.get_sync(key, **options))

    def _checked(self, key: str, contents: Any) -> Any:
        self._results.check_unchanged()
        name = key.rpartition("/c/")[0]
        is_chunk = name in self._results.arrays
        if is_chunk and (contents is None or not is_sound(contents.as_numpy_array())):
            raise self._results.damaged(name)
        return contents


def open_tree(results: "Results") -> xr.DataTree:
    results.arrays  # noqa: B018 (checks the files)
    store: Any = _WatchedStore(results)
    tree = xr.open_datatree(store, engine="zarr", chunks=None, zarr_format=3)
    outcome = tree["acceptance"]["outcome"]
    if labels := outcome.attrs.get("labels"):
        named = {key: text for key, text in outcome.attrs.items() if key != "labels"}
        tree["acceptance"].coords["outcome"] = ("outcome", labels, named)
    tree.encoding["mnpl"] = str(results.folder)
    return tree
