"""A stock's present status against its MNPL and K, its PBR, and its recovery."""

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtri

from mnpl.analysis import cautions, evidence
from mnpl.analysis.evidence import Model
from mnpl.analysis.selection import Runs, Selection, select
from mnpl.analysis.sensitivity import NMIN_SHARE, dependences
from mnpl.analysis.summary import notes_on
from mnpl.arguments import coerced
from mnpl.errors import InputError
from mnpl.management.official import FITTED, log_sd, official_figures, pbr_of
from mnpl.management.outlook import (
    assumptions,
    listed_scenarios,
    on_outlook,
    on_scenarios,
    paths_under,
    require_range,
    scenario_of,
)
from mnpl.management.present import DRAWS, Count, Draws, draws_of, joined
from mnpl.management.quantities import Quantities, as_dataset, quantity
from mnpl.management.terms import RECOVERY_FACTOR, last_survey, managed, on_grounds
from mnpl.model import limits
from mnpl.model.data import Removals
from mnpl.scan import schema
from mnpl.scan.doubts import doubts
from mnpl.store.tally import QUANTILES, quantiles_along
from mnpl.tables.record import open_doubts
from mnpl.tables.source import TableLike
from mnpl.typing import Floats

MOST_YEARS = 500


def fitted_runs(results: Runs) -> Selection:
    """The runs as the surveys weigh them, unless a weight or a criterion has done that already."""
    selection = select(results)
    unused = schema.survey_series(selection.scan) and not cautions.bounds_surveys(selection.scan)
    return select(selection, weight="surveys") if unused and not selection.weight else selection


def _models(stores: Sequence[Runs], counted: bool, weights: Sequence[float] | None) -> list[Model]:
    if not stores:
        raise InputError("Give a store, or several for the status of their average.")
    if len(stores) == 1:
        if weights is not None:
            raise InputError("--weights is for the average of two stores or more.")
        return [Model("", (select if counted else fitted_runs)(stores[0]), probability=1.0)]
    models = evidence.weighed(evidence.models_of(stores), weights)
    if len(series := evidence.counted(models)) > 1:
        raise InputError(
            f"These scans cannot be averaged: their K counts {' and '.join(sorted(series))}. Give "
            "them the same model.abundance_series."
        )
    return models


def _notes(model: Model, draws: Draws | None) -> list[str]:
    scan = model.selection.scan
    notes = notes_on(model.selection, of_mnpl=bool(draws and draws.mnpl_method == "projection"))
    if draws and draws.reason:
        notes.insert(0, f"The stock is judged against its equilibrium MNPL: {draws.reason}.")
    if not (schema.survey_series(scan) or scan.criteria):
        what = "K and MNPL follow" if draws and draws.present else "this status follows"
        notes.append(f"The scan has no surveys and no criteria, so {what} from its priors alone.")
    return notes


def _on_disagreement(by_model: dict[str, Draws]) -> Iterator[str]:
    below = {
        label: float(np.mean(draws.abundance < draws.mnpl * draws.k_factor))
        for label, draws in by_model.items()
        if len(draws.abundance) > DRAWS / 20
    }
    if below and max(below.values()) - min(below.values()) > 0.5:
        each = "; ".join(f"{label}: {cautions.chance(share)}" for label, share in below.items())
        yield (
            f"The models disagree on the chance that the stock is below its present MNPL ({each}). "
            "A median of their average hides that, so report each model's status too."
        )


def _following(models: list[Model], by_model: dict[str, Draws], counted: bool) -> dict[str, str]:
    """A note for each figure that follows a prior, in any model with a fair share of the draws.

    An abundance that is `counted` owes nothing to the scan.
    """
    notes: dict[str, list[str]] = {}
    for model in models:
        if not (draws := by_model.get(model.label)) or len(draws.abundance) < DRAWS / 10:
            continue
        figures: dict[str, Any] = {} if counted else {"abundance": draws.abundance}
        figures |= {"k": draws.k, "depletion": draws.abundance / draws.k}
        figures["probability_below_mnpl"] = draws.abundance < draws.mnpl
        if schema.k_changes(draws.scan):
            present = draws.mnpl * draws.k_factor
            figures["probability_below_present_mnpl"] = draws.abundance < present
        for one in dependences(model.selection, draws.points, figures):
            note = f"{model.label}: {one.note}" if model.label else one.note
            notes.setdefault(one.figure, []).append(note)
    return {figure: " ".join(own) for figure, own in notes.items()}


