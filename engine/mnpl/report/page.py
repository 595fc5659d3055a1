"""Filling the report's template."""

import re
import shlex
from pathlib import Path
from typing import Any

from mnpl import __version__
from mnpl.analysis.cautions import grave
from mnpl.analysis.marks import Marks, listed, read_marks
from mnpl.analysis.selection import Runs, Selection, select
from mnpl.analysis.summary import summary_of
from mnpl.arguments import coerced
from mnpl.errors import InputError
from mnpl.management.status import fitted_runs
from mnpl.management.terms import last_survey, status_year
from mnpl.model.variables import describe
from mnpl.outputs.files import new_file
from mnpl.plots.labels import parameter_words
from mnpl.report import answers, assessment, inputs
from mnpl.report.gallery import pictures
from mnpl.report.layout import render
from mnpl.scan import schema
from mnpl.scan.doubts import doubts

SUFFIXES = (".html", ".htm")


def _commands(selection: Selection, marks: Marks, year: int | None) -> list[str]:
    store = selection.results.path
    new = f"{store.resolve().stem}-again"
    flags = [
        word for m in listed(marks) if isinstance(m, str | Path) for word in ("--mark", str(m))
    ]
    flags += [] if year is None else ["--year", str(year)]
    return [
        shlex.join(["mnpl", "scan", str(store), "-o", f"{new}.zarr"]),
        shlex.join(
            ["mnpl", "report", f"{new}.zarr", "-o", f"{new}.html", *selection.flags, *flags]
        ),
    ]


def _in_words(scan: schema.Scan, notes: list[str]) -> list[str]:
    """Notes with the field's words, where a variable's name is no instruction to the user."""
    words = {name: describe(name).long_name for name in schema.measures(scan)}
    words |= {name: parameter_words(scan, name) for name in scan.parameters}
    named = re.compile(r"(?<=edge of )\w+(?= \()|^\w+(?= is undefined)")
    return [
        named.sub(lambda name: f"'{words.get(name[0], name[0])}'", note)
        for note in dict.fromkeys(notes)
    ]


def _status(selection: Selection, asked: int | None) -> dict[str, Any]:
    """The fitted runs and their standing, or the reason why there is none."""
    year = status_year(selection.scan, asked)
    fitted, standing, declined = selection, None, ""
    try:
        fitted = fitted_runs(selection)
        standing = None if year is None else assessment.standing(fitted, year)
    except InputError as error:
        declined = str(error).removeprefix("No status can be given: ")
        if "--force" in declined:  # which the report does not take; it has those notes at its head
            declined = "the scan's figures are unfit for use, for the reason above."
    return {"year": year, "fitted": fitted, "standing": standing, "declined": declined}


def _render(selection: Selection, marks: Marks, year: int | None) -> str:
    scan, stored, marked = selection.scan, selection.results.summary, read_marks(marks)
    judged = _status(selection, year)
    fitted, standing = judged["fitted"], judged["standing"]
    summary = summary_of(fitted)
    notes = [*(standing.notes if standing else ()), *summary.notes]
    # Where the surveys were left out of the estimates, those have notes of their own.
    own = [] if fitted is selection else [n for n in summary_of(selection).notes if n not in notes]
    marked_inputs = schema.unverified(scan).items()
    return render(
        "report.html",
        **judged,
        scan=scan,
        model=schema.form_of(scan).title,
        has_life_table=schema.form_of(scan).has_table,
        surveyed=bool(schema.survey_series(scan)),
        last_survey=last_survey(scan),
        selection=selection,
        stored=stored,
        doubts=doubts(scan),
        grave=_in_words(scan, grave(notes)),
        notes=_in_words(scan, [note for note in notes if not grave([note])]),
        own_notes=_in_words(scan, own),
        unverified=[inputs.input_words(n) + f": {s}" * bool(s) for n, s in marked_inputs],
        estimates={
            name: answers.estimate(selection, name) for name in ("mnpl", "k", "mnpl_over_k")
        },
        measures=answers.measures_table(selection),
        structures=answers.structure_tables(selection),
        marks=answers.marks_table(selection, marked),
        fits=assessment.fit_table(fitted),
        posteriors=assessment.posteriors_table(summary, fitted.is_posterior),
        diagnostics=assessment.diagnostics_table(fitted, summary),
        errors=assessment.errors_table(summary),
        pictures={picture.kind: picture for picture in pictures(selection, fitted, marked)},
        criteria=inputs.criteria_table(scan, stored["rejected"]),
        sources=inputs.sources_table(scan),
        readings=inputs.readings_table(scan),
        parameters=inputs.parameters_table(scan),
        constraints=inputs.constraints(scan),
        settings=inputs.settings_table(scan),
        data=inputs.data_tables(scan),
        commands=_commands(selection, marks, year),
        attributes=selection.results.attributes,
        version=__version__,
    )


@coerced
def write_report(
    results: Runs,
    path: str | Path,
    *,
    marks: Marks = (),
    overwrite: bool = False,
    year: int | None = None,
) -> None:
    """Write the HTML report of a store or a selection. `marks` are as for `plots.distribution`.

    It opens with the status in `year`: by default the last of `output.years`, or else the year of
    the last survey.
    """
    with new_file(Path(path).expanduser(), SUFFIXES, overwrite) as draft:
        page = _render(select(results), listed(marks), year)
        draft.write_text(page, encoding="utf-8", errors="replace")
