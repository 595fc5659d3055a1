"""The fitted stock: its history over the surveys and catches, residuals, and posteriors."""

from itertools import cycle

import numpy as np
from matplotlib.axes import Axes

from mnpl.analysis.cautions import bounds_surveys
from mnpl.analysis.distributions import distribution_of
from mnpl.analysis.fit import fit_of
from mnpl.analysis.selection import Runs, Selection
from mnpl.analysis.trajectories import (
    Histories,
    counted_series,
    deviations_of,
    histories_of,
    require_series,
    years_of,
)
from mnpl.arguments import coerced
from mnpl.errors import InputError, suggest
from mnpl.management.status import assess, fitted_runs
from mnpl.model.variables import SERIES, Variable
from mnpl.outputs.drawing import BLUE, GREEN, GREY, ORANGE, PURPLE, SKY, VERMILION, user_label
from mnpl.plots.history import draw_bands, draw_observations, survey_look, surveys_title
from mnpl.plots.labels import NO_RUNS, NOT_FOUND, is_narrow, label_axis, panel, say
from mnpl.plots.parameters import draw_posterior
from mnpl.scan import schema
from mnpl.scan.schema import Scan
from mnpl.simulation.arrays import observed_series
from mnpl.simulation.checks import is_unregulated
from mnpl.typing import Floats

Span = tuple[int, int] | None  # the years of a close view; None for all the scan's


def fitted_selection(results: Runs) -> Selection:
    """The runs as the surveys weigh them. Runs that ignore the surveys are no fit, and refused."""
    selection = fitted_runs(results)
    scan = selection.scan
    heeds_surveys = selection.is_posterior or scan.pilot or bounds_surveys(scan)
    if schema.survey_series(scan) and not heeds_surveys:
        raise InputError(
            f"Runs with --weight {selection.weight} ignore the surveys, so they are not a fit to "
            "them. Leave it out, or draw 'trajectories'."
        )
    return selection


def observed_years(scan: Scan) -> dict[str, list[int]]:
    """By census series, the years in which it was surveyed or counted."""
    found: dict[str, list[int]] = {}
    for observed in observed_series(scan):
        found.setdefault(observed.series, []).extend(observed.years.tolist())
    return found


def views(scan: Scan, series: str) -> list[Span]:
    """Surveys that fill only a small part of a long history get a close view as well."""
    years, seen = schema.years_of(scan), observed_years(scan).get(series)
    if not seen or max(seen) - min(seen) > len(years) / 2:
        return [None]
    close = max(min(seen) - 3, years[0]), min(max(seen) + 3, years[-1])
    return [None, close] if series == counted_series(scan) else [close]


def _mnpl(selection: Selection, runs: Histories) -> tuple[str, Floats] | None:
    """Its name and yearly median, as `status` would judge by. None if the runs have no MNPL."""
    scan, median = selection.scan, np.median(runs.mnpl, axis=1)
    name, level = "MNPL", distribution_of(selection, "mnpl").statistics["median"]
    if schema.mnpl_method(scan) == "projection" and selection.results.keeps_runs:
        if "judged mnpl" not in selection.answers:
            try:
                judged = assess(selection, year=schema.years_of(scan)[-1], horizon=1, force=True)[
                    "mnpl"
                ]
            except InputError:
                return None
            selection.answers["judged mnpl"] = judged.attrs["long_name"], float(judged.values[0])
        name, level = selection.answers["judged mnpl"]
    if is_unregulated(scan) or not np.isfinite(median).all() or level is None:
        return None
    if name == "MNPL" and schema.k_changes(scan):
        return name, median
    factor = np.median(runs.k / runs.k[0], axis=1)
    return name, level * factor


def _draw_levels(ax: Axes, selection: Selection, runs: Histories) -> float:
    """K and MNPL, year by year. Returns the highest value drawn."""
    years, k = years_of(selection.scan), np.median(runs.k, axis=1)
    if not schema.k_changes(selection.scan):  # of all the runs, to agree with the tables
        k[:] = distribution_of(selection, "k").statistics["median"]
    ax.plot(years, k, color=GREY, linestyle="--", linewidth=1.1, label="K")
    if mnpl := _mnpl(selection, runs):
        ax.plot(years, mnpl[1], color="black", linestyle=":", linewidth=1.3, label=mnpl[0])
    return float(k.max())


def _label_years(ax: Axes, first: float, last: float) -> None:
    margin = max((last - first) / 80, 0.6)
    ax.set(xlim=(first - margin, last + margin), xlabel="Year")
    ax.locator_params(axis="x", integer=True, nbins=5 if is_narrow(ax) else 9, steps=[1, 2, 5, 10])
    ax.xaxis.set_major_formatter("{x:.0f}")


def _legend_above(ax: Axes, skipped: int = 0) -> None:
    """Without the first `skipped` entries, which a panel above has explained."""
    handles, labels = ax.get_legend_handles_labels()
    if handles[skipped:]:
        # On a narrow figure it needs the room above the axis's label too.
        x, columns = (1, 2) if is_narrow(ax) else (0, 4)
        ax.legend(handles[skipped:], labels[skipped:], frameon=False, handletextpad=0.5,
                  loc="lower right" if x else "lower left", bbox_to_anchor=(x, 1), borderpad=0,
                  fontsize="small", ncols=columns, borderaxespad=0.2,
                  columnspacing=1.2)  # fmt: skip