def _standing(models: list[Model], drawn: Sequence[Draws], year: int | None) -> dict[str, Any]:
    """Against K and MNPL. With a `year` that the stores have, all runs count, not just draws."""
    abundance, k, mnpl, factor = (joined(drawn, n) for n in ("abundance", "k", "mnpl", "k_factor"))
    replaced = [draws.mnpl_method != schema.mnpl_method(draws.scan) for draws in drawn]
    name = "Equilibrium MNPL" if all(replaced) else "MNPL"
    found = {}

    def is_stored(measure: str) -> bool:
        needed = (measure, f"depletion_{year}")
        stored = (evidence.stored_as(m.selection, one) for m in models for one in needed)
        return all(stored) and not any(replaced)

    def spread(key: str, stored: str, values: Floats, long_name: str, units: str = "1") -> None:
        figures = (
            evidence.quantiles(models, stored) if is_stored(stored) else quantiles_along(values)
        )
        found[key] = quantity("statistic", figures, long_name, units)

    def chance(key: str, stored: str, ratios: Floats, long_name: str) -> None:
        exact = is_stored(stored)
        below = evidence.chance_below_one(models, stored) if exact else np.mean(ratios < 1)
        found[key] = quantity((), below, long_name)

    spread("abundance", f"abundance_{year}", abundance, "Abundance", "animals")
    spread("mnpl", "mnpl", mnpl, name, "animals")
    spread("k", "k", k, "K", "animals")
    spread("depletion", f"depletion_{year}", abundance / k, "Abundance/K")
    spread("abundance_over_mnpl", f"over_mnpl_{year}", abundance / mnpl, "Abundance/MNPL")
    chance(
        "probability_below_mnpl",
        f"over_mnpl_{year}",
        abundance / mnpl,
        "Chance of being below MNPL",
    )
    if any(schema.k_changes(model.selection.scan) for model in models):
        ratios = abundance / (mnpl * factor)
        stored = f"over_present_mnpl_{year}"
        spread("present_mnpl", "", mnpl * factor, "MNPL of the present K", "animals")
        spread("present_k", f"k_{year}", k * factor, "Present K", "animals")
        spread("abundance_over_present_mnpl", stored, ratios, "Abundance/present MNPL")
        chance(
            "probability_below_present_mnpl",
            stored,
            ratios,
            "Chance of being below the present MNPL",
        )
    return found


def _recovery(paths: list[Floats], goal: Floats) -> dict[str, Any]:
    """`paths` are each scenario's [year, run]."""
    reached = [path >= goal for path in paths]

    def waits(events: list[Any], long_name: str) -> Any:
        first = [np.where(one.any(axis=0), one.argmax(axis=0), np.inf) for one in events]
        return quantity(
            ("removals", "statistic"), [*map(quantiles_along, first)], long_name, "years"
        )

    return {
        "years_to_recovery": waits(reached, "Years to reach MNPL"),
        "years_to_depletion": waits([~one for one in reached], "Years until below MNPL"),
        "probability_above_mnpl": quantity(
            ("removals", "year"), np.mean(reached, axis=2), "Chance of being at MNPL or above"
        ),
        "projection": quantity(
            ("removals", "statistic", "year"),
            [quantiles_along(path, 1) for path in paths],
            "Abundance",
            "animals",
        ),
    }


def _of_average(models: list[Model]) -> dict[str, str]:
    marked = dict.fromkeys(name for m in models for name in schema.unverified(m.selection.scan))
    shares = [f"{model.label} ({cautions.chance(model.probability)})" for model in models]
    return {
        "name": "Model average",
        "selection": "; ".join([", ".join(shares), *models[0].selection.excluded]),
        "unverified": ", ".join(marked),
    }


def require_limits(recovery_factor: float | None, rmax: float | None, deaths: float | None) -> None:
    require_range("the recovery factor", recovery_factor, 0.1, 1)
    require_range("rmax (12% is 0.12)", rmax, 0, 1)
    require_range("deaths", deaths, 0, 1e12)


