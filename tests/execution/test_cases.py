"""A trial's cases are divided, resumed and merged as a scan's runs are."""

import pytest
import xarray as xr
from distributed import Client

import mnpl
from mnpl.execution import cluster
from mnpl.management.trials.design import Design
from tests.analysis import whale
from validation.platforms.same_store import differing_files

SETTINGS = {"survey_interval": [2, 5, 9], "years": [20, 30], "replicates": 9000}
FLAGS = [word for key, one in SETTINGS.items() for word in ("--set", f"trial.{key}={one}")]


@pytest.fixture(scope="module")
def stores(tmp_path_factory):
    """A noisy fitted stock's, whose runs come with their yearly deviations, and a trial's."""
    folder = tmp_path_factory.mktemp("cases")
    noisy = {"max_growth_rate": whale.GROWTH, "process_variance": 0.001}
    stock = whale.store(folder, changes=noisy | whale.surveys(folder) | whale.ADAPTIVE)
    mnpl.trial(stock, store=folder / "trial.zarr", workers=1, **SETTINGS)
    return stock, folder / "trial.zarr"


def test_threads_and_shards_write_the_same_store(stores, cli, tmp_path):
    stock, whole = stores
    shown = cli("trial", stock, *FLAGS, "-o", "threads", "--workers", 3, "--json").json()
    assert cli("trial", stock, *FLAGS, "-o", "shards", "--shard", "1/2").status == 0
    assert "Run these shards of 2 again, then merge: 0" in cli("merge", "shards").err
    assert "the trial is unfinished: 3 of 6" in cli("trial", "shards").err
    assert cli("trial", stock, *FLAGS, "-o", "shards", "--shard", "0/2").status == 0
    assert cli("merge", "shards", "--json").json() == shown == cli("trial", whole, "--json").json()
    assert differing_files(whole, tmp_path / "threads") == []
    assert differing_files(whole, tmp_path / "shards") == []


def test_a_resumed_trial_runs_only_what_is_left(stores, cli, tmp_path, monkeypatch):
    stock, whole = stores
    cli("trial", stock, *FLAGS, "-o", "s", "--shard", "0/3")
    min((tmp_path / "s/partitions").glob("*.part")).write_bytes(b"torn")
    ran, run = [], Design.run
    monkeypatch.setattr(Design, "run", lambda *given: ran.append(given[1]) or run(*given))
    assert cli("trial", stock, *FLAGS, "-o", "s").status == 0
    assert len(ran) == 5 and differing_files(whole, tmp_path / "s") == []
    other = cli("trial", stock, *FLAGS, "--set", "trial.kill_cv=0.5", "-o", "s")
    assert other.status == 2 and "trial.kill_cv[0] was 0.3, now 0.5" in other.err
    assert "holds a trial" in cli("summary", "s").err and len(ran) == 5
    assert "holds a trial" in cli("scan", stock, "-o", "s").err
    (tmp_path / "s/cases/probability/c/0").unlink()
    assert "missing or damaged" in cli("trial", "s").err


def test_dask_writes_the_same_store(stores, tmp_path, monkeypatch):
    stock, whole = stores
    monkeypatch.setattr(cluster, "_LONG_DOCUMENT", 1000)
    local = {"dashboard_address": "127.0.0.1:0", "host": "127.0.0.1", "protocol": "tcp://"}
    with Client(processes=False, n_workers=1, threads_per_worker=2, **local) as client:
        mnpl.trial(stock, store=tmp_path / "s", client=client, **SETTINGS)
    assert differing_files(whole, tmp_path / "s") == []


@pytest.mark.filterwarnings("error")
def test_plain_xarray_opens_the_store(stores):
    opened, found = xr.open_zarr(stores[1], group="cases"), mnpl.trial(stores[1])
    opened = opened.assign_coords(statistic=opened["statistic"].attrs["labels"])
    xr.testing.assert_equal(opened.drop_vars("rule"), found.drop_vars("rule"))
    assert found["depletion_by_year"].sel(year=2040).isnull().all("statistic").sum() == 3
