"""The growth laws of the forms without ages. A law's code is its place in `LAWS`.

The yearly step is N' = N + N growth - C. Production, MNPL, Rmax and the steering of noise all
follow from `growth`, so a new law needs nothing else in the engine but its declaration. Its
own coefficients are in the rows from CURVE_A on, in the order in which its form names them.
"""

from mnpl.kernels import layout as at
from mnpl.kernels.jit import inline
from mnpl.kernels.lanes import Block, Lanes, fma, where
from mnpl.kernels.powers import exp2, log2

LAWS = ("logistic", "ricker", "depensation")
_LOGISTIC, _RICKER, _DEPENSATION = range(len(LAWS))


@inline
def growth(block: Block, law: int, density: Lanes, crowding: Lanes, factor: Lanes) -> Lanes:
    """The yearly gain per animal. `crowding` is density^z, and `factor` multiplies r."""
    rate, room = block[at.MAX_GROWTH_RATE], 1.0 - crowding
    if law == _RICKER:
        return exp2(room * log2(fma(rate, factor, 1.0))) - 1.0
    if law == _DEPENSATION:
        halving = block[at.CURVE_A]
        room *= where(halving > 0.0, 1.0 - exp2(-1.0 * density / halving), 1.0)
    return rate * room * factor
