"""Filling the report's template."""

import shlex
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from mnpl import __version__
from mnpl.analysis.cautions import grave
from mnpl.analysis.marks import Marks, listed, read_marks
from mnpl.analysis.selection import Runs, Selection, select
from mnpl.analysis.sensitivity import following_measures, stored_dependences
from mnpl.analysis.summary import notes_on, summary_of
from mnpl.arguments import coerced
from mnpl.diagnostics.diagnosis import Diagnosis, diagnosis_of
from mnpl.errors import InputError
from mnpl.flags import flag
from mnpl.management.outlook import listed_scenarios
from mnpl.management.status import fitted_runs
from mnpl.management.terms import on_grounds, status_year
from mnpl.outputs.files import new_file
from mnpl.plots.labels import in_words
from mnpl.report import answers, assessment, inputs
from mnpl.report.checks import check_pictures, checks_of
from mnpl.report.gallery import pictures
from mnpl.report.layout import Picture, render
from mnpl.report.methods import methods_of
from mnpl.report.status import Status, outlook_picture, require_terms, status_of, yearly_table
from mnpl.scan import schema
from mnpl.scan.doubts import doubts
from mnpl.tables.source import TableLike, is_frame

SUFFIXES = (".html", ".htm")


class Asked(NamedTuple):
    """What a report is asked for, besides its runs."""

    marks: Marks
    year: int | None
    terms: Mapping[str, Any]  # those of `status` that were given
    diagnosis: Diagnosis | None


def _commands(selection: Selection, asked: Asked) -> list[str]:
    store = selection.results.path
    new = f"{store.resolve().stem}-again"
    options: list[tuple[str, Any]] = [
        ("mark", mark) for mark in listed(asked.marks) if isinstance(mark, str | Path)
    ]
    for name, given in {"year": asked.year, **asked.terms}.items():
        values = listed_scenarios(given) if name == "removals" else [given]
        options += [(name, one) for one in values if one is not None and not is_frame(one)]
    flags = [word for name, value in options for word in (flag(name), str(value))]
    flags += ["--diagnose"] if asked.diagnosis else []
    return [
        shlex.join(["mnpl", "scan", str(store), "-o", f"{new}.zarr"]),
        shlex.join(
            ["mnpl", "report", f"{new}.zarr", "-o", f"{new}.html", *selection.flags, *flags]
        ),
    ]


def _in_words(scan: schema.Scan, notes: list[str]) -> list[str]:
    return [in_words(scan, note) for note in dict.fromkeys(notes)]


def _status(selection: Selection, asked: Asked) -> dict[str, Any]:
    """The fitted runs and their status, or the reason why there is none."""
    year = status_year(selection.scan, asked.year)
    fitted = selection
    status = None
    declined = ""
    try:
        fitted = fitted_runs(selection)
        status = None if year is None else status_of(fitted, year, asked.terms)
    except InputError as error:
        declined = str(error).removeprefix("No status can be given: ")
        if "all the same" in declined:  # by --force, which a report lacks; its head has the notes
            declined = "the scan's figures are unfit for use, for the reason above."
    return {"year": year, "fitted": fitted, "status": status, "declined": declined}


def _notes(fitted: Selection, status: Status | None) -> list[str]:
    """Less those that the status itself says."""
    if not status:
        return [*summary_of(fitted).notes, *on_grounds(fitted.scan, None)]
    said = [status.found[name].attrs["follows_prior"] for name in status.following if name != "k"]
    return [note for note in (*status.notes, *notes_on(fitted)) if note not in said]


def _pictures(
    selection: Selection, fitted: Selection, status: Status | None, asked: Asked
) -> dict[str, Picture]:
    drawn = pictures(selection, fitted, read_marks(asked.marks))
    drawn += [outlook_picture(status)] if status and status.outlook else []
    drawn += check_pictures(asked.diagnosis) if asked.diagnosis else []
    return {picture.kind: picture for picture in drawn}


def _render(selection: Selection, asked: Asked) -> str:
    scan = selection.scan
    stored = selection.results.summary
    marked = read_marks(asked.marks)
    judged = _status(selection, asked)
    fitted, status = judged["fitted"], judged["status"]
    summary = summary_of(fitted)
    notes = _notes(fitted, status)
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
        following=following_measures(scan, stored_dependences(selection)),
        checks=asked.diagnosis and checks_of(asked.diagnosis),
        yearly=status and yearly_table(fitted),
        methods=methods_of(scan, fitted.is_posterior, bool(status), bool(asked.diagnosis)),
        selection=selection,
        stored=stored,
        doubts=status.doubts if status else doubts(scan),
        grave=_in_words(scan, grave(notes)),
        notes=_in_words(scan, [note for note in notes if not grave([note])]),
        own_notes=_in_words(scan, own),
        unverified=[
            inputs.input_words(name) + (f": {source}" if source else "")
            for name, source in marked_inputs
        ],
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
        pictures=_pictures(selection, fitted, status, asked),
        criteria=inputs.criteria_table(scan, stored["rejected"]),
        sources=inputs.sources_table(scan),
        readings=inputs.readings_table(scan),
        parameters=inputs.parameters_table(scan),
        constraints=inputs.constraints(scan),
        settings=inputs.settings_table(scan),
        data=inputs.data_tables(scan),
        commands=_commands(selection, asked),
        attributes=selection.results.attributes,
        version=__version__,
    )


def write_page(
    selection: Selection,
    path: Path,
    overwrite: bool,
    marks: Marks,
    year: int | None,
    terms: Mapping[str, Any],
    diagnose: Callable[..., Diagnosis] | None,
) -> None:
    """`diagnose` takes what `diagnosis_of` does. Bad input is refused before it runs."""
    terms = {name: value for name, value in terms.items() if value is not None}
    with new_file(path, SUFFIXES, overwrite) as draft:
        require_terms(selection.scan, status_year(selection.scan, year), terms)
        read_marks(marks)
        limits = {name: terms[name] for name in ("recovery_factor", "rmax") if name in terms}
        diagnosis = diagnose(selection, year=year, terms=limits) if diagnose else None
        page = _render(selection, Asked(marks, year, terms, diagnosis))
        draft.write_text(page, encoding="utf-8", errors="replace")


@coerced
def write_report(
    results: Runs,
    path: str | Path,
    *,
    marks: Marks = (),
    overwrite: bool = False,
    year: int | None = None,
    recovery_factor: float | None = None,
    rmax: float | None = None,
    removals: "Sequence[float | TableLike] | None" = None,
    deaths: float | None = None,
    diagnose: bool = False,
) -> None:
    """Write the HTML report of a store or a selection. `marks` are as for `plots.distribution`.

    It opens with the status in `year`: by default the last of `output.years`, or else the year of
    the last survey. `recovery_factor`, `rmax`, `removals` and `deaths` are as for `mnpl.status`.
    `diagnose` adds the checks and the scenarios of `mnpl.diagnose`.
    """
    terms = {
        "recovery_factor": recovery_factor,
        "rmax": rmax,
        "removals": removals,
        "deaths": deaths,
    }
    checks = diagnosis_of if diagnose else None
    write_page(
        select(results), Path(path).expanduser(), overwrite, listed(marks), year, terms, checks
    )
