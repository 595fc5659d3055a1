"""Reading a finished store. Zarr and xarray are imported only for `Results.tree`."""

import os
import shlex
from collections.abc import Iterator, Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from mnpl.arguments import coerce
from mnpl.errors import InputError, MnplError
from mnpl.model.variables import DEVIATION
from mnpl.store import partitions
from mnpl.store.arrays import Metadata, chunk_count, chunk_key, chunk_shape, read_chunk
from mnpl.store.manifest import METADATA, NOISE, Manifest, members_of, read_manifest, read_root
from mnpl.typing import Floats, Integers

if TYPE_CHECKING:
    import xarray as xr

Source: TypeAlias = "str | Path | xr.DataTree | Results"


class UnfinishedError(MnplError):
    """The store's scan has not run to its end."""


def require_finished(manifest: Manifest) -> None:
    if manifest.complete:
        return
    done, total = len(partitions.present(manifest)), manifest.partitions
    merge = shlex.join(["mnpl", "merge", str(manifest.path)])
    step = f": {merge}" if done == total else f" the same 'mnpl {manifest.command}' command again."
    raise UnfinishedError(
        f"{manifest.path}: the {manifest.command} is unfinished: {done:,} of {total:,} partitions "
        f"({100 * done // total}%) are done. To finish it, run{step}"
    )


class Results:
    """A finished store. It gives the numbers that it had when opened, or raises."""

    def __init__(self, path: Path) -> None:
        manifest = read_manifest(path)
        if manifest.of_cases:
            again = shlex.join(["mnpl", "trial", str(path)])
            raise InputError(f"{path}: the store holds a trial, not a scan. To see it: {again}")
        require_finished(manifest)
        self.path = path
        self.scan = manifest.scan
        self.attributes = manifest.attributes
        self.summary: dict[str, Any] = manifest.attributes["summary"]
        self.keeps_runs = self.scan.output.keep == "runs"
        self.folder = path.resolve()  # the working folder may change, or a link
        self._members = manifest.members
        self._stamp: tuple[int, ...] | None = None

    @classmethod
    def of(cls, source: Source) -> "Results":
        """From a path, or from what `mnpl.open_results` or `mnpl.run` returned."""
        if isinstance(source, Results):
            return source
        if isinstance(source, str | Path) or not hasattr(source, "encoding"):
            return cls(coerce("The store", source, Path))
        origin = getattr(source, "encoding", {}).get("mnpl")
        if origin is None:
            raise InputError("Give a store's path, or what mnpl.open_results returns, unchanged.")
        results = cls(Path(origin))
        runs = source["runs"].sizes["run"] if "runs" in source.children else None
        if results.attributes != source.attrs or runs not in (None, results.summary["accepted"]):
            raise InputError(f"{origin}: the store or this view of it has changed. Open it again.")
        return results

    def check_unchanged(self) -> None:
        """Call this after reading: a store's root is replaced before any other file is touched."""
        try:
            found = (self.folder / METADATA).stat()
            stamp = found.st_ino, found.st_size, found.st_mtime_ns, found.st_ctime_ns
        except OSError:
            stamp = None
        if stamp is None or stamp != self._stamp:
            root = read_root(self.folder) or {}
            # As text, in which NaN equals itself.
            if repr((root.get("attributes"), members_of(root))) != repr(
                (self.attributes, self._members)
            ):
                raise MnplError(
                    f"{self.path}: the store has been replaced or removed since it was opened. "
                    "Open it again."
                )
            self._stamp = stamp

    @cached_property
    def arrays(self) -> dict[str, Metadata]:
        """Each array's metadata, by its path in the store, once all its chunks are seen."""
        arrays = {name: one for name, one in self._members.items() if one["node_type"] == "array"}
        if not arrays:
            raise self.damaged(METADATA)
        for name, array in arrays.items():
            files = (self.folder / name / chunk_key(array, n) for n in range(chunk_count(array)))
            if not all(map(os.path.exists, files)):
                raise self.damaged(name)
        return arrays

    def damaged(self, name: str) -> MnplError:
        self.check_unchanged()
        again = shlex.join(["mnpl", "scan", str(self.path), "-o", "new.zarr"])
        return MnplError(
            f"{self.path}: files of '{name}' are missing or damaged. Copy the store again, or "
            f"run its scan anew: {again}"
        )

    def _read_chunk(self, name: str, number: int) -> NDArray[Any]:
        array = self.arrays[name]
        try:
            values = read_chunk(self.folder / name / chunk_key(array, number), array, number)
        except (FileNotFoundError, IsADirectoryError, ValueError, RuntimeError):
            raise self.damaged(name) from None
        self.check_unchanged()
        return values

    def _read(self, name: str) -> NDArray[Any]:
        array = self.arrays[name]
        values, step = np.empty(array["shape"], array["data_type"]), chunk_shape(array)[0]
        for number in range(chunk_count(array)):
            values[number * step : (number + 1) * step] = self._read_chunk(name, number)
        return values

    def _require_runs(self) -> None:
        if not self.keeps_runs:
            raise InputError(
                f"{self.path}: this needs the accepted runs, and the store keeps only their "
                "distributions. Run the scan with --set output.keep=runs."
            )

    def column(self, name: str) -> NDArray[Any]:
        """One variable of all accepted runs."""
        self._require_runs()
        return self._read(f"runs/{name}")

    @property
    def chunk_bounds(self) -> list[tuple[int, int]]:
        """Where each chunk starts and stops among the accepted runs."""
        self._require_runs()
        step, accepted = chunk_shape(self.arrays["runs/run"])[0], self.summary["accepted"]
        return [(start, min(start + step, accepted)) for start in range(0, accepted, step)]

    def chunk(self, name: str, number: int) -> NDArray[Any]:
        """One chunk of one variable. Several threads may read at once."""
        self._require_runs()
        return self._read_chunk(f"{NOISE if name == DEVIATION else 'runs'}/{name}", number)

    def chunks(self, names: Sequence[str]) -> Iterator[dict[str, NDArray[Any]]]:
        """Some variables of the accepted runs, in order, up to a million runs at a time."""
        for number in range(len(self.chunk_bounds)):
            yield {name: self.chunk(name, number) for name in names}

    def distribution(self, measure: str) -> tuple[Floats, Integers]:
        """Bin centres and counts."""
        return self._read(f"distributions/{measure}_bin"), self._read(f"distributions/{measure}")

    def bin_width(self, measure: str) -> float:
        return float(self.arrays[f"distributions/{measure}_bin"]["attributes"]["width"])

    def acceptance(self, parameter: str) -> tuple[Floats, Integers, Integers]:
        """A parameter's levels, and the runs tried and accepted at each."""
        tried, accepted = self._read(f"acceptance/{parameter}")
        return self._read(f"acceptance/{parameter}_value"), tried, accepted

    def tree(self) -> "xr.DataTree":
        from mnpl.store.trees import open_tree

        return open_tree(self)
