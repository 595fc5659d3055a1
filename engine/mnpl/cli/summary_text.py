"""A summary as text."""

import textwrap
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from mnpl.analysis.cautions import UNUSABLE, grave, harmless_tail
from mnpl.analysis.conditions import unscanned
from mnpl.analysis.fit import SeriesFit
from mnpl.analysis.influence import Influence
from mnpl.analysis.selection import Selection
from mnpl.analysis.sensitivity import following_measures
from mnpl.analysis.summary import Summary, warnings_on
from mnpl.analysis.weights import POSTERIOR, WEIGHTINGS
from mnpl.cli.reading import show_doubts
from mnpl.cli.text import bars, duration, number, show, show_json, size, table, tell
from mnpl.model.variables import describe
from mnpl.outputs.intervals import has_no_spread, interval_text
from mnpl.scan.doubts import doubts
from mnpl.scan.schema import Scan, readings, unverified
from mnpl.store.posterior import Distribution

if TYPE_CHECKING:
    from mnpl.management.standing import Standing

_BARS = 24


def span(low: float | None, high: float | None) -> str:
    return interval_text(low, high, number)


def _error(value: float | None) -> str:
    return "± 0" if value is not None and value < 1e-5 else f"± {number(value, 2)}"


def _histogram(distribution: Distribution) -> tuple[str, str, str]:
    """One line of bars, between its first and last bins' centres."""
    centres, counts, *_ = distribution.core()
    if not len(counts) or not counts.sum():
        return "", "", ""
    step = np.diff(centres).min(initial=np.inf)
    bins = np.round((centres - centres[0]) / step)
    heights = np.bincount((bins // (bins[-1] // _BARS + 1)).astype(int), counts)
    return number(centres[0]), bars(heights / heights.max()), number(centres[-1])


def _funnel(figures: dict[str, Any]) -> str:
    total = left = figures["combinations"]
    errors = figures.get("dry_run", {}).get("share_errors")

    def share(name: str, count: int) -> str:
        return f"{count / max(total, 1):.1%}" + (f" ± {errors[name]:.1%}" if errors else "")

    rows = [("Criterion", "Rejected", "Share", "Left")]
    excluded = figures.get("selection", {}).get("excluded", {})
    for name, count in (figures["rejected"] | excluded).items():
        left -= count
        rows.append((name, f"{count:,}", share(name, count), f"{left:,}"))
    outcome = "Selected" if excluded else "Accepted"
    rows.append((outcome, "", share("accepted", figures["accepted"]), f"{figures['accepted']:,}"))
    return table(rows)


def _measures(summary: Summary) -> str:
    errors = summary.figures.get("dry_run", {}).get(
        "measure_errors", summary.figures.get("monte_carlo_errors")
    )
    following = following_measures(summary.scan, summary.dependences)
    rows = [("Measure", "Mode", "Median", "95% interval", "", "Distribution", "")]
    for name, found in summary.figures["measures"].items():
        interval = span(found["q025"], found["q975"])
        cells = (number(found["mode"]), number(found["median"]), interval)
        label = describe(name).long_name + (" *" if name in following else "")
        rows.append((label, *cells, *_histogram(summary.distributions[name])))
        if errors and not has_no_spread(found["q025"], found["q975"]):
            median, low, high = (_error(errors[name][q]) for q in ("median", "q025", "q975"))
            rows.append(("", "", median, f"{low}, {high}", "", "", ""))
    footnote = "\n* follows a prior, not the data: see the notes below." if following else ""
    return table(rows, left=(0, 5, 6)) + footnote


def _interval(found: dict[str, float]) -> str:
    return f"{number(found['median'])} ({span(found['q025'], found['q975'])})"


def _parameters(summary: Summary) -> str:
    fitted = "Posterior" if summary.weight in (POSTERIOR, "surveys") else "These runs"
    rows = [("Parameter", "Prior: median (95%)", fitted)]
    for name, found in summary.figures["parameters"].items():
        rows.append((name, _interval(found["prior"]), _interval(found["posterior"])))
    return table(rows)


def _fits(fits: list[SeriesFit]) -> str:
    rows = [
        (
            "Surveys",
            "Estimates",
            "Catchability",
            "Misfit: median run",
            "likeliest run",
            "Largest residual",
        )
    ]
    for fit in fits:
        worst = int(np.abs(fit.residuals[0]).argmax())
        rows.append(
            (
                fit.name,
                str(len(fit.years)),
                number(fit.catchability[0]) if fit.scaled else "-",
                f"{fit.rms_error:.2f}",
                f"{fit.best_rms_error:.2f}",
                f"{fit.residuals[0, worst]:+.1f} in {fit.years[worst]}",
            )
        )
    scale = "Misfit (root mean square) and residuals are in standard errors. Near 1 is good."
    return f"{table(rows)}\n{scale}"


def _weighting(summary: Summary) -> str:
    figures = summary.figures
    size = figures.get("selection", figures)["effective_sample_size"]
    weighting = WEIGHTINGS[summary.weight or ""]
    line = f"Weighted by {weighting.description}: effective sample size {number(size)}"
    if figures.get("pareto_k") is not None:
        line += f", Pareto k {figures['pareto_k']:.2f}"
        if harmless_tail(figures, size):
            line += " (high, but no run has much weight)"
    if figures.get("log_evidence") is not None:
        line += (
            f"\nLog evidence: {figures['log_evidence']:.3f} ± {figures['log_evidence_error']:.3f}"
        )
    if "monte_carlo_errors" in figures and "dry_run" not in figures:
        line += "\n± is the Monte Carlo standard error, which more draws would reduce."
    return line


def _drivers(influence: Influence) -> str:
    rows = [("Influence on", *influence.indices)]
    for n, parameter in enumerate(influence.parameters):
        values = (column[n] for column in influence.indices.values())
        rows.append((parameter, *("-" if np.isnan(v) else f"{v:.2f}" for v in values)))
    scale = f"From 0 (none) to 1. An unrelated parameter would score about {influence.chance:.2f}."
    return f"{table(rows)}\n{scale}" if influence.parameters else "The scan varies no parameter."


def show_standings(
    heading: str, standings: Sequence[tuple[str, "Standing"]], evidence: Sequence[str]
) -> None:
    """Each fit's medians, with their 95% intervals on a line below."""
    from mnpl.management.standing import FOOTNOTE, HEADER, SPREADS

    rows = [[heading, *HEADER, "Log evidence"]]
    for (label, standing), log in zip(standings, evidence, strict=True):
        rows.append([label, *standing.cells(lambda spread: number(spread[0]), number), log])
        if not np.isnan(standing.k[0]):
            ends = (span(*getattr(standing, name)[1:]) for name in SPREADS)
            rows.append(["", *ends, "", "", ""])
    show(table(rows))
    if any(standing.follows_prior for _, standing in standings):
        show(FOOTNOTE)


def show_grave(notes: Iterable[str]) -> None:
    """Above the figures, where it is read first."""
    if found := grave(notes):
        show(f"{'!' * 100}\nDO NOT USE THESE FIGURES")
        for note in found:
            reason = note.replace(f" {UNUSABLE}", "")
            show("\n" + textwrap.fill(reason, 100, break_on_hyphens=False))
        show("!" * 100 + "\n")


def show_notes(notes: Sequence[str]) -> None:
    """Below the figures, which is all that a short terminal still shows."""
    for note in notes:
        if UNUSABLE not in note:
            show("\n" + textwrap.fill(f"Note: {note}", 100, break_on_hyphens=False))
    if grave(notes):
        show(f"\n{UNUSABLE} The reason stands above them.")


def _show_assumptions(scan: Scan) -> None:
    """What the reader assumed or passed over. `mnpl check` has the whole record."""
    lines = [f"{one.file}: {line}" for _, one in readings(scan) for line in one.cautions()]
    if lines:
        show("\nHow the tables were read:")
    for line in dict.fromkeys(lines):
        show(textwrap.fill(line, 100, initial_indent="  ", subsequent_indent="    "))


def show_unverified(*scans: Scan) -> None:
    if marked := {name: source for scan in scans for name, source in unverified(scan).items()}:
        show("\nThese figures rest on unverified inputs:")
        for name, source in marked.items():
            line = f"{name}: {source}" if source else name
            show(textwrap.fill(line, 100, initial_indent="  ", subsequent_indent="    "))


def show_summary(summary: Summary, as_json: bool = False, drivers: Influence | None = None) -> None:
    if as_json:
        show_json(summary.to_json() | ({"drivers": drivers.to_json()} if drivers else {}))
        return
    figures, dry = summary.figures, summary.figures.get("dry_run")
    show_grave(summary.notes)
    show_doubts(doubts(summary.scan))
    show(summary.scan.name)
    if dry:
        show(
            f"Dry run: {figures['combinations']:,} of {dry['full_combinations']:,} combinations, "
            f"at random (seed {dry['seed']}). ± is the 95% sampling error."
        )
    else:
        kind = "draws, steered towards the posterior" if summary.scan.pilot else "combinations"
        show(f"{figures['combinations']:,} {kind}")
    show("\n" + _funnel(figures))
    if figures["accepted"]:
        if summary.weight:
            show("\n" + _weighting(summary))
        show("\n" + _measures(summary))
        if figures.get("parameters"):
            show("\n" + _parameters(summary))
        if summary.fits:
            show("\n" + _fits(summary.fits))
        if drivers:
            show("\n" + _drivers(drivers))
    if dry:
        show(
            f"\nThe full scan: about {dry['estimated_accepted']:,} accepted runs, "
            f"{duration(dry['estimated_seconds'])} after start-up on {dry['workers']} worker(s),\n"
            f"and {size(dry['estimated_store_bytes'])} of disk "
            f"({size(dry['estimated_peak_bytes'])} while it runs)."
        )
    show_notes(summary.notes)
    _show_assumptions(summary.scan)
    show_unverified(summary.scan)


def tell_written(path: Path, selection: Selection) -> None:
    """Say what a new file holds, and what its reader should know of the selection."""
    runs = "1 run" if selection.count == 1 else f"{selection.count:,} runs"
    tell(f"Wrote {path} from {runs}: {selection.description}.")
    notes = [unscanned(selection.results, c) for c in selection.conditions]
    for note in filter(None, [*notes, *warnings_on(selection)]):
        tell(f"warning: {note}")
    if marked := unverified(selection.scan):
        tell(f"It rests on unverified inputs: {', '.join(marked)}.")
