"""A panel for each check of `mnpl diagnose`, and the intervals of several fits side by side."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure

from mnpl.analysis.cautions import UNUSABLE, grave
from mnpl.analysis.trajectories import years_of
from mnpl.diagnostics.checks import DESCRIPTIONS, LEVEL
from mnpl.diagnostics.diagnosis import Diagnosis
from mnpl.management.standing import Standing
from mnpl.model.variables import Variable
from mnpl.outputs.drawing import BLUE, GREY, VERMILION, new_axes, round_years, user_label
from mnpl.plots.labels import WIDTH, in_words, label_axis
from mnpl.scan.schema import unverified

_CONTEXT = 8  # surveys shown before those that are predicted
_DOTS = 600
_COLUMNS = {
    "k": Variable("K", "animals"),
    "abundance": Variable("Abundance", "animals"),
    "depletion": Variable("Abundance/K", "1"),
}


def _axes(part: SubFigure, rows: int = 1, columns: int = 1, **shared: bool) -> list[Axes]:
    found = list(part.subplots(rows, columns, squeeze=False, **shared).flat)  # type: ignore[call-overload]
    for ax in found:
        ax.spines[["top", "right"]].set_visible(False)
    return found


def _legend(part: SubFigure, ax: Axes) -> None:
    columns = 3 if part.bbox.width / part.dpi < 5 else 6
    part.legend(*ax.get_legend_handles_labels(), loc="outside lower center", ncols=columns,
                frameon=False, fontsize="small", columnspacing=1, handletextpad=0.4)  # fmt: skip


def _retrospective(found: Diagnosis, part: SubFigure) -> None:
    (ax,), years = _axes(part), years_of(found.selection.scan)
    start = max(years[0], min(found.peels) - max(20, max(found.peels) - min(found.peels)))
    shown = years >= start
    ax.plot(years[shown], found.full.abundance[shown], color="black", label="All surveys")
    colours = colormaps["viridis"](np.linspace(0.1, 0.85, len(found.peels)))
    for (last, peel), colour in zip(found.peels.items(), colours, strict=True):
        own = shown & (years <= last)
        label = f"To {last}" if len(found.peels) < 12 else None
        ax.plot(years[own], peel.abundance[own], color=colour, marker="o", markevery=[-1],
                markersize=4, linewidth=1, label=label)  # fmt: skip
    ax.set_ylim(0, 1.05 * ax.get_ylim()[1])
    round_years(ax, 5)
    label_axis(ax.yaxis, _COLUMNS["abundance"], ax.get_ylim()[1], width=22)
    _legend(part, ax)


def _hindcast(found: Diagnosis, part: SubFigure) -> None:
    predicted = [one for one in found.series if one.forecasts]
    for one, ax in zip(predicted, _axes(part, len(predicted)), strict=True):
        observed = one.observed
        order = np.argsort(observed.years, kind="stable")[-_CONTEXT - len(one.forecasts) :]
        ax.plot(observed.years[order], observed.estimates[order], "o:", color="black",
                markersize=3.5, linewidth=0.8, label="Surveys")  # fmt: skip
        years, values = zip(*((f.year, f.predicted) for f in one.forecasts), strict=True)
        ax.plot(years, values, "D", color=VERMILION, markersize=5, label="Predicted beforehand")
        ax.set_ylim(0, 1.1 * ax.get_ylim()[1])
        round_years(ax, 5)
        label_axis(ax.yaxis, Variable(observed.name, "1"), 0, ticks=4, width=20)
    _legend(part, ax)


def _residual_runs(found: Diagnosis, part: SubFigure) -> None:
    tested = [one for one in found.series if not np.isnan(one.runs_chance)]
    for one, ax in zip(tested, _axes(part, len(tested), sharex=True), strict=True):
        colour = VERMILION if one.runs_chance < LEVEL else BLUE
        ax.axhline(0, color=GREY, linewidth=0.7)
        ax.vlines(one.observed.years, 0, one.residuals, color=colour, linewidth=1)
        ax.plot(one.observed.years, one.residuals, "o", color=colour, markersize=3.5)
        reach = max(3.0, 1.1 * np.abs(one.residuals).max())
        ax.set(ylim=(-reach, reach), ylabel="Residual (SE)")
        if len(found.series) > 1:
            title = f"{one.observed.name}: P {one.runs_chance:.3f}"
            ax.set_title(user_label(title, 45), fontsize="small", loc="left")
        round_years(ax, 5)


def _predictive(found: Diagnosis, part: SubFigure) -> None:
    (ax,), misfits = _axes(part), np.sum([one.misfits for one in found.series], axis=0)
    real, simulated = misfits[:, :: max(1, misfits.shape[1] // _DOTS)]
    ax.plot(real, simulated, ".", color=BLUE, alpha=0.4, markersize=4, markeredgewidth=0)
    top = 1.1 * np.quantile(misfits, 0.995, axis=1).max()
    ax.plot([0, top], [0, top], color="black", linewidth=0.8)
    ax.set(xlim=(0, top), ylim=(0, top), xlabel="Misfit to the real surveys (chi-square)")
    ax.set_ylabel("Misfit to simulated ones")


def draw_standings(part: SubFigure, standings: Sequence[tuple[str, Standing]]) -> None:
    """A row for each fit, against the first one's. A phone has room for two columns only."""
    narrow = part.bbox.width / part.dpi < 5
    names = ["abundance", "depletion"] if narrow else [*_COLUMNS]
    axes, rows = _axes(part, 1, len(names) + (not narrow), sharey=True), np.arange(len(standings))
    for name, ax in zip(names, axes, strict=False):
        median, low, high = np.array([getattr(one, name) for _, one in standings]).T
        ax.axvline(median[0], color=GREY, linewidth=0.7, linestyle=":")
        ax.hlines(rows, low, high, color=BLUE)
        ax.plot(median, rows, "o", color=BLUE, markersize=4)
        ax.set_xlim(0, 1.05 * np.nanmax([*high, 1]))
        label_axis(ax.xaxis, _COLUMNS[name], 10 * ax.get_xlim()[1], ticks=3, width=11)
    if not narrow:
        chances = [100 * one.probability_below_mnpl for _, one in standings]
        axes[-1].axvline(chances[0], color=GREY, linewidth=0.7, linestyle=":")
        axes[-1].plot(chances, rows, "o", color=VERMILION, markersize=4, clip_on=False)
        axes[-1].set(xlim=(0, 100), xticks=[0, 50, 100], xlabel="P(below\nMNPL) (%)")
    labels = [user_label(label, 26 if narrow else 40, 3 if narrow else 2) for label, _ in standings]
    axes[0].set_yticks(rows, labels, fontsize="x-small" if narrow else "small")
    axes[0].set_ylim(len(rows) - 0.5, -0.5)


