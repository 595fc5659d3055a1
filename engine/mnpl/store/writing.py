"""Writing a finished store's Zarr groups, aside, and then moving them into place."""

import json
import os
import shutil
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from mnpl.model.variables import DEVIATION, OUTCOMES, Variable, describe
from mnpl.sampling.axes import Axis
from mnpl.scan.schema import run_variables, steering_of, years_of
from mnpl.store.access import remove_groups
from mnpl.store.arrays import Metadata, array_metadata, chunk_key, group_metadata, write_chunk
from mnpl.store.flushing import Flusher, flush
from mnpl.store.manifest import GROUPS, METADATA, NOISE, WORK, Manifest, identity, sealed
from mnpl.typing import Floats, Integers

CHUNK = 1 << 20  # runs in a file, at most
_SMALL_CHUNK = 1 << 18
_NOISE_CELLS = 1 << 22  # runs times years, in a chunk of their noise
_MOST_CHUNKS = 48  # of a variable, until they reach their greatest length


def chunk_length(manifest: Manifest) -> int:
    """It follows from the scan alone, so chunks can be written before the runs are counted."""
    space: int = manifest.attributes["partitioning"]["space"]
    chunks = max(-(-space // CHUNK), min(_MOST_CHUNKS, -(-space // _SMALL_CHUNK)))
    if steering_of(manifest.scan):
        chunks = max(chunks, -(-space * len(years_of(manifest.scan)) // _NOISE_CELLS))
    return -(-space // chunks)  # even, so that little is padded if nearly every run is accepted


class Staging:
    """Different variables or chunks may be written from different threads."""

    def __init__(self, manifest: Manifest) -> None:
        self._manifest, self._staging = manifest, manifest.path / WORK / "merged"
        shutil.rmtree(self._staging, ignore_errors=True)
        self._flusher = Flusher()
        self._arrays: dict[str, Metadata] = {}

    def _save(self, name: str, array: Metadata, number: int, values: NDArray[Any]) -> None:
        write_chunk(file := self._staging / name / chunk_key(array, number), array, values)
        self._flusher.add(file)

    def _save_metadata(self, name: str, metadata: Metadata) -> None:
        (self._staging / name).mkdir(parents=True, exist_ok=True)
        file = self._staging / name / METADATA
        file.write_bytes(json.dumps(metadata, indent=2).encode())
        self._flusher.add(file)

    def put(
        self,
        group: str,
        name: str,
        dimensions: list[str],
        values: NDArray[Any],
        variable: Variable,
        **extra: Any,
    ) -> None:
        sizes = dict(zip(dimensions, values.shape, strict=True))
        array = array_metadata(sizes, values.dtype, variable._asdict() | extra)
        self._arrays[f"{group}/{name}"] = array
        if values.size:
            self._save(f"{group}/{name}", array, 0, values)

    def put_labels(self, group: str, name: str, labels: Sequence[str], variable: Variable) -> None:
        """A coordinate of words, as numbers, since some readers of Zarr 3 refuse text."""
        codes = np.arange(len(labels), dtype=np.int64)
        self.put(group, name, [name], codes, variable, labels=list(labels))

    def publish(self, groups: Sequence[str], attributes: dict[str, Any]) -> None:
        """Replacing the root metadata is the one step that makes the store complete."""
        path = self._manifest.path
        for name, metadata in (dict.fromkeys(groups, group_metadata({})) | self._arrays).items():
            self._save_metadata(name, metadata)
        members = {name: group_metadata({}, {}) for name in sorted(groups)}
        members |= dict(sorted(self._arrays.items()))
        self._save_metadata("", group_metadata(sealed(attributes | {"complete": True}), members))
        for folder, _, _ in os.walk(self._staging):
            self._flusher.add(Path(folder))
        self._flusher.wait()  # the partitions are deleted next
        remove_groups(path)
        for name in groups:
            (self._staging / name).rename(path / name)
        flush(path)
        (self._staging / METADATA).replace(path / METADATA)
        flush(path)

    @contextmanager
    def discarding_on_failure(self) -> Iterator[Self]:
        try:
            with closing(self._flusher):
                yield self
        except OSError:  # most likely a full disk: give the space back
            shutil.rmtree(self._staging, ignore_errors=True)
            raise


class Writer(Staging):
    """The groups of a scan."""

    def __init__(self, manifest: Manifest, axes: Sequence[Axis]) -> None:
        super().__init__(manifest)
        keeps_runs = manifest.scan.output.keep == "runs"
        self._groups = [name for name in GROUPS if keeps_runs or name != "runs"]
        if steering_of(manifest.scan):
            self._groups.append(NOISE)
        self._runs = run_variables(manifest.scan) if keeps_runs else {}
        self._labels = {axis.name: {"labels": list(axis.labels)} for axis in axes if axis.labels}

    def _run_array(self, name: str, accepted: int) -> Metadata:
        kind = {"run": "int64", "mnpl_at_edge": "bool"}.get(name, "float64")
        # Results' low digits are noise, which is not worth the time to compress.
        regular = name in ("run", "mnpl_at_edge", "k", "pups_at_k", *self._manifest.scan.parameters)
        attributes = self._runs[name]._asdict() | self._labels.get(name, {})
        chunk = min(chunk_length(self._manifest), accepted)
        return array_metadata({"run": accepted}, kind, attributes, chunk, compress=regular)

    def _noise_array(self, accepted: int) -> Metadata:
        sizes = {"run": accepted, "year": len(years_of(self._manifest.scan)) - 1}
        chunk = min(chunk_length(self._manifest), accepted)
        return array_metadata(sizes, "float32", describe(DEVIATION)._asdict(), chunk)

    def write_runs(self, name: str, offset: int, values: NDArray[Any]) -> None:
        """One whole chunk of a variable. Only the last may be shorter than `chunk_length`."""
        number, accepted = offset // chunk_length(self._manifest), offset + len(values)
        if name == DEVIATION:
            self._save(f"{NOISE}/{name}", self._noise_array(accepted), number, values)
            return
        self._save(f"runs/{name}", array := self._run_array(name, accepted), number, values)
        if name == "run" and NOISE in self._groups:
            self._save(f"{NOISE}/run", array, number, values)

    def write_distribution(
        self, name: str, centres: Floats, counts: NDArray[Any], width: float
    ) -> None:
        variable, bins = describe(name), f"{name}_bin"
        self.put("distributions", bins, [bins], centres, variable, width=width)
        counted = Variable(f"Accepted runs by {variable.long_name}", "runs")
        if self._manifest.scan.pilot:
            counted = Variable(f"Posterior probability by {variable.long_name}", "1")
        self.put("distributions", name, [bins], counts, counted)

    def write_acceptance(self, axis: Axis, tried: Integers, accepted: Integers) -> None:
        variable, levels = describe(axis.name), f"{axis.name}_value"
        self.put(
            "acceptance", levels, [levels], axis.levels, variable, **self._labels.get(axis.name, {})
        )
        counted = Variable(f"Runs by {axis.name}", "runs")
        self.put("acceptance", axis.name, ["outcome", levels], np.array([tried, accepted]), counted)

    def finish(self, summary: dict[str, Any]) -> None:
        self.put_labels("acceptance", "outcome", OUTCOMES, Variable("Runs", "1"))
        for name in self._runs:
            self._arrays[f"runs/{name}"] = self._run_array(name, summary["accepted"])
        if NOISE in self._groups:
            steps = np.array(years_of(self._manifest.scan)[:-1], np.int64)
            self.put(NOISE, "year", ["year"], steps, Variable("Year that a step starts from", "1"))
            self._arrays[f"{NOISE}/run"] = self._arrays["runs/run"]
            self._arrays[f"{NOISE}/{DEVIATION}"] = self._noise_array(summary["accepted"])
        self.publish(self._groups, identity(self._manifest.scan) | {"summary": summary})
