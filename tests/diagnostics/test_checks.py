"""The checks' statistics, each against an answer worked apart from them. All data are made up."""

import json
import math

import numpy as np
import pytest
from pytest import approx
from scipy import stats

import mnpl
from mnpl.diagnostics import checks, variants
from mnpl.diagnostics.refits import Modelled
from mnpl.management.standing import Standing
from mnpl.model.surveys import Observed
from tests.analysis import whale

COUNTS = {2001: 4100, 2002: 4700, 2004: 4900, 2005: 5800, 2007: 5200, 2008: 4600, 2010: 4300}
INDEX = {2000: 40, 2003: 50, 2007: 49, 2010: 45}
GRID = {"k": {"from": 3000, "to": 30_000, "step": 3}}
CV = 0.15


def surveyed(folder, last=2010):
    counts, index = ({y: n for y, n in t.items() if y <= last} for t in (COUNTS, INDEX))
    both = whale.surveys(folder, counts, CV) | whale.surveys(
        folder, index, CV, "index", relative=True
    )
    return GRID | both


@pytest.fixture(scope="module")
def diagnosed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("diagnosed")
    scenarios = {
        "scenarios.fast": {"max_growth_rate": 0.15},
        "scenarios.alone": {"surveys.index": False, "management.recovery_factor": 1},
    }
    return whale.store(folder, changes=surveyed(folder) | scenarios)


def median_in(store, year):
    return mnpl.status(store, year=year, horizon=1)["abundance"].values[0]


def test_rho_and_mase_are_those_of_separate_scans(diagnosed, tmp_path, cli):
    changes, errors, naive = [], [], []
    for last, following in ((2008, 2010), (2007, 2008), (2005, 2007)):
        peel = whale.store(tmp_path, str(last), surveyed(tmp_path, last))
        changes.append(median_in(peel, last) / median_in(diagnosed, last) - 1)
        errors.append(math.log(COUNTS[following] / median_in(peel, following)))
        naive.append(math.log(COUNTS[following] / COUNTS[last]))
        if following in INDEX:  # K scales the whole path, so every run predicts the same index
            path, seen = whale.grown(4000, 10), [year for year in INDEX if year <= last]
            scale = stats.gmean([INDEX[year] / path[year - 2000] for year in seen])
            errors.append(math.log(INDEX[following] / (scale * path[following - 2000])))
            naive.append(math.log(INDEX[following] / INDEX[seen[-1]]))
    found = cli("diagnose", diagnosed, "--peels", 3, "--json", "--plot", "checks.svg").json()
    retrospective, hindcast = (found["checks"][name] for name in ("retrospective", "hindcast"))
    assert retrospective["value"] == approx(np.mean(changes), abs=5e-4) and np.mean(changes) > 0.05
    rho = {"abundance": np.mean(changes), "depletion": 0, "k": np.mean(changes)}
    assert retrospective["mohns_rho"] == approx(rho, abs=5e-4) and retrospective["passed"]
    assert hindcast["value"] == approx(np.abs(errors).sum() / np.abs(naive).sum(), rel=2e-3)
    assert hindcast["passed"] is False
    unmade = [name for name, check in found["checks"].items() if check["passed"] is None]
    assert unmade == ["residual_runs", "priors"]
    assert "Hindcast: FAILED" in (tmp_path / "checks.svg").read_text()


def test_the_predictive_chance_is_that_of_the_posteriors_chi_square(diagnosed):
    path, variance = np.log(whale.grown(4000, 10)), math.log1p(CV**2)
    counts, index = (
        np.array([math.log(n) - path[year - 2000] for year, n in table.items()])
        for table in (COUNTS, INDEX)
    )
    shifts = np.log(np.arange(3000, 30_000, 3) / 10_000)[:, None]
    misfit = (np.square(counts - shifts).sum(axis=1) + len(index) * index.var()) / variance
    chances = stats.chi2.sf(misfit, len(counts) + len(index) - 1)
    found = mnpl.diagnose(diagnosed, peels=1)["value"].sel(check="predictive")
    assert found == approx(np.average(chances, weights=np.exp(-misfit / 2)), abs=0.025)


def test_scenarios_are_their_own_scans_on_any_workers(diagnosed, tmp_path, cli):
    from distributed import Client

    found = mnpl.diagnose(diagnosed, peels=2, workers=2)
    with Client(processes=False, n_workers=1, dashboard_address=None) as client:
        assert mnpl.diagnose(diagnosed, peels=2, client=client).identical(found)
    fast = whale.store(tmp_path, "fast", surveyed(tmp_path) | {"max_growth_rate": 0.15})
    status, row = mnpl.status(fast, year=2010, horizon=1), found.sel(scenario="fast")
    for name in ("k", "abundance", "depletion", "probability_below_mnpl", "pbr"):
        assert row[name].values == approx(status[name].values), name
    evidence = mnpl.compare(diagnosed, fast)["log_evidence"].values
    assert found["log_evidence"].values == approx([*evidence, math.nan], nan_ok=True)
    assert found["pbr"].sel(scenario="alone") == approx(2 * found["pbr"][0].item(), rel=1e-3)
    line = next(x for x in cli("diagnose", diagnosed).out.splitlines() if x.startswith("fast"))
    assert line.split()[1:3] == [f"{status[name].values[0]:,.0f}" for name in ("k", "abundance")]


