"""The part of the Zarr 3 format that a store uses: an array's metadata, and its chunks' bytes.

The Zarr library takes a quarter of a second to import, holds the interpreter's lock for much of
each chunk, and reads a lost chunk as fill values. So mnpl writes and reads the files itself, and
the tests hold them to the library's, byte for byte.
"""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeAlias

import google_crc32c
import numpy as np
from numpy.typing import DTypeLike, NDArray

Metadata: TypeAlias = dict[str, Any]

_FILL_VALUES = {"float64": "NaN", "float32": "NaN", "int64": 0, "bool": False}
_CHECKSUM = 4  # bytes at the end of a chunk


def _blosc() -> Any:
    from numcodecs import blosc

    blosc.use_threads = False  # its own threads would write blocks in the order that they finish
    return blosc


def group_metadata(attributes: Mapping[str, Any], members: Metadata | None = None) -> Metadata:
    """`members` is the metadata of everything within, which spares readers from listing folders."""
    inline = {"kind": "inline", "must_understand": False, "metadata": members}
    consolidated = {} if members is None else {"consolidated_metadata": inline}
    return {"attributes": attributes, "zarr_format": 3, **consolidated, "node_type": "group"}


def array_metadata(
    sizes: Mapping[str, int],
    kind: DTypeLike,
    attributes: Mapping[str, Any],
    chunk: int | None = None,
    compress: bool = False,
) -> Metadata:
    """An array in one chunk or in chunks of the given length along its first dimension."""
    dtype = np.dtype(kind)
    codecs: list[Any] = [{"name": "bytes", "configuration": {"endian": "little"}}]
    if dtype.itemsize == 1:
        codecs = [{"name": "bytes"}]
    if compress:
        blosc = {"cname": "lz4", "clevel": 1, "shuffle": "shuffle", "blocksize": 0}
        codecs.append({"name": "blosc", "configuration": {"typesize": dtype.itemsize, **blosc}})
    chunks = [max(1, size) for size in sizes.values()]
    chunks[0] = chunk or chunks[0]
    return {
        "shape": list(sizes.values()),
        "data_type": dtype.name,
        "chunk_grid": {"name": "regular", "configuration": {"chunk_shape": chunks}},
        "chunk_key_encoding": {"name": "default", "configuration": {"separator": "/"}},
        "fill_value": _FILL_VALUES[dtype.name],
        "codecs": [*codecs, {"name": "crc32c"}],
        "attributes": attributes,
        "dimension_names": list(sizes),
        "zarr_format": 3,
        "node_type": "array",
        "storage_transformers": [],
    }


def chunk_shape(array: Metadata) -> list[int]:
    return list(array["chunk_grid"]["configuration"]["chunk_shape"])


def chunk_count(array: Metadata) -> int:
    """Only the first dimension is ever divided."""
    return -(-int(array["shape"][0]) // chunk_shape(array)[0]) if all(array["shape"]) else 0


def chunk_key(array: Metadata, number: int) -> str:
    """A chunk's file, within the array's folder."""
    return f"c/{number}" + "/0" * (len(array["shape"]) - 1)


def _is_compressed(array: Metadata) -> bool:
    return any(codec["name"] == "blosc" for codec in array["codecs"])


def write_chunk(file: Path, array: Metadata, values: NDArray[Any]) -> None:
    """Zarr wants even the last chunk at full length, so it is padded with the fill value."""
    kind = np.dtype(array["data_type"]).newbyteorder("<")
    values = np.ascontiguousarray(values, kind)
    if lacking := chunk_shape(array)[0] - len(values):
        padding = np.full((lacking, *values.shape[1:]), array["fill_value"], kind)
        values = np.concatenate([values, padding])
    if _is_compressed(array):
        values = np.frombuffer(_blosc().compress(values, b"lz4", 1), np.uint8)
    contents = values.reshape(-1).view(np.uint8)
    file.parent.mkdir(parents=True, exist_ok=True)
    with file.open("wb") as opened:
        opened.write(contents.data)
        opened.write(google_crc32c.value(contents).to_bytes(_CHECKSUM, "little"))


def is_sound(contents: NDArray[Any]) -> bool:
    """Whether a chunk's bytes match their checksum."""
    body, checksum = contents[:-_CHECKSUM], contents[-_CHECKSUM:]
    return len(body) > 0 and google_crc32c.value(body) == int.from_bytes(checksum.data, "little")


def read_chunk(file: Path, array: Metadata, number: int) -> NDArray[Any]:
    """A chunk of numbers, without its padding. Raises ValueError if the file is not sound."""
    with file.open("rb") as opened:
        contents = np.empty(os.fstat(opened.fileno()).st_size, np.uint8)
        contents = contents[: opened.readinto(contents.data)]
    if not is_sound(contents):
        raise ValueError("the checksum differs")
    body = contents[:-_CHECKSUM]
    shape, kind = chunk_shape(array), np.dtype(array["data_type"]).newbyteorder("<")
    if _is_compressed(array):
        values = np.empty(shape, kind)
        if int.from_bytes(body[4:8].data, "little") != values.nbytes:  # in Blosc's header
            raise ValueError("the length differs")
        _blosc().decompress(body, values)
    else:
        values = body.view(kind).reshape(shape)
    return values[: array["shape"][0] - number * shape[0]]
