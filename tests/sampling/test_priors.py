"""The skewed priors, against their textbook densities integrated numerically."""

import math

import numpy as np
import pytest
from scipy.integrate import quad

from mnpl import InputError
from mnpl.diagnostics.variants import _other_shape, _wider
from mnpl.model.parameters import declared
from mnpl.sampling.axes import log_densities, quantiles
from mnpl.scan.axes import read_axis

KERNELS = [
    ({"prior": "exponential", "mean": 0.4}, lambda x: math.exp(-x / 0.4)),
    ({"prior": "gamma", "shape": 2.5, "rate": 1.5}, lambda x: x**1.5 * math.exp(-1.5 * x)),
    ({"prior": "inverse-gamma", "shape": 3, "scale": 2}, lambda x: x**-4 * math.exp(-2 / x)),
    ({"prior": "half-cauchy", "scale": 0.3}, lambda x: 1 / (1 + (x / 0.3) ** 2)),
]


@pytest.mark.parametrize("bounds", [{}, {"min": 0.5, "max": 2}, {"min": 3}])
@pytest.mark.parametrize(("entry", "kernel"), KERNELS)
def test_quantiles_and_densities_are_those_of_the_formula(entry, kernel, bounds):
    prior, shares = read_axis("z", entry | bounds), np.array([0.01, 0.3, 0.5, 0.95])
    values, whole = quantiles(prior, shares), quad(kernel, *prior.bounds)[0]
    assert [quad(kernel, prior.min, x)[0] / whole for x in values] == pytest.approx(shares, 1e-5)
    densities = [kernel(x) / whole for x in values]
    assert np.exp(log_densities(prior, values)) == pytest.approx(densities, 1e-5)


@pytest.mark.parametrize(
    "family", [{"prior": "gamma", "rate": 0.001}, {"prior": "inverse-gamma", "scale": 0.001}]
)
def test_a_vague_prior_gives_finite_values_above_zero(family):
    prior = read_axis("z", family | {"shape": 0.001})
    values = quantiles(prior, np.array([2.0**-60, 0.1, 0.5, 0.9, 1 - 2.0**-53]))
    assert (values > 0).all() and np.isfinite(values**2).all() and (np.diff(values) >= 0).all()


@pytest.mark.parametrize("name", ["z", "process_sd"])
@pytest.mark.parametrize("entry", [entry for entry, _ in KERNELS])
def test_the_diagnostics_can_widen_and_flatten_it(name, entry):
    prior, shares = read_axis(name, entry), np.array([0.16, 0.84])
    low, high = quantiles(prior, shares)
    wide_low, wide_high = quantiles(_wider(prior, declared(name).domain), shares)
    assert wide_high / wide_low > high / low
    flat = _other_shape(name, prior)
    assert flat.prior == "uniform" and flat.min < low < high < flat.max < math.inf


@pytest.mark.parametrize(
    ("entry", "words"),
    [
        ({"prior": "gamma", "shape": 2, "scale": 1}, "a gamma prior needs 'rate'"),
        ({"prior": "exponential", "mean": 1, "rate": 1}, "an exponential prior has no 'rate'"),
        ({"prior": "exponential", "mean": 0}, "needs a mean above 0"),
        ({"prior": "gamma", "shape": 50, "rate": 1}, "does not fit 0 to 1"),
    ],
)
def test_a_prior_that_cannot_be_meant_is_refused(entry, words):
    with pytest.raises(InputError, match=words):
        read_axis("process_sd", entry)