def test_other_priors_are_refitted_and_an_answer_that_is_the_priors_fails(tmp_path, cli):
    changes = {"k": {"prior": "uniform", "min": 1000, "max": 61_000}} | whale.ADAPTIVE
    store = whale.store(tmp_path, changes=changes | whale.surveys(tmp_path, INDEX, relative=True))
    priors = cli("diagnose", store, "--json").json()["checks"]["priors"]
    medians = {label: refit["k"]["median"] for label, refit in priors["refits"].items()}
    assert medians == {
        "with k uniform from 500 to 91,000": approx(45_750, rel=0.02),
        "with k log-uniform from 1,000 to 61,000": approx(math.sqrt(61e6), rel=0.03),
    }
    assert priors["passed"] is False and "abundance goes from" in priors["message"]


def test_a_scan_without_surveys_has_no_check_to_make(tmp_path, cli):
    store = whale.store(tmp_path)
    found = json.loads(cli("diagnose", store, "--json", "--plot", "none.png").out)
    assert {(one["passed"], one["value"]) for one in found["checks"].values()} == {(None, None)}
    assert "peels is 0" in cli("diagnose", store, "--peels", 0).err


def series_with(errors, covariance=None):
    count = len(errors)
    observed = Observed(
        "a", "total", False, np.arange(count), np.exp(errors), np.ones(count), covariance
    )
    return Modelled(observed, np.ones((count, 1)), np.ones((count, 1)), np.zeros(1))


def test_the_runs_test_is_one_sided_and_allows_for_a_covariance():
    # 5 above and 7 below, in 3 runs, where 6.83 are expected with a variance of 2.563.
    errors = np.array([1, 2, 1, -1, -2, -1, -3, -1, -1, -2, 1, 2.0])
    chance = checks.runs_chance(series_with(errors))
    assert chance == approx(stats.norm.cdf((3 - 6.8333) / math.sqrt(2.5631)), rel=1e-3)
    assert checks.residual_runs({"a": chance, "b": 0.6})[:2] == (False, chance)
    assert checks.runs_chance(series_with(np.resize([1.0, -1.0], 12))) > 0.99
    assert checks.runs_chance(series_with(np.ones(9))) == 2**-8
    assert math.isnan(checks.runs_chance(series_with(errors[:7])))

    covariance = 0.95 ** np.abs(np.subtract.outer(np.arange(12), np.arange(12)))
    drifting = np.linalg.cholesky(covariance) @ np.array([3, -1, 1, -1, 1, 1, -1, 1, -1, -1, 1, -1])
    assert checks.runs_chance(series_with(drifting)) < 0.01
    assert checks.runs_chance(series_with(drifting, covariance)) > 0.9


@pytest.mark.parametrize(
    ("rho", "passed"), [(-0.16, False), (-0.14, True), (0.19, True), (0.21, False)]
)
def test_the_limits_of_rho(rho, passed):
    assert checks.retrospective({"abundance": rho, "depletion": 0, "k": 0}, 5).passed is passed


@pytest.mark.parametrize(("error", "passed"), [(0.14, True), (0.16, False)])
def test_a_hindcast_no_better_than_no_change_passes_within_the_surveys_errors(error, passed):
    found = checks.hindcast([checks.Forecast(2000, 1, error, 0.1, 0.01)] * 5)
    assert found.passed is passed and found.value == approx(error / 0.1)


@pytest.mark.parametrize(
    ("size", "below", "following", "passed"),
    [
        (140, 0.34, (), True),
        (100, 0.36, (), False),
        (60, 0.1, (), False),
        (60, 1, ("abundance",), None),
    ],
)
def test_when_a_status_holds_without_a_series(size, below, following, passed):
    base = Standing(abundance=np.array([100]), probability_below_mnpl=0.1)
    other = Standing(abundance=[size], probability_below_mnpl=below, follows_prior=following)
    assert checks.series(base, {"without a": other}).passed is passed


def test_a_shared_extra_cv_outlives_the_series_that_held_it(tmp_path):
    changes = whale.surveys(tmp_path, {2009: 5000}, name="late", extra_cv=[0.1, 0.2])
    for name in "ab":
        changes |= whale.surveys(tmp_path, name=name, extra_cv="late_extra_cv")
    peel = variants.peeled(whale.scan(tmp_path, changes), 2006)
    assert peel.parameters["a_extra_cv"] == (0.1, 0.2) and "late_extra_cv" not in peel.parameters
    assert {n: (t.year, t.extra_cv) for n, t in peel.surveys.items()} == {
        "a": ((2002, 2006), None),
        "b": ((2002, 2006), "a_extra_cv"),
    }


def test_each_prior_is_widened_within_its_parameters_limits(tmp_path):
    priors = {
        "k": {"prior": "log-normal", "median": 9000, "cv": 0.1},
        "initial_depletion": {"prior": "uniform", "min": 0.2, "max": 0.9},
        "max_growth_rate": {"prior": "normal", "mean": 0.1, "sd": 0.01},
        "z": {"prior": "log-uniform", "min": 1, "max": 4},
    }
    scan = whale.scan(tmp_path, priors | whale.ADAPTIVE)
    assert [words for words, _ in variants.other_priors(scan)] == [
        "k log-normal with median 9,000 and cv 0.2015",
        "k uniform from 6,961 to 11,640",
        "initial_depletion uniform from 0.1 to 1",
        "initial_depletion log-uniform from 0.2 to 0.9",
        "max_growth_rate normal with mean 0.1 and sd 0.02",
        "max_growth_rate uniform from 0.07424 to 0.1258",
        "z log-uniform from 0.5 to 8",
        "z uniform from 1 to 4",
    ]
