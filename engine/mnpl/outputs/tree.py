"""Results as xarray's tree, which a notebook shows as figures."""

from collections.abc import Iterable
from html import escape

import xarray as xr

import mnpl

_COLUMNS = {"mode": "mode", "median": "median", "q025": "2.5%", "q975": "97.5%"}


def _row(cell: str, texts: Iterable[str]) -> str:
    return f"<tr>{''.join(f'<{cell}>{escape(text)}</{cell}>' for text in texts)}</tr>"


def _number(value: float) -> str:
    return f"{value:,.0f}" if 1000 <= abs(value) < 1e15 else f"{value:.3g}"


def _figures(tree: xr.DataTree) -> str:
    """The measures, and the notes on them."""
    try:
        summary = mnpl.summarize(tree)
    except mnpl.MnplError as error:
        return f"<p>{escape(str(error))}</p>"
    rows = [_row("th", ("", *_COLUMNS.values()))]
    for found in summary.values():
        if found.dims == ("statistic",):
            values = found.sel(statistic=list(_COLUMNS)).values
            rows.append(_row("td", (found.attrs["long_name"], *map(_number, values))))
    notes = summary.attrs["notes"].splitlines()
    if marked := summary.attrs["unverified"]:
        notes.append(f"These figures rest on unverified inputs: {marked}.")
    return (
        f"<p><b>{escape(summary.attrs['name'])}</b>: {int(summary['accepted']):,} of "
        f"{int(summary['combinations']):,} runs accepted</p><table>{''.join(rows)}</table>"
        + "".join(f"<p>{escape(note)}</p>" for note in notes)
    )


class ResultsTree(xr.DataTree):
    """A class, so that a copy is shown in the same way."""

    __slots__ = ()

    def _repr_html_(self) -> str:
        variables: str = super()._repr_html_()  # type: ignore[no-untyped-call]
        if "mnpl" not in self.encoding:  # one of its groups
            return variables
        return f"{_figures(self)}<details><summary>Variables</summary>{variables}</details>"