def scenarios_of(
    scans: Sequence[schema.Scan], given: Any, years: range, dated: bool, female_share: float
) -> dict[str, Removals]:
    """The removals that are `given`, or else those of [management], or else none."""
    listed = managed(scans, "removals", None if given is None else listed_scenarios(given))
    listed = [0] if listed is None else listed
    require_range("the number of scenarios", len(listed), 1, limits.FUTURE_REMOVALS)
    return dict(
        scenario_of(one, number, years, dated, female_share) for number, one in enumerate(listed, 1)
    )


def _present_count(
    pups: float | None, abundance: float | None, cv: float | None, year: int | None
) -> Count | None:
    """None where the fitted stock of the `year` is asked for."""
    count = pups if abundance is None else abundance
    both = pups is not None and abundance is not None
    if count is not None and (cv is None or both):
        raise InputError("Give the present count as either --pups or --abundance, with its --cv.")
    if count is None and (year is None or cv is not None):
        raise InputError(
            "Give the present count as either --pups or --abundance, with its --cv; or give --year "
            "alone, for the status of the fitted stock."
        )
    require_range("the count", count, 1, 1e12)
    require_range("cv (15% is 0.15)", cv, 0, 2)
    return Count(count, abundance is None, log_sd(cv or 0)) if count else None


def _refusal(grave: list[str], drawn: Sequence[Draws]) -> InputError:
    reasons = " ".join(grave).replace(f" {cautions.UNUSABLE}", "")
    against = ", against the equilibrium MNPL" if any(draws.reason for draws in drawn) else ""
    return InputError(
        f"No status can be given: {reasons} (--force shows it all the same{against}.)"
    )


class _PbrTerms(NamedTuple):
    nmin: float
    nmin_source: str
    rmax: float
    rmax_source: str
    recovery_factor: float

    def figures(self, withheld: bool) -> dict[str, Any]:
        pbr = math.nan if withheld else pbr_of(self.nmin, self.rmax, self.recovery_factor)
        return {
            "nmin": quantity((), self.nmin, "20th percentile of abundance", "animals"),
            "rmax": quantity((), self.rmax, "Greatest net productivity rate", "1/year"),
            "recovery_factor": quantity((), self.recovery_factor, "Recovery factor"),
            "pbr": quantity((), pbr, "Potential biological removal", "animals/year"),
        }


def _pbr_terms(
    scans: Sequence[schema.Scan],
    drawn: Sequence[Draws],
    count: Count | None,
    rmax: float | None,
    recovery_factor: float | None,
) -> _PbrTerms:
    if count and not count.of_pups:
        nmin, nmin_source = count.size * math.exp(count.sigma * ndtri(NMIN_SHARE)), "the count"
    else:
        nmin, nmin_source = float(np.quantile(joined(drawn, "abundance"), NMIN_SHARE)), FITTED
    rmax, rmax_source = managed(scans, "rmax", rmax), "given"
    if rmax is None:
        rmax = max(0.0, float(np.median(joined(drawn, "max_growth_rate"))))
        rmax_source = "the runs' median"
    factor = managed(scans, "recovery_factor", recovery_factor) or RECOVERY_FACTOR
    return _PbrTerms(nmin, nmin_source, rmax, rmax_source, factor)


def _beside_pbr(
    scans: Sequence[schema.Scan], terms: _PbrTerms, deaths: float | None, fitted_year: int | None
) -> dict[str, Any]:
    """The deaths to set against PBR; and for a fitted stock, what its last survey gives."""
    found = {}
    if (deaths := managed(scans, "deaths", deaths)) is not None:
        found["deaths"] = quantity((), deaths, "Recent deaths caused by people", "animals/year")
    if fitted_year is not None:
        if (surveyed := last_survey(scans[0])) is not None:
            found["last_survey"] = quantity((), surveyed, "Year of the last survey")
        found |= official_figures(scans[0], fitted_year, terms.rmax, terms.recovery_factor)
    return found


def _assumed(models: list[Model], by_model: dict[str, Draws]) -> list[str]:
    used = [model for model in models if model.label in by_model]
    return evidence.labelled(used, [[" ".join(assumptions(draws))] for draws in by_model.values()])


def _doubted(
    models: list[Model], scenarios: dict[str, Removals], settled: Sequence[str]
) -> list[str]:
    readings = [reading for table in scenarios.values() for reading in table.read or ()]
    return [*doubts(*(model.selection.scan for model in models)), *open_doubts(readings, settled)]


