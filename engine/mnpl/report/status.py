"""The report's status: the stock now, its PBR, its outlook, and its history year by year."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from mnpl.analysis.cautions import chance
from mnpl.analysis.selection import Selection
from mnpl.errors import InputError
from mnpl.flags import flag
from mnpl.management import statements
from mnpl.management.official import on_official
from mnpl.management.quantities import Quantities
from mnpl.management.status import assess, require_limits, scenarios_of
from mnpl.management.terms import managed
from mnpl.management.yearly import yearly_figures
from mnpl.outputs.drawing import new_axes
from mnpl.plots.labels import WIDTH, in_words
from mnpl.plots.recovery import projections
from mnpl.report.answers import Table, interval, rounded, titled, with_interval
from mnpl.report.layout import Picture, at_both_widths
from mnpl.scan.schema import Scan

_LEVELS = ("abundance", "k", "mnpl", "depletion", "abundance_over_mnpl")
_PRESENT = ("present_k", "present_mnpl", "abundance_over_present_mnpl")
_HORIZON = 100


class Status(NamedTuple):
    """The status in one year, as text."""

    figures: dict[str, tuple[str, str]]  # a median and an interval
    numbers: dict[str, str]  # without "pbr" where none can be given
    following: dict[str, str]  # the note on each figure that follows a prior
    table: Table
    rmax_source: str
    factor_is_given: bool
    on_limits: list[str]  # the official PBR, and the deaths
    last_survey: str
    outlook: Table | None  # of the user's scenarios of removals
    assumption: str
    notes: list[str]
    doubts: list[str]
    found: Quantities


def require_terms(scan: Scan, year: int | None, terms: Mapping[str, Any]) -> None:
    """A fault in what the user gave is an error, and not a report without a status."""
    if year is None and terms:
        raise InputError(
            f"{flag(next(iter(terms)))} needs a status, and the scan has no surveys and names no "
            "year. Give --year."
        )
    require_limits(*(terms.get(name) for name in ("recovery_factor", "rmax", "deaths")))
    if year is not None:
        scenarios_of([scan], terms.get("removals"), range(year, year + _HORIZON + 1), True, 0.5)


def status_of(selection: Selection, year: int, terms: Mapping[str, Any]) -> Status:
    """`terms` are arguments of `status`. Raises InputError where no status can be given."""
    scan = selection.scan
    projected = managed([scan], "removals", terms.get("removals")) is not None
    found = assess(selection, year=year, horizon=_HORIZON if projected else 1, **terms)
    following = {
        name: in_words(scan, found[name].attrs["follows_prior"])
        for name in found.attrs["follows_prior"]
    }
    figures = {}
    rows = []
    for name in (name for name in (*_LEVELS, *_PRESENT) if name in found):
        median, low, high = found[name].values.tolist()
        figures[name] = rounded(median), interval(low, high)
        title = titled(found[name].attrs["long_name"], found[name].attrs["units"])
        rows.append(
            [title + (", which follows a prior" if name in following else ""), *figures[name]]
        )
    numbers = {n: chance(found[n].item()) for n in found if n.startswith("probability_below")}
    limits = {name: found[name].item() for name in ("pbr", "nmin", "rmax")}
    numbers |= {name: rounded(value) for name, value in limits.items() if not math.isnan(value)}
    numbers["recovery_factor"] = f"{found['recovery_factor'].item():g}"
    header, *outlook = statements.outlook_rows(found)
    return Status(
        figures=figures,
        numbers=numbers,
        following=following,
        table=Table("", [f"In {year}", "Median", "95% interval"], rows),
        rmax_source=found.attrs["rmax_source"],
        factor_is_given=bool(managed([scan], "recovery_factor", terms.get("recovery_factor"))),
        on_limits=[*filter(None, (on_official(found), statements.on_deaths(found, rounded)))],
        last_survey=statements.on_last_survey(found),
        outlook=Table("", header, outlook) if projected else None,
        assumption=found.attrs["assumption"],
        notes=found.attrs["notes"].splitlines(),
        doubts=found.attrs["doubts"].splitlines(),
        found=found,
    )


def outlook_picture(status: Status) -> Picture:
    def draw(width: float) -> Any:
        ax = new_axes(panel=(width, 3.8 if width == WIDTH else 5.0))
        return projections(status.found, ax).figure

    caption = "Each scenario's median and 95% interval. The grey bands are those of K and MNPL."
    return at_both_widths("outlook", "The stock under each scenario", caption, draw)


def yearly_table(selection: Selection) -> Table:
    found = yearly_figures(selection)
    columns = {
        "Year": [str(year) for year in found["year"].values],
        "Abundance": [with_interval(row, " ") for row in found["abundance"].values.T],
        "N/K": [with_interval(row, " ") for row in found["depletion"].values.T],
        "N/MNPL": [rounded(median) for median in found["abundance_over_mnpl"].values[0]],
        "P(below MNPL)": [chance(share) for share in found["probability_below_mnpl"].values],
    }
    if (removals := found["removals"].values).any():
        columns["Removals"] = [f"{round(removed, 1):,.10g}" for removed in removals]
    return Table("", [*columns], [list(row) for row in zip(*columns.values(), strict=True)])
