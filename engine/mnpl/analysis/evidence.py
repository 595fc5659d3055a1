"""Rival models of one stock: whether they share their data, their evidence, and their average."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple, cast

import numpy as np

from mnpl.analysis import cautions
from mnpl.analysis.distributions import distribution_of
from mnpl.analysis.selection import Runs, Selection, select
from mnpl.analysis.summary import figures_of
from mnpl.errors import InputError
from mnpl.model.variables import NO_K, TOO_FECUND, TOO_FRAIL
from mnpl.sampling.diagnostics import evidence, replicates_of
from mnpl.scan import schema
from mnpl.scan.schema import Scan
from mnpl.simulation.arrays import observed_series
from mnpl.store.posterior import weighted_quantiles
from mnpl.store.tally import QUANTILES
from mnpl.typing import Floats

# A probability at which a model's own faults no longer spoil the average. A sampler's always do,
# since they leave the probability unknown.
_NEGLIGIBLE = 0.001
_SLIGHT, _STRONG = 3, 20  # ratios of two models' evidence
_OF_CONSTANT_K = {"k": "k", "over_present_mnpl": "over_mnpl_{}"}


class Model(NamedTuple):
    """A scan among its rivals. Figures that it cannot have are NaN."""

    label: str
    selection: Selection
    log_evidence: float = math.nan
    log_evidence_error: float = math.nan
    probability: float = math.nan
    probability_error: float = math.nan
    weight_is_given: bool = False  # the probability is the user's, and not from the evidence


class _Survey(NamedTuple):
    year: int
    series: str
    relative: bool
    error: str
    estimate: float
    cv: float
    covariances: tuple[tuple[int, float], ...]  # with other years, where they are not 0
    scaled_with: tuple[tuple[int, float], ...]  # the estimates that share its catchability


def _rounded(value: float) -> float:
    """A table gives the same figures whether it states CVs or standard errors."""
    return float(f"{value:.9g}")


def _surveys(scan: Scan) -> Counter[_Survey]:
    """The estimates within the projection, however their series are named, ordered or split."""
    found = Counter[_Survey]()
    for one in observed_series(scan):
        table = np.diag(one.variances) if one.covariance is None else one.covariance
        dated = list(zip(one.years.tolist(), map(_rounded, one.estimates), strict=True))
        index = tuple(sorted(dated)) if one.relative else ()
        for n, (year, estimate) in enumerate(dated if one.name else ()):
            linked = [(dated[m][0], _rounded(v)) for m, v in enumerate(table[n]) if v and m != n]
            cv = _rounded(math.sqrt(math.expm1(table[n, n])))
            shared = tuple(sorted(linked)), index
            found[_Survey(year, one.series, one.relative, one.error, estimate, cv, *shared)] += 1
    return found


def _survey_difference(first: Model, second: Model) -> str:
    ours, theirs = (_surveys(model.selection.scan) for model in (first, second))
    # The indices' other estimates come last, or one changed estimate would show in them all.
    for depth in range(1, len(_Survey._fields) + 1):
        a, b = (Counter(one[:depth] for one in side.elements()) for side in (ours, theirs))
        if a == b:
            continue
        if depth == 1:
            year = min((a - b) + (b - a))
            return (
                f"{first.label} has {a[year]} survey(s) of {year[0]} within its years, and "
                f"{second.label} has {b[year]}"
            )
        one, other = min(a - b), min(b - a)
        field = _Survey._fields[depth - 1]
        if field in ("covariances", "scaled_with"):
            what = "covariances" if field == "covariances" else "grouping into relative series"
            return f"{first.label} and {second.label} differ in the {what} of the {one[0]} survey"
        return (
            f"the survey of {one[0]} has {field} = {str(one[-1]).lower()} in {first.label}, and "
            f"{str(other[-1]).lower()} in {second.label}"
        )
    return ""


def _tests(selection: Selection) -> dict[object, str]:
    """Each criterion and condition, by what it asks and not by its name."""
    scan = selection.scan
    found = dict[object, str]()
    for name, one in scan.criteria.items():
        series = one.series if one.uses_surveys else schema.series_of(scan, one)
        first, last = schema.window(scan, one)
        found[one.measure, series, first, last, one.min, one.max] = (
            f"the criterion '{name}' ({one.measure} of {series or 'the surveys'}, {first}-{last}: "
            f"{one.bounds_text})"
        )
    return found | {"".join(step.split()): f"the condition '{step}'" for step in selection.excluded}


def _differences(first: Model, second: Model) -> Iterator[str]:
    if difference := _survey_difference(first, second):
        yield difference
    for one, other in ((first, second), (second, first)):
        theirs = _tests(other.selection)
        for test, words in _tests(one.selection).items():
            if test not in theirs:
                yield f"{one.label} has {words}, and {other.label} does not"


def _lack_of_evidence(selection: Selection) -> str:
    scan = selection.scan
    if not (schema.survey_series(scan) or scan.criteria):
        return "has no surveys and no criteria, and so no data to be judged by"
    if not selection.count:
        return "has no accepted run, so its evidence is too small to be estimated"
    if not selection.results.keeps_runs:
        return "keeps no runs; scan it with --set output.keep=runs"
    if selection.weight == "pup_error" or selection.lowest_error:
        return "is weighted or cut by its pup error, which is no likelihood"
    size = selection.effective_sample_size
    if failure := cautions.sampler_failure(scan, figures_of(selection), size):
        return f"has no evidence that can be trusted, as its sampler failed: {failure}"
    return ""


def _evidence(selection: Selection) -> tuple[float, float]:
    """The log of the prior's mean of likelihood x criteria x conditions, and its standard error."""
    scan = selection.scan
    stored = selection.results.summary
    draws = stored["combinations"]
    size = selection.effective_sample_size
    if scan.pilot:
        runs = selection.results.column("run")
        kept = np.isin(runs, selection.column("run"))
        weights = selection.results.column("weight")[kept]
        found = evidence(scan.pilot, weights, draws, replicates_of(scan.pilot, runs[kept]))
        log, error = (math.nan if value is None else value for value in found.values())
        return log, error
    total = math.log(selection.count)
    if selection.weight:
        # Every format keeps the density of the estimates. Log-normal evidence is that of the logs.
        logs = selection.column("survey_log_likelihood")
        logs = logs[np.isfinite(logs)]
        total = logs.max() + math.log(np.exp(logs - logs.max()).sum())
        total += sum(one.kind.log_jacobian for one in observed_series(scan) if one.name)
    exact = scan.sampling.method == "grid" and not schema.is_noisy(scan)
    return total - math.log(draws), 0.0 if exact else math.sqrt(max(1 / size - 1 / draws, 0))


