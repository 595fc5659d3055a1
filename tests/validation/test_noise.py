"""Stocks with good and bad years, from a scan file to a store and what is asked of it."""

import shutil
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import mnpl
from mnpl.analysis import select
from mnpl.execution import plan
from mnpl.execution.judging import Judge
from mnpl.execution.plan import Shard
from mnpl.execution.scanning import run_scan
from mnpl.scan.schema import Steering, to_document
from mnpl.simulation.simulator import Simulator
from tests.analysis import whale
from validation.plain.model import plain_model
from validation.platforms.same_store import differing_files
from validation.posteriors import noise

FORMATS = Path(__file__).parents[1] / "store" / "formats"
SIMULATED = [case for case in noise.CASES if case.simulated]


@pytest.mark.slow
@pytest.mark.parametrize("case", SIMULATED, ids=lambda case: case.file)
def test_the_answers_of_a_separate_program(case, tmp_path):
    assert [*noise.misses(case, noise.fit(case, tmp_path / "s"))] == []


@pytest.fixture(scope="module")
def backwards(tmp_path_factory):
    """A scan with K from an abundance, and its store."""
    folder = tmp_path_factory.mktemp("noise")
    (folder / "hunt.csv").write_text("year,number\n2001,700\n2004,900\n")
    changes = {"k": False, "abundance": {"prior": "uniform", "min": 3000, "max": 12_000}}
    changes |= {"model.abundance_year": 2008, "process_variance": 0.01, "output.years": [2010]}
    changes |= {"max_growth_rate": whale.GROWTH, "removals.hunt": str(folder / "hunt.csv")}
    scan = whale.scan(folder, changes | whale.surveys(folder) | whale.ADAPTIVE)
    mnpl.run(scan, folder / "s", workers=1)
    return scan, folder / "s"


def test_the_stored_noise_takes_the_plain_model_where_the_run_went(backwards):
    runs, noises = (xr.open_zarr(backwards[1], group=name).load() for name in ("runs", "noise"))
    assert noises["year"].values.tolist() == [*range(2000, 2010)]
    assert noises["run"].values.tolist() == runs["run"].values.tolist()
    size, k, rate = 0.4 * runs["k"], runs["k"], runs["max_growth_rate"]
    for year in noises["year"].values:
        size = size + rate * size * (1 - size / k) - {2001: 700, 2004: 900}.get(year, 0)
        size *= np.exp(noises["process_deviation"].sel(year=year, drop=True).astype(float))
        if year == 2007:
            np.testing.assert_allclose(size, runs["abundance"], 1e-7)
    np.testing.assert_allclose(size, runs["abundance_2010"], 1e-9)


def test_it_is_the_posterior_of_blind_draws(backwards, tmp_path):
    blind = mnpl.load_scan(backwards[0], {"sampling.method": "sobol", "sampling.count": 100_000})
    ours = mnpl.summarize(backwards[1])
    theirs = mnpl.summarize(select(mnpl.run(blind, tmp_path / "b"), weight="surveys"))
    for name in ("k", "abundance_2010"):
        for end, within in (("median", 0.02), ("q025", 0.04), ("q975", 0.06)):
            found, expected = (one[name].sel(statistic=end).item() for one in (ours, theirs))
            assert found == pytest.approx(expected, rel=within)


def test_the_store_is_the_same_however_it_is_run(backwards, tmp_path, cli):
    scan, store = backwards
    run_scan(scan, tmp_path / "two", workers=2, partition_size=777)
    for number in (2, 0, 1):
        run_scan(scan, tmp_path / "shards", shard=Shard(number, 3))
    next((tmp_path / "shards" / "partitions").glob("*3.part")).write_bytes(b"torn by a kill")
    assert cli("scan", "shards", "-o", "shards").status == 0
    assert (
        differing_files(store, tmp_path / "two")
        == differing_files(store, tmp_path / "shards")
        == []
    )


def test_evaluate_replays_a_store_s_runs_and_steers_no_others(backwards):
    scan, store = backwards
    runs = select(store).to_xarray().isel(run=slice(None, None, 500))
    for source in (scan, store):
        again = mnpl.evaluate(source, {name: runs[name] for name in ("run", *scan.parameters)})
        np.testing.assert_allclose(again["abundance_2010"], runs["abundance_2010"], 1e-12)
        point = {"abundance": 7000.0, "max_growth_rate": 0.1}
        own = mnpl.evaluate(source, point | {"run": 3})
        point |= {"run": 3, "k": own["k"].item(), "initial_depletion": 0.4, "z": 1}
        plain = plain_model(to_document(scan), point | {"process_variance": 0.01}).project()
        assert own["abundance_2010"].item() == pytest.approx(plain[2010]["total"])


def test_a_lost_chunk_of_noise_is_damage(backwards, cli, tmp_path):
    (shutil.copytree(backwards[1], tmp_path / "s") / "noise/process_deviation/c/0/0").unlink()
    assert "missing or damaged" in cli("status", "s", "--year", 2010).err


def test_a_posterior_spreads_over_a_cluster(backwards):
    scan = select(backwards[1]).scan
    assert plan.cluster_partition_size(scan, 20_000) < 20_000
    costly = scan.pilot.model_copy(update={"steering": Steering(particles=64, foresight=True)})
    assert plan.cluster_partition_size(scan.model_copy(update={"pilot": costly}), 20_000) < 2000


def test_looking_ahead_is_dropped_where_a_plain_filter_finds_more(backwards, monkeypatch):
    """Here looking ahead is made to lose two thirds of the likelihood, as a missed path would."""
    judge, honest = Judge(backwards[0], threads=ThreadPoolExecutor(1), workers=1), Judge._judged
    runs = select(backwards[1])
    points = runs.points(runs.places_at(np.linspace(0.01, 0.99, 128)))
    points = {name: points[name] for name in ("run", *runs.scan.parameters)}
    assert not judge.retune(points)

    def misleading(self, points, steering):
        logs, *others = honest(self, points, steering)
        return [logs - 1.1 * steering.foresight, *others]

    monkeypatch.setattr(Judge, "_judged", misleading)
    assert judge.retune(points) and not judge.steering.foresight


def test_a_store_with_unsteered_noise_gives_what_its_release_did(tmp_path):
    """The projection is that of the release which wrote the store."""
    shutil.unpack_archive(FORMATS / "noise-2.zip", tmp_path)
    runs = select(tmp_path)
    again = Simulator(runs.scan).follow(runs.points(np.arange(runs.count))).columns
    for name in ("k", "abundance_2012", "min_abundance", "log_likelihood"):
        assert again[name] == pytest.approx(runs.column(name), rel=1e-8)
    found = mnpl.status(tmp_path, year=2012, removals=400, horizon=20, force=True)
    medians = found["projection"].sel(statistic="median").values[0]
    assert medians[[0, 10, 20]] == pytest.approx([5441.995047, 3168.781731, 535.705496])
