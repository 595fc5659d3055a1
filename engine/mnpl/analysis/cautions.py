"""What a reader of a scan's figures must be told. The gravest notes come first."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from mnpl.analysis.fit import SeriesFit
from mnpl.model.variables import NO_K, REJECTIONS
from mnpl.sampling.pilot import MOST_DRAWS, wanted
from mnpl.scan import schema
from mnpl.scan.schema import Scan
from mnpl.simulation.checks import doubts, is_unregulated
from mnpl.typing import Floats

Figures = Mapping[str, Any]  # the funnel and the measures' statistics, as a store keeps them

UNUSABLE = "Do not use these figures."
UNFITTED = (
    "These figures ignore the surveys, as no criterion tests them and the runs are not weighted by "
    "them. For the fitted stock, add --weight surveys."
)
_CAUSES = "The manual's page on the posterior gives the usual causes."
FEW_RUNS = 100
_DOMINANT = 0.02  # of the weight: one such run is nearly all that lies beyond an interval's end
_HEAVY_TAIL = 0.7  # of Pareto k
_TRIFLING = 0.001  # of the weight
_GROSS_MISFIT = 3  # standard errors
_MANY_WITHOUT_K = 0.1  # of the draws
_SEVERAL_K = 0.01  # of the runs
_RARE_BIRTHS, _MUCH = 0.05, 0.25  # a birth rate, and a share of the runs
_NEAR_K = 0.95  # an MNPL/K that is more likely a run's start than a peak of its growth


def grave(notes: Iterable[str]) -> list[str]:
    """The notes that make the figures unfit for use."""
    return [note for note in notes if UNUSABLE in note]


def chance(share: float) -> str:
    """A probability in words that claim no certainty."""
    if math.isnan(share):
        return "-"
    return "over 99.9%" if share > 0.999 else "under 0.1%" if share < 0.001 else f"{share:.1%}"


def bounds_surveys(scan: Scan) -> bool:
    """Whether a criterion rejects runs for their fit to the surveys."""
    return any(criterion.uses_surveys for criterion in scan.criteria.values())


def on_funnel(figures: Figures) -> list[str]:
    if figures["accepted"]:
        share = figures["rejected"].get(NO_K, 0) / figures["combinations"]
        if share <= _MANY_WITHOUT_K:
            return []
        return [
            f"{share:.0%} of the draws have no K, so the priors are cut off there: either no K "
            "gives their abundance in abundance_year, or it is too sensitive to K to be solved for."
        ]
    if figures.get("selection", {}).get("accepted_by_scan"):
        emptied = [step for step, count in figures["selection"]["excluded"].items() if count][-1]
        return [f"No accepted run is left after '{emptied}'. Loosen the selection."]
    lines = [(name, count) for name, count in figures["rejected"].items() if count]
    return [
        f"No run was accepted. {name} rejected the last {count:,} of {figures['combinations']:,}"
        + (f": such a run is rejected because {REJECTIONS[name]}" if name in REJECTIONS else "")
        + ". 'mnpl project' shows one run against each criterion."
        for name, count in lines[-1:]
    ]


def on_another_k(share: float) -> list[str]:
    if share <= _SEVERAL_K:
        return []
    return [
        f"In about {share:.0%} of the runs more than one K gives the run's abundance, as can "
        "happen in a stock that overshoots or oscillates. Each run has only one of them, so K and "
        "MNPL may be wrong. Give k a prior in place of abundance."
    ]


def _on_misfit(scan: Scan, fit: SeriesFit, settled: bool) -> str:
    miss = (
        f"misses them by {fit.best_rms_error:.3g} standard errors (root mean square), where about "
        "1 is expected."
    )
    gross = fit.best_rms_error > _GROSS_MISFIT
    outcome = UNUSABLE if gross else "The intervals are then too narrow."
    if not settled:
        return (
            f"The best run that was drawn does not fit the surveys '{fit.name}': it {miss} "
            f"{outcome} The sampler may have missed better runs, so mend that before the model."
        )
    widened = schema.leader(scan, f"{fit.name}_extra_cv") in scan.parameters
    remedy = "allow the series a larger extra_cv" if widened else "give the series an extra_cv"
    return (
        f"The model does not fit the surveys '{fit.name}': even the best run {miss} {outcome} "
        "Check the surveys' series and units, and whether the priors reach far enough; or "
        f"{remedy}."
    )


def on_fit(scan: Scan, fits: list[SeriesFit], weighted: bool, settled: bool = True) -> list[str]:
    """`settled` says that the sampler did not fail, so that a misfit is the model's."""
    notes = [_on_misfit(scan, fit, settled) for fit in fits if fit.misfits]
    if fits and not weighted and not bounds_surveys(scan):
        notes.append(UNFITTED)
    elif not weighted:
        notes += [
            f"The criteria let in runs that do not fit the surveys '{fit.name}': the median run "
            f"misses them by {fit.rms_error:.3g} standard errors. Tighten the criterion on them, "
            "or add --weight surveys."
            for fit in fits
            if fit.rms_error > _GROSS_MISFIT and not fit.misfits
        ]
    return notes


def harmless_tail(figures: Figures, size: float) -> bool:
    """Weights can have a high Pareto k, and do no harm."""
    high = (figures.get("pareto_k") or 0) > _HEAVY_TAIL
    return bool(high and size >= FEW_RUNS and figures["greatest_weight"] <= _DOMINANT)


