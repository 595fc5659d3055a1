"""The stock as it is now: draws of a scan's runs, each at its fitted size or at a counted one."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from mnpl.analysis import cautions
from mnpl.analysis.evidence import Model
from mnpl.analysis.selection import Selection
from mnpl.analysis.summary import figures_of
from mnpl.errors import InputError
from mnpl.management.recovery import Present, present_populations
from mnpl.sampling.draws import unit_draws
from mnpl.sampling.space import Points
from mnpl.scan import schema
from mnpl.scan.schema import Output, Scan
from mnpl.simulation.checks import has_one_density, is_unregulated
from mnpl.simulation.simulator import Simulator
from mnpl.typing import Floats

DRAWS = 1 << 13
_UNSOUND = 0.01  # the share of the runs that may lack a true MNPL in their projections


class Draws(NamedTuple):
    """One model's runs, drawn by weight, with an array for each of their figures."""

    scan: Scan
    now: int  # the year whose environment holds
    points: Points
    abundance: Floats
    mnpl: Floats
    k: Floats
    k_factor: Floats  # K now, over the first K
    max_growth_rate: Floats
    mnpl_method: str
    reason: str  # why that is not the scan's own method, if it is not
    present: Present | None = None  # where a count stands in for the runs' own histories


class Count(NamedTuple):
    size: float
    of_pups: bool
    sigma: float  # of its logarithm


def joined(drawn: Sequence[Draws], figure: str) -> Floats:
    return np.concatenate([getattr(draws, figure) for draws in drawn])


def _draw(selection: Selection, shares: Floats, now: int, equilibrium: bool) -> Draws:
    """The runs at these shares of the selection's weight, against an MNPL that they truly have."""
    scan = selection.scan
    points = selection.points(selection.places_at(shares), "k")
    first = scan.population.first_year
    method = schema.mnpl_method(scan)
    settles = all(has_one_density(scan, stock) for stock in schema.stocks(scan))
    output = Output(equilibrium_mnpl=settles, years=(first, now))
    replayed = schema.with_k_given(scan.model_copy(update={"output": output, "criteria": {}}))
    simulator = Simulator(replayed)
    runs = simulator.follow(points, censuses=False).columns
    steady = runs.get("equilibrium_mnpl", np.full(len(shares), math.nan))
    reason = ""
    if method == "projection" and not equilibrium:
        unsound = runs["mnpl_at_edge"] | (runs["mnpl_over_k"] >= 0.99)
        unsound |= settles & ~(runs[f"abundance_{first}"] < steady)
        if unsound.mean() > _UNSOUND:
            reason = (
                f"{unsound.mean():.0%} of the runs never grow through their MNPL, so the greatest "
                "yearly gain of their projections does not mark it"
            )
    method = "equilibrium" if equilibrium or reason else method
    mnpl = steady if method == "equilibrium" else runs["mnpl"]
    if not np.isfinite(mnpl).all():
        also = f"{reason}, and " if reason else ""
        raise InputError(
            f"No status can be given: {also}"
            f"{np.isnan(mnpl).mean():.1%} of the runs have no equilibrium MNPL, as they cannot "
            "grow or do not level off. Leave them out, as with --where 'm_fecundity > 0'."
        )
    k_factor = runs.get(f"k_{now}", runs["k"]) / runs["k"]
    growth = simulator.rmax(points) if settles else runs.get("max_growth_rate", steady)
    sizes = runs[f"abundance_{now}"]
    return Draws(scan, now, points, sizes, mnpl, runs["k"], k_factor, growth, method, reason)


def _present_year(scan: Scan, year: int | None, counted: bool) -> int:
    """A count may come from outside the scan's years, and then has the nearest environment."""
    years = schema.years_of(scan)
    if not counted and year not in years:
        raise InputError(
            f"--year {year} lies outside the projection, {years[0]}-{years[-1]}. Scan again with "
            "a later population.last_year and the removals up to then, or give a count."
        )
    return years[-1] if year is None else min(max(year, years[0]), years[-1])


def _from_count(draws: Draws, pups: bool, counts: Floats) -> Draws:
    scan = draws.scan
    if pups and "pups" not in schema.census_series(scan):
        raise InputError(f"--pups: {schema.form_of(scan)} has no pups. Give --abundance.")
    series = "pups" if pups else scan.model.abundance_series or "total"
    present = present_populations(
        schema.with_k_given(scan), draws.points, series, counts, draws.k_factor
    )
    if not np.isfinite(present.abundance).all():
        raise InputError(
            "Some runs have no stable age structure, as they cannot grow. Leave them out, for "
            "instance with --where 'max_growth_rate > 0'."
        )
    return draws._replace(abundance=present.abundance, present=present)


def _require_mnpl(selection: Selection, equilibrium: bool) -> None:
    scan = selection.scan
    projected = schema.mnpl_method(scan) == "projection"
    if equilibrium and projected and not scan.output.equilibrium_mnpl:
        raise InputError(
            "The store has no equilibrium MNPL. Scan with output.equilibrium_mnpl = true."
        )
    if not selection.count:
        cause = " ".join(cautions.on_funnel(figures_of(selection)))
        raise InputError(f"There are no accepted runs to judge the stock by. {cause}")
    if is_unregulated(scan):
        raise InputError(
            "No status can be given: no rate of this scan responds to density (every m, or the "
            "growth rate, is 0), so the stock has no MNPL. Let one respond, and scan again."
        )


def draws_of(
    models: list[Model], year: int | None, count: Count | None, equilibrium: bool
) -> dict[str, Draws]:
    """By model, each with draws in proportion to its probability, which may leave it none.

    Each draw pairs a run with a true size around any count. Evenly spread draws, the same every
    time, leave far less sampling error than random ones.
    """
    shares, errors = (unit_draws("sobol", np.arange(DRAWS), n, DRAWS, 0) for n in range(2))
    # Steps of one length would keep time with a grid's last axis, or with a Sobol sequence.
    shares = (
        np.floor(shares * DRAWS) + unit_draws("random", np.arange(DRAWS), 2, DRAWS, 0)
    ) / DRAWS
    found = {}
    before = 0.0
    for model in models:
        label, selection, probability = model.label, model.selection, model.probability
        own = (before <= shares) & (shares < before + probability)
        try:
            now = _present_year(selection.scan, year, count is not None)
            _require_mnpl(selection, equilibrium)
            if own.any():
                found[label] = _draw(
                    selection, (shares[own] - before) / probability, now, equilibrium
                )
            if own.any() and count:
                sizes = count.size * np.exp(count.sigma * ndtri(errors[own]))
                found[label] = _from_count(found[label], count.of_pups, sizes)
        except InputError as error:
            raise InputError(f"{label}: {error}" if label else str(error)) from None
        before += probability
    return found
