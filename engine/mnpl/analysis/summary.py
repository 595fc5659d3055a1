"""The funnel and the distributions of a store's accepted runs."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from mnpl.analysis import cautions
from mnpl.analysis.conditions import unscanned
from mnpl.analysis.distributions import distribution_of, quantiles_of
from mnpl.analysis.edges import edge_warning
from mnpl.analysis.fit import SeriesFit, fit_of
from mnpl.analysis.selection import Runs, Selection, select
from mnpl.analysis.sensitivity import Dependence, stored_dependences
from mnpl.arguments import coerced
from mnpl.model.variables import describe
from mnpl.sampling import axes
from mnpl.sampling.diagnostics import quantile_errors, replicates_of, weight_figures
from mnpl.scan.doubts import doubts
from mnpl.scan.schema import (
    Prior,
    Scan,
    form_of,
    given,
    measures,
    readings,
    survey_series,
    unverified,
)
from mnpl.store.posterior import Distribution
from mnpl.store.tally import QUANTILES, STATISTICS

if TYPE_CHECKING:
    import xarray as xr

_PRIOR_DRAWS = 1 << 15  # that stand for a prior which constraints have narrowed
_DIAGNOSTICS = ("pareto_k", "log_evidence", "log_evidence_error")


@dataclass(frozen=True)
class Summary:
    scan: Scan
    figures: dict[str, Any]  # the funnel and the measures' statistics, as the store keeps them
    distributions: dict[str, Distribution]
    notes: list[str] = field(default_factory=list)
    fits: list[SeriesFit] = field(default_factory=list)
    weight: str | None = None
    dependences: list[Dependence] = field(default_factory=list)  # their notes are among the others

    @property
    def usable(self) -> bool:
        return bool(self.figures["accepted"]) and not cautions.grave(self.notes)

    def to_json(self) -> dict[str, Any]:
        fit = {"fit": {one.name: one.to_json() for one in self.fits}} if self.fits else {}
        extra: dict[str, Any] = {"unverified": unverified(self.scan), "notes": self.notes}
        extra["doubts"] = doubts(self.scan)
        extra["follows_prior"] = [one.figure for one in self.dependences]
        extra["read"] = [{"input": name} | one.to_dict() for name, one in readings(self.scan)]
        return {"name": self.scan.name, "usable": self.usable, **self.figures, **fit, **extra}


def _selected_figures(selection: Selection) -> dict[str, Any]:
    """`rejected` and the evidence stay the scan's: a store cannot say what a rescan gives."""
    stored = selection.results.summary
    at_edge = int(selection.column("mnpl_at_edge").sum()) if stored["mnpl_at_edge"] else 0
    found = {name: distribution_of(selection, name) for name in stored["measures"]}
    figures = stored | {
        "accepted": selection.count,
        "measures": {name: one.statistics for name, one in found.items()},
        "mnpl_at_edge": at_edge,
        "selection": {
            "description": selection.description,
            "accepted_by_scan": stored["accepted"],
            "excluded": selection.excluded,
            "weight": selection.weight,
            "effective_sample_size": selection.effective_sample_size,
        },
    }
    if selection.is_posterior or selection.scan.pilot:
        weights = selection.column("weight")
        replicates = replicates_of(selection.scan.pilot, selection.column("run"))
        figures |= weight_figures(weights)
        figures["defined"] = {name: one.defined for name, one in found.items()}
        figures["monte_carlo_errors"] = {
            name: quantile_errors(selection.column(name), weights, QUANTILES, replicates)
            for name in found
        }
    return figures


def figures_of(selection: Selection) -> dict[str, Any]:
    if "figures" not in selection.answers:
        whole = selection.is_whole
        selection.answers["figures"] = (
            selection.results.summary if whole else _selected_figures(selection)
        )
    figures: dict[str, Any] = selection.answers["figures"]
    return figures


def _parameters(selection: Selection) -> dict[str, Any]:
    """Each prior's median and 95% interval, within the constraints, and those of the runs."""
    found = {}
    shares = np.array([*QUANTILES.values()])
    space = selection.space
    allowed = space.points(space.sample(_PRIOR_DRAWS, 0)) if space.constraints else {}
    tied = {space.names[n] for c in space.constraints for n in (c.left, c.right) if type(n) is int}
    for name, axis in selection.scan.parameters.items():
        if isinstance(axis, Prior):
            ends = (
                np.quantile(allowed[name], shares) if name in tied else axes.quantiles(axis, shares)
            )
            prior = dict(zip(QUANTILES, ends.tolist(), strict=True))
            found[name] = {"prior": prior, "posterior": quantiles_of(selection, name)}
    return found


