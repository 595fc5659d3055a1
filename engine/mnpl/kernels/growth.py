"""The growth laws of the forms without ages. A law's code is its place in `LAWS`.

The yearly step is N' = N + N growth - C. Production, MNPL, Rmax and the steering of noise all
follow from `growth`, so a new law needs nothing else in the engine but its declaration. Its
own coefficients are in the rows from CURVE_A on, in the order in which its form names them.
"""

from mnpl.kernels import layout as at
from mnpl.kernels.jit import inline, routine
from mnpl.kernels.lanes import Block, Lanes, where
from mnpl.kernels.powers import exp2, log2

LAWS = ("logistic", "ricker", "depensation")
LOGISTIC, _RICKER, _DEPENSATION = range(len(LAWS))


@routine
def _other_growth(block: Block, law: int, density: Lanes, room: Lanes, factor: Lanes) -> Lanes:
    """Compiled once, and not at each place that takes a step."""
    rate = block[at.MAX_GROWTH_RATE] * factor
    if law == _RICKER:
        return exp2(room * log2(1.0 + rate)) - 1.0
    halving = block[at.CURVE_A]  # depensation
    return rate * room * where(halving > 0.0, 1.0 - exp2(-1.0 * density / halving), 1.0)


@inline
def growth(block: Block, law: int, density: Lanes, crowding: Lanes, factor: Lanes) -> Lanes:
    """The yearly gain per animal. `crowding` is density^z, and `factor` multiplies r."""
    if law != LOGISTIC:
        return _other_growth(block, law, density, 1.0 - crowding, factor)
    return block[at.MAX_GROWTH_RATE] * (1.0 - crowding) * factor
