"""The closed loop of a trial: survey, set the limit, kill, and take the model's own step."""

import math
from typing import NamedTuple

from mnpl.kernels import layout as at
from mnpl.kernels.blocks import block_of
from mnpl.kernels.census import census
from mnpl.kernels.draws import key_of, normal_pairs
from mnpl.kernels.jit import inline, kernel
from mnpl.kernels.lanes import Block, Lanes, at_least, at_most, either, filled, fma
from mnpl.kernels.layout import Ages, Model, Removals
from mnpl.kernels.powers import exp
from mnpl.kernels.stepping import onward
from mnpl.typing import Floats

# The rows of a ledger, which has a block for each block of runs. The caller fills the first two.
# LIMITS and CHANGES add up the limits that surveys set, and how far each lay from the one before.
REPLICATE, NOISE_SD, KEY, LIMIT, SIZE, LEAST, CATCH, LIMITS, CHANGES = range(9)
# Each kind of error has two rows: those of an even survey or year, and of the next.
_SURVEY_ERRORS, _KILL_ERRORS, _NOISE, LEDGER_ROWS = range(9, 16, 2)


class Rule(NamedTuple):
    years: int
    interval: int  # between surveys
    constant: float  # the limit is this, plus `share` of an unbiased estimate
    share: float
    survey_sd: float  # of the estimate's logarithm
    kill_bias: float
    kill_cv: float
    noisy: bool
    seed: int


@inline
def _errors(ledger: Floats, count: int, kind: int, turn: int) -> int:
    """The row with standard normal errors for this turn. They are the same in every case."""
    if turn % 2 == 0:
        normal_pairs(ledger, count, KEY, 3 * turn + (kind - _SURVEY_ERRORS) // 2, kind)
    return kind + turn % 2


@inline
def _survey(state: Floats, ledger: Floats, count: int, series: int, rule: Rule, turn: int) -> None:
    """Estimate each stock, without bias in the mean, and set its limit."""
    row, sd = _errors(ledger, count, _SURVEY_ERRORS, turn), rule.survey_sd
    for n in range(count):
        own = block_of(ledger, n)
        own[row] = exp(fma(own[row], sd, -sd * sd / 2))
    for n in range(count):
        own = block_of(ledger, n)
        limit = fma(census(block_of(state, n), series) * own[row], rule.share, rule.constant)
        if turn:
            own[CHANGES] += abs(limit - own[LIMIT])
        own[LIMITS] += limit
        own[LIMIT] = limit


@inline
def _caught_of_ages(block: Block, ages: Ages, removals: Removals, kill: Lanes) -> Lanes:
    """A kill takes no more than the animals of its sexes and ages."""
    caught, entries = filled(0.0), removals.entries
    for entry in range(len(entries)):
        male, first = entries[entry, at.SEX], entries[entry, at.FIRST_AGE]
        row = ages.male_row if male else at.FEMALES
        present = block[at.OLDER_MALES if male else at.OLDER_FEMALES] + block[row]
        for age in range(first):  # the kill spares only the young
            present -= block[row + age]
        caught += at_most(kill * removals.numbers[entry, at.LOW], at_least(present, 0.0))
    return caught


@inline
def _caught_of_all(block: Block, ages: None, removals: Removals, kill: Lanes) -> Lanes:
    return at_most(kill, block[at.OLDER_FEMALES])


@inline
def _note_least(own: Block, size: Lanes) -> None:
    own[LEAST] = at_most(size, own[LEAST] + 0.0)  # without the sum, a slow masked store


@inline
def _begin(block: Block, first: Block, own: Block, rows: int, seed: int) -> None:
    for row in range(rows):
        block[row] = first[row]
    for row in range(KEY, LEDGER_ROWS):
        own[row] = 0.0
    block[at.NOISE] = 1.0
    own[KEY] = key_of(own[REPLICATE], seed)
    own[LEAST] = math.inf


@inline
def _year(
    state: Floats,
    ledger: Floats,
    count: int,
    model: Model,
    removals: Removals,
    rule: Rule,
    year: int,
) -> None:
    """Of the first `count` blocks, in short loops whose turns overlap in the processor."""
    series = model.abundance_series
    if year % rule.interval == 0:
        _survey(state, ledger, count, series, rule, year // rule.interval)
    if rule.noisy:
        row = _errors(ledger, count, _NOISE, year)
        for n in range(count):
            own = block_of(ledger, n)
            block_of(state, n)[at.NOISE] = exp(own[NOISE_SD] * own[row])
    row = _errors(ledger, count, _KILL_ERRORS, year) if rule.kill_cv > 0 else _KILL_ERRORS
    for n in range(count):
        block, own = block_of(state, n), block_of(ledger, n)
        factor = fma(own[row], rule.kill_cv, 1.0)
        kill = at_least(own[LIMIT] * rule.kill_bias * factor, 0.0)
        block[at.SUPPLIED] = kill
        caught = either(model.ages, _caught_of_ages, _caught_of_all)
        own[CATCH] += caught(block, model.ages, removals, kill)
        _note_least(own, census(block, series))
    onward(state, 0, count, model, removals, 0, model.years - 1 + year)


@kernel
def close_loop(
    start: Floats,
    state: Floats,
    model: Model,
    removals: Removals,
    rule: Rule,
    ledger: Floats,
    paths: Floats,
) -> None:
    """Take a copy of each run in `start` through a trial. `removals` are those of one animal.

    The blocks of `state` go through a year together. `paths` has a row for each census, and gets
    the abundance of as many of the first blocks as it has room for.
    """
    series = model.abundance_series
    for begin in range(0, len(ledger), len(state)):
        count, rest = min(len(state), len(ledger) - begin), ledger[begin:]
        for n in range(count):
            first = block_of(start, begin + n)
            _begin(block_of(state, n), first, block_of(rest, n), model.rows, rule.seed)
        for year in range(rule.years + 1):
            for n in range(min(count, len(paths) - begin)):
                block_of(paths, begin + n)[year] = census(block_of(state, n), series)
            if year < rule.years:
                _year(state, rest, count, model, removals, rule, year)
        for n in range(count):
            own = block_of(rest, n)
            own[SIZE] = census(block_of(state, n), series)
            _note_least(own, own[SIZE])
