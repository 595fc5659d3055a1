import csv
import math
from pathlib import Path

import numpy as np
import pytest

import mnpl
from validation.public_data import SETTING, public_folder
from validation.published import assessments
from validation.published.assessments import (
    INTERVAL_90,
    INTERVAL_95,
    MEASURES,
    REDONE,
    REFERENCES,
    quantiles,
)

WRITTEN = (Path(__file__).parents[2] / "results/assessments/comparison.md").read_text("utf-8")


def reference(name):
    return dict(zip(MEASURES, REFERENCES[REDONE[name][0]], strict=True))


def written_medians(label):
    (line,) = (line for line in WRITTEN.splitlines() if line.startswith(f"| mnpl: {label} |"))
    words = (cell.split()[0].replace(",", "") for cell in line.split("|")[2:-1])
    return [float(word) for word in words if word != "the"]


def rows_of(path):
    with path.open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "of_medians", "of_ends"),
    [
        ("humpback, adaptive", 0.01, 0.025),
        ("humpback, 400,000 Sobol draws", 0.01, 0.025),
        ("right whale", 0.03, 0.08),
    ],
)
def test_the_published_k_and_depletion(public_data, tmp_path, name, of_medians, of_ends):
    runs = assessments.redo(name, public_data, tmp_path)
    for measure in ("k", "depletion"):
        (median, *ends), published = quantiles(runs, measure), reference(name)[measure]
        assert median == pytest.approx(published[0], rel=of_medians)
        assert ends == pytest.approx(published[1:], rel=of_ends)
    medians = [quantiles(runs, measure)[0] for measure in MEASURES]
    assert medians == pytest.approx(written_medians(name), rel=of_medians, abs=0.001)
    if name == "humpback, adaptive":
        assert runs.results.summary["log_evidence"] == pytest.approx(0.180, abs=0.015)


@pytest.mark.slow
def test_the_humpback_with_ages_is_within_the_other_program_s_error(public_data, tmp_path):
    runs = assessments.redo("humpback with ages", public_data, tmp_path)
    shares = np.array(INTERVAL_95)
    error = 3 * np.sqrt(shares * (1 - shares) * (1 / 1100 + 1 / runs.effective_sample_size))
    for measure, figures in reference("humpback with ages").items():
        rounding = 0.5 if figures[0] > 1 else 0.0005
        low, high = (quantiles(runs, measure, shares + side * error) for side in (-1, 1))
        assert (low - rounding <= figures).all() and (figures <= high + rounding).all(), measure


@pytest.mark.slow
def test_the_gray_whale_from_1968_gives_the_written_row(public_data, tmp_path):
    scan = assessments.own_scan("gray-whale", public_data, {"sampling.effective_samples": 2000})
    runs = assessments.posterior(scan, tmp_path / "gray.zarr")
    k, _, status, _, extra_cv, evidence = written_medians("from 1968")
    found = [quantiles(runs, name)[0] for name in ("k", "over_mnpl_2009")]
    assert found == pytest.approx([k, status], rel=0.02)
    assert quantiles(runs, "shore_extra_cv")[0] == pytest.approx(extra_cv, abs=0.01)
    assert runs.results.summary["log_evidence"] == pytest.approx(evidence, abs=0.1)
    _, low, high = quantiles(runs, "over_mnpl_2009", INTERVAL_90)
    assert low < 1.37 < high  # Punt and Wade's median


