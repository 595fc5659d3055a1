"""Runs whose noise is drawn where their surveys want it: see `mnpl.kernels.steering`."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mnpl.kernels import layout as at
from mnpl.kernels.blocks import new_blocks
from mnpl.kernels.layout import Inputs, Model
from mnpl.kernels.steering import layout as to
from mnpl.kernels.steering.particles import steer
from mnpl.model.surveys import Observed
from mnpl.model.variables import RISING_SERIES, SERIES
from mnpl.scan import schema
from mnpl.scan.schema import Scan
from mnpl.simulation.arrays import observed_series
from mnpl.simulation.inputs import as_input
from mnpl.typing import Floats, Integers

_UNKNOWN = 1e4  # the variance of an index's ln q before its first survey
_MOST_FORESEEN = 48  # offsets, since the cost of looking ahead grows as their cube


class Steered(NamedTuple):
    deviations: Floats  # [year, run]: the logarithm of the factor on each year's step
    log_ratios: Floats  # of that noise's prior density to the proposal's


class _Series(NamedTuple):
    number: int  # among the model's observed series
    observed: Observed
    role: int

    @property
    def offsets(self) -> int:
        correlated = self.observed.covariance is not None
        return len(self.observed.years) if correlated else int(self.observed.relative)


def _series_of(scan: Scan, foresight: bool) -> list[_Series]:
    """Those that are foreseen come first, in the order in which they begin."""
    found, room = [], _MOST_FORESEEN
    for number, observed in enumerate(observed_series(scan)):
        if observed.name:
            counted = SERIES[observed.series]
            series = _Series(number, observed, to.MET if counted.units != "1" else to.UNMOVED)
            if foresight and observed.series in RISING_SERIES and series.offsets <= room:
                series, room = series._replace(role=to.FORESEEN), room - series.offsets
            found.append(series)
    return sorted(found, key=lambda one: (one.role != to.FORESEEN, one.observed.years.min()))


def _in_order(series: _Series, offset: int) -> Iterator[tuple[int, int, int, int, list[float]]]:
    """Each survey's number, its offset, those that it moves, and what its gains start from."""
    observed, stop = series.observed, offset + series.offsets
    order = np.argsort(observed.years, kind="stable").tolist()
    for turn, survey in enumerate(order):
        if observed.covariance is not None:
            column = observed.covariance[order[turn:], survey] + _UNKNOWN * observed.relative
            column[0] -= observed.variances[survey]
            yield survey, offset + turn, offset + turn + 1, stop, column.tolist()
        elif observed.relative:
            yield survey, offset, offset, stop, [0.0, _UNKNOWN]
        else:
            yield survey, at.NONE, 0, 0, []


def _rows(model: Model, own_stop: int) -> dict[str, Integers]:
    """Which rows hold inputs, which change as a run goes on, and which go with a particle."""
    assert model.environment
    carried = [at.SIZE, *range(at.SCRATCH.stop, model.criteria_row)]
    carried = [row for row in carried if row not in (at.RUN, at.COPIES, at.LEAST)]
    if model.ages and model.ages.year_rate_row != model.ages.rate_row:
        carried += range(model.ages.year_rate_row, model.rows)
    own = [row for row in range(model.rows, own_stop) if row != model.rows + to.PROMISE]
    given = [*range(at.INPUT_ROWS), *range(model.table_row, model.environment.noise_row)]
    rows = {"carried": carried, "moved": carried + own, "given": given}
    return {name: np.array(listed, np.int64) for name, listed in rows.items()}


def _arrays(scan: Scan, model: Model, settings: schema.Steering) -> to.Steering:
    assert model.environment
    pinned = model.environment.abundance_year
    pinned = pinned if pinned > 0 else at.NONE  # no noise comes before the first year
    first_year, places = scan.population.first_year, np.full(model.years, to.OFFSETS)
    dated = []
    covariances = list[float]()
    offset = to.OFFSETS
    horizon = pinned
    for series in _series_of(scan, settings.foresight):
        years, start = series.observed.years - first_year, model.observations.series[:, at.START]
        for survey, own, moved, stop, column in _in_order(series, offset):
            place = start[series.number] + survey, series.number, own, moved, stop
            dated.append((years[survey], (*place, len(covariances) + 1, series.role)))
            covariances += column
        offset += series.offsets
        if series.role == to.FORESEEN:
            places[years.min() :], horizon = offset, max(horizon, int(years.max()))
    dated.sort(key=lambda pair: pair[0])
    rows, cells = _rows(model, model.rows + to.PLACE + offset), places * (places + 1) // 2
    survey_row = to.FIRST_YEAR_ROW + to.YEAR_ROWS * model.years
    gain_row = survey_row + to.SURVEY_ROWS * len(dated)
    forms = gain_row + len(covariances) + np.cumsum([0, *cells[: horizon + 1]])
    return to.Steering(
        particles=settings.particles,
        seed=scan.sampling.seed,
        by_year=np.searchsorted([year for year, _ in dated], np.arange(model.years + 1)),
        surveys=np.array([row for _, row in dated], np.int64).reshape(-1, to.ROLE + 1),
        covariances=np.array(covariances, np.float64),
        horizon=horizon,
        pinned=pinned,
        places=places,
        forms=forms,
        offsets_stop=offset,
        survey_row=survey_row,
        gain_row=gain_row,
        scratch_row=int(forms[-1]),
        own_row=model.rows,
        **rows,
    )


class Helm:
    """Steers the runs of one structure. It holds working memory, so each thread needs its own."""

    def __init__(self, scan: Scan, model: Model, settings: schema.Steering) -> None:
        self._model = model
        self._arrays = arrays = _arrays(scan, model, settings)
        most, rows = int(arrays.places.max()), model.rows + to.PLACE + arrays.offsets_stop
        scratch = most * (most + 3) // 2 + arrays.offsets_stop + len(arrays.carried)
        self._state = new_blocks(max(settings.particles, 3), rows)
        self._work = new_blocks(1, arrays.scratch_row + scratch)
        self._trail = new_blocks(2 * model.years, settings.particles)

    @property
    def draws_k(self) -> bool:
        """Whether K is drawn with the noise, from a guess in the inputs that it then replaces."""
        return self._arrays.pinned != at.NONE

    def steer(self, inputs: Inputs, indices: Integers) -> Steered:
        """The noise of each run follows from its inputs and its index."""
        count = len(indices)
        found = Steered(np.empty((self._model.years - 1, count)), np.empty(count))
        steer(
            self._model, self._arrays, inputs, np.zeros(0, np.int64), self._state, self._work,
            self._trail, np.arange(count), as_input(indices), *found,
        )  # fmt: skip
        return found
