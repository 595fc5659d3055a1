"""Whole figures: panels laid out for a printed page, with a title and the unverified inputs."""

import math
from collections.abc import Callable, Sequence
from itertools import combinations
from typing import Any, Literal, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mnpl.analysis.acceptance import acceptance_of, on_parameters, varied
from mnpl.analysis.cautions import UNUSABLE, bounds_surveys, grave
from mnpl.analysis.influence import influence_of
from mnpl.analysis.marks import Marks, read_marks
from mnpl.analysis.selection import Runs, Selection, select
from mnpl.analysis.sensitivity import stored_dependences
from mnpl.analysis.summary import notes_on
from mnpl.analysis.trajectories import counted_series
from mnpl.arguments import coerced
from mnpl.errors import InputError, suggest
from mnpl.model.variables import NO_K
from mnpl.outputs.drawing import GREY, new_axes, user_label
from mnpl.plots import fitted, measures, overview, parameters, runs
from mnpl.plots.labels import NARROW, RATES, WIDTH, following_words, leading_measures, size_words
from mnpl.plots.phase import phase
from mnpl.scan import schema

_MAPPED = 7  # parameters in a figure of pairs, unless more are asked for


class Request(NamedTuple):
    selection: Selection
    show: Sequence[str] = ()
    compare: Selection | None = None
    marks: Sequence[dict[str, Any]] = ()
    at: Sequence[float] = ()
    width: float = WIDTH
    tiled: bool = False  # each panel is a `NARROW` figure of its own, for a page to arrange


def _panels(request: Request, rows: int, columns: int, height: float) -> list[Axes]:
    if request.tiled:
        return [new_axes(panel=(NARROW, height)) for _ in range(rows * columns)]
    return list(np.ravel(new_axes(rows, columns, (request.width / columns, height))))


def _grid(request: Request, count: int, height: float) -> list[Axes]:
    """So many panels, in as many columns as keep them on a page."""
    if request.tiled:
        return _panels(request, count, 1, height)
    columns = min(count, 2 if count <= 8 else 3)
    rows = math.ceil(count / columns)
    axes = _panels(request, rows, columns, 3.2 if rows == 1 else height)
    for ax in axes[count:]:
        ax.set_axis_off()
    return axes[:count]


def _legend_entries(axes: Sequence[Axes]) -> tuple[list[Any], list[str]]:
    found: dict[str, Any] = {}
    for ax in axes:
        handles, labels = ax.get_legend_handles_labels()
        found |= zip(labels, handles, strict=True)
    return [*found.values()], [*found]


def _distributions(request: Request) -> list[Axes]:
    selection, other = request.selection, request.compare or request.selection
    names = request.show or [
        name for name in leading_measures(selection.scan) if name in schema.measures(other.scan)
    ]
    axes = _grid(request, len(names) + 1, 2.2 if len(names) < 6 else 2.0)
    for name, ax in zip(names, axes, strict=False):
        measures.distribution(selection, name, compare=request.compare, marks=request.marks, ax=ax)
    if request.tiled and not (request.compare or request.marks):  # its caption says enough
        return axes[:-1]
    axes[-1].set_axis_off()
    handles, labels = _legend_entries(axes)
    if handles:
        axes[-1].legend(handles, labels, loc="center", frameon=False, fontsize="small")
    return axes


def _scanned(request: Request, least: int) -> list[str]:
    names = list(request.show) or varied(request.selection.scan)
    if len(names) < least:
        raise InputError(f"This figure needs {least} or more varied parameters. Choose another.")
    return names


def _fit(request: Request) -> list[Axes]:
    selection, scan = request.selection, request.selection.scan
    names = request.show or dict.fromkeys([counted_series(scan), *fitted.observed_years(scan)])
    views = [(name, span) for name in names for span in fitted.views(scan, name)]
    heights = [3.4, 1.4] if schema.removal_streams(scan) else [3.4]
    heights += [2.4] * (len(views) - 1)
    extra = 0.6 if request.width < WIDTH else 0  # for a legend of more lines
    axes = _panels(request, len(heights), 1, (sum(heights) + extra) / len(heights))
    if grid := axes[0].get_gridspec():
        grid.set_height_ratios(heights)
    if schema.removal_streams(scan):
        fitted.removals(selection, ax=axes.pop(1))
    for (name, span), ax in zip(views, axes, strict=True):
        fitted.draw_stock(selection, name, ax, span, first=ax is axes[0])
    for ax in axes[0].figure.axes[:-1]:
        ax.set_xlabel("")
    axes[0].figure.align_ylabels()
    return axes


def _residuals(request: Request) -> list[Axes]:
    names = request.show or fitted.survey_names(request.selection.scan)
    axes = _grid(request, len(names), 2.3)
    for name, ax in zip(names, axes, strict=True):
        fitted.residuals(request.selection, name, ax=ax)
    return axes


