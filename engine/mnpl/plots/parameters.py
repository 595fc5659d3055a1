"""Where in the parameter space the accepted runs lie (fig. 18 of Ragen 1990)."""

from collections.abc import Sequence

import numpy as np
from matplotlib import axis as mpl_axis
from matplotlib.axes import Axes

from mnpl.analysis.acceptance import Acceptance, acceptance_of, allowed
from mnpl.analysis.influence import even_sample
from mnpl.analysis.selection import Runs, Selection, select
from mnpl.arguments import coerced
from mnpl.errors import InputError, suggest
from mnpl.model.variables import Variable, describe
from mnpl.outputs.drawing import BLUE, SKY, user_label
from mnpl.plots.labels import is_year, label_axis, panel, parameter_words, say
from mnpl.sampling.axes import PRIOR_LEVELS, Axis, quantiles
from mnpl.typing import Floats

_RATE_LABEL = "Accepted (% of tried)"
_DRAWS = 40_000  # that stand for a prior
_BINS = 40


def map_label(selection: Selection) -> str:
    return "Posterior density (% of the greatest)" if selection.scan.pilot else _RATE_LABEL


def _tables(selection: Selection, *names: str) -> tuple[list[Axis], Acceptance]:
    """The axes, and their table with the levels in rising order."""
    (table,) = acceptance_of(selection, [names])
    axes = [selection.space.axes[selection.space.names.index(name)] for name in names]
    order = np.ix_(*(np.argsort(axis.levels) for axis in axes))
    return axes, Acceptance(*(part[order] for part in table))


def _edges(axis: Axis) -> Floats:
    """Between the levels, in rising order."""
    if axis.prior:
        bounded = axis.prior.prior.endswith(("uniform", "beta"))
        tail = 0 if bounded else 0.001  # the bounds of any other may be far away
        return quantiles(axis.prior, np.linspace(0, 1, PRIOR_LEVELS + 1).clip(tail, 1 - tail))
    levels = np.sort(axis.levels)
    if len(levels) == 1:
        return np.asarray(levels[0] + np.array([-0.5, 0.5]) * (abs(levels[0]) or 1))
    padded = np.pad(levels, 1, "reflect", reflect_type="odd")
    return np.asarray((padded[1:] + padded[:-1]) / 2)


