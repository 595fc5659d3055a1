"""The files of finished partitions: written whole or not at all, and checked when read.

A file has two sections, each with its length and checksum: the tally, and a checksum for each
block of the accepted runs. The runs follow, variable by variable, so that a merge can read and
check just those of one chunk. The files last only until the merge. One written by another release
is redone, unless it has the first layout, in which the runs were the second section.
"""

import json
import os
import re
import struct
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from io import BufferedReader
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias
from uuid import uuid4

import numpy as np
import xxhash
from numpy.typing import NDArray

from mnpl import __version__
from mnpl.store.manifest import WORK, Manifest
from mnpl.store.tally import Histogram, MeasureTally, Tally

Arrays: TypeAlias = Mapping[str, NDArray[Any]]
_Checksum: TypeAlias = Callable[[Manifest, int, int, bytes], int]

BLOCK = 1 << 13  # runs under one checksum
_HEAD = struct.Struct("<QQQ")  # the lengths of a section's index and of all of it; its checksum


class Partition(NamedTuple):
    tally: Tally
    runs: Arrays  # empty if the scan keeps no runs; parameters follow from "run"


class DamagedPartitionError(Exception):
    """A partition's file is missing, cut short, altered, or from another scan or release."""


def _file(manifest: Manifest, number: int) -> Path:
    return manifest.path / WORK / f"{number:08d}.part"


def origin(manifest: Manifest, number: int) -> str:
    """All that a file's contents depend on. It seeds the checksums, so a stray file fails them."""
    return repr((manifest.attributes["fingerprint"], manifest.bounds(number), __version__, BLOCK))


def _bytes(array: NDArray[Any]) -> memoryview:
    return np.ascontiguousarray(array).reshape(-1).view(np.uint8).data


def _kind(column: NDArray[Any]) -> str:
    """The type of one run's entry, which may be a row of numbers."""
    return f"({column.shape[1]},){column.dtype.str}" if column.ndim > 1 else column.dtype.str


def _block_checksums(column: NDArray[Any]) -> list[int]:
    contents, step = _bytes(column), BLOCK * np.dtype(_kind(column)).itemsize
    return [xxhash.xxh3_64_intdigest(contents[n : n + step]) for n in range(0, len(contents), step)]


def _checksum(seed: str, index_length: int, contents: Any) -> int:
    return xxhash.xxh3_64_intdigest(
        contents, xxhash.xxh3_64_intdigest(repr((seed, index_length)).encode())
    )


def _section(seed: str, arrays: Arrays, notes: Any) -> list[bytes]:
    text = json.dumps([notes, [(name, a.dtype.str, len(a)) for name, a in arrays.items()]])
    pieces: list[Any] = [(text + " " * (-len(text) % 8)).encode()]
    for array in arrays.values():
        pieces += [_bytes(array), bytes(-array.nbytes % 8)]
    contents, offset = b"".join(pieces), len(pieces[0])
    return [_HEAD.pack(offset, len(contents), _checksum(seed, offset, contents)), contents]


def encode(seed: str, partition: Partition) -> list[Any]:
    """A file's contents, in pieces. `seed` is the partition's `origin`."""
    arrays, notes = dict(partition.tally.counts), {}
    for name, tally in partition.tally.measures.items():
        notes[name] = tally.least, tally.most, hex(tally.total)
        arrays |= {f"{name}/{n}": part for n, part in enumerate((*tally.bins, *tally.fine))}
    runs = partition.runs
    checksums = {name: np.array(_block_checksums(runs[name]), np.uint64) for name in runs}
    columns = {name: (_kind(column), len(column)) for name, column in runs.items()}
    return [
        *_section(seed, arrays, notes),
        *_section(seed, checksums, columns),
        *map(_bytes, runs.values()),
    ]


def save(manifest: Manifest, number: int, pieces: Iterable[Any]) -> None:
    """Safe to repeat and to race. No fsync: a file that a crash tears fails its checksum."""
    draft = manifest.path / WORK / f"{uuid4().hex}.tmp"
    try:
        with draft.open("wb") as file:
            file.writelines(pieces)
        draft.replace(_file(manifest, number))
    except BaseException:
        draft.unlink(missing_ok=True)
        raise


def commit(manifest: Manifest, number: int, partition: Partition) -> None:
    save(manifest, number, encode(origin(manifest, number), partition))


def _present_checksum(manifest: Manifest, number: int, index_length: int, contents: bytes) -> int:
    return _checksum(origin(manifest, number), index_length, contents)


def _first_checksum(manifest: Manifest, number: int, index_length: int, contents: bytes) -> int:
    seed = manifest.attributes["fingerprint"], manifest.bounds(number), "0.1.0"
    checksum = xxhash.xxh3_64(repr((seed, (index_length, len(contents)))).encode())
    checksum.update(contents)
    return checksum.intdigest()


