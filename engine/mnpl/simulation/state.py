"""Runs between two years: they can be read, advanced a year, and copied or dropped."""

from typing import Any, NamedTuple

import numpy as np

from mnpl.kernels import layout as at
from mnpl.kernels.blocks import new_state
from mnpl.kernels.lanes import WIDTH
from mnpl.kernels.layout import Model
from mnpl.kernels.stepping import advance, read_census
from mnpl.model import data
from mnpl.model.stock import Stock, Values
from mnpl.scan.schema import years_of
from mnpl.simulation import arrays
from mnpl.simulation.inputs import as_input, with_rows
from mnpl.simulation.projector import Projector
from mnpl.typing import Floats, Integers


class Takes(NamedTuple):
    """One year's removals, by sex and age."""

    removals: at.Removals
    turn: int


def takes_of(stock: Stock, table: data.Removals, years: range) -> list[Takes]:
    """A table's removals in each of the years."""
    removals = arrays.removals_of(stock, {at.SUPPLIED: table}, years, historic=False)
    return [Takes(removals, turn) for turn in range(len(years))]


class State:
    """Runs of one structure at a census. The environment stays as it was when they were made."""

    def __init__(self, model: Model, blocks: Floats, count: int) -> None:
        self.model, self.blocks, self.count = model, blocks, count
        self.year = model.years - 1  # as the kernels count it

    @classmethod
    def after_history(cls, projector: Projector, values: Values, year: int) -> "State":
        """Each run as its own history leaves it in a year of the scan."""
        model, inputs, _ = projector.prepared(values)
        last = year - years_of(projector.scan)[0]
        environment = model.environment and model.environment._replace(last_change=last)
        model = arrays.following(model)._replace(environment=environment, years=last + 1)
        count = len(values["run"])
        return cls(model, projector.standing(model, inputs, count), count)

    @classmethod
    def stable(
        cls, projector: Projector, values: Values, year: int, density: Floats, abundance: Floats
    ) -> "State":
        """Each run with this abundance in a year of the scan, and the stable ages of a density."""
        stock, (model, inputs, _) = projector.stock, projector.prepared(values)
        if environment := model.environment:
            column = year - environment.first_year
            environment = environment._replace(
                first_year=year, last_change=0, values=environment.values[:, [column]].copy()
            )
        model = arrays.following(model)._replace(
            ages=model.ages and model.ages._replace(start=at.STABLE),
            environment=environment,
            years=1,
            start_series=arrays.SERIES_CODES[stock.counted],
            start_relative=False,
        )
        index = density * stock.equilibrium(values).of(stock.regulating_series)
        rows = {at.START_DENSITY: density, at.START_CURVE_INDEX: index, at.START_SIZE: abundance}
        count = len(values["run"])
        return cls(model, projector.standing(model, with_rows(inputs, rows), count), count)

    def census(self, series: str) -> Floats:
        read_census(self.blocks, arrays.SERIES_CODES[series], found := np.empty(self.count))
        return found

    def advance(self, takes: Takes, times: Any = 1.0, noise: Any = 1.0) -> None:
        """On to the next census. Each run loses `times` the takes, and `noise` multiplies it."""
        advance(
            self.blocks, self.model, takes.removals, takes.turn, self.year,
            np.arange(self.count), as_input(times), as_input(noise),
        )  # fmt: skip
        self.year += 1

    def select(self, runs: Integers) -> "State":
        """A state of these runs: a run is copied by naming it again, and dropped by not."""
        blocks = new_state(self.model, len(runs))
        slots = np.resize(runs, (len(blocks) - 1, WIDTH))
        blocks[:-1] = self.blocks[slots // WIDTH, :, slots % WIDTH].swapaxes(1, 2)
        chosen = State(self.model, blocks, len(runs))
        chosen.year = self.year
        return chosen
