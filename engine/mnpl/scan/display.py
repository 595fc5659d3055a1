"""A scan as a short table, for Python's prompt and a notebook."""

from collections.abc import Iterator
from html import escape
from typing import Any

from mnpl.scan import schema
from mnpl.scan.axes import label
from mnpl.scan.schema import Prior, Scan


def axis_text(axis: Prior | tuple[Any, ...]) -> str:
    if isinstance(axis, Prior):
        details = axis.model_dump(exclude={"prior"}, exclude_none=True)
        return f"{axis.prior}: " + ", ".join(f"{key} {one:g}" for key, one in details.items())
    if not all(type(level) in (int, float) for level in axis):
        return "; ".join(map(label, axis))
    if len(axis) > 4:
        return f"{len(axis):,} values from {min(axis):,.10g} to {max(axis):,.10g}"
    return "; ".join(f"{level:,.10g}" for level in axis)


def _rows(scan: Scan) -> Iterator[tuple[str, str]]:
    yield "model", schema.form_of(scan).title
    yield "years", f"{scan.population.first_year} to {scan.population.last_year}"
    yield "sampling", scan.sampling.method
    for name, axis in scan.parameters.items():
        yield name, axis_text(axis)
    for series in schema.all_series(scan):
        years = getattr(series.table, "year", ())
        rows = "1 row" if len(years) == 1 else f"{len(years):,} rows"
        yield series.key, f"{rows}, {min(years)} to {max(years)}" if years else rows
    if scan.criteria:
        yield "criteria", ", ".join(scan.criteria)
    if marked := schema.unverified(scan):
        yield "unverified", ", ".join(marked)


def as_text(scan: Scan) -> str:
    rows = [*_rows(scan)]
    width = max(len(name) for name, _ in rows)
    return "\n".join([f"Scan: {scan.name}", *(f"  {name:{width}}  {text}" for name, text in rows)])


def as_html(scan: Scan) -> str:
    left = 'style="text-align: left"'
    rows = (
        f"<tr><th {left}>{escape(name)}</th><td {left}>{escape(text)}</td></tr>"
        for name, text in _rows(scan)
    )
    return f"<p><b>Scan: {escape(scan.name)}</b></p><table>{''.join(rows)}</table>"
