"""Runs that stand ready for trials, and a replicate of each under a rule."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mnpl.kernels import layout as at
from mnpl.kernels import trials
from mnpl.kernels.blocks import new_blocks
from mnpl.kernels.lanes import WIDTH
from mnpl.kernels.trials import Rule, close_loop
from mnpl.model.data import Removals
from mnpl.model.stock import Stock, Values
from mnpl.scan.schema import Scan, with_k_given
from mnpl.simulation.simulator import Simulator
from mnpl.simulation.state import State, takes_of
from mnpl.typing import Floats, Integers

_UNSEEN_RUNS = 1 << 52  # indices whose noise no fitted run has had
_AGELESS_TILE = 16  # blocks that go through a year together


class Replicates(NamedTuple):
    """An array each, in animals. All but the first two are sums over the years or the surveys."""

    final: Floats
    least: Floats
    catch: Floats
    limits: Floats
    changes: Floats  # of the limit, up or down, from one survey to the next
    paths: Floats  # [year, replicate], of the first few


_LEDGER = (trials.SIZE, trials.LEAST, trials.CATCH, trials.LIMITS, trials.CHANGES)


class _Group(NamedTuple):
    """The runs of one structure."""

    stock: Stock
    places: Integers  # among all the runs, rising
    state: State
    noise_sd: Floats


def _groups(scan: Scan, points: Values, year: int) -> Iterator[_Group]:
    for projector, places, values in Simulator(with_k_given(scan)).structures(points):
        stock, state = projector.stock, State.after_history(projector, values, year)
        variance = stock.process_variance(values)
        yield _Group(stock, places, state, np.broadcast_to(np.sqrt(variance), len(places)))


def _in_blocks(values: Floats | Integers) -> Floats:
    return np.resize(values, (-(-len(values) // WIDTH), WIDTH)).astype(np.float64)


class _Runner:
    """One group under one rule, with the working memory for that."""

    def __init__(self, group: _Group, rule: Rule, one_animal: Removals) -> None:
        self._group, self._rule = group, rule._replace(noisy=group.stock.noisy)
        self._removals = takes_of(group.stock, one_animal, range(1))[0].removals
        self._numbers = _in_blocks(_UNSEEN_RUNS + group.places)
        self._ledger = new_blocks(len(self._numbers), trials.LEDGER_ROWS)
        self._ledger[:, trials.NOISE_SD] = _in_blocks(group.noise_sd)

    def run(self, first: int, found: Floats, paths: Floats) -> None:
        """Fill the group's columns of [figure, replicate] and of [year, replicate]."""
        _, places, state, _ = self._group
        places, model = places[: places.searchsorted(found.shape[1])], state.model
        followed = places[: places.searchsorted(paths.shape[1])]
        self._ledger[:, trials.REPLICATE] = self._numbers + first
        ledger = self._ledger[: -(-len(places) // WIDTH)]
        sizes = new_blocks(-(-len(followed) // WIDTH), len(paths))
        tile = new_blocks(model.tile if model.ages else _AGELESS_TILE, model.rows)
        close_loop(state.blocks, tile, model, self._removals, self._rule, ledger, sizes)
        for values, row in zip(found, _LEDGER, strict=True):
            values[places] = ledger[:, row].ravel()[: len(places)]
        paths[:, followed] = sizes.swapaxes(0, 1).reshape(len(paths), -1)[:, : len(followed)]


class ClosedLoop:
    """Runs as their histories leave them in a year. Several threads may use it at once.

    `points` hold each run's K as "k". With `fitted`, the runs take the animals of its runs: they
    have its history, and their own parameters from then on.
    """

    def __init__(
        self, scan: Scan, points: Values, year: int, fitted: "ClosedLoop | None" = None
    ) -> None:
        self._count = len(points["run"])
        self._groups = list(_groups(scan, points, year))
        for own, other in zip(self._groups, fitted._groups if fitted else (), strict=False):
            carried = {*range(at.SCRATCH.stop, own.state.model.criteria_row)} - {at.EXPONENTS}
            own.state.blocks[:, [*carried]] = other.state.blocks[:, [*carried]]

    def rounds(
        self, rule: Rule, one_animal: Removals, replicates: int, followed: int = 0
    ) -> Iterator[Replicates]:
        """A replicate of each run, again and again until there are enough.

        `one_animal` is a table with a kill of one in the year 0. The first `followed` replicates
        of the first round have their paths.
        """
        runners = [_Runner(group, rule, one_animal) for group in self._groups]
        for first in range(0, replicates, self._count):
            found = np.empty((len(_LEDGER), min(self._count, replicates - first)))
            paths = np.empty((rule.years + 1, 0 if first else followed))
            for runner in runners:
                runner.run(first, found, paths)
            final, least, catch, limits, changes = found
            yield Replicates(final, least, catch, limits, changes, paths)