def _labels(selections: Sequence[Selection]) -> list[str]:
    paths = [selection.results.path for selection in selections]
    for labels in ([path.resolve().stem for path in paths], [*map(str, paths)]):
        if len(set(labels)) == len(labels):
            return labels
    return [f"{path.resolve().stem} ({number})" for number, path in enumerate(paths, 1)]


def listed(stores: "Runs | Sequence[Runs]") -> list[Runs]:
    """One store or several, as a list."""
    return [*stores] if isinstance(stores, list | tuple) else [cast("Runs", stores)]


def models_of(stores: Sequence[Runs]) -> list[Model]:
    """Each weighted by its surveys, if it has any, and with its evidence, if it can have one."""
    selections = [select(store) for store in stores]
    found = []
    for label, selection in zip(_labels(selections), selections, strict=True):
        unweighted = selection.results.keeps_runs and not selection.weight
        if unweighted and schema.survey_series(selection.scan):
            selection = select(selection, weight="surveys")
        figures = () if _lack_of_evidence(selection) else _evidence(selection)
        found.append(Model(label, selection, *figures))
    return found


def _model_of(scan: Scan) -> str:
    """The same for two scans that differ only in their name, their draws and their output."""
    sampling = schema.Sampling(constraints=scan.sampling.constraints)
    same = {"name": "", "sampling": sampling, "output": schema.Output()}
    return schema.fingerprint(scan.model_copy(update=same | dict.fromkeys(schema.OF_THE_STORE)))


