"""Stable populations at a fixed density, and the one among them that produces most."""

import math
from typing import Any, NamedTuple

import numpy as np

from mnpl.kernels import layout as at
from mnpl.kernels.layout import Model
from mnpl.kernels.stable import stable_state
from mnpl.model.stock import Stock, Values
from mnpl.model.variables import SERIES
from mnpl.scan.schema import Scan
from mnpl.simulation.arrays import SERIES_CODES
from mnpl.simulation.inputs import build_inputs, starting_at
from mnpl.typing import Floats

_COARSE = 10  # densities tried first, in case production has more than one peak
_GOLDEN_STEPS = 32  # narrow two coarse steps to 4e-8, where rounding hides the peak anyway


class Stable(NamedTuple):
    sizes: dict[str, Floats]  # each census series
    growth: Floats  # lambda; under a balancing harvest E, 1 / (1 - E)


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
        self.stock, self.values, self.count = stock, values, count
        self._ages, self._state, self._at_k = model.ages, state, stock.equilibrium(values)
        if model.ages:
            self._ages = model.ages._replace(year_rate_row=model.ages.rate_row)
            self._inputs = build_inputs(scan, stock, values, projecting=False)

    def at(self, density: Floats, kind: int = at.STABLE) -> Stable:
        """The population with the stable age structure of the rates at each relative density."""
        stock, index = self.stock, self.stock.regulating_series
        if self._ages is None:
            slowed = 1 - density ** stock.shape(self.values)
            growth = 1 + stock.value("max_growth_rate", self.values) * slowed
            return Stable({"total": density * self._at_k.size}, growth)
        results, runs = np.empty((len(SERIES) + 1, self.count)), np.arange(self.count)
        inputs = starting_at(self._inputs, stock, self._at_k.of(index), density)
        stable_state(self._ages, self._ages.rate_row, inputs, self._state, runs, kind, results)
        shares = {name: results[SERIES_CODES[name]] for name in SERIES}
        with np.errstate(all="ignore"):
            pups = density * self._at_k.of(index) / shares[index]
        return Stable({name: pups * share for name, share in shares.items()}, results[-1])

    def max_growth_rate(self) -> Any:
        if not self.stock.form.has_table:
            return self.stock.value("max_growth_rate", self.values)
        return self.at(np.zeros(self.count)).growth - 1

    def _harvested(self) -> bool:
        return self.stock.settings.equilibrium_yield == "harvest"

    def production(self, density: Floats) -> tuple[Floats, Floats]:
        """The abundance at each density, and the yearly yield that holds it there."""
        harvested = self._harvested() and self._ages is not None
        sizes, growth = self.at(density, at.HARVESTED if harvested else at.STABLE)
        size = sizes[self.stock.counted]
        with np.errstate(all="ignore"):
            return size, (1 - 1 / growth) * sizes["age_1_plus"] if harvested else (
                growth - 1
            ) * size

    def _best_density(self) -> Floats:
        def production(density: Floats) -> Floats:
            return np.nan_to_num(self.production(density)[1], nan=-math.inf)

        # Up to 1.2, since a life table that is not balanced grows at K too.
        step = 1.2 / (_COARSE + 1)
        coarse = np.array([production(np.full(self.count, step * (n + 1))) for n in range(_COARSE)])
        low, width = step * coarse.argmax(axis=0), 2 * step
        golden = (math.sqrt(5) - 1) / 2
        left, right = production(low + (1 - golden) * width), production(low + golden * width)
        for _ in range(_GOLDEN_STEPS):
            rising = right > left
            low, width = low + rising * ((1 - golden) * width), golden * width
            new = production(low + np.where(rising, golden, 1 - golden) * width)
            left, right = np.where(rising, right, new), np.where(rising, new, left)
        return np.asarray(low + width / 2)

    def peak(self) -> Peak:
        """Where the yield is greatest."""
        stock, k = self.stock, self._at_k.of(self.stock.counted)
        if self._ages is None:
            share = stock.value("mnpl_over_k", self.values)
            if share is None:
                z = stock.shape(self.values)
                share = np.exp(-np.log1p(z) / z)
            return Peak(share * k, math.nan, share)
        density = self._best_density()
        sizes, growth = self.at(density, at.HARVESTED if self._harvested() else at.STABLE)
        peaked = (growth > 1 + 1e-12) & (density < 1.2 - 1e-6)
        mnpl, pups = (np.where(peaked, sizes[name], math.nan) for name in (stock.counted, "pups"))
        return Peak(mnpl, pups, mnpl / k)
