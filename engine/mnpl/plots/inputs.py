"""A scan's series as they were read, on one page."""

from typing import Any

import numpy as np

from mnpl.errors import InputError
from mnpl.outputs.drawing import BLUE, GREY, SKY, new_panels, round_years, user_label
from mnpl.scan import schema
from mnpl.scan.schema import Scan
from mnpl.scan.series import InputSeries, input_series


def draw_inputs(scan: Scan) -> Any:
    """A figure with a panel for each series, all over the same years."""
    if not (found := [*input_series(scan)]):
        raise InputError("--plot: the scan has no removals, surveys or covariates to draw.")
    projected = schema.years_of(scan)
    first = min(projected[0], *(series.years[0] for series in found)) - 1
    last = max(projected[-1], *(series.years[-1] for series in found)) + 1
    panels = new_panels(len(found), int(np.ceil(np.sqrt(len(found) / 4))), (7.0, 2.4))
    for axes, series in zip(panels, found, strict=True):
        _draw(axes, series)
        for start, end in ((first, projected[0] - 0.5), (projected[-1] + 0.5, last)):
            if end - start > 1:
                axes.axvspan(start, end, color=GREY, alpha=0.12, lw=0)
        axes.set_title(
            user_label(f"{series.name}: {series.file}", 55, 2), loc="left", size="medium"
        )
        axes.set(xlim=(first, last), xlabel="Year", ylabel=series.what.capitalize())
        axes.yaxis.set_major_formatter("{x:,.10g}")
        round_years(axes)
    return panels[0].figure


def _draw(axes: Any, series: InputSeries) -> None:
    years, values = series.years, series.values
    if series.kind == "covariates":
        axes.plot(years, values, ".-", color=BLUE, lw=0.8)
        return
    if series.kind == "removals":
        edges = np.append(years, years[-1] + 1) - 0.5
        if series.high is not None:
            axes.stairs(series.high, edges, fill=True, color=SKY, label="High")
        axes.stairs(values, edges, fill=True, color=BLUE, label="Low")
    else:
        if series.limits is not None:
            axes.vlines(years, *series.limits, color=SKY, label="95% interval")
        axes.plot(years, values, "o", color=BLUE, markersize=4)
    if series.high is not None or series.cvs is not None:
        above = {"loc": "lower right", "bbox_to_anchor": (1, 1), "borderaxespad": 0}
        axes.legend(frameon=False, fontsize="small", ncols=2, **above)
    axes.set_ylim(bottom=0)
