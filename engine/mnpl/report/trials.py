"""One self-contained HTML page on a trial."""

from pathlib import Path
from typing import TYPE_CHECKING

from mnpl import __version__
from mnpl.analysis import cautions
from mnpl.management.trials import statements
from mnpl.outputs.drawing import new_axes
from mnpl.outputs.files import new_file
from mnpl.plots.trials import cases_height, trial_bands, trial_cases
from mnpl.report.answers import Table
from mnpl.report.layout import Picture, embedded, render
from mnpl.report.page import SUFFIXES

if TYPE_CHECKING:
    import xarray as xr

_PHONE = 4.2  # inches


def _pictures(trials: "xr.Dataset") -> list[Picture]:
    narrow_bands = trial_bands(trials, new_axes(panel=(_PHONE, 5.5)))
    narrow_cases = trial_cases(trials, new_axes(panel=(_PHONE, cases_height(trials, 0.5))))
    side_by_side = "A bar, where one can be seen, is two standard errors each way."
    if tune := trials.attrs["tune"]:
        side_by_side = f"The greatest {tune} that meets the goal."
    return [
        Picture(
            "bands",
            "The stock through time",
            "K is the carrying capacity.",
            embedded(trial_bands(trials).figure),
            embedded(narrow_bands.figure),
        ),
        Picture(
            "cases",
            "The cases side by side",
            side_by_side,
            embedded(trial_cases(trials).figure),
            embedded(narrow_cases.figure),
        ),
    ]


def write_trials(trials: "xr.Dataset", path: Path, overwrite: bool) -> None:
    cases = statements.records(trials)
    notes = [*statements.notes(trials, cases)]
    header, *rows = statements.rows(cases, trials.attrs["tune"])
    caption = f"The first {len(rows)} of {len(cases):,} cases" if len(rows) < len(cases) else ""
    page = render(
        "trials.html",
        about=trials.attrs,
        preamble=[*statements.preamble(trials, cases)],
        grave=(grave := cautions.grave(notes)),
        notes=[note for note in notes if note not in grave],
        cases=Table(caption, header, rows),
        legend=statements.LEGEND,
        pictures=_pictures(trials),
        robustness="trial" in trials,
        version=__version__,
    )
    with new_file(path, SUFFIXES, overwrite) as draft:
        draft.write_text(page, encoding="utf-8", errors="replace")