def _posteriors(request: Request) -> list[Axes]:
    names = _scanned(request, 1)
    axes = _grid(request, len(names), 1.9)
    for name, ax in zip(names, axes, strict=True):
        parameters.draw_posterior(request.selection, name, ax)
    if (entries := _legend_entries(axes))[0]:
        axes[0].legend(*entries, frameon=False, ncols=2, loc="lower center",
                       bbox_to_anchor=(0.5, 1), borderpad=0)  # fmt: skip
    return axes


def _parameters(request: Request) -> list[Axes]:
    if request.selection.scan.pilot:  # which has no acceptance rates
        return _posteriors(request)
    names = _scanned(request, 1)
    acceptance_of(request.selection, [(name,) for name in names])  # all in one pass
    axes = _panels(request, len(names), 2, 1.4 if len(names) > 3 and not request.tiled else 2.0)
    for name, left, right in zip(names, axes[::2], axes[1::2], strict=True):
        parameters.marginal(request.selection, name, ax=left).set_ylabel("Share (%)")
        parameters.acceptance_rate(request.selection, name, ax=right).set_ylabel("Rate (%)")
    axes[0].legend(frameon=False, ncols=2, loc="lower center", bbox_to_anchor=(0.5, 1), borderpad=0)
    axes[1].set_title("Accepted, of the runs tried at each value", fontsize="medium")
    return axes


def _pairs(request: Request) -> list[Axes]:
    selection, names = request.selection, _scanned(request, 2)
    if not request.show and len(names) > _MAPPED:
        scores = influence_of(selection).indices["acceptance"]
        names = [names[n] for n in sorted(np.argsort(-scores, kind="stable")[:_MAPPED])]
    tables = acceptance_of(selection, [*combinations(names, 2)])
    top = 100 * max(np.nan_to_num(table.rate).max() for table in tables)
    size = len(names) - 1
    axes = _panels(request, size, size, request.width / (size if size > 1 else 1.5))
    for place, ax in enumerate(axes):
        row, column = divmod(place, size)
        if column > row:
            ax.set_axis_off()
            ax.set_in_layout(False)
            continue
        parameters.draw_map(selection, names[column], names[row + 1], ax, top)
        if size > 2:
            ax.tick_params(labelsize="small")
            for side in (ax.xaxis, ax.yaxis):
                words = side.get_label_text().replace(r"\$", "$")
                side.set_label_text(user_label(words, 16, 4), fontsize="small")
        ax.label_outer()
    colours, drawn = axes[0].collections[0], axes[0].figure
    if size > 1:  # in the empty corner
        bar = axes[size - 1].inset_axes((0.3, 1 - size / 2, 0.05 * math.sqrt(size), size / 2))
        bar.set_in_layout(False)
        drawn.colorbar(colours, cax=bar, label=parameters.map_label(selection))
    else:
        drawn.colorbar(colours, ax=axes[0], label=parameters.map_label(selection))
    return axes


def shaped_rates(scan: schema.Scan) -> list[str]:
    return [
        rate for rate in RATES if f"z_{rate}" in varied(scan) and f"m_{rate}" in scan.parameters
    ]


def _shape(request: Request) -> list[Axes]:
    selection, rates = request.selection, request.show or shaped_rates(request.selection.scan)
    if not rates:
        raise InputError("This figure needs a life table and a z that varies. Choose another.")
    for rate in set(rates) - RATES.keys():
        raise InputError(f"--show {rate}: no such rate. {suggest(rate, RATES)}")
    values = {rate: request.at or measures.usual_m(selection, rate) for rate in rates}
    columns = max(map(len, values.values()))
    axes = _panels(request, len(values), columns, 2.4 if len(values) > 1 else 3.2)
    for row, (rate, ms) in enumerate(values.items()):
        for column, ax in enumerate(axes[row * columns : (row + 1) * columns]):
            if column < len(ms):
                measures.shape(selection, rate, ms[column], ax=ax)
            else:
                ax.set_axis_off()
    if ends := [end for ax in axes if ax.lines for end in ax.get_xlim()]:
        for ax in axes:  # with room for the legends
            ax.set_xlim(min(ends), max(ends) + (max(ends) - min(ends)) / 5)
    return [ax for ax in axes if ax.axison]


def _drivers(request: Request) -> list[Axes]:
    axes = _panels(request, 1, 1, 1.8 + 0.36 * len(varied(request.selection.scan)))
    overview.drivers(request.selection, ax=axes[0])
    return axes


def _funnel(request: Request) -> list[Axes]:
    selection = request.selection
    axes = _panels(
        request, 1, 1, 1.5 + 0.35 * len([*schema.stages(selection.scan), *selection.excluded])
    )
    overview.funnel(selection, ax=axes[0])
    return axes


def _trajectories(request: Request) -> list[Axes]:
    names = request.show or [runs.usual_series(request.selection.scan)]
    axes = _panels(request, len(names), 1, 4.8)
    for name, ax in zip(names, axes, strict=True):
        runs.trajectories(request.selection, name, ax=ax)
    return axes


