"""Steered noise gives the likelihood that blind draws do, and exactly where that is known."""

from functools import cache

import numpy as np
import pytest
from scipy import stats

import mnpl
from mnpl.model.forms import FORMS
from mnpl.model.surveys import KINDS as ERRORS
from mnpl.model.variables import DEVIATION, NOISE_RATIO, NOT_VIABLE
from mnpl.sampling.space import space_of
from mnpl.scan import schema
from mnpl.scan.schema import Steering
from mnpl.simulation.inputs import catchability, series_value
from mnpl.simulation.simulator import Simulator
from tests.analysis import whale
from tests.simulation.random_scans import FIRST, KINDS, LAST, random_scan

SETTINGS = [
    Steering(particles=1, foresight=True),
    Steering(particles=5, foresight=True),
    Steering(particles=8, foresight=False),
]
CASES = [(kind, seed) for kind in KINDS[1:] for seed in range(10)]

pytestmark = pytest.mark.filterwarnings("ignore::mnpl.MnplWarning")


def copies(point, count):
    return {name: np.full(count, value) for name, value in point.items()} | {
        "run": np.arange(count)
    }


def weights_of(followed):
    logs = followed.columns["log_likelihood"] + followed.columns.get(NOISE_RATIO, 0)
    lasts = followed.passed[NOT_VIABLE] & followed.passed.get("no_k", True)
    return np.where(lasts, np.exp(logs), 0)


@pytest.mark.parametrize("relative", [False, True])
@pytest.mark.parametrize("correlated", [False, True])
def test_a_random_walk_is_steered_exactly(tmp_path, relative, correlated):
    """Without growth ln N is normal, so every run has the same weight: the surveys' density."""
    years, variance, extra = np.array([2000, 2003, 2004, 2009]), 0.02, np.log1p(0.05**2)
    estimates = dict(zip(years, [4400, 5200, 3600, 7400], strict=True))
    stated, keys = np.log1p(0.1**2) * np.eye(4), {"relative": relative, "extra_cv": 0.05}
    if correlated:
        stated = np.log1p(0.1**2) * 0.7 ** np.abs(np.subtract.outer(years, years))
        rows = [["year", *years], *([year, *row] for year, row in zip(years, stated, strict=True))]
        (tmp_path / "v.csv").write_text("\n".join(",".join(map(str, row)) for row in rows))
        keys["covariance"] = str(tmp_path / "v.csv")
    changes = {"max_growth_rate": 0, "process_variance": variance}
    scan = whale.scan(tmp_path, changes | whale.surveys(tmp_path, estimates, 0.1, **keys))
    point = {name: float(axis[0]) for name, axis in scan.parameters.items()}
    found = weights_of(Simulator(scan, SETTINGS[0]).follow(copies(point, 100)))

    walked = variance * np.minimum.outer(years - 2000, years - 2000)
    normal = stats.multivariate_normal(
        np.full(4, np.log(4000)), stated + extra * np.eye(4) + walked
    )
    logs = np.log([*estimates.values()])
    expected = normal.pdf(logs)
    if relative:  # over a flat prior of ln q, as dense as the stated errors' mean is at its peak
        shifts = np.linspace(-3, 3, 601)
        expected = np.trapezoid(normal.pdf(logs - shifts[:, None]), shifts)
        expected *= np.sqrt(np.linalg.inv(stated).sum() / (2 * np.pi))
    assert found == pytest.approx(expected, rel=1e-3)


@cache
def surveyed(kind, seed):
    """A noisy random scan and a point of it, whose surveys are of one of that point's runs."""
    scan, random = random_scan(kind, seed), np.random.default_rng(seed)
    parameters = {name: axis for name, axis in scan.parameters.items() if name != "process_sd"}
    changes = {"parameters": parameters | {"process_variance": (0.004,)}, "criteria": {}}
    scan = scan.model_copy(update=changes)
    points = space_of(scan).points(np.arange(200))
    followed = Simulator(scan).follow(points)
    total, k = followed.censuses["total"], followed.columns["k"]
    # Where a stock oscillates, several K may fit. A blind run has one of them, and steering all.
    calm = (np.abs(np.diff(np.log(total + 1), axis=0)) < 0.4).all(axis=0) & (total < 1.5 * k).all(0)
    series = schema.survey_series(scan)
    least = np.min([followed.censuses[one.series].min(axis=0) for one in series.values()] or 0, 0)
    sound = np.flatnonzero((followed.first_failed == "") & calm & (least > 0))
    if not len(sound):
        return None, None
    point = {name: values[sound[0]] for name, values in points.items()}
    for name, table in series.items():
        true = followed.censuses[table.series][np.clip(table.year, FIRST, LAST) - FIRST, sound[0]]
        true = true * catchability(scan, name, point)
        estimates = true * np.exp(0.1 * random.standard_normal(len(true)))
        if table.error == "negative-binomial":
            estimates = random.poisson(true).astype(float)
            # Blind draws seldom meet large Poisson counts.
            if true.max() > 100 and series_value(scan, f"{name}_extra_cv", point) < 0.1:
                point[schema.leader(scan, f"{name}_extra_cv")] = 0.1
        if table.series == "birth_rate":  # nothing foresees it, and a sharp one makes weights wild
            point[schema.leader(scan, f"{name}_extra_cv")] = 0.4
        series[name] = table.model_copy(update={"estimate": tuple(estimates.tolist())})
    population = scan.population.model_copy(update={"surveys": None})
    scan = scan.model_copy(update={"population": population, "surveys": series})
    return scan, point


