"""Where the stock goes from here: scenarios of removals, and what their projections assume."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from mnpl.arguments import coerce
from mnpl.errors import InputError
from mnpl.management.present import Draws, joined
from mnpl.management.recovery import future_abundance
from mnpl.model.data import Removals
from mnpl.scan import schema
from mnpl.scan.reading import read_scenario
from mnpl.tables.source import TableLike, TableSource, is_frame
from mnpl.typing import Floats

_FAR_ABOVE_K = 1.5


def require_range(name: str, value: float | None, least: float, most: float) -> None:
    if value is not None and not least <= value <= most:
        raise InputError(f"{name} is {value:g}. Give a number from {least:g} to {most:g}.")


def listed_scenarios(removals: Any) -> list[float | TableLike]:
    """The scenarios, of which one may be given alone."""

    def is_table(given: object) -> bool:
        return is_frame(given) or isinstance(given, TableSource)

    if is_table(removals):
        return [removals]
    if not isinstance(removals, list | tuple):
        return list(coerce("removals", removals, Sequence[float | str | Path]))
    return [
        one if is_table(one) else coerce("removals", one, float | str | Path) for one in removals
    ]


def scenario_of(
    given: float | TableLike | Removals, number: int, years: range, dated: bool, females: float
) -> tuple[str, Removals]:
    if isinstance(given, Removals):  # which [management] names, and the store holds
        if not (dated and set(given.year) & set(years)):
            raise InputError(
                f"management.removals: {given.file} needs a --year from which the projection "
                "reaches its years. Give one, or give --removals."
            )
        return given.file, given.model_copy(update={"female_share": float(females)})
    if not isinstance(given, int | float):
        source = TableSource.of(given)
        given = str(source) if source.path else f"{source} {number}"
        if not dated:
            raise InputError(
                f"{given}: a table of removals needs the year of the count. Give --year."
            )
        if source.path and not source.path.exists():
            raise InputError(
                f"{given}: no such file. Give a number of removals, or a table's path."
            )
        table = read_scenario(source, females)
        if not set(table.year) & set(years):
            raise InputError(
                f"{given}: none of its years lies in {years[0]}-{years[-1]}. Check them."
            )
        return given, table
    require_range("removals", given, 0, 1e12)
    count = len(years)
    table = Removals(
        file="",
        female_share=float(females),
        year=tuple(years),
        age=(None,) * count,
        sex=tuple("unknown" for _ in years),
        number=(given,) * count,
    )
    return f"{given:,.10g} a year", table


def paths_under(drawn: Sequence[Draws], years: range, scenario: Removals, dated: bool) -> Floats:
    """[year, draw]. Years that are not `dated` count from each model's present."""
    found = []
    for draws in drawn:
        shift = draws.now - years[0] if not dated or years[0] < draws.now else 0
        table = scenario.model_copy(update={"year": tuple(y + shift for y in scenario.year)})
        span = range(years[0] + shift, years[-1] + shift + 1)
        found.append(
            future_abundance(draws.scan, draws.points, span, table, draws.now, draws.present)
        )
    return np.concatenate(found, axis=1)


def assumptions(draws: Draws) -> Iterator[str]:
    scan, now = draws.scan, draws.now
    names, varies = schema.given(scan), schema.k_changes(scan)
    held = (
        f"K stays as it is in {now}"
        if varies
        else "K has not changed since the years that the scan fitted"
    )
    start = (
        "the stock has the stable age structure of its present density"
        if draws.present
        else f"each run goes on from its own state in {now}"
    )
    carried = []
    if schema.is_noisy(scan):
        carried.append("the process noise")
    if "mortality_change" in names:
        carried.append(f"the extra mortality of {now}")
    if scan.covariates:
        carried.append(f"the covariates' values of {now}")
    yield f"This assumes that {held}, and that {start}."
    if scan.model.abundance_series == "age_1_plus":
        yield "Abundance, K and MNPL count animals of age 1 and older, as does --abundance."
    if carried:
        yield f"The projections carry forward {' and '.join(carried)}."
    if "mortality_change" in names or any(c.acts_on != "k" for c in scan.covariates.values()):
        yield "MNPL and the runs' Rmax are those of the vital rates before any such change."
    if varies:
        yield "Recovery is to the MNPL of the present K."
    streams = schema.removal_streams(scan).values()
    dated = (pair for t in streams for pair in zip(t.year, t.high or t.number, strict=True))
    if any(number and now <= year <= scan.population.last_year for year, number in dated):
        yield f"From {now} on, each scenario takes the place of the scan's own removals."
    yield (
        "If the stock is held down by anything but the removals given, it will recover more "
        "slowly than projected, or not at all."
    )


def on_scenarios(scenarios: dict[str, Removals], years: range) -> Iterator[str]:
    for name, table in scenarios.items():
        yield from (f"{name}: {line}" for read in table.read or () for line in read.cautions())
        if max(table.year) < years[-2]:
            yield f"{name}: no animal is removed after {max(table.year)}, the table's last year."


def on_outlook(drawn: Sequence[Draws]) -> Iterator[str]:
    """Whether the stock is anything like one that PBR and the scan's K were meant for."""
    sizes, factor = joined(drawn, "abundance"), joined(drawn, "k_factor")
    if (over_k := np.median(sizes / (joined(drawn, "k") * factor))) > _FAR_ABOVE_K:
        yield (
            f"The stock is at {over_k:.3g} times its K. Check that the count and the scan are of "
            "the same stock, and in the same units."
        )
    years = range(drawn[0].now, drawn[0].now + 21)
    unhunted = paths_under(drawn, years, scenario_of(0, 0, years, True, 0.5)[1], False)[-1]
    falling = (unhunted < sizes) & (unhunted < joined(drawn, "mnpl") * factor)
    if falling.mean() > 0.25:
        yield (
            f"Even without removals, {falling.mean():.0%} of the runs are smaller in 20 years, and "
            "below MNPL. PBR takes it that a depleted stock grows, so it is no safe limit here."
        )
