"""The figures of weighted draws, against values worked by hand or with SciPy."""

import math
from types import SimpleNamespace

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from mnpl.sampling import diagnostics


def zhang_stephens(tail):
    """Their estimate of the shape, with SciPy's likelihood at each point of their grid."""
    tail, points = np.sort(tail), 30 + int(math.sqrt(len(tail)))
    quartile, thetas, logs = tail[math.floor(len(tail) / 4 + 0.5) - 1], [], []
    for j in range(1, points + 1):
        thetas.append(1 / tail[-1] + (1 - math.sqrt(points / (j - 0.5))) / (3 * quartile))
        shape = np.log(1 - thetas[-1] * tail).mean()
        logs.append(stats.genpareto.logpdf(tail, shape, scale=-shape / thetas[-1]).sum())
    theta = np.average(thetas, weights=np.exp(logs - np.max(logs)))
    return np.log(1 - theta * tail).mean()


@pytest.mark.parametrize(("draws", "tail"), [(25, 5), (110, 22), (400, 60)])
def test_pareto_k_is_fitted_to_a_fifth_of_the_weights_or_three_times_their_root(draws, tail):
    weights = np.random.default_rng(1).lognormal(0, 1.5, draws)
    ordered = np.sort(weights)
    expected = zhang_stephens(ordered[-tail:] - ordered[-tail - 1])
    for scale in (1e-12, 1, 1e12):
        assert diagnostics.pareto_k(scale * weights) == approx(expected)


def test_ties_at_the_foot_of_the_tail_leave_it_a_shape():
    tail = np.append(np.zeros(3), np.geomspace(0.1, 50, 17))
    assert diagnostics.pareto_k(np.append(np.ones(80), 1 + tail)) == approx(zhang_stephens(tail))
    assert diagnostics.pareto_k(np.append(np.ones(99), 1000)) > 0.7  # one run has most weight


@pytest.mark.parametrize("weights", [np.arange(24.0), np.zeros(99), 1 + np.arange(99) * 1e-13])
def test_few_or_even_weights_have_no_pareto_k(weights):
    assert diagnostics.pareto_k(weights) is None


def test_the_effective_size_and_the_greatest_weight():
    for scale in (1e-200, 1, 1e200):  # whose squares underflow or overflow
        found = diagnostics.weight_figures(scale * np.array([1, 2, 5, 0]))
        expected = {"effective_sample_size": 64 / 30, "greatest_weight": 5 / 8, "pareto_k": None}
        assert found == approx(expected)
    assert [*diagnostics.weight_figures(np.zeros(3)).values()] == [0, None, None]


@pytest.mark.parametrize("tied", [1, 2])
def test_a_quantile_s_error_among_even_draws_is_binomial(tied):
    count, shares = (
        40_000,
        {"low": 0.025, "median": 0.5, "high": 0.9, "far": 1 - 1e-5, "near": 1e-5},
    )
    values = np.random.default_rng(0).permutation(np.arange(count) // tied * tied / count)
    values, weights = (
        np.append(values, [np.nan, np.inf]),
        np.append(np.full(count, 0.3), [999, 999]),
    )
    values, weights = np.append(values, np.full(9, 0.5)), np.append(weights, np.zeros(9))
    found = diagnostics.quantile_errors(values, weights, shares)
    assert found.pop("far") is found.pop("near") is None
    for name, error in found.items():
        binomial = math.sqrt(shares[name] * (1 - shares[name]) / count)
        assert error == approx(binomial, abs=tied / count)


@pytest.mark.parametrize(("sign", "share"), [(1, 0.025), (-1, 0.975)])
def test_an_end_that_one_heavy_draw_settles_has_no_error(sign, share):
    weights = np.append([0.01, 0.04], np.full(950, 0.001))
    assert diagnostics.quantile_errors(sign * np.arange(952.0), weights, {"q": share})["q"] is None


def test_a_heavy_draw_at_either_end_gives_it_the_same_wide_error():
    values, weights = np.arange(1000.0), np.ones(1000)
    weights[20] = 8
    low, high = (
        diagnostics.quantile_errors(sign * values, weights, {"q": share})["q"]
        for sign, share in ((1, 0.025), (-1, 0.975))
    )
    assert low == approx(high) and low > math.sqrt(1000 * 0.025 * 0.975)


def test_one_draw_gives_no_error():
    found = diagnostics.quantile_errors(np.array([1.0, 2]), np.array([1.0, 0]), {"median": 0.5})
    assert found == {"median": None}


def test_the_evidence_and_its_error_by_hand():
    pilot = SimpleNamespace(log_scale=-7, log_allowed=math.log(0.2), prior_draws=50)
    found = diagnostics.evidence(pilot, np.array([1.0, 2, 5]), 10)
    weights = np.array([1, 2, 5, *[0] * 7])
    assert found["log_evidence"] == approx(math.log(math.exp(-7) * weights.mean() / 0.2))
    relative = weights.var() / 10 / weights.mean() ** 2 + stats.binom.var(50, 0.2) / 10**2
    assert found["log_evidence_error"] == approx(math.sqrt(relative))
    assert diagnostics.evidence(pilot, np.zeros(3), 10) == dict.fromkeys(found)