@pytest.fixture(scope="module", params=CASES, ids="{0[0]}-{0[1]}".format)
def case(request):
    scan, point = surveyed(*request.param)
    if not scan:
        pytest.skip("this random scan has no surveys, or no calm run")
    return scan, point


def test_the_cases_have_every_kind_of_survey_and_every_form():
    scans = [scan for scan, _ in (surveyed(*one) for one in CASES) if scan]
    surveys = [one for scan in scans for one in scan.surveys.values()]
    assert {one.error for one in surveys} == set(ERRORS)
    assert "birth_rate" in {one.series for one in surveys}
    scalings = {key for s in scans for name in s.surveys for key in schema.scaling_of(s, name)}
    assert scalings == {"catchability", "correction"}
    assert {schema.form_of(scan) for scan in scans} == set(FORMS)
    pinned = [one for s in scans if "abundance" in s.parameters for one in s.surveys.values()]
    assert {one.error for one in pinned} == set(ERRORS)


def moments(simulator, point, count):
    """The likelihood and its products with two figures, each with its standard error."""
    followed = simulator.follow(copies(point, count), censuses=False, measures=False)
    figures = [np.nan_to_num(followed.columns[name]) for name in ("k", "min_abundance")]
    terms = weights_of(followed) * np.array([np.ones(count), *figures])
    return terms.mean(axis=1), terms.std(axis=1) / np.sqrt(count)


def test_steering_gives_what_blind_draws_do(case):
    scan, point = case
    blind, error = moments(Simulator(scan), point, 8000)
    for steering in SETTINGS:
        found, own = moments(Simulator(scan, steering), point, 2000)
        if own[0] > 0.07 * found[0]:  # too few effective draws to know their own error
            found, own = moments(Simulator(scan, steering), point, 12_000)
        assert (np.abs(found - blind) <= 4.5 * np.hypot(error, own)).all(), (
            steering,
            found / blind,
        )


def test_a_steered_run_is_one_trajectory_that_depends_on_no_other(case):
    scan, point = case
    points, some = copies(point, 70), np.array([69, 3, 40])
    points["process_variance"] = np.geomspace(1e-8, 0.05, 70)
    for steering in SETTINGS:
        whole = Simulator(scan, steering).follow(points)
        part = Simulator(scan, steering).follow({n: values[some] for n, values in points.items()})
        for name, column in part.columns.items():
            np.testing.assert_array_equal(column, whole.columns[name][some], name)
        stored = {DEVIATION: whole.columns[DEVIATION].astype(np.float32)}
        if "abundance" in points:
            stored["k"], lives = whole.columns["k"], whole.first_failed == ""
            census = whole.censuses[scan.model.abundance_series or "total"]
            pinned = census[int(point["abundance_year"]) - FIRST, lives]
            assert pinned == pytest.approx(point["abundance"], rel=1e-7)
        again = Simulator(scan).follow(points | stored)
        np.testing.assert_array_equal(again.censuses["total"], whole.censuses["total"])


def test_a_stock_without_noise_among_others_has_none(tmp_path):
    backwards = {"k": False, "abundance": 7000, "model.abundance_year": 2008}
    changes = backwards | whale.surveys(tmp_path)
    scan = whale.scan(tmp_path, changes | {"process_variance": [0, 0.01]})
    point = {name: float(axis[0]) for name, axis in scan.parameters.items()}
    steered = Simulator(scan, SETTINGS[0]).follow(copies(point, 4000))
    plain = mnpl.project(whale.scan(tmp_path, changes))
    assert steered.columns["k"] == pytest.approx(plain["k"].item(), rel=1e-5)
    assert weights_of(steered).mean() == pytest.approx(
        np.exp(plain["log_likelihood"].item()), rel=0.03
    )
