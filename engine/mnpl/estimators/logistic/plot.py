"""Counts and fitted curves, with each stock's MNPL and K."""

from typing import Any

import numpy as np

from mnpl.estimators.common.plot import draw_levels, yearly_axes
from mnpl.estimators.logistic.result import LogisticFit, StockFit
from mnpl.outputs.drawing import COLOURS, GREY, MARKERS, new_panels, user_label
from mnpl.tables.regions import WHOLE


def draw(fit: LogisticFit, ax: Any) -> Any:
    count = len(fit.stocks)
    panels = new_panels(count, min(count, 2), (7.4, 4.2)) if ax is None else [ax] * count
    together, drawn = ax is not None and count > 1, 0
    for stock, axes in zip(fit.stocks, panels, strict=True):
        _draw_stock(axes, stock, fit.correction or 1, drawn, together)
        drawn += len(stock.regions) * together
        if not together:
            name = "Stock" if stock.name == WHOLE else user_label(stock.name)
            if stock.left_out:
                name += " (regions with a K)"
            title = f"{name} in {stock.year}: {stock.verdict}"
            axes.set_title(title if fit.growth == "logistic" else f"{name}: exponential growth")
    for axes in dict.fromkeys(panels):
        unit = "Pups" if fit.column == "pups" else "Animals"
        if fit.correction:
            unit += f" (counts \N{MULTIPLICATION SIGN} {fit.correction:g})"
        elif fit.column == "count":
            unit += " counted"
        yearly_axes(axes, unit)
        axes.legend(frameon=False, fontsize="small", loc="upper left", bbox_to_anchor=(1, 1))
    return panels[0].figure


def _draw_stock(axes: Any, stock: StockFit, correction: float, first: int, named: bool) -> None:
    curve, suffix = stock.curve, f", {user_label(stock.name)}" if named else ""
    style = ":" if stock.verdict == "undetermined" else "-"
    several = len(stock.regions) > 1
    for n, region in enumerate(stock.regions, first):
        colour, marker = COLOURS[n % len(COLOURS)], MARKERS[n % len(MARKERS)]
        label = "Counts" if region.name == WHOLE else user_label(region.name)
        counts = np.multiply(region.counts, correction)
        axes.plot(region.years, counts, marker, color=colour, markersize=4, label=label)
        if several:
            dashes = ":" if region.name in stock.left_out else style
            axes.plot(region.curve.years, region.curve.value, dashes, color=colour, linewidth=1)
    summed = "Sum of regions with a K" if stock.left_out else "Sum of regions"
    label = summed if several else "Fitted curve"
    axes.plot(curve.years, curve.value, style, color="black", label=label + suffix)
    if np.isfinite(curve.high).all():
        label = "_" if first else "95% interval"
        band = curve.years, curve.low, curve.high
        axes.fill_between(*band, color=GREY, alpha=0.15, lw=0, label=label)
    if stock.status:
        draw_levels(axes, stock.status.k.value, stock.status.mnpl.value, suffix)
