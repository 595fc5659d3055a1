"""Surveys whose errors are those of the number itself: normal, and negative binomial.

`mean` is catchability times the census, and `extra` the square of the extra CV. A misfit is minus
twice the log density, less a constant that `mnpl.model.surveys` adds.
"""

from mnpl.kernels import layout as at
from mnpl.kernels.jit import inline, routine
from mnpl.kernels.lanes import Lanes, at_least, every, filled, fma, polynomial, where
from mnpl.kernels.powers import log, log_slope

_SHIFT = 8  # from here on, Stirling's series is good to 1e-15
_stirling = polynomial([1 / 156, -691 / 360360, 1 / 1188, -1 / 1680, 1 / 1260, -1 / 360, 1 / 12])


@inline
def variance_of(error: int, stated: float, mean: Lanes, extra: Lanes) -> Lanes:
    own = filled(stated) if error == at.NORMAL else mean
    return at_least(fma(extra * mean, mean, own), 1e-300)


@routine
def misfit_to(error: int, value: float, stated: float, mean: Lanes, extra: Lanes) -> Lanes:
    """The part that depends on the mean. Of a count, that is its deviance."""
    if error == at.NORMAL:
        variance = variance_of(error, stated, mean, extra)
        return (value - mean) * (value - mean) / variance + log(variance)
    ratio = fma(extra, value, 1.0) / fma(extra, mean, 1.0)
    half = (mean - value) * ratio * log_slope(ratio)
    if value > 0:
        half = fma(log(value / mean), value, half)
    return 2.0 * half


@routine
def _stirling_error(inverse: Lanes) -> Lanes:
    """ln Gamma(x) less Stirling's formula, from 1/x. A small x is first raised by `_SHIFT`."""
    large = inverse <= 1 / _SHIFT
    found = inverse * _stirling(inverse * inverse)
    if every(large):
        return found
    growth, product = fma(inverse, _SHIFT, 1.0), filled(1.0)
    for step in range(1, _SHIFT):
        product *= fma(inverse, step, 1.0)
    raised = inverse / growth
    shifted = raised * _stirling(raised * raised) + (1.0 / raised - 0.5) * log(growth)
    return where(large, found, shifted - _SHIFT - log(product))


@inline
def overdispersion(count: float, extra: Lanes) -> Lanes:
    """The rest of a count's misfit. It is 0 for a Poisson count, and loses no digits near that."""
    spread = fma(extra, count, 1.0)
    return log(spread) + 2.0 * (_stirling_error(extra) - _stirling_error(extra / spread))