def _on_solved_k(selection: Selection) -> list[str]:
    if "abundance" not in given(selection.scan) or not selection.count:
        return []
    if "another k" not in selection.answers:
        from mnpl.analysis.trajectories import share_with_another_k  # and Numba, only when needed

        selection.answers["another k"] = share_with_another_k(selection)
    return cautions.on_another_k(selection.answers["another k"])


def _on_birth_rate(selection: Selection) -> list[str]:
    if not form_of(selection.scan).builds_table or not selection.count:
        return []
    if "birth rates" not in selection.answers:
        from mnpl.analysis.trajectories import birth_rates_at_k  # and Numba, only when needed

        selection.answers["birth rates"] = birth_rates_at_k(selection)
    return cautions.on_birth_rate(selection.answers["birth rates"])


def notes_on(selection: Selection, of_mnpl: bool = True) -> list[str]:
    """What every output says of a selection. Without `of_mnpl`, less what is said of its MNPL."""
    scan = selection.scan
    figures = figures_of(selection)
    size = selection.effective_sample_size
    notes = cautions.on_funnel(figures)
    notes += cautions.on_sample(scan, figures, size, bool(selection.weight))
    fitted = selection.is_posterior or bool(scan.pilot)
    settled = not cautions.sampler_failure(scan, figures, size)
    notes += cautions.on_fit(scan, fit_of(selection), fitted, settled)
    if selection.weight and figures["mnpl_at_edge"]:
        share = selection.column("weight")[selection.column("mnpl_at_edge")].sum()
        figures = figures | {"weight_at_edge": float(share)}
    notes += _on_solved_k(selection)
    notes += _on_birth_rate(selection)
    notes += cautions.on_model(scan) + cautions.on_measures(scan, figures, of_mnpl)
    notes += filter(None, (unscanned(selection.results, c) for c in selection.conditions))
    for name in measures(scan):
        if undefined := selection.count - distribution_of(selection, name).defined:
            notes.append(
                f"{name} is undefined in {undefined:,} of {selection.count:,} runs, which its "
                "figures leave out."
            )
    return [*notes, *filter(None, [edge_warning(selection)])]


def warnings_on(selection: Selection) -> list[str]:
    """The few notes that go with every file, for weighted runs and those that should be."""
    if not (selection.weight or survey_series(selection.scan)):
        return cautions.grave(cautions.on_model(selection.scan))
    return [one.note for one in stored_dependences(selection)] + [
        note
        for note in notes_on(selection)
        if cautions.UNUSABLE in note or note == cautions.UNFITTED
    ]


def summary_of(results: Runs) -> Summary:
    selection = select(results)
    scan = selection.scan
    figures = figures_of(selection)
    fitted = scan.pilot or survey_series(scan)
    if fitted and selection.count and selection.results.keeps_runs:
        figures = figures | {"parameters": _parameters(selection)}
    found = {name: distribution_of(selection, name) for name in measures(scan)}
    dependences = stored_dependences(selection)
    notes = [*(one.note for one in dependences), *notes_on(selection)]
    return Summary(scan, figures, found, notes, fit_of(selection), selection.weight, dependences)


@coerced
def summarize(
    results: Runs,
    where: str | Sequence[str] | None = None,
    *,
    weight: str | None = None,
    lowest_error: float | None = None,
) -> "xr.Dataset":
    """Each measure's statistics along `statistic`, and the runs `rejected` by each criterion.

    `results` is a store's path, what `mnpl.run` or `mnpl.open_results` returns, or a selection.
    The other arguments are those of `mnpl.analysis.select`; `accepted` counts what they leave.
    """
    import xarray as xr

    selection = select(results, where, weight=weight, lowest_error=lowest_error)
    summary = summary_of(selection)
    figures = summary.figures
    variables: dict[str, Any] = {
        name: (
            "statistic",
            np.array([found[s] for s in STATISTICS], float),
            describe(name)._asdict(),
        )
        for name, found in figures["measures"].items()
    }
    variables["rejected"] = ("criterion", np.array([*figures["rejected"].values()], np.int64))
    variables |= {name: figures[name] for name in ("combinations", "accepted")}
    variables["usable"] = summary.usable
    variables["effective_sample_size"] = selection.effective_sample_size
    variables |= {name: np.array(figures[name], float) for name in _DIAGNOSTICS if name in figures}
    return xr.Dataset(
        variables,
        coords={"statistic": list(STATISTICS), "criterion": list(figures["rejected"])},
        attrs={
            **selection.attributes,
            "quantiles": figures["quantiles"],
            "notes": "\n".join(summary.notes),
            "doubts": "\n".join(doubts(selection.scan)),
            "follows_prior": [one.figure for one in summary.dependences],
        },
    )