def _label(selection: Selection, side: mpl_axis.Axis, axis: Axis, ticks: int = 5) -> None:
    variable = Variable(parameter_words(selection.scan, axis.name), describe(axis.name).units)
    label_axis(side, variable, max(side.get_view_interval()), ticks, 42)
    if is_year(axis.name):
        side.set_major_formatter("{x:g}")
    if axis.labels:
        names = [user_label(text, 40 // min(len(axis.labels), 4), 4) for text in axis.labels]
        upright = len(names) > 4 and side is side.axes.xaxis
        side.set_ticks(axis.levels, names, fontsize="small", rotation=90 * upright)
    elif len(axis.levels) <= ticks:
        side.set_ticks(axis.levels)


@coerced
def marginal(results: Runs, parameter: str, *, ax: Axes | None = None) -> Axes:
    """The shares of a parameter's values among the accepted runs, and among those tried.

    For an adaptive scan, those are its posterior and its prior.
    """
    selection, ax = select(results), panel(ax)
    if selection.scan.pilot:
        return draw_posterior(selection, parameter, ax)
    name = "Accepted, weighted" if selection.weight else "Accepted"
    return _draw_shares(selection, parameter, ax, (name, "Tried"))


def _draw_shares(selection: Selection, parameter: str, ax: Axes, names: tuple[str, str]) -> Axes:
    (axis,), table = _tables(selection, parameter)
    edges = _edges(axis)
    # A prior's slices differ in width. Scaled like this, area stands for share.
    scale = np.diff(edges).mean() / np.diff(edges) if axis.prior else 1.0
    accepted, tried = (100 * scale * n / (n.sum() or 1) for n in (table.mass, table.tried))
    ax.stairs(accepted, edges, fill=True, color=SKY, label=names[0])
    ax.stairs(tried, edges, color="black", linestyle=":", linewidth=1.5, label=names[1])
    _label(selection, ax.xaxis, axis)
    ax.set_ylabel("Share of runs (%)")
    return ax


def _prior_draws(selection: Selection, parameter: str) -> Floats:
    """Within the constraints and the selection's conditions on parameters, which reshape it."""
    space, found = selection.space, [np.zeros(0)]
    for batch in space.batches(0, space.size):
        points = space.points(*batch)
        found.append(points[parameter][allowed(selection, points)])
        if sum(map(len, found)) >= _DRAWS:
            break
    return np.concatenate(found)


def _reach(values: Floats) -> tuple[float, float]:
    low, high = np.quantile(values, [0.0005, 0.9995]).tolist()
    return (
        (low, high) if high > low else (low - 0.01 * (abs(low) or 1), high + 0.01 * (abs(low) or 1))
    )


def draw_posterior(selection: Selection, parameter: str, ax: Axes) -> Axes:
    """Of these runs as they are. The view is the posterior's, with some of the prior beside it."""
    require_parameters(selection, [parameter])
    axis = selection.space.axis(parameter)
    names = "Posterior" if selection.is_posterior else "Accepted runs", "Prior"
    if not selection.count:
        return say(ax)
    if not (axis.prior and selection.results.keeps_runs):
        _draw_shares(selection, parameter, ax, names).set_ylabel("Share (%)")
        return ax
    fitted, prior = even_sample(selection)[parameter], _prior_draws(selection, parameter)
    (low, high), (least, most) = _reach(fitted), _reach(np.append(prior, fitted[:1]))
    margin = (high - low) / 2
    first, last = min(low, max(least, low - margin)), max(high, min(most, high + margin))
    edges = np.linspace(first, last, _BINS + 1)
    inner, outer = (np.histogram(v, edges)[0] / max(len(v), 1) * 100 for v in (fitted, prior))
    ax.stairs(inner, edges, fill=True, color=SKY, label=names[0])
    ax.stairs(outer, edges, baseline=None, color="black", linestyle=":", linewidth=1.5,
              label=names[1])  # fmt: skip
    ax.set(xlim=(first, last), ylim=(0, None), ylabel="Share (%)")
    _label(selection, ax.xaxis, axis, ticks=4)
    return ax


def require_parameters(selection: Selection, names: Sequence[str]) -> None:
    for name in names:
        if name not in (known := selection.scan.parameters):
            raise InputError(f"'{name}' is not a parameter of this scan. {suggest(name, known)}")


@coerced
def acceptance_rate(results: Runs, parameter: str, *, ax: Axes | None = None) -> Axes:
    """The share of the runs tried at each value that were accepted. Weights play no part.

    Unlike the marginal, it does not depend on how many runs the constraints left at each value.
    It still depends on which: a constraint passes some of one parameter's effect to the other.
    """
    selection = select(results)
    if selection.scan.pilot:
        raise InputError(
            "An adaptive scan steers its draws, so it has no acceptance rates. Draw the posterior."
        )
    ax, ((axis,), table) = panel(ax), _tables(selection, parameter)
    tried, edges = table.tried > 0, _edges(axis)
    line = "none" if axis.labels else "-"
    ax.plot(np.sort(axis.levels)[tried], 100 * table.rate[tried], color=BLUE, linestyle=line,
            marker="o", markersize=4, clip_on=False)  # fmt: skip
    top = 115 * table.rate[tried].max(initial=0.0) or 1.0
    ax.set(xlim=(edges[0], edges[-1]), ylim=(0, min(top, 100)), ylabel=_RATE_LABEL)
    _label(selection, ax.xaxis, axis)
    return ax


def _joint_posterior(selection: Selection, axes: list[Axis]) -> tuple[Floats, Floats, Floats]:
    """The edges across and up, and the density [up, across] in percent of the greatest."""
    draws = [even_sample(selection)[axis.name] for axis in axes]
    across, up = (
        np.linspace(*_reach(values), 21) if axis.prior else _edges(axis)
        for axis, values in zip(axes, draws, strict=True)
    )
    counts = np.histogram2d(draws[0], draws[1], (across, up))[0].T
    return across, up, 100 * counts / counts.max()


def draw_map(selection: Selection, x: str, y: str, ax: Axes, top: float | None) -> None:
    (across, up), table = _tables(selection, x, y)
    cells = _edges(across), _edges(up), 100 * table.rate.T
    if selection.scan.pilot and selection.count:
        cells, top = _joint_posterior(selection, [across, up]), 100
    top = top or np.nan_to_num(cells[2]).max() or 1.0
    ax.pcolormesh(*cells, cmap="viridis", vmin=0, vmax=top, rasterized=True)
    _label(selection, ax.xaxis, across, ticks=3)
    _label(selection, ax.yaxis, up, ticks=3)
    if across.labels:
        ax.tick_params(axis="x", labelrotation=90)
    if not table.tried.any():
        say(ax)


@coerced
def acceptance_map(results: Runs, x: str, y: str, *, ax: Axes | None = None) -> Axes:
    """The acceptance rate at each pair of values of two parameters. Blank where none was tried.

    For an adaptive scan, which has no such rates, their joint posterior.
    """
    selection, ax = select(results), panel(ax)
    draw_map(selection, x, y, ax, None)
    ax.figure.colorbar(ax.collections[-1], ax=ax, label=map_label(selection))
    return ax
