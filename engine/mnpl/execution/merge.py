"""Turning a store's partitions into its finished groups, a chunk at a time."""

from collections.abc import Iterator
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np

from mnpl.errors import MnplError
from mnpl.execution.local import run_threads
from mnpl.execution.plan import default_workers, shard_of
from mnpl.scan.bins import bin_widths
from mnpl.scan.schema import run_variables
from mnpl.scan.space import Space, space_of
from mnpl.store import access, partitions
from mnpl.store.manifest import Manifest, read_manifest
from mnpl.store.partitions import Arrays, DamagedPartitionError
from mnpl.store.writing import Writer, chunk_bounds
from mnpl.tally import Histogram, Tally, summary_figures

_MOST_THREADS = 8  # each holds a few copies of a chunk


def merge_store(path: Path) -> None:
    """Finish a store whose partitions have all run. Safe to kill and to repeat."""
    if not read_manifest(path).complete:
        with access.locked(path):
            if not (manifest := read_manifest(path)).complete:
                merge(manifest, default_workers())
    access.remove_work(path)


def merge(manifest: Manifest, workers: int) -> None:
    """The caller holds the store's lock."""
    try:
        _merge(manifest, min(workers, _MOST_THREADS))
    except DamagedPartitionError:
        raise MnplError(_name_missing(manifest)) from None


def _ranges(numbers: list[int]) -> str:
    """1, 2, 3, 7 as 1-3,7: the form that sbatch --array takes."""
    runs = ([n for _, n in run] for _, run in groupby(enumerate(numbers), lambda p: p[1] - p[0]))
    return ",".join(f"{run[0]}-{run[-1]}" if len(run) > 1 else f"{run[0]}" for run in runs)


def _name_missing(manifest: Manifest) -> str:
    total = manifest.partitions
    missing = [n for n in range(total) if partitions.intact_tally(manifest, n) is None]
    text = f"{manifest.path}: {len(missing):,} of {total:,} partitions are missing or damaged. "
    if shards := partitions.noted_shards(manifest):
        owners = shard_of(total, shards)
        names = _ranges(sorted({owners[number] for number in missing}))
        return f"{text}Run these shards of {shards} again, then merge: {names}"
    return f"{text}Run the same 'mnpl scan' command again."


def _chunks(manifest: Manifest, accepted: int) -> Iterator[tuple[int, list[Arrays]]]:
    """For each chunk of the store, its offset and its pieces of partitions."""
    files = (partitions.read_runs(manifest, number) for number in range(manifest.partitions))
    rest: Arrays = {"run": np.zeros(0)}
    for start, stop in chunk_bounds(accepted):
        pieces: list[Arrays] = []
        needed = stop - start
        while needed:
            while not len(rest["run"]):
                rest = next(files)
            pieces.append({name: column[:needed] for name, column in rest.items()})
            rest = {name: column[needed:] for name, column in rest.items()}
            needed -= len(pieces[-1]["run"])
        yield start, pieces


def _write_runs(
    manifest: Manifest, space: Space, tally: Tally, writer: Writer, workers: int
) -> dict[str, Histogram]:
    """Returns, for each measure, the values that settle its exact quantiles."""
    near = {name: part.near_quantiles(np.zeros(0)) for name, part in tally.measures.items()}
    for offset, pieces in _chunks(manifest, tally.accepted):
        indices = np.concatenate([piece["run"] for piece in pieces])

        def write(
            name: str, offset: int = offset, pieces: list[Arrays] = pieces, indices: Any = indices
        ) -> None:
            if name in pieces[0]:
                values = np.concatenate([piece[name] for piece in pieces])
            else:
                values = space.column(space.names.index(name), indices)
            writer.write_runs(name, offset, values)
            if name in near:
                near[name] = Histogram.total(
                    [near[name], tally.measures[name].near_quantiles(values)]
                )

        run_threads(write, list(run_variables(manifest.scan)), workers)
    return near


def _merge(manifest: Manifest, workers: int) -> None:
    scan, space, widths = manifest.scan, space_of(manifest.scan), bin_widths(manifest.scan)
    tally = Tally.combine(partitions.read_tally(manifest, n) for n in range(manifest.partitions))
    if space.combinations not in (None, tally.combinations):
        raise MnplError(
            f"{manifest.path}: the partitions hold {tally.combinations:,} of the scan's "
            f"{space.combinations:,} combinations. Run the scan again with --overwrite."
        )
    with Writer(manifest, space.axes, tally.accepted).discarding_on_failure() as writer:
        near = (
            _write_runs(manifest, space, tally, writer, workers)
            if scan.output.keep == "runs"
            else None
        )
        for name, width in widths.items():
            writer.write_distribution(name, *tally.measures[name].distribution(width), width)
        for axis in space.axes:
            tried = tally.counts.get(f"tried.{axis.name}")
            tried = space.tried([axis.name]) if tried is None else tried
            writer.write_acceptance(axis, tried, tally.counts[f"accepted.{axis.name}"])
        writer.finish(summary_figures(tally, list(scan.criteria), widths, near))