@coerced
def assess(
    results: "Runs | Sequence[Runs]",
    *,
    cv: float | None = None,
    pups: float | None = None,
    abundance: float | None = None,
    year: int | None = None,
    removals: "Sequence[float | TableLike] | None" = None,
    female_share: float = 0.5,
    horizon: int = 100,
    recovery_factor: float | None = None,
    rmax: float | None = None,
    deaths: float | None = None,
    equilibrium: bool = False,
    force: bool = False,
    settled: Sequence[str] = (),
    weights: Sequence[float] | None = None,
) -> Quantities:
    """Depletion, the chance of being below MNPL, PBR (Wade 1998), and years to recovery.

    Give a `year` alone for the fitted stock. Or give that year's count of `pups` or of all
    `abundance`, with its `cv`. Each of `removals` is a scenario: animals a year, or a table.
    `deaths` are the recent yearly deaths caused by people, to set against PBR. These two,
    `recovery_factor` and `rmax` default to the scan's `[management]`; or else to no removals, 0.5
    and the runs' median greatest growth rate. `equilibrium` judges against the equilibrium MNPL,
    which is also used where the runs never grow through their MNPL.

    The attribute `follows_prior` lists the figures that another reasonable prior would change.
    Where abundance is one, `pbr` is NaN, unless `force` is given.

    A list of stores gives the status of their average, as `mnpl.compare` weighs them or by your
    own `weights`. A scan whose figures are unfit for use is refused; with `force` it gets a status
    in which `usable` is false.
    `settled` names the doubts about a scenario's table that you have checked.
    """
    count = _present_count(pups, abundance, cv, year)
    require_range("year", year, -90_000, 90_000)
    require_range("the female share", female_share, 0, 1)
    require_range("the horizon", horizon, 1, MOST_YEARS)
    require_limits(recovery_factor, rmax, deaths)
    stores = [select(store) for store in evidence.listed(results)]
    scans = [store.scan for store in stores]
    years = range(year or 0, (year or 0) + horizon + 1)
    scenarios = scenarios_of(scans, removals, years, year is not None, female_share)
    models = _models(stores, count is not None, weights)
    by_model = draws_of(models, year, count, equilibrium)
    drawn = [*by_model.values()]
    fitted_year = None if count else year
    notes = evidence.labelled(
        models, [_notes(model, by_model.get(model.label)) for model in models]
    )
    if (grave := cautions.grave(notes)) and not force:
        raise _refusal(grave, drawn)
    following = _following(models, by_model, counted=abundance is not None)
    grounds = [[*on_grounds(scan, fitted_year)] for scan in scans]
    notes = [*following.values(), *notes, *evidence.labelled(models, grounds)]
    notes += [*on_outlook(drawn), *on_scenarios(scenarios, years)]

    terms = _pbr_terms(scans, drawn, count, rmax, recovery_factor)
    paths = [paths_under(drawn, years, table, year is not None) for table in scenarios.values()]
    found = {
        **_standing(models, drawn, fitted_year),
        **terms.figures(withheld="abundance" in following and not force),
        **_recovery(paths, joined(drawn, "mnpl") * joined(drawn, "k_factor")),
        "usable": quantity((), not grave, "No note forbids the use of these figures"),
        **_beside_pbr(scans, terms, deaths, fitted_year),
    }
    for name, note in following.items():
        found[name].attrs["follows_prior"] = note
    coordinates = {"statistic": [*QUANTILES], "removals": [*scenarios], "year": years}
    attributes = models[0].selection.attributes
    if len(models) > 1:
        coordinates["model"] = [model.label for model in models]
        shares = [model.probability for model in models]
        found["model_probability"] = quantity("model", shares, "Probability of the model")
        notes += [
            evidence.verdict(models),
            *_on_disagreement(by_model),
            *evidence.on_rivals(models),
        ]
        attributes = _of_average(models)
    return Quantities(
        found,
        coords=coordinates,
        attrs=attributes
        | {
            "assumption": "\n".join(_assumed(models, by_model)),
            "mnpl_method": " and ".join(sorted({draws.mnpl_method for draws in drawn})),
            "rmax_source": terms.rmax_source,
            "nmin_source": terms.nmin_source,
            "follows_prior": [*following],
            "notes": "\n".join(notes),
            "doubts": "\n".join(_doubted(models, scenarios, settled)),
        },
    )


status = as_dataset(assess)
