"""The two models of uncertain breeding state."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mnpl.estimators.common.fitting import jacobian
from mnpl.estimators.survival.data.histories import (
    BREEDER,
    NON_BREEDER,
    UNKNOWN,
    UNSEEN,
    UNSURVEYED,
    Histories,
)
from mnpl.estimators.survival.model.design import (
    CONSTANT,
    QUADRATIC,
    Design,
    Parameter,
    Probabilities,
)
from mnpl.estimators.survival.model.pieces import Passes, Pieces, incidence
from mnpl.typing import Floats, Integers

STATES = ("non-breeder", "breeder")
# Added to the code of a first sighting, whose detection is taken as given.
_FIRST = 3
_COMING, _PRESENT, _GONE = range(3)
_ALONE, _WITH_PUP = 1, 2
_NODES_AT_ONCE = 100_000


class Chain(NamedTuple):
    """A hidden Markov model at each of several trial points, which the first axis runs over.

    Attributes:
        start: [point, year, state], for an animal first seen in that year.
        move: [point, step, from, to]: each step within a year, and then each between years.
        emit: [point, occasion, event, state].
    """

    start: Floats
    move: Floats
    emit: Floats


class Sweep(NamedTuple):
    gradient: Floats  # [point, coefficient]
    logs: Floats  # [point, history]: each history's log-probability
    animals: Floats  # [point, year, state]: those that the sightings stand for


class BreedingModel(ABC):
    """Histories given the year of first sighting. The hidden states are the non-breeders', as
    many for breeders, and last the dead."""

    parameters: tuple[Parameter, ...]
    observations: float
    # The first year whose chance of a sighting the model estimates.
    first_known_year: int

    def __init__(self, histories: Histories, events: Integers, shown: Sequence[int]) -> None:
        """`events` is [history, occasion]. `shown` has the state that each event shows, or -1."""
        self.histories, self._weeks = histories, (weeks := len(histories.weeks))
        occasion, first = np.arange(events.shape[1])[:, None], histories.first * weeks
        last = occasion[-1] - (events[:, ::-1] > 0).argmax(axis=1)
        looked = (occasion >= first) & (histories.codes.reshape(events.shape).T != UNSURVEYED)
        coded = (events.T + 1) * (looked & ~(histories.removed & (occasion > last)))
        self._pieces = pieces = Pieces(coded, np.array([-1, *shown]), first, histories.count)
        # The tables of a long season take room too.
        self.at_once = 1 + _NODES_AT_ONCE // (pieces.size + 2 * len(coded) * (weeks + 4))
        year, week = np.divmod(occasion[:, 0], weeks)
        self._steps = np.where(week, week - 1, weeks - 2 + np.maximum(year, 1))
        self._counted = histories.seen.T & (year[::weeks, None] >= self.first_known_year)
        nodes, one = np.unique(pieces.nodes[:-1:weeks][self._counted], return_index=True)
        years = np.nonzero(self._counted)[0][one]
        self._counts = incidence(years, nodes, (len(self._counted), pieces.size))

    @abstractmethod
    def chain(self, trials: Probabilities) -> Chain: ...

    @abstractmethod
    def sighted(self, trials: Probabilities) -> Floats:
        """The chance that a living animal is seen in a year: [point, year, breeding state]."""

    def _by_occasion(self, chain: Chain) -> tuple[Floats, Floats]:
        """The moves, each with the start as its last row, and events with 0 for no information."""
        start = chain.start.repeat(self._weeks, axis=1)[:, :, None]
        move = np.concatenate([chain.move[:, self._steps], start], axis=2)
        return move.swapaxes(0, 1), np.concatenate([np.ones_like(start), chain.emit], axis=2)

    def slopes(self, design: Design, points: Floats) -> tuple[Floats, Floats]:
        """The log-likelihood and its gradient at each row of coefficients."""
        passes, gradient = self._differentiated(design, points)
        return self.histories.count @ passes.logs, gradient

    def sweep(self, design: Design, points: Floats) -> Sweep:
        """All whose derivatives are needed at the optimum, for each row of coefficients."""
        passes, gradient = self._differentiated(design, points)
        seen = passes.animals.reshape(-1, self._pieces.size) @ self._counts.T
        seen = seen.reshape(len(points), -1, seen.shape[1]).mT
        return Sweep(gradient, passes.logs.T, self._represented(design.probabilities(points), seen))

    def _differentiated(self, design: Design, points: Floats) -> tuple[Passes, Floats]:
        chain = self.chain(design.probabilities(points))
        passes, count = self._pieces.passes(*self._by_occasion(chain)), len(points)
        by_move = np.zeros_like(chain.move.swapaxes(0, 1))
        np.add.at(by_move, self._steps, passes.by_move[:, :, :-1])
        by_table = passes.by_move[:: self._weeks, :, -1], by_move, passes.by_emit[:, :, 1:]
        flat = [by.reshape(len(by), count, -1) for by in by_table]
        # Coefficients that differ only in their year act on different rows of the chain, so one
        # difference serves the whole family.
        family, year = design.families

        def linear(shifts: Floats) -> Floats:
            """The change in each year's part of the log-likelihood, and last in the whole."""
            moved = points.repeat(len(shifts) // count, axis=0) + shifts[:, family]
            start, move, emit = (
                np.einsum("psok,opk->pso", table.reshape(count, -1, *by.shape[::2]), by)
                for table, by in zip(self.chain(design.probabilities(moved)), flat, strict=True)
            )
            yearly = start + emit.reshape(*start.shape, -1).sum(axis=3)
            whole = yearly.sum(axis=2) + move.sum(axis=2)
            yearly[..., :-1] += move[..., self._weeks - 1 :]
            return np.dstack([yearly, whole]).reshape(len(shifts), -1)

        return passes, jacobian(linear, np.zeros((count, family.max() + 1)), 1e-5)[:, year, family]

    def animals_represented(self, point: Probabilities) -> Floats:
        """[history, year, state]: each history's part of the animals that sightings stand for."""
        states = self._pieces.states(*self._by_occasion(self.chain(point)))[:: self._weeks]
        return self._represented(point, (states * self._counted[:, None]).transpose(2, 0, 1))

    def _represented(self, trials: Probabilities, seen: Floats) -> Floats:
        """Those seen [any, year, hidden state], over the chance of a sighting in their state."""
        states = seen[..., :-1].reshape(*seen.shape[:2], len(STATES), -1).sum(axis=3)
        return np.asarray(states / np.maximum(self.sighted(trials), 1e-100))


def _between_years(trials: Probabilities) -> Floats:
    """The chance of surviving into each breeding state: [point, year, from, to]."""
    survival, breeding = (trials[name].transpose(0, 2, 1) for name in ("survival", "breeding"))
    return np.asarray(survival[..., None] * np.stack([1 - breeding, breeding], axis=-1))


def _with_deaths(living: Floats) -> Floats:
    """Moves among the living, completed by the state that takes the rest."""
    move = np.zeros((*living.shape[:-2], living.shape[-1] + 1, living.shape[-1] + 1))
    move[..., :-1, :-1] = living
    move[..., -1] = 1 - move.sum(axis=-1)
    return move


class Multistate(BreedingModel):
    """A state that is recorded is right, but it may be recorded as unknown."""

    first_known_year = 1

    def __init__(self, histories: Histories) -> None:
        events = histories.codes[:, :, 0].astype(np.intp)
        events[np.arange(len(events)), histories.first] += _FIRST
        super().__init__(histories, events, (-1, 0, 1, -1, 0, 1, -1))
        years = histories.years
        self.observations = float(histories.count @ histories.seen.sum(axis=1))
        self.parameters = (
            Parameter("survival", {"state": STATES, "year": years[:-1]}, (CONSTANT, "state")),
            Parameter("breeding", {"state": STATES, "year": years[:-1]}, ("state", "state:year")),
            # Yearly changes in detection that a model lacks would pass for changes in breeding.
            Parameter(
                "detection",
                {"state": STATES, "year": years[1:]},
                (CONSTANT, "state", "year", "state:year"),
            ),
            Parameter("assignment", {"state": STATES, "year": years}, ("state",)),
            Parameter("initial", {"year": years}, (CONSTANT,)),
        )

    def sighted(self, trials: Probabilities) -> Floats:
        detection = trials["detection"].transpose(0, 2, 1) * self.histories.surveyed[1:]
        return np.concatenate([np.zeros_like(detection[:, :1]), detection], axis=1)

    def chain(self, trials: Probabilities) -> Chain:
        initial, sighted = trials["initial"], self.sighted(trials)
        known = trials["assignment"].transpose(0, 2, 1)
        emit = np.zeros((*initial.shape, UNKNOWN + _FIRST + 1, len(STATES) + 1))
        emit[:, :, _FIRST + NON_BREEDER, 0] = known[..., 0]
        emit[:, :, _FIRST + BREEDER, 1] = known[..., 1]
        emit[:, :, _FIRST + UNKNOWN, :-1] = 1 - known
        given_seen = emit[:, :, _FIRST + NON_BREEDER :, :-1]
        emit[:, :, NON_BREEDER : UNKNOWN + 1, :-1] = given_seen * sighted[:, :, None]
        emit[:, :, UNSEEN, :-1] = 1 - sighted
        emit[:, :, UNSEEN, -1] = 1
        start = np.stack([1 - initial, initial, np.zeros_like(initial)], axis=-1)
        return Chain(start, _with_deaths(_between_years(trials)), emit)


class RobustDesign(BreedingModel):
    """A female arrives once a season, stays a while and leaves. Only a pup shows her state.

    She is there in the first week with the chance `arrival`, and otherwise is equally likely to
    come in any later week.
    """

    first_known_year = 0

    def __init__(self, histories: Histories) -> None:
        codes = histories.codes.reshape(len(histories.codes), -1)
        events = np.select([codes <= UNSEEN, codes == BREEDER], [UNSEEN, _WITH_PUP], _ALONE)
        super().__init__(histories, events, (-1, -1, 3 + _PRESENT))
        years, weeks = histories.years, histories.weeks
        self.observations = float(histories.count @ (codes > UNSEEN).sum(axis=1))
        self.parameters = (
            Parameter("survival", {"state": STATES, "year": years[:-1]}, (CONSTANT, "state")),
            Parameter("breeding", {"state": STATES, "year": years[:-1]}, ("state", "state:year")),
            Parameter(
                "detection",
                {"state": STATES, "year": years, "week": weeks},
                ("state", "state:week"),
            ),
            Parameter("pup_sighting", {"week": weeks}, (QUADRATIC,), curved=True),
            Parameter("arrival", {"state": STATES}, ("state",)),
            Parameter("staying", {"state": STATES, "week": weeks[:-1]}, ("state",)),
            Parameter("initial", {"year": years}, ("year",)),
        )

    def _detection(self, trials: Probabilities) -> Floats:
        """[point, year, week, state]"""
        return trials["detection"].transpose(0, 2, 3, 1) * self.histories.surveyed[..., None]

    def sighted(self, trials: Probabilities) -> Floats:
        detection, arrival = self._detection(trials), trials["arrival"][:, None]
        weeks = detection.shape[2]
        unseen_so_far, total = arrival, np.zeros_like(detection[:, :, 0])
        for week in range(weeks):
            total += unseen_so_far * detection[:, :, week]
            if week < weeks - 1:
                stay = (1 - detection[:, :, week]) * trials["staying"][:, None, :, week]
                unseen_so_far = unseen_so_far * stay + (1 - arrival) / (weeks - 1)
        return total

    def chain(self, trials: Probabilities) -> Chain:
        detection, arrival = self._detection(trials), trials["arrival"]
        points, years, weeks, states = detection.shape
        size = 3 * states
        opening = np.stack([1 - arrival, arrival, np.zeros_like(arrival)], axis=-1)

        first_seen = np.stack([1 - trials["initial"], trials["initial"]], axis=-1)
        # A year without surveys has no first sightings, so its divisor is never used.
        given_seen = first_seen / np.maximum(self.sighted(trials), 1e-100)
        start = np.zeros((points, years, size + 1))
        start[..., :-1] = (given_seen[..., None] * opening[:, None]).reshape(points, years, size)

        move = np.zeros((points, weeks - 1 + years - 1, states, 3, states, 3))
        arriving = 1 / np.arange(weeks - 1, 0, -1)
        for state in range(states):
            within, staying = move[:, : weeks - 1, state, :, state], trials["staying"][:, state]
            within[..., _COMING, _PRESENT], within[..., _COMING, _COMING] = arriving, 1 - arriving
            within[..., _PRESENT, _PRESENT], within[..., _PRESENT, _GONE] = staying, 1 - staying
            within[..., _GONE, _GONE] = 1
        between = _between_years(trials)[:, :, :, None, :, None]
        move[:, weeks - 1 :] = between * opening[:, None, None, None]

        pup = np.stack([np.zeros_like(trials["pup_sighting"]), trials["pup_sighting"]], axis=-1)
        emit = np.zeros((points, years, weeks, 3, size + 1))
        emit[..., _WITH_PUP, _PRESENT:-1:3] = detection * pup[:, None]
        emit[..., _ALONE, _PRESENT:-1:3] = detection * (1 - pup[:, None])
        emit[..., UNSEEN, :] = 1
        emit[..., UNSEEN, _PRESENT:-1:3] = 1 - detection
        move = _with_deaths(move.reshape(points, -1, size, size))
        return Chain(start, move, emit.reshape(points, -1, 3, size + 1))