def _rejected(request: Request) -> list[Axes]:
    counts = request.selection.results.summary["rejected"]
    if not counts:
        raise InputError("This scan has no criteria, so it rejected no run. Choose another figure.")
    names = request.show or [max(counts, key=lambda name: counts[name] * (name != NO_K))]
    axes = _panels(request, len(names), 1, 4.8)
    for name, ax in zip(names, axes, strict=True):
        runs.rejected(request.selection, name, ax=ax)
    return axes


def _production(request: Request) -> list[Axes]:
    axes = _panels(request, 1, 1, 4.4)
    runs.production(request.selection, ax=axes[0])
    return axes


def _phase(request: Request) -> list[Axes]:
    axes = _panels(request, 1, 1, 4.2)
    phase(request.selection, ax=axes[0])
    return axes


def _noise(request: Request) -> list[Axes]:
    return [fitted.noise(request.selection, ax=_panels(request, 1, 1, 3.0)[0])]


class Recipe(NamedTuple):
    draw: Callable[[Request], list[Axes]]
    fields: tuple[str, ...]  # of a request, besides the selection
    fitted: bool = False  # it shows the runs as the surveys weigh them
    # On a phone: its panels "tile", it is drawn again "narrow", or it only "shrinks".
    phone: Literal["tile", "narrow", "shrinks"] = "narrow"

    def figures(self, request: Request) -> list[Figure]:
        """One, unless the request is `tiled`."""
        drawn: list[Any] = [ax.figure for ax in self.draw(request)]
        return list(dict.fromkeys(drawn))


FIGURES = {
    "distributions": Recipe(_distributions, ("show", "compare", "marks"), phone="tile"),
    "fit": Recipe(_fit, ("show",), fitted=True),
    "phase": Recipe(_phase, (), fitted=True),
    "residuals": Recipe(_residuals, ("show",), fitted=True, phone="tile"),
    "noise": Recipe(_noise, (), fitted=True),
    "posteriors": Recipe(_posteriors, ("show",), fitted=True, phone="tile"),
    "parameters": Recipe(_parameters, ("show",), phone="tile"),
    "pairs": Recipe(_pairs, ("show",), phone="shrinks"),
    "shape": Recipe(_shape, ("show", "at"), phone="tile"),
    "drivers": Recipe(_drivers, ()),
    "funnel": Recipe(_funnel, ()),
    "trajectories": Recipe(_trajectories, ("show",)),
    "rejected": Recipe(_rejected, ("show",)),
    "production": Recipe(_production, ()),
}


def _caption(drawn: Figure, kind: str, request: Request) -> None:
    """What a figure needs when it travels without its report."""
    selection, other = request.selection, request.compare or request.selection
    lines = [selection.scan.name, f"{selection.description} ({size_words(selection)})"]
    unfitted = not (
        selection.is_posterior or selection.scan.pilot or bounds_surveys(selection.scan)
    )
    if unfitted and schema.survey_series(selection.scan):
        lines[1] += ": not fitted to the surveys"
    if kind == "rejected":
        lines[1] = "; ".join(dict.fromkeys(c.text for c in on_parameters(selection)))
    # A figure of the fit must not look sound when its numbers are not.
    if FIGURES[kind].fitted and grave(notes_on(selection)):
        lines.append(f"{UNUSABLE} 'mnpl summary' says why.")
    lines.append(following_words([one.figure for one in stored_dependences(selection)]))
    drawn.suptitle("\n".join(user_label(line, 85, 2) for line in lines if line), fontsize="medium")
    marked = schema.unverified(selection.scan) | schema.unverified(other.scan)
    if marked:
        footer = user_label(f"Unverified inputs: {', '.join(marked)}", 110)
        drawn.supxlabel(footer, fontsize="small", color=GREY)
    drawn.set_figheight(drawn.get_figheight() + 0.5)


def shown_runs(results: Runs, kind: str) -> Selection:
    """The runs that a figure shows."""
    if kind not in FIGURES:
        raise InputError(f"There is no figure '{kind}'. {suggest(kind, FIGURES)}")
    return fitted.fitted_selection(results) if FIGURES[kind].fitted else select(results)


@coerced
def figure(
    results: Runs,
    kind: str = "distributions",
    *,
    show: str | Sequence[str] = (),
    compare: "Runs | None" = None,
    marks: Marks = (),
    at: Sequence[float] = (),
) -> Figure:
    """One of the figures of `mnpl plot`, whose options these are."""
    request = Request(
        shown_runs(results, kind),
        [show] if isinstance(show, str) else list(dict.fromkeys(show)),
        None if compare is None else select(compare),
        [mark.entry for mark in read_marks(marks) if mark.values],
        list(at),
    )
    for field in ("show", "compare", "marks", "at"):
        if getattr(request, field) and field not in FIGURES[kind].fields:
            takers = ", ".join(name for name, recipe in FIGURES.items() if field in recipe.fields)
            raise InputError(
                f"--{field.removesuffix('s')} is not for '{kind}', only for: {takers}."
            )
    (drawn,) = FIGURES[kind].figures(request)
    _caption(drawn, kind, request)
    return drawn
