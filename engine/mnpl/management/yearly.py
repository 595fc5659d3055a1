"""The fitted stock year by year, against the MNPL by which `status` judges it."""

from typing import NamedTuple

import numpy as np

from mnpl.analysis import evidence
from mnpl.analysis.evidence import Model
from mnpl.analysis.selection import Runs, Selection
from mnpl.analysis.trajectories import counted_series, removals_by_year
from mnpl.management.present import Draws, draws_of
from mnpl.management.quantities import Quantities, as_dataset, quantity
from mnpl.management.status import fitted_runs
from mnpl.scan import schema
from mnpl.simulation.simulator import Simulator
from mnpl.store.tally import QUANTILES, quantiles_along
from mnpl.typing import Floats

_BATCH = 1024  # runs whose every census is held at once


class Paths(NamedTuple):
    """Arrays are [year, run]."""

    draws: Draws
    abundance: Floats
    mnpl: Floats  # of that year's K
    removals: Floats

    @property
    def removal_rate(self) -> Floats:
        return np.asarray(self.removals / np.maximum(self.abundance, 1))


def paths_of(selection: Selection) -> Paths:
    """Raises InputError, with the reason, where the runs have no MNPL."""
    if "paths" not in selection.answers:
        scan = schema.with_k_given(selection.scan)
        models = [Model("", selection, probability=1.0)]
        (draws,) = draws_of(models, scan.population.last_year, None, False).values()
        simulator = Simulator(scan)
        parts = []
        for start in range(0, len(draws.k), _BATCH):
            points = {name: values[start : start + _BATCH] for name, values in draws.points.items()}
            censuses = simulator.follow(points).censuses
            sizes = censuses[counted_series(scan)]
            factor = censuses["k_factor"] if schema.k_changes(scan) else np.ones_like(sizes)
            removed = sum(removals_by_year(scan, points).values(), np.zeros_like(sizes))
            parts.append((sizes, factor * draws.mnpl[start : start + _BATCH], removed))
        selection.answers["paths"] = Paths(draws, *map(np.hstack, zip(*parts, strict=True)))
    found: Paths = selection.answers["paths"]
    return found


def yearly_figures(results: Runs) -> Quantities:
    """The fitted stock in every year: medians and 95% intervals, as `mnpl.status` gives for one.

    Abundance is set against the first K, and against the MNPL of that year's K. `removals` and
    `removal_rate`, their share of abundance, are medians.
    """
    selection = fitted_runs(results)
    scan = selection.scan
    paths = paths_of(selection)
    ratios = paths.abundance / paths.mnpl
    sizes, shares, over = (
        quantiles_along(values, 1)
        for values in (paths.abundance, paths.abundance / paths.draws.k, ratios)
    )
    below = np.mean(ratios < 1, axis=1)
    models = [Model("", selection, probability=1.0)]
    own_mnpl = paths.draws.mnpl_method == schema.mnpl_method(scan)
    for year in (scan.output.years or ()) if own_mnpl else ():  # which all the runs can give
        row = year - scan.population.first_year
        ratio = f"over_present_mnpl_{year}"
        stored = (f"abundance_{year}", f"depletion_{year}", ratio)
        for figures, name in zip((sizes, shares, over), stored, strict=True):
            figures[:, row] = evidence.quantiles(models, name)
        below[row] = evidence.chance_below_one(models, ratio)
    spread = ("statistic", "year")
    return Quantities(
        {
            "abundance": quantity(spread, sizes, "Abundance", "animals"),
            "depletion": quantity(spread, shares, "Abundance/K"),
            "abundance_over_mnpl": quantity(spread, over, "Abundance/MNPL"),
            "probability_below_mnpl": quantity("year", below, "P(below MNPL)"),
            "removals": quantity("year", np.median(paths.removals, axis=1), "Removals", "animals"),
            "removal_rate": quantity(
                "year", np.median(paths.removal_rate, axis=1), "Removal rate", "1/year"
            ),
        },
        {"statistic": [*QUANTILES], "year": schema.years_of(scan)},
        selection.attributes,
    )


def yearly_columns(found: Quantities) -> dict[str, list[float | str]]:
    """For a CSV file, in which a median has its figure's own name."""
    columns = {"year": found["year"].values.tolist()}
    for name, figure in found.data_vars.items():
        rows = np.atleast_2d(figure.values).tolist()
        columns |= zip((name, f"{name}_q025", f"{name}_q975"), rows, strict=False)
    if marked := found.attrs["unverified"]:
        columns["unverified_inputs"] = [marked.replace(", ", " ")] * len(columns["year"])
    return columns


fitted_years = as_dataset(yearly_figures)
