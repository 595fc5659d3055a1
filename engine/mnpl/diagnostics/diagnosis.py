"""All the checks of a store, and its scenarios."""

import math
from collections.abc import Callable, Iterator, Mapping
from copy import copy
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from mnpl.analysis import cautions, evidence
from mnpl.analysis.selection import Runs, Selection
from mnpl.analysis.summary import notes_on
from mnpl.diagnostics import checks, variants
from mnpl.diagnostics.checks import Check, Forecast
from mnpl.diagnostics.refits import (
    Course,
    Refit,
    Verdict,
    course_of,
    peel_of,
    refit,
    replay_of,
    verdict_of,
)
from mnpl.errors import InputError
from mnpl.execution.scanning import Progress
from mnpl.execution.tasks import require_client, results_of
from mnpl.management.outlook import require_range
from mnpl.management.standing import Standing, variables_along
from mnpl.management.status import fitted_runs
from mnpl.management.terms import status_year, survey_years
from mnpl.model.surveys import Observed
from mnpl.scan import schema
from mnpl.scan.doubts import doubts
from mnpl.scan.schema import Scan
from mnpl.store.tally import QUANTILES
from mnpl.typing import Floats

if TYPE_CHECKING:
    import xarray as xr

PEELS = 5
_MOST_PEELS = 50
BASE = "base case"


class SeriesChecks(NamedTuple):
    """What the checks make of one series of surveys."""

    observed: Observed
    residuals: Floats  # medians, in standard errors
    runs_chance: float
    misfits: Floats  # [real or simulated, run]
    forecasts: list[Forecast]


class Diagnosis(NamedTuple):
    selection: Selection
    year: int
    checks: dict[str, Check]
    full: Course
    peels: dict[int, Course]  # by their last survey year
    rho: dict[str, float]
    series: list[SeriesChecks]
    base: Verdict
    refits: dict[str, dict[str, Verdict]]  # by "series", "priors" and "scenarios", then by label
    scan_notes: list[str]  # why the scan's own figures must not be used, if they must not
    refit_notes: list[str]

    @property
    def notes(self) -> list[str]:
        return self.scan_notes + self.refit_notes

    def standings(self, group: str) -> list[tuple[str, Standing]]:
        """A group of refits, after the scan's own."""
        named = [(BASE, self.base), *self.refits[group].items()]
        return [(label, verdict.standing) for label, verdict in named]

    def evidence_cells(self) -> list[str]:
        """The log evidence of the base case and of each scenario."""
        logs = [one.log_evidence for one in (self.base, *self.refits["scenarios"].values())]
        return ["-" if math.isnan(log) else f"{log:.2f}" for log in logs]

    def _details(self) -> dict[str, dict[str, Any]]:
        def by_series(figure: Callable[[SeriesChecks], float]) -> dict[str, Any]:
            return {"by_series": {one.observed.name: figure(one) for one in self.series}}

        def refits(group: str) -> dict[str, Any]:
            return {"refits": {label: one.to_json() for label, one in self.standings(group)[1:]}}

        return {
            "retrospective": {"mohns_rho": self.rho, "last_survey_years": [*self.peels]},
            "hindcast": by_series(lambda one: checks.mase(one.forecasts)),
            "residual_runs": by_series(lambda one: one.runs_chance),
            "predictive": by_series(lambda one: checks.predictive_chance(one.misfits)),
            "series": refits("series"),
            "priors": refits("priors"),
        }

    def to_json(self) -> dict[str, Any]:
        def row(verdict: Verdict) -> dict[str, Any]:
            return verdict.standing.to_json() | {"log_evidence": verdict.log_evidence}

        scan = self.selection.scan
        details = self._details()
        return {
            "name": scan.name,
            "year": self.year,
            "usable": not cautions.grave(self.notes),
            "checks": {name: one._asdict() | details[name] for name, one in self.checks.items()},
            "base": row(self.base),
            "scenarios": {name: row(one) for name, one in self.refits["scenarios"].items()},
            "notes": self.notes,
            "doubts": doubts(scan),
            "unverified": schema.unverified(scan),
        }

    def to_xarray(self) -> "xr.Dataset":
        import xarray as xr

        verdicts = [self.base, *self.refits["scenarios"].values()]
        passed, values, messages = zip(*self.checks.values(), strict=True)
        courses = [self.full, *self.peels.values()]
        return xr.Dataset(
            {
                "passed": ("check", np.array(passed, object)),
                "value": ("check", [*values]),
                "message": ("check", [*messages]),
                "mohns_rho": ("quantity", [*self.rho.values()]),
                "peeled_abundance": (("peel", "year"), [one.abundance for one in courses]),
                **variables_along("scenario", [verdict.standing for verdict in verdicts]),
                "log_evidence": ("scenario", [verdict.log_evidence for verdict in verdicts]),
                "usable": not cautions.grave(self.notes),
            },
            coords={
                "check": [*self.checks],
                "quantity": [*self.rho],
                "peel": range(len(courses)),
                "year": schema.years_of(self.selection.scan),
                "scenario": [BASE, *self.refits["scenarios"]],
                "statistic": [*QUANTILES],
            },
            attrs=self.selection.attributes
            | {"status_year": self.year, "notes": "\n".join(self.notes)},
        )


