"""A stock's projected recovery."""

from typing import TYPE_CHECKING, Any

from mnpl.errors import InputError
from mnpl.outputs.drawing import COLOURS, new_axes, user_label
from mnpl.plots.labels import following_words, is_narrow

if TYPE_CHECKING:
    import xarray as xr

    from mnpl.management.quantities import Quantities

_DASHES = ("-", "--", "-.", (0, (5, 1, 1, 1, 1, 1)))


def projections(status: "xr.Dataset | Quantities", ax: Any = None) -> Any:
    """Median abundance and its 95% band in each scenario of `mnpl.status`, against MNPL and K."""
    if "projection" not in getattr(status, "data_vars", ()):
        raise InputError("status must be what mnpl.status returns.")
    ax = new_axes(panel=(8.5, 4.5)) if ax is None else ax
    years = status["year"].values
    changed = "present_k" in status
    for name, style in (("k", (0, (1, 4))), ("mnpl", (0, (1, 1)))):
        level = status[f"present_{name}" if changed else name]
        median, low, high = level.values
        ax.axhspan(low, high, color="0.5", alpha=0.12, linewidth=0)
        ax.axhline(median, color="black", linestyle=style, label=level.attrs["long_name"])
    for n, scenario in enumerate(status["removals"].values):
        median, low, high = status["projection"].values[n]
        ax.fill_between(years, low, high, color=COLOURS[n], alpha=0.2, linewidth=0)
        label = user_label(f"Removals: {scenario}")
        ax.plot(years, median, color=COLOURS[n], linestyle=_DASHES[n % len(_DASHES)], label=label)
    ax.set(xlim=years[[0, -1]], ylim=(0, None), xlabel="Year" if years[0] else "Years from now")
    ax.set_ylabel("Abundance (animals)")
    ax.yaxis.set_major_formatter("{x:,.0f}")
    held = "stays as it is now" if changed else "has not changed"
    lines = [f"Medians and 95% intervals, if K {held}"]
    if "usable" in status and not status["usable"].item():
        lines.insert(0, "DO NOT USE: the scan is unfit for a status")
    lines.append(following_words(status.attrs.get("follows_prior", ())))
    if unverified := status.attrs["unverified"]:
        lines.append(f"Unverified inputs: {unverified}")
    width = 42 if is_narrow(ax) else 90
    ax.set_title("\n".join(user_label(line, width) for line in lines if line), loc="left", size=10)
    if is_narrow(ax):
        ax.legend(frameon=False, loc="upper center", bbox_to_anchor=(0.5, -0.2), fontsize="small")
    else:
        ax.legend(frameon=False, loc="upper left", bbox_to_anchor=(1, 1))
    return ax
