"""The report's checks and scenarios, from `mnpl diagnose`."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

from mnpl.diagnostics.checks import DESCRIPTIONS
from mnpl.diagnostics.diagnosis import Diagnosis
from mnpl.management.standing import FOOTNOTE, HEADER, Standing
from mnpl.plots.checks import drawable, one_check
from mnpl.plots.labels import in_words
from mnpl.report.answers import Table, rounded, with_interval
from mnpl.report.layout import Picture, at_both_widths

_INTERVALS = (
    "Each point is a median and each line a 95% interval. The dotted line is the base case."
)
_CAPTIONS = {
    "retrospective": "Median abundance, fitted again without the last surveys. Each line ends in "
    "its last survey year. Ends that all lie on one side of the black line show a bias.",
    "hindcast": "Each diamond is predicted by a fit to the earlier surveys alone.",
    "residual_runs": "Median residuals. Long runs on one side mean that the model misses a trend.",
    "predictive": "Each dot is one run. P is the share of them above the line.",
    "series": _INTERVALS,
    "priors": _INTERVALS,
    "scenarios": _INTERVALS,
}


class Checks(NamedTuple):
    failed: list[str]  # their titles
    made: int
    table: Table
    scenarios: Table | None
    changes: Table
    notes: list[str]


def standings_table(
    heading: str, standings: Sequence[tuple[str, Standing]], evidence: Sequence[str], year: int
) -> Table:
    rows = [
        [label, *standing.cells(with_interval, rounded), log]
        for (label, standing), log in zip(standings, evidence, strict=True)
    ]
    caption = f"The status in {year}: medians and 95% intervals."
    if any(standing.follows_prior for _, standing in standings):
        caption += f" {FOOTNOTE}"
    return Table(caption, [heading, *HEADER, "Log evidence"], rows)


def checks_of(found: Diagnosis) -> Checks:
    scan = found.selection.scan
    rows = []
    for name, check in found.checks.items():
        about = DESCRIPTIONS[name]
        figure = about.figure(check.value).replace(" ", "\N{NO-BREAK SPACE}")
        result = check.result if check.passed is None else f"{check.result}\n{figure}"
        rows.append([about.title, result, in_words(scan, check.message), about.passes])
    changes = [
        [name, "\n".join(f"{key} = {value}" for key, value in scenario.changes.items())]
        for name, scenario in (scan.scenarios or {}).items()
    ]
    scenarios = standings_table(
        "Scenario", found.standings("scenarios"), found.evidence_cells(), found.year
    )
    return Checks(
        failed=[DESCRIPTIONS[n].title for n, one in found.checks.items() if one.passed is False],
        made=sum(one.passed is not None for one in found.checks.values()),
        table=Table("", ["Check", "Result", "Finding", "It passes if"], rows),
        scenarios=scenarios if changes else None,
        changes=Table("", ["Scenario", "What it changes in the scan file"], changes),
        notes=[in_words(scan, note) for note in found.refit_notes],
    )


def check_pictures(found: Diagnosis) -> list[Picture]:
    return [
        at_both_widths(
            f"check-{name}",
            DESCRIPTIONS[name].title if name in DESCRIPTIONS else "The scenarios side by side",
            _CAPTIONS[name],
            partial(one_check, found, name),
        )
        for name in drawable(found)
    ]
