"""A trial's cases: their bands through time, and side by side."""

import math
from typing import TYPE_CHECKING, Any

from mnpl.management.trials.statements import labels, records, require_trials
from mnpl.outputs.drawing import BLUE, COLOURS, VERMILION, literal, new_axes, user_label

if TYPE_CHECKING:
    import xarray as xr

_DASHES = ("-", "--", "-.")
_MOST_BANDS, _MOST_ROWS = 10, 40
_MOST_SHADED = 4  # more bands would hide each other


def _is_wide(ax: Any) -> bool:
    return bool(ax.figure.bbox.width > 6 * ax.figure.dpi)


def _title(trials: "xr.Dataset", ax: Any, text: str, shown: int, count: int) -> None:
    warning = "" if trials.attrs["usable"] else "DO NOT USE: the scan is unfit for a trial\n"
    part = f"\nThe first {shown} of {count:,} cases" if shown < count else ""
    ax.set_title(literal(warning + text + part), loc="left", size=10)


def trial_bands(trials: "xr.Dataset", ax: Any = None) -> Any:
    """Abundance/K through time in the first cases of `mnpl.trial`, against the goal's level."""
    require_trials(trials)
    ax = new_axes(panel=(8, 4.8)) if ax is None else ax
    cases, years = records(trials), trials["year"].values
    bands = trials["depletion_by_year"].values.reshape(len(cases), -1, len(years))[:_MOST_BANDS]
    shaded = len(bands) <= _MOST_SHADED
    names, first_level = labels(cases, trials.attrs["tune"]), cases[0]["goal_depletion"]
    for n, ((median, low, high), name) in enumerate(zip(bands, names, strict=False)):
        colour = COLOURS[n % len(COLOURS)]
        if shaded or not n:
            ax.fill_between(years, low, high, color=colour, alpha=0.2, linewidth=0)
        style, label = _DASHES[n % len(_DASHES)], user_label(name, 36)
        ax.plot(years, median, color=colour, linestyle=style, label=label)
        if not math.isclose(level := cases[n]["goal_depletion"], first_level, abs_tol=0.001):
            ax.axhline(level, color=colour, linestyle=":")
    goal = "The goal's level" + (", the runs' median" if trials.attrs["runs"] > 1 else "")
    ax.axhline(first_level, color="black", linestyle=":", label=goal)
    ax.set(xlim=years[[0, -1]], ylim=(0, None), ylabel="Abundance/K")
    ax.set_xlabel("Year" if years[0] else "Years from the start")
    text = "Medians, and 5% to 95% of the replicates" + ("" if shaded else " of the first case")
    if unverified := trials.attrs["unverified"]:
        text += f"\nUnverified inputs: {unverified}"
    _title(trials, ax, text, len(bands), len(cases))
    columns = 2 if _is_wide(ax) else 1
    ax.legend(frameon=False, loc="upper left", bbox_to_anchor=(0, -0.16), ncols=columns, fontsize=9)
    return ax


def trial_cases(trials: "xr.Dataset", ax: Any = None) -> Any:
    """The first cases of `mnpl.trial` side by side: each one's chance, or its tuned value."""
    require_trials(trials)
    every, tune = records(trials), trials.attrs["tune"]
    cases = every[:_MOST_ROWS]
    ax = new_axes(panel=(8, cases_height(trials))) if ax is None else ax
    for place, case in enumerate(cases):
        colour, marker = (BLUE, "o") if case["meets_goal"] else (VERMILION, "X")
        style = {"color": colour, "marker": marker, "clip_on": False}
        if tune:
            ax.plot(case[tune], place, **style)
        else:
            ax.errorbar(case["probability"], place, xerr=2 * case["probability_error"], **style)
            ax.vlines(case["goal_probability"], place - 0.5, place + 0.5, "black", ":")
    width = 44 if _is_wide(ax) else 22
    names = [user_label(name, width, 3) for name in labels(every, tune)[: len(cases)]]
    ax.set_yticks(range(len(cases)), names, size=9)
    ax.set_ylim(len(cases) - 0.5, -0.5)
    ax.grid(axis="y", color="0.9")
    if tune:
        ax.set(xlim=(0, 1.1 * max(case[tune] for case in cases) or 1), xlabel=f"Greatest {tune}")
    else:
        least = min(min(case["probability"], case["goal_probability"]) for case in cases)
        ax.set(xlim=(max(0, math.floor(10 * least - 0.2) / 10), 1), xlabel="Chance of success")
        ax.xaxis.set_major_formatter("{x:.0%}")
        ax.locator_params(axis="x", nbins=5, steps=[1, 2, 5, 10])
    text = "Dots meet the goal" + (
        "" if all(c["meets_goal"] for c in cases) else "; crosses do not"
    )
    _title(trials, ax, text, len(cases), len(every))
    return ax


def cases_height(trials: "xr.Dataset", row: float = 0.32) -> float:
    """In inches."""
    return 1.3 + row * min(trials.sizes.get("case", 1), _MOST_ROWS)


def trial_figure(trials: "xr.Dataset") -> Any:
    """Both, one above the other."""
    heights = 4.8, cases_height(trials)
    figure = new_axes(panel=(8, sum(heights))).figure
    figure.clear()
    for part, draw in zip(
        figure.subfigures(2, height_ratios=heights), (trial_bands, trial_cases), strict=True
    ):
        draw(trials, part.subplots()).spines[["top", "right"]].set_visible(False)
    return figure
