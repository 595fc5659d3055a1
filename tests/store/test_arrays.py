"""mnpl writes and reads Zarr's files itself. The library is the judge of both."""

import json

import numpy as np
import pytest
import zarr
from zarr.codecs import BloscCodec, Crc32cCodec

import mnpl
from mnpl.store import writing
from mnpl.store.reading import Results
from validation.platforms.same_store import differing_files


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:Consolidated metadata")
def test_the_library_writes_the_same_bytes(coarse_scan, tmp_path, monkeypatch):
    monkeypatch.setattr(writing, "CHUNK", 1000)  # several chunks, the last of them padded
    ours, theirs = tmp_path / "ours", tmp_path / "theirs"
    mnpl.run(coarse_scan, ours)
    results, source = Results(ours), zarr.open_group(ours, mode="r", use_consolidated=False)
    assert len(results.chunk_bounds) > 2 and results.summary["accepted"] % 1000
    copy = zarr.create_group(theirs, attributes=dict(source.attrs))
    for name, array in source.members(max_depth=2):
        if isinstance(array, zarr.Array):
            squeeze = [BloscCodec(cname="lz4", clevel=1, shuffle="shuffle")]
            made = copy.create_array(
                name,
                shape=array.shape,
                chunks=array.chunks,
                dtype=array.dtype,
                fill_value=np.nan if array.dtype == float else None,
                compressors=[*squeeze * (len(array.compressors) - 1), Crc32cCodec()],
                dimension_names=array.metadata.dimension_names,
                attributes=dict(array.attrs),
                config={"write_empty_chunks": True},
            )
            made[...] = array[...]
            if name.startswith("runs/"):
                np.testing.assert_array_equal(results.column(name[5:]), array[...], strict=True)
    zarr.consolidate_metadata(theirs)
    for name in differing_files(ours, theirs):
        assert name.endswith("zarr.json")  # whose spacing is free
        assert json.loads((ours / name).read_text()) == json.loads((theirs / name).read_text())
