import json
import shutil
import warnings
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import mnpl
from mnpl.store.manifest import FORMAT_VERSION, GROUPS
from validation.same_store import differing_files

FIXTURES = Path(__file__).parent / "formats"


def test_plain_xarray_opens_every_group_without_warnings(coarse_store):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        root = xr.open_zarr(coarse_store)
        groups = {name: xr.open_zarr(coarse_store, group=name).load() for name in GROUPS}
    assert root.attrs["format_version"] == 1 and root.attrs["complete"] is True
    assert {"mnpl", "numba", "zarr"} <= root.attrs["versions"].keys()
    for group in groups.values():
        assert all({"long_name", "units"} <= v.attrs.keys() for v in group.variables.values())
    runs, distributions = groups["runs"], groups["distributions"]
    assert {"m_adult", "mnpl", "k", "early_growth", "pup_error"} <= set(runs)
    for name in ("mnpl", "pups_at_mnpl", "k", "pups_at_k", "mnpl_over_k"):
        centres = distributions[f"{name}_bin"]
        edges = np.append(centres - centres.width / 2, centres[-1] + centres.width / 2)
        assert distributions[name].values.tolist() == np.histogram(runs[name], edges)[0].tolist()


@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
def test_every_released_format_opens_whole_and_runs_again(version, tmp_path, cli):
    shutil.unpack_archive(FIXTURES / f"version-{version}.zip", tmp_path / "old")
    old, new = mnpl.open_results("old"), mnpl.run("old", "new")
    assert old["runs"].sizes["run"] == old.attrs["summary"]["accepted"] > 0
    for name in GROUPS:
        kept = old[name].to_dataset()
        xr.testing.assert_allclose(kept, new[name].to_dataset()[list(kept)], rtol=1e-8)
    assert cli("summary", "old", "--where", "m_adult > 0").status == 0


def test_a_later_format_is_refused(coarse_store, tmp_path):
    store = shutil.copytree(coarse_store, tmp_path / "s")
    root = json.loads((store / "zarr.json").read_text())
    root["attributes"]["format_version"] = 99
    (store / "zarr.json").write_text(json.dumps(root))
    with pytest.raises(mnpl.InputError, match="Upgrade mnpl"):
        mnpl.open_results(store)


@pytest.mark.parametrize(
    "damage", [Path.unlink, lambda f: f.write_bytes(b"1" + f.read_bytes()[1:])]
)
def test_a_damaged_store_is_not_read_as_numbers(coarse_store, cli, tmp_path, damage):
    damage(shutil.copytree(coarse_store, tmp_path / "s") / "runs" / "mnpl" / "c" / "0")
    outcome = cli("summary", "s", "--where", "mnpl > 0")
    assert outcome.status == 1 and "'runs/mnpl' are missing or damaged" in outcome.err


def test_a_finished_store_is_only_summarised_and_another_scan_refused(coarse_store, cli, tmp_path):
    store = shutil.copytree(coarse_store, tmp_path / "s")
    written = (store / "zarr.json").stat().st_mtime_ns
    assert cli("scan", coarse_store, "-o", "s").out == cli("summary", "s").out
    other = cli("scan", coarse_store, "-o", "s", "--set", "model.density_lag=1")
    assert other.status == 2 and "model.density_lag was 0, now 1" in other.err
    assert (store / "zarr.json").stat().st_mtime_ns == written
    assert differing_files(coarse_store, store) == []


def test_overwrite_removes_only_what_mnpl_wrote(coarse_store, cli, tmp_path):
    store = shutil.copytree(coarse_store, tmp_path / "s")
    (store / "notes.txt").write_text("mine")
    changed = cli("scan", "s", "-o", "s", "--set", "output.keep=distributions", "--overwrite")
    assert changed.status == 0 and not (store / "runs").exists()
    assert (store / "notes.txt").read_text() == "mine"


@pytest.mark.parametrize("name", ["s", "s/data.csv", "s/zarr.json", "s/partitions/data.csv"])
@pytest.mark.parametrize("flags", [(), ("--overwrite",)])
def test_what_is_not_a_store_is_left_alone(coarse_store, cli, tmp_path, name, flags):
    (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
    (tmp_path / name).write_text("{}")
    before = sorted(tmp_path.rglob("*"))
    outcome = cli("scan", coarse_store, "-o", "s", *flags)
    assert outcome.status == 2 and "not an mnpl store" in outcome.err
    assert sorted(tmp_path.rglob("*")) == before and (tmp_path / name).read_text() == "{}"
