"""The official PBR, by NMFS's guidelines for stock assessment reports (02-204-01, 2023)."""

import math
from typing import NamedTuple

from mnpl.management.quantities import Quantities, Quantity, quantity
from mnpl.scan import schema
from mnpl.scan.schema import Prior, Scan

FITTED = "the model"  # as the source of a status's Nmin
DEFAULT_RMAX = {"cetacean": 0.04, "pinniped": 0.12}
_TWENTIETH_PERCENTILE = -0.842  # of the normal distribution, as the guidelines round it


def log_sd(cv: float) -> float:
    """The standard deviation of the logarithm of a log-normal estimate with this CV."""
    return math.sqrt(math.log1p(cv**2))


def nmin_of(abundance: float, cv: float) -> float:
    return abundance * math.exp(_TWENTIETH_PERCENTILE * log_sd(cv))


def pbr_of(nmin: float, rmax: float, recovery_factor: float) -> float:
    return nmin * rmax / 2 * recovery_factor


def shown(pbr: float) -> str:
    """Rounded as the guidelines ask: whole above 10, to one decimal above 1, and else to two."""
    decimals = 0 if pbr > 10 else 1 if pbr > 1 else 2
    return f"{pbr * (1 + 1e-12):,.{decimals}f}"  # so that 12.5 is 13, as NOAA has it


class _Survey(NamedTuple):
    year: int
    estimate: float
    cv: float


def _correction(scan: Scan, name: str) -> tuple[float, float] | None:
    """A series' correction factor and its CV, if it is one number or a whole log-normal prior."""
    for key in schema.scaling_of(scan, name):
        entry = scan.parameters[schema.leader(scan, f"{name}_{key}")]
        power = 1 if key == "correction" else -1
        if not isinstance(entry, Prior):
            return (schema.span(entry)[0] ** power, 0.0) if len(entry) == 1 else None
        uncut = entry.bounds == (0, math.inf)
        return (entry.median**power, entry.cv) if entry.median and entry.cv and uncut else None
    return 1.0, 0.0


def _last_estimate(scan: Scan, year: int) -> _Survey | None:
    """The latest of the whole stock up to a year. An index or a count of pups is none."""
    whole = ("total", scan.model.abundance_series)
    surveys = []
    for name, table in schema.survey_series(scan).items():
        if table.series in whole and not table.relative and (correction := _correction(scan, name)):
            factor, own = correction
            for when, estimate, cv in zip(table.year, table.estimate, table.cv, strict=True):
                # A table without CVs holds 0 for each, and gives no Nmin.
                both = math.hypot(cv, own, cv * own) if cv else 0.0
                if when <= year:
                    surveys.append(_Survey(when, estimate * factor, both))
    latest = max(surveys, key=lambda survey: (survey.year, -survey.cv), default=None)
    return latest if latest and latest.cv else None


def official_figures(
    scan: Scan, year: int, rmax: float, recovery_factor: float
) -> dict[str, Quantity]:
    """Variables for a status, where the scan has a survey that gives an official Nmin."""
    if not (survey := _last_estimate(scan, year)):
        return {}
    nmin = nmin_of(survey.estimate, survey.cv)
    limit = pbr_of(nmin, rmax, recovery_factor)
    return {
        "official_nmin": quantity((), nmin, "Nmin of the last survey alone", "animals"),
        "official_pbr": quantity((), limit, "Official PBR, from that Nmin", "animals/year"),
        "official_year": quantity((), survey.year, "Year of that survey"),
    }


def on_official(status: Quantities) -> str:
    """How a status's PBR stands to the official one. Empty where a count gave its Nmin."""
    if status.attrs["nmin_source"] != FITTED:
        return ""
    own = "This Nmin is the 20th percentile of the model's abundance, so this PBR is not official. "
    own = "" if math.isnan(status["pbr"].item()) else own
    if "official_pbr" not in status:
        return own and f"{own}mnpl pbr gives the official one, from a survey of the whole stock."
    year, nmin, limit = (status[f"official_{name}"].item() for name in ("year", "nmin", "pbr"))
    return (
        f"{own}The official PBR, from the survey of {year} alone, is {shown(limit)} (Nmin "
        f"{nmin:,.0f}, Rmax {status['rmax'].item():.3f}, Fr {status['recovery_factor'].item():g})."
    )
