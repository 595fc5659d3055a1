"""Notes on what the fitted models could not do."""

import math
from collections.abc import Sequence

from mnpl.estimators.survival.histories import Histories
from mnpl.estimators.survival.result import Candidate, Estimate

_WIDE = 0.7


def _listed(names: Sequence[str]) -> str:
    more = f"; and {len(names) - 6} more" if len(names) > 6 else ""
    return "; ".join(names[:6]) + more


def _labels(estimates: Sequence[Estimate]) -> str:
    """Single years are named only where the mean of the years is not."""
    whole = {(e.parameter, e.group, e.state, e.week) for e in estimates if e.year is None}
    return _listed(
        [
            e.label
            for e in estimates
            if e.year is None or (e.parameter, e.group, e.state, e.week) not in whole
        ]
    )


def survey_notes(histories: Histories) -> list[str]:
    missed = []
    for year, weeks in zip(histories.years, histories.surveyed, strict=True):
        gaps = [week for week, done in zip(histories.weeks, weeks, strict=True) if not done]
        missed += [f"week {week} of {year}" for week in gaps] if weeks.any() else [f"year {year}"]
    if not missed:
        return []
    return [f"No animal was seen in these, so they count as not surveyed: {_listed(missed)}."]


def fit_notes(candidates: Sequence[Candidate], estimates: Sequence[Estimate]) -> list[str]:
    notes = []
    if failed := [c.name for c in candidates if not c.converged]:
        effect = "Their estimates are not reliable"
        if len(failed) < len(candidates):
            effect = "They have no weight in the averages"
        notes.append(f"These models did not converge: {_listed(failed)}. {effect}.")
    if crowded := sum(math.isinf(c.aicc) for c in candidates):
        notes.append(
            f"{crowded} model(s) have too many parameters for the sample, and so have no AICc."
        )
    if redundant := sum(c.unidentified > 0 for c in candidates):
        notes.append(
            f"In {redundant} model(s) some parameters are not identifiable, as survival and "
            "detection are in the last year when both vary by year. AICc counts, and the "
            "averages use, only those that are."
        )
    if unknown := [e for e in estimates if math.isnan(e.value)]:
        notes.append(f"Not identifiable from these data: {_labels(unknown)}.")
    if bound := [e for e in candidates[0].estimates if e.value in (0, 1)]:
        notes.append(
            f"On a bound of 0 or 1 in the best model: {_labels(bound)}. Such an estimate has no "
            "standard error, so averages that include it look more precise than they are."
        )
    if wide := [e for e in estimates if e.year is None and e.high - e.low > _WIDE]:
        notes.append(f"Barely determined, with an interval wider than {_WIDE}: {_labels(wide)}.")
    return notes
