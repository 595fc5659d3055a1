"""What a manager brings to a status, and what a reader must know of its grounds."""

from collections.abc import Iterator, Sequence
from typing import Any

from mnpl.errors import InputError
from mnpl.flags import flag
from mnpl.scan import schema
from mnpl.scan.schema import Scan

RECOVERY_FACTOR = 0.5
_OLD_SURVEY = 8  # years, after which NMFS's guidelines no longer take a survey's Nmin as it is


def managed(scans: Sequence[Scan], key: str, given: Any) -> Any:
    """An entry of [management], unless one is `given`. None if no scan has it."""
    if given is not None:
        return given
    stated = [getattr(scan.management, key, None) for scan in scans]
    stated = [value for value in stated if value is not None]
    if any(value != stated[0] for value in stated):
        raise InputError(f"The scans differ in management.{key}. Choose with {flag(key)}.")
    return stated[0] if stated else None


def survey_years(scan: Scan) -> list[int]:
    """Those within the projection, rising."""
    years = {year for table in schema.survey_series(scan).values() for year in table.year}
    return sorted(years & {*schema.years_of(scan)})


def last_survey(scan: Scan) -> int | None:
    return max(survey_years(scan), default=None)


def status_year(scan: Scan, year: int | None) -> int | None:
    """Unless one is asked for, the latest that the scan reports on, or else that of a survey."""
    years = schema.years_of(scan)
    if year is not None and year not in years:
        raise InputError(
            f"--year {year} lies outside the projection. Give one from {years[0]} to {years[-1]}."
        )
    return max(scan.output.years or (), default=last_survey(scan)) if year is None else year


def on_grounds(scan: Scan, year: int | None) -> Iterator[str]:
    """`year` is that of the fitted stock, or None where a count stands in for it."""
    if not schema.removal_streams(scan):
        yield (
            "No removals were given, so the model takes it that people have killed no animals. If "
            "they have, K and the growth rate are those of the stock under that loss."
        )
    if year is not None and (last := last_survey(scan)) and year - last > _OLD_SURVEY:
        yield (
            f"The last survey is {year - last} years old, so the abundance in {year} rests on the "
            f"model. NMFS's guidelines ask for an adjusted Nmin after {_OLD_SURVEY} years."
        )