class _Variant(NamedTuple):
    group: str
    label: Any  # a peel's is its last survey year
    scan: Scan


def _variants(scan: Scan, peels: int) -> Iterator[_Variant]:
    names = [*schema.survey_series(scan)]
    for last in survey_years(scan)[checks.LEAST_YEARS - 1 : -1][::-1][:peels]:
        yield _Variant("peels", last, variants.peeled(scan, last))
    for name in names if len(names) > 1 else ():
        yield _Variant("series", f"without {name}", variants.without_series(scan, name))
    for words, other in variants.other_priors(scan):
        yield _Variant("priors", f"with {words}", other)
    for name, scenario in (scan.scenarios or {}).items():
        yield _Variant("scenarios", name, scenario.scan)


def _fitted(results: Runs) -> Selection:
    selection = fitted_runs(results)
    if selection.weight == "pup_error" or selection.lowest_error:
        raise InputError(
            "The checks fit the surveys again, so they take no weight or cut by pup_error. Leave "
            "--weight and --lowest-error out."
        )
    if not selection.count:
        raise InputError("No run was accepted, so there is no fit to check. See 'mnpl summary'.")
    return selection


def _same_data(selection: Selection, scan: Scan) -> bool:
    """Whether a scenario's evidence can be set against the scan's."""
    other = copy(selection)
    other.scan = scan
    return not evidence.obstacle([evidence.Model("", selection), evidence.Model("", other)])


def _on_refits(
    selection: Selection, wanted: list[_Variant], found: list[Refit[Any]]
) -> tuple[dict[int, Course], dict[str, dict[str, Verdict]], list[str]]:
    """The peels, the other refits by group, and notes on those that are of no use."""
    peels: dict[int, Course] = {}
    groups: dict[str, dict[str, Verdict]] = {"series": {}, "priors": {}, "scenarios": {}}
    notes = []
    for variant, done in zip(wanted, found, strict=True):
        group, label = variant.group, variant.label
        answer, problem = done.answer, done.problem
        subject = {"peels": f"The peel to {label}", "scenarios": f"The scenario '{label}'"}.get(
            group, f"The refit {label}"
        )
        if group != "peels":
            verdict = answer or Verdict(Standing(problem=problem))
            if group == "scenarios" and not _same_data(selection, variant.scan):
                verdict = verdict._replace(log_evidence=math.nan)
            groups[group][label] = verdict
            if answer and (reason := verdict.standing.problem) and group == "scenarios":
                reason = reason.replace(f" {cautions.UNUSABLE}", "")
                notes.append(f"{subject} gives no figures that can be used. {reason}")
        elif answer:
            peels[label] = answer
        if problem:
            notes.append(f"{subject} is left out, as {problem}.")
    return peels, groups, notes


def diagnosis_of(
    results: Runs,
    *,
    peels: int = PEELS,
    year: int | None = None,
    terms: Mapping[str, Any] | None = None,
    workers: int | None = None,
    client: Any = None,
    watch: Callable[[Progress], None] = lambda progress: None,
) -> Diagnosis:
    """`terms` are arguments of `status`, for every PBR."""
    require_range("peels", peels, 1, _MOST_PEELS)
    require_client(client)
    selection = _fitted(results)
    scan = selection.scan
    year = status_year(scan, year) or scan.population.last_year
    replay = replay_of(selection)  # on this thread, where an interrupt can reach the compiler
    judge = partial(verdict_of, year, terms or {})
    base = judge(selection)

    wanted = list(_variants(scan, peels))
    progress = Progress(len(wanted))

    def count(done: Refit[Any]) -> None:
        nonlocal progress
        draws, accepted = progress.combinations + done.draws, progress.accepted + done.accepted
        watch(progress := Progress(len(wanted), progress.done + 1, draws, accepted))

    watch(progress)
    tasks = [
        partial(refit, one.scan, selection.where, peel_of if one.group == "peels" else judge)
        for one in wanted
    ]
    courses, refits, notes = _on_refits(
        selection, wanted, results_of(tasks, workers, client, count)
    )

    first = scan.population.first_year
    full = course_of(replay)
    random = np.random.default_rng(0)
    series = [
        SeriesChecks(
            one.observed,
            checks.median_residuals(one),
            checks.runs_chance(one),
            checks.misfits_of(one, random),
            checks.forecasts_of(one.observed, courses, survey_years(scan), first),
        )
        for one in replay.series
    ]
    rho = checks.mohns_rho(full, courses, first)
    others = {
        group: {label: verdict.standing for label, verdict in own.items()}
        for group, own in refits.items()
    }
    found = {
        "retrospective": checks.retrospective(rho, len(courses)),
        "hindcast": checks.hindcast([forecast for one in series for forecast in one.forecasts]),
        "residual_runs": checks.residual_runs({o.observed.name: o.runs_chance for o in series}),
        "predictive": checks.predictive([one.misfits for one in series], len(survey_years(scan))),
        "series": checks.series(base.standing, others["series"]),
        "priors": checks.priors(base.standing, others["priors"]),
    }
    own = cautions.grave(notes_on(selection, of_mnpl=False))
    own = own or [*filter(None, [base.standing.problem])]
    return Diagnosis(selection, year, found, full, courses, rho, series, base, refits, own, notes)