def draw_stock(selection: Selection, series: str, ax: Axes, span: Span, first: bool) -> Axes:
    """One panel of the fit. Only the `first` of a figure names the bands."""
    scan = selection.scan
    require_series(scan, series)
    if not (runs := histories_of(selection)):
        return say(ax, NOT_FOUND if selection.count else NO_RUNS)
    years = years_of(scan)
    start, stop = span or (years[0], years[-1])
    seen = (start <= years) & (years <= stop)
    kind = "credible interval" if selection.is_posterior else "of runs"
    labels = "Median", f"50% {kind}", f"95% {kind}"
    top = float(draw_bands(ax, years[seen], runs.censuses[series][seen], labels)[-1].max())
    if series == counted_series(scan):
        highest = _draw_levels(ax, selection, runs)
        top = top if span else max(top, highest)
    explained = len(ax.get_legend_handles_labels()[0])
    top = 1.05 * max(top, draw_observations(ax, selection, series))
    ax.set_ylim(0, top or 1)
    _label_years(ax, start, stop)
    label_axis(ax.yaxis, SERIES[series], top, width=28)
    if span and series == counted_series(scan):
        ax.set_title("The years of the surveys, enlarged", fontsize="small", loc="left")
    else:
        _legend_above(ax, 0 if first else explained)
    return ax


@coerced
def fit(results: Runs, series: str | None = None, *, ax: Axes | None = None) -> Axes:
    """The fitted stock's median and intervals, year by year, with its surveys, K and MNPL.

    The runs are weighted by the surveys, unless they are already or a criterion tests them. An
    index is divided by its median catchability. `series` is by default what K counts.
    """
    selection = fitted_selection(results)
    return draw_stock(selection, series or counted_series(selection.scan), panel(ax), None, True)


@coerced
def removals(results: Runs, *, ax: Axes | None = None) -> Axes:
    """Each stream's median removals in the fitted runs, with their multipliers, stacked."""
    selection, ax = fitted_selection(results), panel(ax)
    if not schema.removal_streams(selection.scan):
        return say(ax, "The scan has no removals")
    if not (runs := histories_of(selection)):
        return say(ax, NOT_FOUND if selection.count else NO_RUNS)
    years = years_of(selection.scan)
    edges, below = np.append(years, years[-1] + 1) - 0.5, np.zeros(len(years))
    colours = cycle((ORANGE, GREY, PURPLE, GREEN, VERMILION, SKY, BLUE))
    for (name, removed), colour in zip(runs.removals.items(), colours, strict=False):
        above = below + np.median(removed, axis=1)
        label = "Removals" if name == "removals" else user_label(f"Removals: {name}", 26)
        ax.stairs(above, edges, baseline=below, fill=True, color=colour, label=label)
        below = above
    ax.set_ylim(0, 1.05 * below.max() or 1)
    _label_years(ax, years[0], years[-1])
    label_axis(ax.yaxis, Variable("Removals", "animals"), below.max(), ticks=3, width=18)
    if len(runs.removals) > 1:
        _legend_above(ax)
    return ax


def survey_names(scan: Scan) -> list[str]:
    if not (names := [*schema.survey_series(scan)]):
        raise InputError("This scan has no surveys, so it has no residuals. Choose another figure.")
    return names


@coerced
def residuals(results: Runs, surveys: str | None = None, *, ax: Axes | None = None) -> Axes:
    """The errors of a series of `surveys`, by default the first, in standard errors.

    Each has its median and 95% interval over the fitted runs. Above 0, the survey found more.
    """
    selection, ax = fitted_selection(results), panel(ax)
    known = survey_names(selection.scan)
    if (name := surveys or known[0]) not in known:
        raise InputError(f"This scan has no surveys called '{name}'. {suggest(name, known)}")
    ax.set_title(user_label(surveys_title(name), 40), fontsize="medium")
    if not (found := next((one for one in fit_of(selection) if one.name == name), None)):
        return say(ax, NOT_FOUND if selection.count else NO_RUNS)
    median, ends = found.residuals[0], found.residuals[1:]
    ax.axhspan(-2, 2, color="0.93", linewidth=0)
    ax.axhline(0, color=GREY, linewidth=0.7)
    look = survey_look(known.index(name))
    ax.errorbar(found.years, median, np.abs(ends - median), linewidth=0.8, **look)
    reach = max(3.0, 1.08 * np.abs(found.residuals).max())
    _label_years(ax, found.years.min() - 1, found.years.max() + 1)
    ax.locator_params(axis="x", nbins=5)
    ax.set(ylim=(-reach, reach), ylabel="Residual (standard errors)")
    return ax


@coerced
def noise(results: Runs, *, ax: Axes | None = None) -> Axes:
    """The fitted good and bad years: how much more or less the stock grew than its model says.

    Each year has the median and 95% interval of the step from its census to the next.
    """
    selection, ax = fitted_selection(results), panel(ax)
    if not schema.is_noisy(selection.scan):
        raise InputError("This scan has no process noise. Give it a process_sd, or draw the 'fit'.")
    if not selection.count:
        return say(ax)
    years = years_of(selection.scan)[:-1]
    median, low, high = 100 * np.expm1(deviations_of(selection))
    ax.fill_between(years, low, high, step="mid", color=SKY, alpha=0.35, linewidth=0)
    ax.bar(years, median, color=np.where(median < 0, VERMILION, BLUE))
    ax.axhline(0, color=GREY, linewidth=0.7)
    _label_years(ax, years[0] - 1, years[-1] + 1)
    ax.set_ylabel("Deviation (% of the stock)")
    return ax


@coerced
def posterior(results: Runs, parameter: str, *, ax: Axes | None = None) -> Axes:
    """A parameter's distribution in the fitted runs, under its prior. `ax.legend()` names them."""
    return draw_posterior(fitted_selection(results), parameter, panel(ax))