@contextmanager
def _opened(
    manifest: Manifest, number: int, section: int, checksum: _Checksum = _present_checksum
) -> Iterator[tuple[BufferedReader, Arrays, Any]]:
    """The file at the end of a section, and that section's arrays and notes."""
    try:
        with _file(manifest, number).open("rb") as file:
            size, length = os.fstat(file.fileno()).st_size, 0
            for _ in range(section + 1):
                file.seek(length, 1)
                offset, length, expected = _HEAD.unpack(file.read(_HEAD.size))
                if not offset <= length <= size - file.tell():
                    raise DamagedPartitionError(number)
            contents = file.read(length)
            if checksum(manifest, number, offset, contents) != expected:
                raise DamagedPartitionError(number)
            notes, index = json.loads(contents[:offset])
            arrays = {}
            for name, kind, count in index:
                arrays[name] = np.frombuffer(contents, kind, count, offset)
                offset += arrays[name].nbytes + -arrays[name].nbytes % 8
            yield file, arrays, notes
    except (FileNotFoundError, struct.error):
        raise DamagedPartitionError(number) from None


def _tally(manifest: Manifest, number: int, checksum: _Checksum) -> Tally:
    with _opened(manifest, number, 0, checksum) as (_, arrays, notes):
        measures = {}
        for name, (least, most, total) in notes.items():
            bins, fine = (Histogram(*(arrays[f"{name}/{n + m}"] for m in (0, 1))) for n in (0, 2))
            measures[name] = MeasureTally(least, most, int(total, 16), bins, fine)
    return Tally({name: array for name, array in arrays.items() if "/" not in name}, measures)


def read_tally(manifest: Manifest, number: int) -> Tally:
    """Read this before the runs, since it also brings a file of the first layout up to date."""
    try:
        return _tally(manifest, number, _present_checksum)
    except DamagedPartitionError as error:
        if isinstance(error.__context__, FileNotFoundError):
            raise
    tally = _tally(manifest, number, _first_checksum)
    with _opened(manifest, number, 1, _first_checksum) as (_, runs, _):
        partition = Partition(tally, runs)
    commit(manifest, number, partition)
    return tally


def empty_runs(manifest: Manifest, number: int, length: int | None = None) -> Arrays:
    """Room for this many runs like the partition's, or else for its own."""
    with _opened(manifest, number, 1) as (_, _, columns):
        return {name: np.empty(length or count, kind) for name, (kind, count) in columns.items()}


def read_runs_into(manifest: Manifest, number: int, places: Arrays, first: int = 0) -> None:
    """Fill arrays with some variables of whole blocks of runs, from the run `first` on."""
    with _opened(manifest, number, 1) as (file, checksums, columns):
        start, block = file.tell(), first // BLOCK
        for name, (kind, count) in columns.items():
            width = np.dtype(kind).itemsize
            if (place := places.get(name)) is not None:
                file.seek(start + first * width)
                read, found = file.readinto(_bytes(place)), _block_checksums(place)
                if read < place.nbytes or found != checksums[name][block:][: len(found)].tolist():
                    raise DamagedPartitionError(number)
            start += count * width


def read_runs(manifest: Manifest, number: int) -> Arrays:
    read_runs_into(manifest, number, runs := empty_runs(manifest, number))
    return runs


def intact_tally(manifest: Manifest, number: int) -> Tally | None:
    """A partition's tally, if its whole file is sound."""
    try:
        tally = read_tally(manifest, number)
        read_runs(manifest, number)
        return tally
    except DamagedPartitionError:
        return None


def _numbered(manifest: Manifest, pattern: str) -> dict[int, Path]:
    """The files that are named by a number. Others, such as a Mac's `._` files, are not ours."""
    files = (manifest.path / WORK).glob("*")
    return {int(file.stem): file for file in files if re.fullmatch(pattern, file.name, re.ASCII)}


def present(manifest: Manifest) -> set[int]:
    """The partitions that have a file, sound or not. This lists them all, as no shard may."""
    return {n for n in _numbered(manifest, r"\d{8}\.part") if n < manifest.partitions}


def bytes_committed(manifest: Manifest) -> int:
    return sum(_file(manifest, number).stat().st_size for number in present(manifest))


def note_shards(manifest: Manifest, count: int) -> None:
    """Remember the size of the job array, so that a merge can name its missing tasks."""
    (manifest.path / WORK / f"{count}.shards").touch()


def noted_shards(manifest: Manifest) -> int | None:
    notes = _numbered(manifest, r"[1-9]\d{0,4}\.shards")
    return max(notes, key=lambda count: notes[count].stat().st_mtime, default=None)
