"""What makes no sense in a valid scan, and has not been settled."""

from collections.abc import Iterator

from mnpl.scan import schema
from mnpl.scan.schema import Prior, Scan
from mnpl.tables.record import Doubt

# Above these a share was more likely meant as a percentage.
_MOST_GROWTH, _MOST_EXTRA_CV = 0.5, 2.0


def doubts(*scans: Scan) -> list[str]:
    """Each open doubt of the scans, with its place, what it would change and how to settle it."""
    found = (
        doubt.told(file, f"add {key} = true under [settled] (or --set settled.{key}=true)")
        for scan in scans
        for key, file, doubt in (*_of_tables(scan), *_of_parameters(scan))
        if key not in scan.settled
    )
    return list(dict.fromkeys(found))


def _of_tables(scan: Scan) -> Iterator[tuple[str, str, Doubt]]:
    for name, reading in schema.readings(scan):
        for doubt in reading.doubts:
            yield f"{name.split()[0].rpartition('.')[2]}_{doubt.name}", reading.file, doubt


def _of_parameters(scan: Scan) -> Iterator[tuple[str, str, Doubt]]:
    limits = {"max_growth_rate": (_MOST_GROWTH, "MNPL, PBR and the time to recover would be wrong")}
    for name in schema.survey_series(scan):
        limits[f"{name}_extra_cv"] = _MOST_EXTRA_CV, "The surveys would count for almost nothing"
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
    return min(max(entry.median or entry.mean or 0.0, low), high)
