"""Vital rates at a given density: Ragen (1990), equations 7-15."""

from mnpl.kernels import layout as at
from mnpl.kernels.jit import inline
from mnpl.kernels.lanes import Block, Lanes, at_least, at_most, fma
from mnpl.kernels.layout import Floats
from mnpl.kernels.powers import exp2, three_powers


@inline
def responses(block: Block, density: Lanes, half_integer_z: bool) -> tuple[Lanes, Lanes, Lanes]:
    """m (1 - x^z) of juvenile survival, adult survival and fecundity: the share of scope in use."""
    juvenile, adult, fecundity = three_powers(
        density, block[at.Z_JUVENILE], block[at.Z_ADULT], block[at.Z_FECUNDITY], half_integer_z
    )
    return (
        block[at.M_JUVENILE] * (1.0 - juvenile),
        block[at.M_ADULT] * (1.0 - adult),
        block[at.M_FECUNDITY] * (1.0 - fecundity),
    )


@inline
def rate(rates: Floats, age: int, column: int, response: Lanes) -> Lanes:
    """The Allen function (eq. 10) of the rate in `column`, whose scope is in the next column."""
    return at_least(fma(rates[age, column + 1], response, rates[age, column]), 0.0)


@inline
def curve_survival(block: Block, curve: int, index: Lanes) -> Lanes:
    """Pup survival by Smith's function (eq. 8), or Eberhardt's or Swartzman's (eqs. 7 and 9)."""
    a, b, c = block[at.CURVE_A], block[at.CURVE_B], block[at.CURVE_C]
    survival = at_most(b - c * index, a) if curve == at.BROKEN_LINE else a - a * exp2(b + c * index)
    return at_most(at_least(survival, 0.0), 1.0)
