"""From vital rates to growth, stage structure and projections."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Annotated

import numpy as np

from mnpl.arguments import coerce
from mnpl.errors import InputError
from mnpl.estimators.common.fitting import jacobian
from mnpl.estimators.common.options import Within, checked
from mnpl.estimators.stages.data import RATES, Rate, gather_rates, read_matrix
from mnpl.estimators.stages.model import STAGES, LifeCycle, Population
from mnpl.estimators.stages.result import Equilibrium, Projection, StageModel
from mnpl.flags import flag
from mnpl.tables import ColumnChoices, Reading, TableLike, TableSource
from mnpl.tables.record import open_doubts
from mnpl.typing import Floats

_Rate = Annotated[float | None, Within(0, 1, "Give a yearly rate from 0 to 1.")]


@checked
def stage_model(
    table: "TableLike | Floats | None" = None,
    *,
    pup_survival: _Rate = None,
    juvenile_survival: _Rate = None,
    adult_survival: _Rate = None,
    fecundity: _Rate = None,
    juvenile_years: Annotated[int, Within(1, 30)] = 2,
    female_share: Annotated[float, Within(0.01, 1)] = 0.5,
    k: Annotated[float | None, Within(1, 1e9)] = None,
    z: Annotated[float | None, Within(0.1, 20)] = None,
    fecundity_at_k: _Rate = None,
    females: Annotated[float | None, Within(1, 1e9)] = None,
    initial_stages: Sequence[float] | None = None,
    removals: Sequence[float] = (),
    years: Annotated[int, Within(1, 500)] = 10,
    columns: ColumnChoices | None = None,
    sheet: str | None = None,
    settled: Sequence[str] = (),
) -> StageModel:
    """Analyse and project a female population of pups, juveniles and adults.

    Args:
        table: Rows of rate, value and [se]. The next four options add to it, or replace its rows.
            Or else a projection matrix, as a table or an array.
        pup_survival: Survival through the first year.
        juvenile_survival: The juveniles' yearly survival.
        adult_survival: The adults' yearly survival.
        fecundity: Pups of both sexes for each adult female in a year, at low density.
        juvenile_years: The length of the juvenile stage.
        female_share: The share of the pups born that are female.
        k: Females at carrying capacity. Without it, nothing depends on density.
        z: The shape of density dependence. By default 1.
        fecundity_at_k: By default, the fecundity that stops growth at `k`.
        females: The females at the start. Without it, nothing is projected.
        initial_stages: The shares of the stages. By default, the stable ones.
        removals: Females removed each year. Each number gives a projection.
        years: The length of the projections.
        columns: For a role, such as "value", the header of its column.
        sheet: The worksheet to read.
        settled: The name of a doubt that you have checked.
    """
    given = (pup_survival, juvenile_survival, adult_survival, fecundity)
    if isinstance(table, np.ndarray | list) and np.ndim(np.array(table, dtype=object)) == 2:
        import pandas as pd

        table = pd.DataFrame(table)
    data = coerce("table", table, TableLike | None)
    source = None if data is None else TableSource.of(data, columns, sheet)
    settings = {"juvenile_years": juvenile_years, "female_share": female_share, "k": k, "z": z}
    settings |= {"fecundity_at_k": fecundity_at_k, "females": females, "years": years}
    published = source and read_matrix(source)
    names = published[1] if published else STAGES
    _check(settings, initial_stages, len(names), removals)
    rates: dict[str, Rate] = {}
    read: tuple[Reading, ...]
    if published:
        if (*given, juvenile_years, female_share) != (None, None, None, None, 2, 0.5):
            raise InputError(f"{source} is a whole matrix. Leave out the options that build one.")
        settings |= {"juvenile_years": None, "female_share": None}
        sparse, read = LifeCycle.of_matrix(published[0]), published[2:]
        notes = _matrix_notes(sparse, names, k)
    else:
        rates, read, notes = gather_rates(source, dict(zip(RATES, given, strict=True)))
        values = np.array([rate.value for rate in rates.values()])
        sparse = LifeCycle.of_rates(values, juvenile_years, female_share)
    population = Population(sparse) if k is None else _regulated(sparse, k, z, fecundity_at_k)
    if k is not None:
        settings |= {"z": population.z, "fecundity_at_k": population.fecundity_at_k}
    cycle, equilibrium = population.at(females or 0), population.equilibrium()
    if cycle.fecundity == 0:
        raise InputError(
            f"--females is {females:g}, so far above --k that no pups are born. Both count females "
            "only: check them."
        )
    projections: tuple[Projection, ...] = ()
    if females:
        shares = cycle.stable_stages if initial_stages is None else np.array(initial_stages)
        start = females * shares / shares.sum()
        projections = tuple(population.project(start, float(n), years) for n in removals or [0])

    def log_growth(points: Floats, regulated: bool) -> Floats:
        """Of the rates' logarithms. A fecundity at K that is not given moves with survival."""
        cycles = [LifeCycle.of_rates(row, juvenile_years, female_share) for row in np.exp(points)]
        for n, one in enumerate(cycles if regulated else []):
            at_k = one.balancing_fecundity if fecundity_at_k is None else fecundity_at_k
            cycles[n] = replace(population, sparse=one, fecundity_at_k=at_k).at(females or 0)
        return np.log([one.growth_rate for one in cycles])

    if published:
        se, births = math.nan, float(cycle.elasticities[0, 1:].sum())
        living = cycle.elasticities.sum(axis=0) - np.r_[0, cycle.elasticities[0, 1:]]
        elasticities = dict(zip([f"survival of {n}" for n in names], living.tolist(), strict=True))
        elasticities["fecundity"] = births
    else:
        start = np.log([*values[:3], cycle.fecundity])
        slopes = jacobian(partial(log_growth, regulated=False), start, 1e-5)
        elasticities = dict(zip(RATES, slopes.tolist(), strict=True))
        slopes = jacobian(partial(log_growth, regulated=True), np.log(values), 1e-5)
        parts = slopes * cycle.growth_rate * [rate.se for rate in rates.values()] / values
        se = math.sqrt(np.nansum(parts**2)) if np.isfinite(parts).any() else math.nan
    marks: list[dict[str, str | float]] = []
    if levels := equilibrium:
        sizes = {"mnpl": round(2 * levels.mnpl), "k": round(2 * levels.k)}
        label = "Stage model (twice the females)"
        marks = [{"label": label, **sizes, "mnpl_over_k": levels.mnpl_over_k}]
    return StageModel(
        rates=rates,
        settings=settings,
        fecundity=cycle.fecundity,
        matrix=tuple(map(tuple, cycle.matrix.tolist())),
        growth_rate=cycle.growth_rate,
        growth_rate_se=se,
        low_density_growth_rate=sparse.growth_rate,
        stable_stages=dict(zip(names, cycle.stable_stages.tolist(), strict=True)),
        elasticities=elasticities,
        matrix_elasticities=tuple(map(tuple, cycle.elasticities.tolist())),
        equilibrium=equilibrium,
        projections=projections,
        point_estimates=marks,
        notes=notes + _notes(population, rates, equilibrium, projections),
        read=read,
        doubts=[*open_doubts(read, settled)],
    )


