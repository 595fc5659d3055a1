"""From a file of sightings to ranked models and averaged rates."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import Annotated

import numpy as np

from mnpl.errors import InputError
from mnpl.estimators.common.options import Within, checked
from mnpl.estimators.common.results import aicc, qaicc, rank
from mnpl.estimators.survival.data import read_histories
from mnpl.estimators.survival.data.histories import Histories, ModelName, choose_model, subset
from mnpl.estimators.survival.fit.estimates import averaged, estimates_of, maximize
from mnpl.estimators.survival.fit.goodness import SIGNIFICANCE, fit_tests
from mnpl.estimators.survival.model import Model
from mnpl.estimators.survival.model.breeding import Multistate, RobustDesign
from mnpl.estimators.survival.model.cjs import CormackJollySeber
from mnpl.estimators.survival.model.design import AGE, FIRST_YEAR, Design, candidate_designs
from mnpl.estimators.survival.result import FitTest, Probability, SurvivalFit, SurvivalModel
from mnpl.tables import ColumnChoices, TableLike, TableSource
from mnpl.tables.record import open_doubts
from mnpl.tables.sheet import first_few

_MOST_COEFFICIENTS = 300
_WIDE = 0.7
_DOUBTFUL = 0.2
_MOST_CELLS = 2_000_000  # histories times occasions, for the breeding models


@checked
def fit_survival(
    path: TableLike,
    *,
    model: ModelName | None = None,
    groups: str | Sequence[str] = (),
    weeks: Annotated[int | None, Within(1, math.inf, "Give the occasions in each year.")] = None,
    vary: Mapping[str, str | Sequence[str]] | None = None,
    multiparous: bool = False,
    years: Sequence[float] = (),
    intervals: Sequence[float] = (),
    age_at_marking: Sequence[int] = (),
    adult_age: Annotated[int, Within(1, 30)] = 3,
    c_hat: Annotated[
        float | None, Within(1, 100, "Give 1 for no overdispersion, up to 100.")
    ] = None,
    columns: ColumnChoices | None = None,
    sheet: str | None = None,
    settled: Sequence[str] = (),
) -> SurvivalFit:
    """Estimate apparent yearly survival and, where breeding was recorded, fecundity.

    Args:
        path: A file of MARK or E-SURGE, bare histories, or a table of histories or of sightings.
        model: By default the fullest that the data allow.
        groups: Names for the columns of frequencies in an .inp file, in order.
        weeks: The occasions in each year, where the file does not name them.
        vary: The effects to try for a parameter, as in {"survival": ["constant", "group"]}.
        multiparous: Use each female only after the first year in which she was seen to breed.
        years: The year of each occasion or of the first, where the file does not name them.
        intervals: The years from each occasion to the next, in place of all `years`.
        age_at_marking: One age for all animals, or one for each column of frequencies. Pups are 0.
        adult_age: The first age with the adults' survival.
        c_hat: The overdispersion. By default it is measured by the test of goodness of fit.
        columns: For a role, such as "id", the header of its column.
        sheet: The worksheet to read.
        settled: The name of a doubt that you have checked.
    """
    source = TableSource.of(path, columns, sheet)
    file = str(source)
    names = groups.split(",") if isinstance(groups, str) else groups
    histories, read, notes = read_histories(source, names, weeks, years, intervals, age_at_marking)
    model = choose_model(histories, model, file)
    histories, left_out = subset(histories, model, multiparous, adult_age, file)
    if model != "cjs" and histories.codes.size > _MOST_CELLS:
        simpler = "merge the weeks with --model multistate or" if model == "robust" else "use"
        raise InputError(
            f"{file}: {len(histories.count):,} different histories of {histories.surveyed.size:,} "
            f"occasions are too many for these models. Keep to the breeding season, or {simpler} "
            "--model cjs."
        )
    tests = fit_tests(histories, by_state=model != "cjs")
    likelihood: Model
    if model == "cjs":
        likelihood = CormackJollySeber(histories, adult_age)
        if c_hat is None and tests["overall"].p_value < SIGNIFICANCE:
            c_hat = tests["overall"].chi_squared / tests["overall"].df
    else:
        likelihood = (RobustDesign if model == "robust" else Multistate)(histories)
    designs, c_hat = candidate_designs(likelihood.parameters, vary or {}), c_hat or 1.0
    if designs[-1].size > _MOST_COEFFICIENTS:
        raise InputError(
            f"{file}: the largest model has {designs[-1].size:,} parameters, and the limit is "
            f"{_MOST_COEFFICIENTS}. Choose simpler effects, as in --vary survival=constant,year "
            "--vary detection=constant,year. If a year has several occasions, give --weeks."
        )
    candidates = _ranked(likelihood, designs, c_hat, file)
    weights = np.array([candidate.weight for candidate in candidates])
    estimates = averaged([candidate.estimates for candidate in candidates], weights)
    notes += left_out + _assumption_notes(histories, model, tests, c_hat, candidates, adult_age)
    rates = _rates(estimates, histories.aged)
    both = rates, _rates(candidates[0].estimates, histories.aged)
    ours, alone = (found.get("adult_survival", Probability(math.nan)).se for found in both)
    if ours > 1.05 * alone:
        notes.append(
            "The intervals include the doubt about which model is right. If one of the models is "
            f"true, they are a little too wide: adult survival's SE is {ours:.2g}, against "
            f"{alone:.2g} in the best model."
        )
    return SurvivalFit(
        file=Path(file).name,
        model=model,
        animals=round(histories.count.sum()),
        observations=round(likelihood.observations),
        years=histories.years,
        weeks=len(histories.weeks),
        candidates=candidates,
        estimates=tuple(estimates),
        rates=rates,
        notes=notes + _fit_notes(candidates, estimates),
        c_hat=c_hat,
        goodness_of_fit=tests,
        read=(read,),
        doubts=[*open_doubts((read,), settled)],
    )


def _ranked(
    model: Model, designs: Sequence[Design], c_hat: float, file: str
) -> tuple[SurvivalModel, ...]:
    words = {word for design in designs for word in design.effects["survival"].split(":")}
    classes = [FIRST_YEAR, "juvenile"] if AGE in words else [*words & {FIRST_YEAR}]
    simplest, candidates = maximize(model, designs[0], None), []
    for optimum in chain([simplest], (maximize(model, d, simplest) for d in designs[1:])):
        fit = optimum.log_likelihood, optimum.design.size - optimum.flat.shape[1]
        candidates.append(
            SurvivalModel(
                optimum.design.effects,
                *fit,
                unidentified=optimum.flat.shape[1],
                aicc=aicc(*fit, model.observations),
                delta_aicc=0,
                estimates=tuple(estimates_of(model, optimum, c_hat, classes)),
                score=qaicc(*fit, model.observations, c_hat),
                converged=optimum.converged,
            )
        )
    if not any(math.isfinite(candidate.score) for candidate in candidates):
        raise InputError(
            f"{file}: {model.observations:.0f} observation(s) are too few for even the simplest "
            "model. Add animals or years."
        )
    least = min(candidates, key=lambda c: (math.isinf(c.aicc), not c.converged, c.aicc)).aicc
    return rank((replace(c, delta_aicc=c.aicc - least) for c in candidates), converged_only=True)


def _rates(estimates: Sequence[Probability], aged: bool) -> dict[str, Probability]:
    """Survival is the females' where they are known, and otherwise everyone's."""
    means = {(e.parameter, e.group): e for e in estimates if e.year is None and e.state is None}
    groups = {group: e for (name, group), e in means.items() if name == "survival"}
    rates = {}
    if list(groups) != ["male"]:
        female = "female" in groups
        rates["adult_survival"] = groups.pop("female", means["overall_survival", None])
        for rate, name in (("pup", FIRST_YEAR), ("juvenile", "juvenile")):
            key = (f"{name}_survival", "female") if female else (f"overall_{name}_survival", None)
            if aged and key in means:
                rates[f"{rate}_survival"] = means[key]
    for group, estimate in groups.items():
        if group == "male":
            rates["male_survival"] = estimate
        elif len(groups) > 1 or rates["adult_survival"].group:
            rates[f"survival_of_{group}".replace(" ", "_")] = estimate
    if ("fecundity", None) in means:
        rates["fecundity"] = means["fecundity", None]
    return {name: rate for name, rate in rates.items() if not math.isnan(rate.value)}


def _labels(estimates: Sequence[Probability]) -> str:
    """Single years are named only where the mean of the years is not."""
    keys = [(e.parameter, e.group, e.state, e.week) for e in estimates]
    whole = {key for key, e in zip(keys, estimates, strict=True) if e.year is None}
    pairs = zip(keys, estimates, strict=True)
    return first_few(
        [e.label for key, e in pairs if e.year is None or key not in whole], between="; "
    )


def _assumption_notes(
    histories: Histories,
    model: ModelName,
    tests: Mapping[str, FitTest],
    c_hat: float,
    candidates: Sequence[SurvivalModel],
    adult_age: int,
) -> list[str]:
    notes, missed = [], []
    for year, weeks in zip(histories.years, histories.surveyed, strict=True):
        gaps = [week for week, done in zip(histories.weeks, weeks, strict=True) if not done]
        missed += [f"week {week} of {year}" for week in gaps] if weeks.any() else [f"year {year}"]
    if missed:
        notes.append(
            f"No animal was seen in these, so they count as not surveyed: {first_few(missed)}."
        )
    effects = " ".join(candidate.effects["survival"] for candidate in candidates)
    classed, differs = AGE in effects or FIRST_YEAR in effects, tests["first_year"].p_value
    if (differs < SIGNIFICANCE or histories.has_pups) and not classed:
        fix = "Use --model cjs, give the ages, or add --multiparous"
        notes.append(
            "Newly marked animals are not seen again as often as others, and no model allows for "
            "that. If they are pups or visitors, adult survival is too low. "
            f"{f'Add {FIRST_YEAR} to --vary survival' if model == 'cjs' else fix}."
        )
    elif differs < SIGNIFICANCE and not histories.aged:
        notes.append(
            "Survival differs in the first year after marking, as it does for pups and visitors, "
            "so adult survival comes from later years. If the animals were marked as pups, add "
            "--age-at-marking 0. Without it, juveniles count as adults and may lower the estimate."
        )
    if AGE in effects and adult_age > 1:
        since = "birth" if histories.aged else "marking"
        notes.append(f"Juveniles are from 1 year after {since}, and adults from {adult_age}.")
    if (overall := tests["overall"]).p_value < SIGNIFICANCE:
        ratio = overall.chi_squared / overall.df
        remedy = f"--c-hat {ratio:.2f} would widen the intervals, but"
        if c_hat > 1:
            remedy = f"Variances were multiplied by a c-hat of {c_hat:.2f}, but that"
        notes.append(
            f"The models fit poorly (P = {overall.p_value:.2g}). {remedy} cannot remove a bias. If "
            "some animals are much harder to see than others, or stay away for years, survival is "
            "too low."
        )
        if ratio > 3:
            notes[-1] += " So poor a fit suggests that the models are wrong."
    elif overall.p_value < _DOUBTFUL and c_hat == 1:
        notes.append(
            f"The fit is acceptable but not good (P = {overall.p_value:.2f}). For cautious "
            f"intervals, add --c-hat {overall.chi_squared / overall.df:.2f}."
        )
    return notes


def _fit_notes(candidates: Sequence[SurvivalModel], estimates: Sequence[Probability]) -> list[str]:
    notes = []
    if failed := [c.name for c in candidates if not c.converged]:
        effect = "Their estimates are not reliable"
        if len(failed) < len(candidates):
            effect = "They have no weight in the averages"
        notes.append(f"These models did not converge: {first_few(failed)}. {effect}.")
    if crowded := sum(math.isinf(c.score) for c in candidates):
        notes.append(f"{crowded} model(s) have too many parameters for the sample to be ranked.")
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
