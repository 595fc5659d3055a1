"""Stable populations at a fixed density, and those among them that grow or produce most."""

import math
from typing import Any, NamedTuple

import numpy as np

from mnpl.kernels import layout as at
from mnpl.kernels.equilibria import hold
from mnpl.kernels.layout import Holding, Model
from mnpl.model.stock import Stock, Values
from mnpl.scan.schema import Scan
from mnpl.simulation.arrays import SERIES_CODES, law_of
from mnpl.simulation.inputs import build_inputs, with_rows
from mnpl.typing import Floats

_PRECISION = 1e-6  # of the place of a peak, where z is 1 or more


class Stable(NamedTuple):
    density: Floats
    sizes: dict[str, Floats]  # each census series
    gain: Floats  # per animal; under a balancing harvest E, E / (1 - E)
    production: Floats  # the yearly yield that holds it there


class Peak(NamedTuple):
    """NaN where no density lets the stock grow."""

    mnpl: Any
    pups: Any
    mnpl_over_k: Any


class Equilibria:
    """Of `count` runs of one structure, in the environment of the first K."""

    def __init__(
        self, scan: Scan, stock: Stock, model: Model, state: Floats, values: Values, count: int
    ) -> None:
        self.stock, self._values, self._count, self._state = stock, values, count, state
        self._at_k = stock.equilibrium(values)
        self._index_at_k = self._at_k.of(stock.regulating_series)
        inputs = build_inputs(scan, stock, values, projecting=False)
        self._inputs = with_rows(inputs, {at.START_SIZE: self._index_at_k})
        self._ages = model.ages and model.ages._replace(year_rate_row=model.ages.rate_row)
        self._holding = Holding(
            kind=at.STABLE,
            law=law_of(stock),
            index_series=SERIES_CODES[stock.regulating_series],
            counted=SERIES_CODES[stock.counted],
            table_row=model.ages.rate_row if model.ages else model.table_row,
        )

    def _held(self, goal: int, density: Any = 0.0, *, yielding: bool = False) -> Stable:
        holding, stock = self._holding, self.stock
        if yielding and stock.form.has_ages and stock.settings.equilibrium_yield == "harvest":
            holding = holding._replace(kind=at.HARVESTED)
        inputs = with_rows(self._inputs, {at.START_DENSITY: density})
        results = np.empty((3 + at.K_SERIES, self._count))
        hold(self._ages, holding, inputs, self._state, np.arange(self._count), goal, results)
        density, gain, production, *shares = results
        with np.errstate(all="ignore"):
            scale = density * self._index_at_k / shares[holding.index_series]
        sizes = {name: scale * shares[SERIES_CODES[name]] for name in stock.form.series}
        return Stable(density, sizes, gain, production)

    def at(self, density: Floats) -> Stable:
        """The population with the stable age structure of the rates at each relative density."""
        return self._held(at.AS_GIVEN, density)

    def production(self, density: Floats) -> tuple[Floats, Floats]:
        """The abundance at each density, and the yearly yield that holds it there."""
        held = self._held(at.AS_GIVEN, density, yielding=True)
        return held.sizes[self.stock.counted], held.production

    def rmax(self) -> Floats:
        """The greatest growth rate that any density gives."""
        return self._held(at.MOST_GROWTH).gain

    def peak(self) -> Peak:
        """Where the yield is greatest."""
        stock, k = self.stock, self._at_k.of(self.stock.counted)
        held = self._held(at.MOST_YIELD, yielding=True)
        peaked = (held.gain > 1e-12) & (held.density < at.MOST_DENSITY - 1e-6)
        mnpl = np.where(peaked, held.sizes[stock.counted], math.nan)
        pups = np.where(peaked, held.sizes.get("pups", math.nan), math.nan)
        if formula := stock.form.exact_mnpl_over_k:
            z, stated = stock.shape(self._values), stock.value("mnpl_over_k", self._values)
            exact = formula(z) if stated is None else stated
            differs = np.isfinite(mnpl) & (
                np.abs(held.density - exact) > _PRECISION / np.minimum(z, 1)
            )
            share = np.where(differs, held.density, exact)
            return Peak(share * k, pups, share)
        return Peak(mnpl, pups, mnpl / k)
