import json
import pickle
import shlex
import shutil
import warnings
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import mnpl
from mnpl.analysis import select
from mnpl.store.manifest import FORMAT_VERSION, GROUPS
from validation.platforms.same_store import differing_files

FIXTURES = Path(__file__).parent / "formats"


def test_plain_xarray_opens_every_group_without_warnings(coarse_store):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        root = xr.open_zarr(coarse_store)
        groups = {name: xr.open_zarr(coarse_store, group=name).load() for name in GROUPS}
    assert root.attrs["format_version"] == FORMAT_VERSION and root.attrs["complete"] is True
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
    for name in old.children:
        kept = old[name].to_dataset()
        xr.testing.assert_allclose(kept, new[name].to_dataset()[list(kept)], rtol=1e-8)
    for tree in (old, new):
        accepted = tree["acceptance"].to_dataset().sel(outcome="accepted")
        assert all(counts.sum() == tree["runs"].sizes["run"] for counts in accepted.values())
    assert cli("summary", "old", "--where", "k > 0").status == 0


def test_every_array_has_a_type_of_the_zarr_core(coarse_store):
    """Readers such as tensorstore know no others."""
    arrays = [json.loads(file.read_text()) for file in coarse_store.glob("*/*/zarr.json")]
    assert {array["data_type"] for array in arrays} == {"bool", "int64", "float64"}
    outcome = xr.open_zarr(coarse_store, group="acceptance")["outcome"]
    assert outcome.values.tolist() == [0, 1] and outcome.labels == ["tried", "accepted"]


def change_root(store, change):
    root = json.loads((store / "zarr.json").read_text())
    change(root["attributes"])
    (store / "zarr.json").write_text(json.dumps(root))


@pytest.mark.parametrize("fixture", sorted(FIXTURES.glob("*.zip")), ids=lambda path: path.stem)
def test_a_changed_scan_is_refused_in_every_format(fixture, tmp_path, cli):
    shutil.unpack_archive(fixture, tmp_path / "s")
    change_root(tmp_path / "s", lambda root: root.update(note="A user's own"))
    assert cli("check", "s").status == 0
    change_root(tmp_path / "s", lambda root: root["scan"]["population"].update(last_year=2100))
    for command in (("summary", "s"), ("merge", "s"), ("scan", "s", "-o", "new")):
        outcome = cli(*command)
        assert outcome.status == 1 and "zarr.json has been changed" in outcome.err


@pytest.mark.parametrize(
    "change",
    [
        lambda root: root["scan"]["population"]["removals"]["number"].reverse(),
        lambda root: root["scan"].update(management={"deaths": 5}),
        lambda root: root["summary"].update(accepted=7),
        lambda root: root.pop("complete"),
    ],
)
def test_any_change_to_what_the_figures_rest_on_is_refused(coarse_store, tmp_path, change):
    change_root(store := shutil.copytree(coarse_store, tmp_path / "s"), change)
    with pytest.raises(mnpl.MnplError, match="has been changed"):
        mnpl.open_results(store)


@pytest.mark.parametrize("kept", [None, 0, 2000])
def test_a_lost_or_truncated_root_is_damage(coarse_store, cli, tmp_path, kept):
    root = shutil.copytree(coarse_store, tmp_path / "s") / "zarr.json"
    if kept is None:
        root.unlink()
    else:
        root.write_bytes(root.read_bytes()[:kept])
    for command in (("summary", "s"), ("check", "s"), ("scan", coarse_store, "-o", "s")):
        outcome = cli(*command)
        assert outcome.status == 1 and "the store is damaged" in outcome.err
    assert cli("scan", coarse_store, "-o", "s", "--overwrite").status == 0
    assert differing_files(coarse_store, tmp_path / "s") == []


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