def standings_height(rows: int, width: float) -> float:
    return 0.9 + rows * (0.34 if width >= WIDTH else 0.42)


def _refits(group: str, found: Diagnosis, part: SubFigure) -> None:
    scan = found.selection.scan
    draw_standings(part, [(in_words(scan, label), one) for label, one in found.standings(group)])


PANELS: dict[str, Callable[[Diagnosis, SubFigure], None]] = {
    "retrospective": _retrospective,
    "hindcast": _hindcast,
    "residual_runs": _residual_runs,
    "predictive": _predictive,
    **{group: partial(_refits, group) for group in ("series", "priors", "scenarios")},
}


def drawable(found: Diagnosis) -> list[str]:
    made = [name for name, check in found.checks.items() if check.passed is not None]
    return [name for name in PANELS if name in made or found.refits.get(name)]


def _height(found: Diagnosis, name: str, width: float) -> float:
    if name in found.refits:
        return standings_height(len(found.refits[name]) + 1, width)
    stacked = {
        "hindcast": sum(bool(one.forecasts) for one in found.series),
        "residual_runs": sum(not np.isnan(one.runs_chance) for one in found.series),
    }
    return max(2.7, 0.4 + 1.4 * stacked.get(name, 1))


def blank(width: float, height: float) -> Figure:
    ax = new_axes(panel=(width, height))
    figure: Figure = ax.figure
    ax.remove()
    return figure


def one_check(found: Diagnosis, name: str, width: float) -> Figure:
    figure = blank(width, _height(found, name, width))
    PANELS[name](found, figure.add_subfigure(figure.add_gridspec()[0]))
    return figure


def _title(found: Diagnosis, name: str) -> str:
    if name not in found.checks:
        return f"Scenarios: the status in {found.year}"
    check, description = found.checks[name], DESCRIPTIONS[name]
    return f"{description.title}: {check.result} ({description.figure(check.value)})"


def all_checks(found: Diagnosis) -> Figure:
    """The checks of the fit two abreast, and below them each group of refits."""
    scan, names = found.selection.scan, drawable(found)
    small = [name for name in names if name not in found.refits]
    rows = [small[n : n + 2] for n in range(0, len(small), 2)]
    rows += [[name] for name in names if name in found.refits]
    heights = [0.3 + max(_height(found, name, WIDTH) for name in row) for row in rows]
    figure = blank(1.2 * WIDTH, 0.8 + sum(heights))
    grid = figure.add_gridspec(len(rows) or 1, 2, height_ratios=heights or [1])
    for number, row in enumerate(rows):
        for column, name in enumerate(row):
            part = figure.add_subfigure(grid[number, column if len(row) > 1 else slice(None)])
            PANELS[name](found, part)
            part.suptitle(_title(found, name), fontsize="medium", fontweight="bold")
    lines = [user_label(scan.name, 85, 2)]
    if grave(found.notes):
        lines.append(f"{UNUSABLE} 'mnpl summary' says why.")
    if not rows:
        lines.append("The data are too few for any check.")
    figure.suptitle("\n".join(lines))
    if marked := unverified(scan):
        footer = user_label(f"Unverified inputs: {', '.join(marked)}", 110)
        figure.supxlabel(footer, fontsize="small", color=GREY)
    return figure