def _check(
    settings: dict[str, float | None],
    shares: Sequence[float] | None,
    stages: int,
    removals: Sequence[float],
) -> None:
    for name in ("z", "fecundity_at_k"):
        if settings[name] is not None and settings["k"] is None:
            raise InputError(f"{flag(name)} shapes density dependence, which needs --k. Add it.")
    if settings["females"] is None and (len(removals) or shares is not None):
        raise InputError("a projection needs the number of females at its start. Add --females.")
    if not all(0 <= number < math.inf for number in removals):
        raise InputError("--removals is the females removed each year. Give 0 or more.")
    if shares is not None and not (len(shares) == stages and _can_be_shares(shares)):
        raise InputError(
            f"--initial-stages takes the shares of the {'three' if stages == 3 else stages} stages."
        )


def _regulated(sparse: LifeCycle, k: float, z: float | None, at_k: float | None) -> Population:
    if at_k is None and sparse.balancing_fecundity >= sparse.fecundity:
        raise InputError(
            f"lambda is {sparse.growth_rate:.3f} at low density, so the population never grows "
            "towards --k. Check the rates, or leave out --k."
        )
    if at_k is not None and at_k >= sparse.fecundity:
        raise InputError(
            f"--fecundity-at-k is {at_k:g}. Give less than the fecundity at low density, "
            f"{sparse.fecundity:g}."
        )
    return Population(sparse, k, z or 1.0, sparse.balancing_fecundity if at_k is None else at_k)


def _matrix_notes(cycle: LifeCycle, names: Sequence[str], k: float | None) -> list[str]:
    notes = []
    if over := [n for n, own in zip(names, cycle.survival.sum(axis=0), strict=True) if own > 1.02]:
        notes.append(f"Survival adds up to more than 1 for: {', '.join(over)}. Check the matrix.")
    if cycle.survival[0, 0]:
        notes.append("The matrix's first entry is taken as staying in that stage, not as births.")
    if k is not None:
        notes.append(
            "The matrix is taken as that at low density, and its births fall in proportion with "
            "density. If it describes a crowded population, net production is too low."
        )
    return notes


def _notes(
    population: Population,
    rates: dict[str, Rate],
    equilibrium: Equilibrium | None,
    projections: Sequence[Projection],
) -> list[str]:
    notes, regulated = [], math.isfinite(population.k)
    exact = [name for name, rate in rates.items() if math.isnan(rate.se)]
    if 0 < len(exact) < len(rates):
        notes.append(f"The standard error of lambda takes {', '.join(exact)} as exactly known.")
    if rates and population.sparse.daughters[-1] == 1:
        notes.append("Every pup counts as female, so fecundity must be daughters for each female.")
    if regulated and rates and rates["fecundity"].source == "table":
        notes.append(
            "The table's fecundity is taken as that at low density. If it was measured in a "
            "crowded population, give the greatest rate with --fecundity."
        )
    if regulated and equilibrium is None:
        why = "adults never die" if population.sparse.balancing_fecundity <= 0 else "it never grows"
        notes.append(f"The population has no equilibrium and no MNPL, as {why}.")
    if equilibrium and not math.isclose(equilibrium.k, population.k, rel_tol=1e-3):
        notes.append(
            f"Growth stops at {equilibrium.k:,.0f} females and not at --k, {population.k:,.0f}, as "
            f"it takes a fecundity of {population.sparse.balancing_fecundity:.3f} to balance the "
            "survival rates. K and MNPL/K refer to where it stops."
        )
    for projection in projections:
        subject = f"Removing {projection.removals:,g} females a year"
        if projection.extinct_in:
            notes.append(f"{subject} leaves none in year {projection.extinct_in}.")
        elif equilibrium and projection.removals > equilibrium.net_production:
            notes.append(f"{subject} is more than the greatest net production, so it cannot last.")
    return notes


def _can_be_shares(numbers: Sequence[float]) -> bool:
    return min(numbers) >= 0 and 0 < sum(numbers) < math.inf
