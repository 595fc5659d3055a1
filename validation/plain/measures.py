"""The criteria, likelihoods and measures of docs/methods/model.md, for a run of the plain model."""

import math
from itertools import pairwise
from typing import Any

import numpy as np
from scipy import stats
from scipy.optimize import minimize_scalar

from validation.plain.model import (
    Census,
    PlainAgeless,
    PlainModel,
    growth_rate,
    plain_model,
    solve_for_k,
)

Model = PlainModel | PlainAgeless
Censuses = dict[int, Census]


def surveyed(model: Model, name: str, censuses: Censuses, years: Any) -> tuple[Any, Any, Any]:
    """Of one series' surveys in these years: their rows, their estimates, and what is expected."""
    table, variable = model.history.tables["surveys"][name], model.history.variable
    used = [n for n, year in enumerate(table["year"]) if year in years]
    modelled = np.array([censuses[table["year"][n]][table["series"]] for n in used])
    share = variable("surveys", name, "catchability") / variable("surveys", name, "correction")
    return used, np.array(table["estimate"])[used], share * modelled


def variances(model: Model, name: str, used: list[int], estimates: Any, mean: Any) -> Any:
    """Of normal or negative binomial surveys."""
    table = model.history.tables["surveys"][name]
    own = (np.array(table["cv"])[used] * estimates) ** 2 if table["error"] == "normal" else mean
    return np.maximum(
        own + (model.history.variable("surveys", name, "extra_cv") * mean) ** 2, 1e-300
    )


def log_count_chance(count: float, mean: float, extra_cv: float) -> float:
    """The negative binomial, term by term, so that it holds at an extra CV of 0 too."""
    c = extra_cv**2
    ways = np.log1p(c * np.arange(count)).sum() - math.lgamma(count + 1)
    none = np.log1p(c * mean) / c if c else mean
    return float(ways - none + (count * np.log(mean / (1 + c * mean)) if count else 0))


def is_logged(table: dict[str, Any]) -> bool:
    return bool(table.get("error", "log-normal") == "log-normal")


def log_errors(model: Model, name: str, censuses: Censuses, years: Any) -> tuple[Any, Any, Any]:
    """Of a log-normal series in these years: the errors, their covariance, and the extra part."""
    table = model.history.tables["surveys"][name]
    used, estimates, mean = surveyed(model, name, censuses, years)
    errors = np.log(estimates) - np.log(mean)
    covariance = np.array(table.get("log_covariance", np.diag(np.log1p(np.square(table["cv"])))))
    extra = math.log1p(model.history.variable("surveys", name, "extra_cv") ** 2) * np.eye(len(used))
    return errors, covariance[np.ix_(used, used)] + extra, extra


def log_likelihood(model: Model, name: str, censuses: Censuses) -> float:
    table = model.history.tables["surveys"][name]
    if not is_logged(table):
        used, estimates, mean = surveyed(model, name, censuses, censuses)
        if table["error"] == "normal":
            sd = np.sqrt(variances(model, name, used, estimates, mean))
            total = stats.norm.logpdf(estimates, mean, sd).sum()
        else:
            extra_cv = model.history.variable("surveys", name, "extra_cv")
            total = sum(
                log_count_chance(n, m, extra_cv) for n, m in zip(estimates, mean, strict=True)
            )
        return -math.inf if math.isnan(total) else float(total)
    errors, covariance, extra = log_errors(model, name, censuses, censuses)
    h, found = np.linalg.inv(covariance), -np.linalg.slogdet(2 * np.pi * covariance)[1] / 2
    if table["relative"]:
        errors = errors - (h @ errors).sum() / h.sum()
        stated = np.linalg.inv(covariance - extra).sum() if any(table["cv"]) else len(errors)
        found -= math.log(h.sum() / stated) / 2
    return float(found - errors @ h @ errors / 2) if np.isfinite(errors).all() else -math.inf


