"""What makes no sense in a valid scan, and has not been settled."""

import math
from collections import Counter
from collections.abc import Iterator

import numpy as np

from mnpl.model.data import Contents, Removals, Surveys
from mnpl.scan import schema
from mnpl.scan.priors import SKEWED, Skewed
from mnpl.scan.schema import Prior, Scan
from mnpl.tables.record import Doubt
from mnpl.tables.sense import OF_ANIMALS

# Above these a share was more likely meant as a percentage.
_MOST_GROWTH, _MOST_EXTRA_CV = 0.5, 2.0


def doubts(*scans: Scan) -> list[str]:
    """Each open doubt of the scans, with its place, what it would change and how to settle it."""
    found = (
        doubt.told(file, f"add {key} = true under [settled] (or --set settled.{key}=true)")
        for scan in scans
        for variant in (scan, *(scenario.scan for scenario in (scan.scenarios or {}).values()))
        for key, file, doubt in (*_of_tables(variant), *_of_parameters(variant))
        if key not in scan.settled
    )
    return list(dict.fromkeys(found))


def _of_tables(scan: Scan) -> Iterator[tuple[str, str, Doubt]]:
    for name, table in schema.inputs(scan).items():
        series = name.split()[0].rpartition(".")[2]
        if not isinstance(table, Contents):
            continue
        for reading in table.read or ():
            found = [doubt for doubt in reading.doubts if _applies(scan, series, table, doubt)]
            yield from ((f"{series}_{doubt.name}", reading.file, doubt) for doubt in found)
        if isinstance(table, Surveys) and _counts_animals(scan, series, table):
            yield from ((f"{series}_size", table.file, d) for d in _on_size(scan, table))


def _counts_animals(scan: Scan, name: str, table: Surveys) -> bool:
    """Whether a series is of animals as they are, and no index, share or rate."""
    return not (table.relative or schema.scaling_of(scan, name) or table.series.endswith("_rate"))


def _applies(scan: Scan, name: str, table: Contents, doubt: Doubt) -> bool:
    """A table was judged by itself. The scan knows what it counts, and which years are used."""
    if isinstance(table, Surveys) and doubt.name in OF_ANIMALS:
        return _counts_animals(scan, name, table)
    years = {year for year in doubt.years if year in schema.years_of(scan)}
    if isinstance(table, Removals):
        first, last = table.years or (-math.inf, math.inf)
        years = {year for year in years if first <= year <= last}
        for other in schema.removal_streams(scan).values():
            if doubt.name == "rows" and other.file == table.file:
                years -= set(other.year)
    return bool(years) or not doubt.years


def _on_size(scan: Scan, table: Surveys) -> Iterator[Doubt]:
    """A survey cannot find far fewer animals than were taken in the next year."""
    taken = Counter[int]()
    for stream in schema.removal_streams(scan).values():
        for year, number in zip(stream.year, stream.number, strict=True):
            taken[year] += round(number)
    for year, estimate in zip(table.year, table.estimate, strict=True):
        if table.series == "total" and 0 < 3 * estimate < taken[year + 1]:
            text = (
                f"the estimate for {year} is {estimate:,.7g}, but {taken[year + 1]:,} animals were "
                "removed in the next year. No run could fit both. Give both tables in animals, or "
                "set relative = true for an index."
            )
            yield Doubt("size", "", text)
            return


def _of_parameters(scan: Scan) -> Iterator[tuple[str, str, Doubt]]:
    limits = {"max_growth_rate": (_MOST_GROWTH, "MNPL, PBR and the time to recover would be wrong")}
    for name in schema.survey_series(scan):
        limits[f"{name}_extra_cv"] = _MOST_EXTRA_CV, "The surveys would count for almost nothing"
        factor = f"{name}_correction"
        if factor in scan.parameters and _typical(scan.parameters[factor]) < 1:
            text = (
                "it is below 1, as if the surveys counted more animals than there are, and K would "
                "be too small. If it is the share that they count, give it as catchability."
            )
            yield factor, factor, Doubt(factor, "", text)
    for name, (most, effect) in limits.items():
        if (value := _typical(schema.entry(scan, name))) >= most:
            text = f"about {value:.3g} means {value:.0%}, which is not credible. {effect}."
            fix = f"For {value:.3g}%, write {value / 100:.3g}."
            yield name, name, Doubt(name, "", f"{text} {fix}")


def _typical(entry: schema.Entry | None) -> float:
    """The middle of a parameter's values. A vague prior may reach far beyond what is credible."""
    if not isinstance(entry, Prior):
        return sorted(entry)[len(entry) // 2] if entry else 0.0
    low, high = entry.bounds
    if entry.prior == "uniform":
        return (low + high) / 2
    if entry.prior == "log-uniform":
        return float((low * high) ** 0.5)
    if entry.a and entry.b:
        return low + (high - low) * entry.a / (entry.a + entry.b)
    if entry.prior in SKEWED:
        return float(Skewed(entry).quantiles(np.array(0.5)))
    return min(max(entry.median or entry.mean or 0.0, low), high)