# Of the separate program, which has 19,000 effective samples of the one and 13,000 of the other.
REFITTED = {
    "blue whale": {
        "k": (206_600, 167_500, 278_100),
        "abundance_1973": (437, 148, 1_158),
        "abundance_2024": (3_977, 1_837, 8_720),
    },
    "hooded seal": assessments.CASES["Greenland Sea hooded seal"]["Another program"].figures,
}


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::mnpl.MnplWarning")
@pytest.mark.parametrize("name", REFITTED)
def test_a_stock_is_within_the_other_program_s_error(public_data, tmp_path, name):
    runs, shares = assessments.redo_case(name, public_data, tmp_path), np.array(INTERVAL_95)
    error = 3 * np.sqrt(shares * (1 - shares) * (1 / 13_000 + 1 / runs.effective_sample_size))
    for measure, figures in REFITTED[name].items():
        rounding = 0.0005 * np.maximum(figures, 1)
        low, high = (quantiles(runs, measure, shares + side * error) for side in (-1, 1))
        assert (low - rounding <= figures).all() and (figures <= high + rounding).all(), measure
    summary = mnpl.summarize(runs)
    assert "give birth" not in summary.attrs["notes"]
    if name == "hooded seal":
        assert summary["log_evidence"].item() == pytest.approx(-6.19, abs=0.035)


@pytest.mark.slow
def test_a_hooded_seal_that_may_hardly_breed_gets_the_note(public_data, tmp_path):
    changes = {"sampling.effective_samples": 2000}
    scan = mnpl.load_scan(public_data / "hooded-seal" / "no-births.toml", changes)
    results = mnpl.run(scan, tmp_path / "a.zarr")
    median = mnpl.summarize(results)["birth_rate_at_k"].sel(statistic="median")
    assert median.item() == pytest.approx(0.034, abs=0.005)
    assert "once in twenty years" in mnpl.status(results, year=2019, horizon=1).attrs["notes"]


@pytest.mark.slow
def test_a_harbor_seal_stock_is_near_the_published_one(public_data, tmp_path):
    runs = assessments.redo_case("Southern Puget Sound", public_data, tmp_path)
    medians = [quantiles(runs, name)[0] for name in ("k", "over_mnpl_2023")]
    assert medians == pytest.approx([2_419, 1.99], rel=0.1)
    assert medians == pytest.approx(written_medians("Southern Puget Sound"), rel=0.02)


def test_a_change_of_k_lets_the_gray_whale_rise_through_the_surveys(public_data):
    scan = assessments.own_scan("gray-whale-1846-change", public_data)
    run = {"k": 13_000, "max_growth_rate": 0.06, "z": 5, "shore_extra_cv": 0.15}
    run |= {"first_year_survival": 0.8, "adult_survival": 0.98, "age_at_first_birth": 7}
    run |= {"k_change_start": 1965, "k_change_years": 15}
    constant, risen = (mnpl.project(scan, **run, k_change=change) for change in (1, 1.55))
    assert risen["k_2009"].item() == pytest.approx(13_000 * 1.55)
    assert risen["log_likelihood"] > constant["log_likelihood"] + 10


def test_the_harp_seal_s_tables_load_as_they_stand(public_data):
    scan = assessments.own_scan("harp-seal", public_data)
    catches = rows_of(public_data / "harp-seal" / "catch.csv")
    for stream, column in (("pups", "pup_catch"), ("older", "catch_1plus")):
        removals = scan.removals[stream]
        by_year = dict(zip(removals.year, removals.number, strict=True))
        assert by_year == {int(row["year"]): float(row[column]) for row in catches}

    # Every survey enters the likelihood, those of repeated years too.
    run = mnpl.project(scan, k=5e6, initial_depletion=0.7, max_growth_rate=0.05, aerial_extra_cv=0)
    surveys, expected = rows_of(public_data / "harp-seal" / "pup_surveys.csv"), 0
    for row in surveys:
        variance = math.log1p(float(row["cv"]) ** 2)
        error = math.log(float(row["estimate"]) / run["pups"].sel(year=int(row["year"])).item())
        expected -= (error**2 / variance + math.log(2 * math.pi * variance)) / 2
    assert len({row["year"] for row in surveys}) < len(surveys)
    assert run["log_likelihood"].item() == pytest.approx(expected)


def test_the_setting_names_the_folder(tmp_path, monkeypatch):
    monkeypatch.setenv(SETTING, str(tmp_path))
    assert public_folder() == tmp_path
    monkeypatch.setenv(SETTING, str(tmp_path / "absent"))
    with pytest.raises(mnpl.InputError, match=f"absent: no such folder. Set {SETTING}"):
        public_folder()