def survey_statistic(model: Model, criterion: dict[str, Any], censuses: Censuses) -> float:
    first, last = criterion.get("years", (min(censuses), max(censuses)))
    pooled = []
    for name, table in model.history.tables["surveys"].items():
        used, estimates, mean = surveyed(model, name, censuses, range(first, last + 1))
        if not used or criterion.get("series") not in (None, table["series"]):
            continue
        if is_logged(table):
            errors, covariance, _ = log_errors(model, name, censuses, range(first, last + 1))
            own = covariance.diagonal()
            log_q = np.average(errors, weights=1 / own) if table["relative"] else 0
            pooled += list((errors - log_q) / np.sqrt(own))
        else:
            pooled += list(
                (estimates - mean) / np.sqrt(variances(model, name, used, estimates, mean))
            )
    if criterion["measure"] == "survey_max_error":
        return float(np.abs(pooled).max())
    return float(np.sqrt(np.mean(np.square(pooled))))


def peak_growth(v: Any) -> float:
    """A peak is where a fall follows a rise, whatever level years lie between them."""
    moves = [t for t in range(len(v) - 1) if abs(v[t + 1] - v[t]) > 1e-12 * v[t]]
    turns = pairwise(moves)
    peaks = np.array([v[t] for before, t in turns if v[before + 1] > v[before] and v[t + 1] < v[t]])
    return float(np.max(peaks[1:] / peaks[:-1], initial=0))


def statistic(model: Model, criterion: dict[str, Any], censuses: Censuses) -> float:
    if (measure := criterion["measure"]).startswith("survey"):
        return survey_statistic(model, criterion, censuses)
    series = criterion.get("series", "pups" if isinstance(model, PlainModel) else "total")
    first, last = criterion["years"]
    v = np.array([censuses[year][series] for year in range(first, last + 1)])
    if measure == "growth_rate":
        return float(np.log(v[-1] / v[0]) / (len(v) - 1))
    if measure == "min_annual_growth":
        return float(np.min(v[1:] / v[:-1] - 1))
    if measure == "oscillation_growth":
        d, h = np.abs(np.diff(v)), (len(v) - 1) // 2
        return float(d[-h:].max() / np.maximum(d[:h].max(), 1e-6 * v[0]))
    if measure == "peak_growth":
        return peak_growth(v)
    return float(v.max() if measure == "max" else v.min())


def projected_mnpl(model: Model) -> dict[str, Any]:
    censuses = model.project(undisturbed=True)
    series = "pups" if model.given.get("mnpl_series") == "pups" else model.counted
    first, last = model.given.get("mnpl_years", (min(censuses), max(censuses)))
    gains = np.diff([censuses[year][series] for year in range(first, last + 1)])
    year = first + int(gains.argmax())
    at_mnpl = censuses[year + (model.given["mnpl_at"] == "end")]
    found = {"mnpl": at_mnpl[model.counted], "pups_at_mnpl": at_mnpl.get("pups")}
    return found | {"gains": gains, "mnpl_at_edge": year in (first, last - 1)}


def equilibrium_mnpl(model: Model) -> dict[str, Any]:
    """NaN if the yield has no peak above 0."""

    def loss(x: float) -> float:
        return float(np.nan_to_num(-model.production(x)[1], nan=x))

    near = min(np.arange(0.05, 1.2, 0.1).tolist(), key=loss)
    bounds = max(0, near - 0.1), min(near + 0.1, 1.2)
    best = minimize_scalar(loss, bounds=bounds, options={"xatol": 1e-8})
    sizes, gain = model.production(best.x)
    if not gain > 1e-11 * sizes[model.counted] or best.x > 1.2 - 1e-5:
        sizes = dict.fromkeys(sizes, math.nan)
    return {"mnpl": sizes[model.counted], "pups_at_mnpl": sizes.get("pups")}


