"""What a census counts."""

from mnpl.kernels import layout as at
from mnpl.kernels.blocks import block_of, blocks_for, unload
from mnpl.kernels.jit import inline, routine
from mnpl.kernels.lanes import Block, Lanes, filled, fma, where
from mnpl.kernels.layout import Observations
from mnpl.typing import Floats


@inline
def census(block: Block, series: int) -> Lanes:
    """One series of the census, just after births, when the sexes have as many pups each."""
    if series == at.PUPS:
        return 2.0 * block[at.FEMALES]
    if series == at.FEMALES_SERIES:
        return block[at.OLDER_FEMALES]
    if series >= at.K_SERIES:
        return block[at.K_FACTOR if series == at.K_SERIES else at.GROWTH]
    older = block[at.OLDER_FEMALES] + block[at.OLDER_MALES]
    return older if series == at.AGE_1_PLUS else fma(2.0, block[at.FEMALES], older)


@routine
def birth_rate(block: Block, first: int, stop: int) -> Lanes:
    """The pups over the females in these rows."""
    mothers = filled(0.0)
    for row in range(first, stop):
        mothers += block[row]
    return where(mothers == 0.0, 0.0, census(block, at.PUPS) / mothers)


@inline
def note_birth_rates(state: Floats, begin: int, end: int, observed: Observations) -> None:
    """Few scans need them, so `census` has them only after this, and until the next step."""
    for number in range(begin, end):
        block = block_of(state, number)
        block[at.GROWTH] = birth_rate(block, observed.mothers, observed.mothers_stop)


@routine
def unload_census(state: Floats, series: int, target: Floats) -> None:
    for number in range(blocks_for(len(target))):
        block = block_of(state, number)
        block[at.GROWTH] = census(block, series)
    unload(state, at.GROWTH, target)
