"""What the pilot promises, on targets in the unit square whose integrals are known."""

import math

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from mnpl.sampling import adaptation, pilot
from mnpl.sampling.proposal import Proposal, effective_size
from tests.analysis import whale

UNIT = {"prior": "uniform", "min": 0, "max": 1}
NAMES = ("max_growth_rate", "initial_depletion")


@pytest.fixture(scope="module")
def square(tmp_path_factory):
    changes = dict(zip(NAMES, (UNIT, UNIT | {"min": 1e-12}), strict=True)) | whale.ADAPTIVE
    return whale.scan(tmp_path_factory.mktemp("square"), changes)


def planned(scan, log_likelihood, excess=lambda x: 0 * x[0], cost=1, **sampling):
    def judge(points):
        x = np.array([points[name] for name in NAMES])
        failed = {"other": 0, "narrow": int((excess(x) != 0).sum())}
        return pilot.Verdicts(log_likelihood(x), excess(x)[None], {"x": x[0]}, failed, cost)

    own = scan.sampling.model_copy(update=sampling)
    return pilot.plan(scan.model_copy(update={"sampling": own}), judge)


def hill(x, centre=0.5, width=0.02):
    return -(((x - centre) / width) ** 2).sum(axis=0) / 2 - math.log(2 * math.pi * width**2)


@pytest.mark.parametrize("wanted", [3000, 200_000])
def test_the_last_round_is_long_enough_and_its_weights_average_1(square, wanted):
    """A criterion, undefined in part, halves the hill, and so does the runs' dying out."""
    found = planned(
        square,
        lambda x: np.where(x[1] > 0.5, hill(x) - 900, -np.inf),
        lambda x: np.where(x[0] < 0.48, np.nan, np.maximum(0.5 - x[0], 0)),
        effective_samples=wanted,
    )
    scores = found.proposal.draw(np.arange(found.draws), 0)
    x = stats.norm.cdf(scores)
    weights = np.exp(found.proposal.log_ratios(scores) + hill(x)) * (x > 0.5).all(axis=0)
    assert wanted <= effective_size(weights) < max(1.3 * wanted, 8192)
    assert found.log_scale == approx(math.log(0.25) - 900, abs=0.02) and found.log_allowed == 0
    assert not found.obstacle and (found.rounds[-1].power, found.rounds[-1].slack) == (1, 0)
    mean = np.average(found.results["x"], weights=found.results["weight"])
    assert mean == approx(0.5 + 0.02 * math.sqrt(2 / math.pi), abs=5e-4)


@pytest.mark.parametrize("limit", [100, 50_000])
def test_it_plans_no_more_draws_than_the_limit(square, limit):
    assert planned(square, hill, effective_samples=10**6, count=limit).draws == limit


def test_a_peak_with_1_percent_of_the_posterior_is_taken_in(square):
    def two(x):
        return np.logaddexp(hill(x, 0.3, 0.01), hill(x, 0.8, 0.002) + math.log(0.01))

    found = planned(square, two)
    scores = found.proposal.draw(np.arange(20_000), 1)
    x = stats.norm.cdf(scores)
    weights = np.exp(found.proposal.log_ratios(scores) + two(x))
    assert weights[x[0] > 0.7].sum() / len(weights) == approx(0.01, rel=0.1) and not found.obstacle


@pytest.fixture
def stuck(monkeypatch):
    """A pilot that can neither learn nor draw many."""
    monkeypatch.setattr(adaptation, "fit_proposal", lambda *_: Proposal(2))
    monkeypatch.setattr(adaptation, "_LARGEST_ROUND", 1 << 13)


def test_a_likelihood_that_it_cannot_follow_is_an_obstacle(square, stuck):
    found = planned(square, lambda x: hill(x, width=0.001), count=100)
    assert "too sharp" in found.obstacle and found.rounds[-1].power < 0.01


def test_costly_runs_are_given_up_soon_where_the_pilot_gets_nowhere(square):
    random = np.random.default_rng(0)
    found = planned(square, lambda x: random.normal(0, 100, x.shape[1]), cost=64)
    assert "too rough" in found.obstacle and found.draws == 8192
    assert sum(one.draws for one in found.rounds) < 40_000


def test_but_not_while_it_gains_ground(square):
    found = planned(square, lambda x: hill(x, width=1e-5), cost=1000)
    assert not found.obstacle and len(found.rounds) > 4


def test_so_is_a_criterion_that_it_cannot_meet(square, stuck):
    found = planned(square, lambda x: 0 * x[0], lambda x: np.maximum(x[0] - 1e-3, 0), count=100)
    assert "too few runs that pass narrow" in found.obstacle


def test_and_a_peak_that_it_cannot_take_in(square, stuck):
    def needle(x):
        spike = math.log(0.05) - np.hypot(*(x - 0.3)) / 1e-4 - math.log(2 * math.pi * 1e-4**2)
        return np.logaddexp(hill(x, 0.8, 0.08), spike)

    assert "where 8,000 draws seldom go" in planned(square, needle, count=8000).obstacle
