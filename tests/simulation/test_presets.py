"""Both presets against the answers of two independent implementations, in C and in NumPy."""

import csv
from pathlib import Path

import numpy as np
import pytest

import mnpl
from mnpl.scan.schema import to_document
from validation.plain.measures import evaluate

EXPECTED = Path(__file__).parents[2] / "validation" / "plain" / "expected"
TOLERANCE = {"rel": 1e-8, "abs": 1e-10}
PRESETS = ["st-paul", "st-paul-calibrated"]


def expected_rows(name, preset):
    with (EXPECTED / name).open() as file:
        return [row for row in csv.DictReader(file) if row.pop("preset") == preset]


def test_summary_of_the_full_grid(preset_store, expected_summary, cli):
    preset, store = preset_store
    found, expected = cli("summary", store, "--json").json(), expected_summary[preset]
    for key in ("combinations", "accepted", "rejected"):
        assert found[key] == expected[key]
    for name, statistics in expected["measures"].items():
        assert {s: found["measures"][name][s] for s in statistics} == pytest.approx(
            statistics, **TOLERANCE
        )
    assert list(found["unverified"]) == ["removals", "observed_pups", "removal_scale"]
    assert sum(path.is_file() for path in store.rglob("*")) < 200


def test_stored_runs_and_exact_quantiles(preset_store):
    preset, store = preset_store
    runs, summary = mnpl.open_results(store)["runs"].to_dataset().load(), mnpl.summarize(store)
    assert (np.diff(runs["run"]) > 0).all()
    for name in ("mnpl", "k", "mnpl_over_k"):
        expected = np.quantile(runs[name].values, [0.025, 0.5, 0.975])
        assert summary[name].sel(statistic=["q025", "median", "q975"]).values == pytest.approx(
            expected, rel=1e-15
        )
    axes = mnpl.load_scan(preset).parameters
    for row in expected_rows("expected_runs.csv", preset):
        levels = [axis.index(float(row[name])) for name, axis in axes.items()]
        index = np.ravel_multi_index(levels, [len(axis) for axis in axes.values()])
        assert (index in runs.indexes["run"]) == (not row.pop("first_failed"))
        if index in runs.indexes["run"]:
            stored = runs.sel(run=index)
            assert {n: stored[n].item() for n in row} == pytest.approx(
                {n: float(v) for n, v in row.items()}, **TOLERANCE
            )


@pytest.mark.parametrize("preset", PRESETS)
def test_single_runs_in_the_kernel_and_the_plain_model(preset):
    scan, rows = mnpl.load_scan(preset), expected_rows("expected_runs.csv", preset)
    assert len(rows) == 150
    runs = mnpl.evaluate(scan, {n: [float(row[n]) for row in rows] for n in scan.parameters})
    columns = {name: runs[name].values for name in runs}
    for n, row in enumerate(rows):
        plain = evaluate(to_document(scan), {name: float(row[name]) for name in scan.parameters})
        failed = columns["first_failed"][n]
        assert failed == plain["first_failed"] == row["first_failed"]
        for name in row.keys() & columns.keys() - {"first_failed"}:
            assert [columns[name][n], plain[name]] == pytest.approx(
                [float(row[name])] * 2, **TOLERANCE
            )


@pytest.mark.parametrize("preset", PRESETS)
def test_trajectory(preset):
    point = {"m_juvenile": 0.6, "m_adult": 0.2, "m_fecundity": 0.6, "pups_at_k": 360_000}
    run = mnpl.project(preset, **point, z_juvenile=3, z_adult=2.5, z_fecundity=4)
    rows = expected_rows("expected_trajectory.csv", preset)
    for name in ("year", "pups", "total"):
        assert run[name].values == pytest.approx([float(row[name]) for row in rows], **TOLERANCE)