def sampler_failure(scan: Scan, figures: Figures, size: float) -> str:
    """Why the runs cannot stand for the posterior, if they cannot. `size` is their effective one.

    This is the one rule by which any output judges the draws.
    """
    if scan.pilot and scan.pilot.obstacle:
        return scan.pilot.obstacle
    # A few runs of much the same weight are all that a small grid has to give.
    if not size or (size >= figures["accepted"] / 2 and not scan.pilot):
        return ""
    if size < FEW_RUNS:
        return f"its figures rest on an effective sample of {size:.1f} runs"
    if (heaviest := figures.get("greatest_weight") or 0) > _DOMINANT:
        return f"one run carries {heaviest:.1%} of the weight, enough to set an interval's end"
    return ""


def _at_limit(scan: Scan) -> bool:
    pilot = scan.pilot
    return bool(pilot and pilot.draws == (pilot.limit or scan.sampling.count or MOST_DRAWS))


def _remedy(scan: Scan, figures: Figures) -> str:
    if not scan.pilot:
        return 'Take more draws or finer steps, or use sampling.method = "adaptive".'
    if "dry_run" in figures and not scan.pilot.obstacle:
        return "Give the dry run more --samples."
    if _at_limit(scan):
        return f"Raise sampling.count, which limits it to {scan.pilot.draws:,} draws. {_CAUSES}"
    if scan.pilot.obstacle:
        return _CAUSES
    if figures.get("selection", {}).get("excluded"):
        return "Loosen the selection, or raise sampling.effective_samples."
    return f"Raise sampling.effective_samples. {_CAUSES}"


def _on_shortfall(scan: Scan, draws: int, figures: Figures, size: float) -> str:
    if _at_limit(scan):
        cause = f"It stopped at the limit of {draws:,} draws, which sampling.count sets"
    else:
        cause = f"It stopped after {draws:,} draws"
    rejected = figures["rejected"]
    worst = max(rejected, key=rejected.__getitem__, default="")
    if worst and rejected[worst] > figures["combinations"] / 2:
        cause += f"; {worst} rejected {rejected[worst] / figures['combinations']:.0%} of them"
    elif size < draws / 4:
        cause += f"; with uneven weights, only {size / draws:.2%} of them are effective"
    return (
        f"The scan has {size:,.0f} of the {wanted(scan.sampling):,} effective samples asked for. "
        f"{cause}. {_CAUSES}"
    )


def on_sample(scan: Scan, figures: Figures, size: float, weighted: bool) -> list[str]:
    """`size` is the effective sample size."""
    if failure := sampler_failure(scan, figures, size):
        return [f"The sampler failed: {failure}. {UNUSABLE} {_remedy(scan, figures)}"]
    if 0 < size < FEW_RUNS:
        basis = f"an effective sample of {size:.1f} runs" if weighted else f"{size:.0f} run(s)"
        return [f"These figures rest on {basis}: too few for a mode or a 95% interval."]
    whole = not figures.get("selection", {}).get("excluded") and "dry_run" not in figures
    if scan.pilot and whole and size < wanted(scan.sampling):
        return [_on_shortfall(scan, scan.pilot.draws, figures, size)]
    return []


def _on_mnpl(figures: Figures) -> list[str]:
    """Whether the MNPL of a projection is one."""
    notes = []
    accepted = figures["accepted"]
    remedy = 'model.mnpl_method = "equilibrium" gives an MNPL that does not need them to.'
    shares = figures["measures"]["mnpl_over_k"]
    at_edge = figures.get("weight_at_edge", figures["mnpl_at_edge"] / max(accepted, 1))
    weighted = "weight_at_edge" in figures
    unusable = f"{UNUSABLE} {remedy}"
    if at_edge > (_TRIFLING if weighted else 0):
        carrying = f", with {at_edge:.1%} of the weight," if weighted else ""
        notes.append(
            f"In {figures['mnpl_at_edge']:,} of {accepted:,} accepted runs{carrying} the greatest "
            "yearly gain lies at an end of mnpl_years, so they may never have grown through their "
            f"MNPL. {unusable if at_edge > 0.5 else remedy}"
        )
    if (top := shares["q975"]) and top > _NEAR_K:
        notes.append(
            f"MNPL/K reaches {top:.3g}. A run that starts near K, or does not level off, has its "
            f"greatest gain there without ever growing through an MNPL. "
            + (unusable if shares["median"] > _NEAR_K else remedy)
        )
    return notes


def on_birth_rate(at_k: Floats) -> list[str]:
    """Of a sample of runs without a life table, where only the survivals set the rate at K."""
    if not len(at_k) or (below := np.mean(at_k < _RARE_BIRTHS)) < _MUCH:
        return []
    return [
        f"In about {below:.0%} of these runs, females at K give birth less than once in twenty "
        "years (birth_rate_at_k is below 0.05). That is implausible for most stocks, "
        "and makes each pup stand for too many animals, so abundance, status and PBR may be far "
        'too high. Give the real rate, as a criterion or surveys with series = "birth_rate", or '
        "lower the prior of adult_survival."
    ]


def on_model(scan: Scan) -> list[str]:
    notes = doubts(scan)
    if is_unregulated(scan):  # which is the last of the doubts
        notes[-1] += f" {UNUSABLE}"
    return notes


def on_measures(scan: Scan, figures: Figures, of_mnpl: bool = True) -> list[str]:
    notes = _on_mnpl(figures) if of_mnpl and schema.mnpl_method(scan) == "projection" else []
    least = figures["measures"].get("min_abundance", {}).get("min")
    if least is not None and 0 < least < 1 and not scan.model.abundance_series:
        notes.append(
            "Some accepted runs fall below one animal, which the thesis's model allows. "
            "--where 'min_abundance >= 1' leaves them out."
        )
    if figures["accepted"] and figures["quantiles"] == "binned":
        notes.append(
            "Runs were not kept: medians and intervals come from fine bins, to within 0.013%."
        )
    return notes