def obstacle(models: Sequence[Model]) -> str:
    """Why the models cannot be weighed against each other, if they cannot."""
    for model in models:
        if lack := _lack_of_evidence(model.selection):
            return f"{model.label} {lack}"
    for model in models[1:]:
        if difference := next(_differences(models[0], model), ""):
            return f"they were fitted to different data: {difference}"
    return ""


def unweighed(models: Sequence[Model]) -> list[Model]:
    """Evidence for different data would only invite a comparison, so it is dropped."""
    if obstacle(models):
        return [Model(model.label, model.selection) for model in models]
    return list(models)


def _given_weights(models: Sequence[Model], weights: Sequence[float]) -> list[Model]:
    if len(weights) != len(models):
        raise InputError(
            f"--weights needs one number for each of the {len(models)} stores, in their order, "
            f"and has {len(weights)}."
        )
    if not (min(weights) >= 0 and 0 < sum(weights) < math.inf):
        raise InputError("--weights must be numbers of 0 or more, and not all 0.")
    for model, weight in zip(models, weights, strict=True):
        if weight and not (model.selection.count and model.selection.results.keeps_runs):
            raise InputError(f"{model.label} has no stored runs to average. Leave it out.")
    return [
        model._replace(probability=weight / sum(weights), weight_is_given=True)
        for model, weight in zip(unweighed(models), weights, strict=True)
    ]


def weighed(models: Sequence[Model], weights: Sequence[float] | None = None) -> list[Model]:
    """With their probabilities, if all were equally likely beforehand; or the user's `weights`."""
    if weights is not None:
        return _given_weights(models, weights)
    if reason := obstacle(models):
        raise InputError(
            f"These scans cannot be weighed against each other: {reason}. "
            "In a comparison, --no-weights sets them side by side. "
            "--weights averages them with weights of your own."
        )
    logs = np.array([model.log_evidence for model in models])
    shares = np.exp(logs - logs.max())
    shares /= shares.sum()
    slopes = np.diag(shares) - np.outer(shares, shares)
    errors = np.sqrt(slopes**2 @ np.square([model.log_evidence_error for model in models]))
    return [
        model._replace(probability=float(share), probability_error=float(error))
        for model, share, error in zip(models, shares, errors, strict=True)
    ]


def verdict(models: Sequence[Model]) -> str:
    """What the probabilities amount to, in words."""
    if models[0].weight_is_given:
        shares = ", ".join(f"{model.label} {model.probability:.3g}" for model in models)
        return f"The average has the weights that were given, not those of the evidence: {shares}."
    best, *others = sorted(models, key=lambda model: -model.log_evidence)

    def surely_behind(model: Model, ratio: float) -> bool:
        error = math.hypot(best.log_evidence_error, model.log_evidence_error)
        return best.log_evidence - model.log_evidence - 2 * error >= math.log(ratio)

    if close := [model.label for model in others if not surely_behind(model, _SLIGHT)]:
        return (
            f"The data cannot tell {best.label} from {' or '.join(close)}: no difference in their "
            f"evidence is surely as much as {_SLIGHT} to 1. Use the average, not the likelier one."
        )
    lead = best.log_evidence - others[0].log_evidence
    odds = f"{math.exp(lead):,.0f}" if lead < math.log(1000) else "over 1,000"
    if all(surely_behind(model, _STRONG) for model in others):
        return f"The data strongly favour {best.label}: {odds} to 1 over {others[0].label}."
    return (
        f"The data lean towards {best.label}, by {odds} to 1 over {others[0].label}. That does "
        "not rule the other out."
    )


def counted(models: Sequence[Model]) -> set[str]:
    """The series that their K, MNPL and abundance count."""
    return {stock.counted for model in models for stock in schema.stocks(model.selection.scan)}


def stored_as(selection: Selection, measure: str) -> str | None:
    """A measure's name in a store, if it is there. A K that never changes is every year's K."""
    known = selection.results.summary["measures"]
    stem, _, year = measure.rpartition("_")
    if stem in _OF_CONSTANT_K and not schema.k_changes(selection.scan):
        measure = _OF_CONSTANT_K[stem].format(year)
    return measure if measure in known else None