def levels(scan: dict[str, Any], model: Model) -> dict[str, Any]:
    """K, MNPL and the greatest growth rate."""
    given, k = model.given, model.at_k[model.counted]
    unsuited = {
        "initial_depletion",
        "k_change",
        "mortality_change",
        "process_variance",
        "process_sd",
    }
    usual = "equilibrium" if unsuited & given.keys() or scan.get("covariates") else "projection"
    projected, found = given.get("mnpl_method", usual) == "projection", {}
    if not projected or scan["output"]["equilibrium_mnpl"]:
        found = equilibrium_mnpl(model)
        found |= {"equilibrium_mnpl": found["mnpl"], "equilibrium_mnpl_over_k": found["mnpl"] / k}
    if projected:
        found |= projected_mnpl(model)
    if isinstance(model, PlainModel):
        found["max_growth_rate"] = growth_rate(*model.rates_at(0)) - 1
        found["birth_rate_at_k"], found["max_birth_rate"] = (
            2 * model.rates_at(x)[1][-1] for x in (1, 0)
        )
    else:
        found["max_growth_rate"] = given["max_growth_rate"]
    return found | {"k": k, "pups_at_k": model.at_k.get("pups"), "mnpl_over_k": found["mnpl"] / k}


def impossible(model: Model) -> list[str]:
    """The ceiling that a run would have to break."""
    given = model.given
    if isinstance(model, PlainAgeless):
        return []
    if not model.tabled:
        needed = model.needed_fecundity(1 + given["max_growth_rate"])
        return ["fecundity_ceiling"] * (needed > given["fecundity_ceiling"])
    frail = model.curve == "allen" and model.survival[0] > given["juvenile_ceilings"][0]
    return ["juvenile_ceilings"] * frail


@np.errstate(all="ignore")
def evaluate(scan: dict[str, Any], point: dict[str, Any]) -> dict[str, Any]:
    """Every statistic and measure of a run, its `history`, and `first_failed` ("" if accepted).

    A run that is rejected before it starts has only the last of these.
    """
    if failed := impossible(plain_model(scan, {"k": 1.0} | point)):
        return {"first_failed": failed[0]}
    if "abundance" in scan["model"] | point and "k" not in point:
        point = point | {"k": solve_for_k(scan, point)}
        if math.isnan(point["k"]):
            return {"first_failed": "no_k"}
    model = plain_model(scan, point)
    if math.isnan(model.at_k["total"]):  # without a K, no statistic is finite
        return {"first_failed": [*scan["criteria"], "extinct_or_overflowed"][0]}
    censuses = model.project()
    found: dict[str, Any] = levels(scan, model) | {"history": censuses}
    found["min_abundance"] = np.min([counted[model.counted] for counted in censuses.values()])
    for year in scan["output"].get("years", ()):
        size, k_factor = np.float64(censuses[year][model.counted]), model.history.k_factor(year)
        found |= {f"abundance_{year}": size, f"depletion_{year}": size / found["k"]}
        found |= {f"over_mnpl_{year}": size / found["mnpl"], f"k_{year}": found["k"] * k_factor}
        found[f"over_present_mnpl_{year}"] = size / (found["mnpl"] * k_factor)

    if counts := model.given.get("observed_pups"):
        pairs = zip(counts["year"], counts["pups"], strict=True)
        found["pup_error"] = sum(
            np.log(censuses[y]["pups"] / n) ** 2 for y, n in pairs if y in censuses
        )
    found["log_likelihood"] = found["survey_log_likelihood"] = 0.0
    for name, table in model.history.tables["surveys"].items():
        found[f"log_likelihood_{name}"] = own = log_likelihood(model, name, censuses)
        pairs = zip(table["year"], table["estimate"], strict=True)
        found["log_likelihood"] += own
        logs = sum(math.log(n) for y, n in pairs if y in censuses) if is_logged(table) else 0
        found["survey_log_likelihood"] += own - logs

    final = censuses[max(censuses)]
    breeders = final["females"] + final["pups"] if "pups" in final else final["total"]
    lasts = 0 < breeders < np.inf and ("gains" not in found or np.isfinite(found["mnpl"]))
    for name, criterion in scan["criteria"].items():
        found[name] = value = statistic(model, criterion, censuses)
        least, most = criterion.get("min", value), criterion.get("max", value)
        failed += [name] * (not (np.isfinite(value) and least <= value <= most))
    return found | {"first_failed": [*failed, "" if lasts else "extinct_or_overflowed"][0]}