def test_an_unfinished_store_of_the_first_release_resumes_without_a_rerun(tmp_path, cli):
    for name in ("merged", "resumed"):
        shutil.unpack_archive(FIXTURES / "unfinished-1.zip", tmp_path / name)
    assert cli("merge", "merged", "--json").json()["accepted"] == 582
    assert "3 of 3 partitions are done" in cli("scan", "resumed", "-o", "resumed").err
    for group in GROUPS:
        old, new = mnpl.open_results("merged")[group], mnpl.run("merged", "new")[group]
        xr.testing.assert_allclose(old.to_dataset(), new.to_dataset()[list(old)], rtol=1e-8)
    assert differing_files(tmp_path / "merged", tmp_path / "resumed") == []


def litter(store):
    for folder in [store, *(path for path in store.rglob("*") if path.is_dir())]:
        for name in (".DS_Store", "._0", "._8.shards", "._00000001.part", "07.part", "0 (copy)"):
            (folder / name).write_text("stray")


def test_stray_files_neither_cause_damage_nor_hide_it(coarse_store, cli, tmp_path):
    (tmp_path / "s").mkdir()
    (tmp_path / "s" / ".DS_Store").touch()
    assert cli("scan", coarse_store, "-o", "s", "--shard", "0/2").status == 0
    litter(tmp_path / "s")
    assert cli("merge", "s").err.endswith("shards of 2 again, then merge: 1\n")
    assert cli("scan", coarse_store, "-o", "s").status == 0
    litter(tmp_path / "s")
    where = ("--where", "peak_pups >= 381000", "--json")
    assert cli("summary", "s", *where).json() == cli("summary", coarse_store, *where).json()
    opened = mnpl.open_results("s")
    assert mnpl.open_results("s").identical(mnpl.open_results(coarse_store))

    (tmp_path / "s/runs/peak_pups/c/0").unlink()
    for outcome in (cli("summary", "s", *where), cli("summary", "s")):
        assert outcome.status == 1 and "'runs/peak_pups' are missing or damaged" in outcome.err
    with pytest.raises(mnpl.MnplError, match="missing or damaged"):
        opened["runs"]["peak_pups"].load()


def test_open_results_keep_their_own_numbers_or_raise(coarse_scan, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    tree, selection = mnpl.run(coarse_scan, "s"), select("s", "mnpl > 900000")
    monkeypatch.chdir(tmp_path.parent)
    mnpl.run(coarse_scan, tmp_path / "s", overwrite=True)  # the same scan is still their own
    assert selection.column("mnpl").min() > 900_000 > tree["runs"]["mnpl"].min()
    assert pickle.loads(pickle.dumps(tree["runs"]["k"])).min() > 1e6

    other = mnpl.load_scan(coarse_scan, {"removal_scale": 0.7})
    mnpl.run(other, tmp_path / "s", overwrite=True)
    for read in (
        tree["runs"]["pups_at_mnpl"].load,
        lambda: selection.column("mnpl"),
        lambda: mnpl.summarize(tree),
    ):
        with pytest.raises(mnpl.MnplError, match="Open it again"):
            read()


@pytest.mark.parametrize(
    "bad", [{"workers": 2.5}, {"workers": 1000}, {"workers": "2"}, {"client": "tcp://x:1"}]
)
def test_bad_arguments_leave_a_store_whole(coarse_store, tmp_path, bad):
    store = shutil.copytree(coarse_store, tmp_path / "s")
    with pytest.raises(mnpl.InputError, match=next(iter(bad))):
        mnpl.run(coarse_store, store, overwrite=True, **bad)
    assert differing_files(coarse_store, store) == []
    mnpl.run(coarse_store, store, overwrite=True, workers=2.0)
    assert differing_files(coarse_store, store) == []


def test_a_home_folder_and_a_command_to_paste(coarse_store, cli, tmp_path, monkeypatch):
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path / "my $home"))
    shard = cli("scan", coarse_store, "-o", "~/it's.zarr", "--shard", "0/1")
    program, *merge = shlex.split(shard.err.rpartition("them: ")[2])
    assert program == "mnpl" and cli(*merge).status == 0
    assert cli("export", "~/it's.zarr", "-o", "~/runs.csv").status == 0
    assert sorted(p.name for p in tmp_path.glob("*/*")) == ["it's.zarr", "runs.csv"]
    assert not (tmp_path / "~").exists()