def _pooled(models: Sequence[Model], measure: str) -> Iterator[tuple[Floats, Floats]]:
    """The values that are defined, with weights that add up to each model's probability."""
    for model in models:
        if not model.probability and len(models) > 1:
            continue
        name = stored_as(model.selection, measure) or measure
        selection = model.selection
        for chunk in selection.chunks([name]):
            finite = np.isfinite(values := chunk[name])
            weights = chunk.get("weight", np.full(len(values), 1 / selection.count))
            if finite.any():
                yield values[finite], model.probability * weights[finite]


def quantiles(models: Sequence[Model], measure: str) -> Floats:
    """The median and 95% interval of the models' average, from all their runs."""
    found: dict[str, float | None] = {}
    if len(models) == 1:
        name = stored_as(models[0].selection, measure)
        found = distribution_of(models[0].selection, name).statistics if name else {}
    elif parts := [part for part in _pooled(models, measure) if part[1].any()]:
        ends = min(v.min() for v, _ in parts), max(v.max() for v, _ in parts)
        found |= weighted_quantiles(parts, *ends)
    return np.array([found.get(name) for name in QUANTILES], float)


def chance_below_one(models: Sequence[Model], measure: str) -> float:
    sums = np.sum([(w[v < 1].sum(), w.sum()) for v, w in _pooled(models, measure)], axis=0)
    return float(sums[0] / sums[1])


def labelled(models: Sequence[Model], notes: Sequence[Sequence[str]]) -> list[str]:
    """Each model's notes, once each, after their models' labels unless they hold for all."""
    if len(models) == 1:
        return list(notes[0])
    about: dict[str, list[str]] = {}
    for model, own in zip(models, notes, strict=True):
        for note in own:
            if model.probability < _NEGLIGIBLE:
                note = note.replace(cautions.UNUSABLE, "It has next to no part in the average.")
            about.setdefault(note, []).append(model.label)
    return [
        note if len(labels) == len(models) else f"{', '.join(labels)}: {note}"
        for note, labels in about.items()
    ]


def _removals(scan: Scan) -> object:
    streams = schema.removal_streams(scan).values()
    return sorted((t.year, t.number, t.high or ()) for t in streams)


def on_rivals(models: Sequence[Model]) -> list[str]:
    """What differs between the models besides their priors, and what their evidence rests on."""
    scans = [model.selection.scan for model in models]
    notes = []

    def differ(values: Iterator[object]) -> bool:
        return len(set(map(repr, values))) > 1

    if differ(map(_removals, scans)):
        notes.append(
            "The scans' removals differ. They count as part of each model, not as data, so check "
            "that they are meant as rival histories of one stock."
        )
    if differ(map(schema.years_of, scans)):
        spans = (
            f"{m.label} {y[0]}-{y[-1]}" for m in models for y in [schema.years_of(m.selection.scan)]
        )
        notes.append(
            f"The scans' years differ ({', '.join(spans)}). K and the least abundance refer to "
            "each one's own years."
        )
    if differ((schema.mnpl_method(s), s.model.equilibrium_yield or "growth") for s in scans):
        notes.append("The scans define MNPL differently, by mnpl_method or equilibrium_yield.")
    if models[0].weight_is_given and (reason := obstacle(models)):
        notes.append(f"The evidence could not weigh these scans: {reason}.")
    if math.isnan(models[0].probability) or models[0].weight_is_given:
        return notes
    if len(set(map(_model_of, scans))) < len(scans):
        notes.append("Two of the scans are the same model, which then counts twice in the average.")
    for model in models:
        stored = model.selection.results.summary
        for line in (TOO_FECUND, TOO_FRAIL, NO_K):
            if stored["rejected"].get(line, 0) > stored["combinations"] / 20:
                notes.append(
                    f"{model.label}: draws rejected as {line} count as fitting nothing, which "
                    "lowers its evidence. Priors that avoid them would raise it."
                )
    return [
        *notes,
        "The probabilities take the models as equally likely beforehand, and one of them as true. "
        "They depend on the priors: a prior wider than need be lowers its model's evidence.",
    ]
