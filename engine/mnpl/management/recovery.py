"""Runs projected onward under future removals: from their own state, or from a count."""

from typing import NamedTuple

import numpy as np

from mnpl.model.data import Removals
from mnpl.model.stock import Values
from mnpl.scan.schema import Scan, with_k_given
from mnpl.simulation.checks import require_one_density
from mnpl.simulation.equilibrium import Equilibria
from mnpl.simulation.inputs import drawn_noise
from mnpl.simulation.simulator import Simulator
from mnpl.simulation.state import State, takes_of
from mnpl.typing import Floats

_COARSE, _HALVINGS = 20, 36
_UNSEEN_RUNS = 1 << 52  # indices whose noise no fitted run has had


class Present(NamedTuple):
    """For each run, the stable population that matches a count."""

    density: Floats  # at which that age structure is stable; 1 for anything above K
    pups: Floats
    abundance: Floats


def _match(equilibria: Equilibria, series: str, counts: Floats) -> Present:
    # The lowest density that gives the count: pups can peak below K, and so match it twice.
    high = np.ones(len(counts))
    for step in range(_COARSE - 1, 0, -1):
        density = np.full(len(counts), step / _COARSE)
        high = np.where(equilibria.at(density).sizes[series] >= counts, density, high)
    low = high - 1 / _COARSE
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        enough = equilibria.at(middle).sizes[series] >= counts
        low, high = np.where(enough, low, middle), np.where(enough, middle, high)
    sizes = equilibria.at(high).sizes
    pups = sizes.get("pups", sizes[series])
    abundance = sizes[equilibria.stock.counted]
    return Present(high, counts * (pups / sizes[series]), counts * (abundance / sizes[series]))


def present_populations(
    scan: Scan, points: Values, series: str, counts: Floats, k_factors: Floats
) -> Present:
    """`counts` are each run's size in a census series, and `k_factors` its K now over its first."""
    found = np.empty((len(Present._fields), len(counts)))
    for projector, places, values in Simulator(scan).structures(points):
        require_one_density(scan, projector.stock)
        factor = k_factors[places]
        density, pups, size = _match(projector.equilibria(values), series, counts[places] / factor)
        found[:, places] = density, pups * factor, size * factor
    return Present(*found)


def future_abundance(
    scan: Scan, points: Values, years: range, scenario: Removals, now: int, present: Present | None
) -> Floats:
    """[year, run], under the scenario's removals and with the environment of the year `now`.

    Each run goes on from its own state in `now` or, if there is a `present`, starts anew from that.
    `points` hold each run's K as "k". In `years` each has new noise, even if it repeats a run.
    """
    scan = with_k_given(scan)
    found = np.empty((len(years), len(points["run"])))
    for projector, places, values in Simulator(scan).structures(points):
        stock = projector.stock
        noise = np.ones((len(years) - 1, 1))
        if present:
            density, abundance = present.density[places], present.abundance[places]
            state = State.stable(projector, values, now, density, abundance)
        else:
            state = State.after_history(projector, values, now)
        if stock.noisy:
            noise = drawn_noise(scan, stock, values, _UNSEEN_RUNS + places, years[:-1])
        found[0, places] = state.census(stock.counted)
        for turn, takes in enumerate(takes_of(stock, scenario, years[:-1])):
            state.advance(takes, noise=noise[turn])
            found[turn + 1, places] = state.census(stock.counted)
    return found
