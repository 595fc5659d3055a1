from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from mnpl.cli.fit._command import assignments
from mnpl.cli.text import number, show, table

if TYPE_CHECKING:
    from mnpl.estimators.counts import CountsFit

_MOST_SITE_ROWS = 4
ESTIMATOR = "fit_counts"
FILES = {"output": (".csv", "write_surveys"), "scan": (".toml", "write_scan")}
METAVARS = {"model": "FORMULA", "site": "HEADER", "zone": "HEADER", "theta": "VALUE"}


def command(
    at: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=VALUE", help="Adjust to this value, not the ideal. Repeatable."),
    ] = None,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="FILE.csv", help="Write year, estimate and cv."),
    ] = None,
    scan: Annotated[
        Path | None,
        typer.Option(metavar="FILE.toml", help="Write the counts and their correction for a scan."),
    ] = None,
) -> dict[str, Any]:
    """Adjust haul-out counts for survey conditions: abundance."""
    return {"at": dict(assignments("--at", at, "NAME=VALUE, such as tide=0", str))}


def describe(fit: "CountsFit") -> None:
    show(f"{fit.table}: {fit.model}")
    show(
        f"{fit.counts:,} counts at {fit.sites:,} sites; theta {number(fit.theta, 4)} "
        f"({'fixed' if fit.theta_fixed else 'estimated'}); "
        f"2 ln L {2 * fit.log_likelihood:,.3f}; AIC {fit.aic:,.1f}"
    )
    tests = [
        (test.term, str(test.df), f"{test.deviance:.1f}", f"{test.p_value:.2g}", remark)
        for some, remark in ((fit.terms, ""), (fit.dropped, "dropped"))
        for test in some
    ]
    if tests:
        show("\n" + table([("term", "df", "deviance", "P", ""), *tests]))
    _show_coefficients(fit)
    rows = []
    for effect in fit.effects:
        value = effect.standard if isinstance(effect.standard, str) else f"{effect.standard:.4g}"
        rows.append((effect.covariate, value, "ideal" if effect.ideal else "given"))
    if rows:
        show("\n" + table([("adjusted to", "value", ""), *rows]))

    header = ("year", "zone", "sites", "maximum", "mean", "adjusted", "SE", "abundance", "SE")
    totals = []
    for t in fit.totals:
        sizes = t.sites, t.maximum, t.mean, t.adjusted, t.adjusted_se, t.abundance, t.abundance_se
        totals.append((str(t.year or "-"), t.zone or "all", *(number(size, 1) for size in sizes)))
    width = 9 if fit.correction else 7
    show("\n" + table([row[:width] for row in (header, *totals)], left=(0, 1)))
    if fit.correction:
        show(f"Correction factor {fit.correction:g} (SE {fit.correction_se:g})")
    if fit.correction_se and len({total.year for total in fit.totals}) > 1:
        show("All years share that error. For a scan, write it with --scan FILE.toml, not with -o.")


def _show_coefficients(fit: "CountsFit") -> None:
    """Those that can be read alone: not a spline's, nor those of many sites."""
    site = fit.model.split(" ~ ")[1].split(" + ")[0].removesuffix("*year")
    hidden = ("intercept", f"{site}[") if fit.sites > _MOST_SITE_ROWS else ()
    rows = [
        (name, number(value.estimate, 4), number(value.se))
        for name, value in fit.coefficients.items()
        if not name.startswith("s(") and not any(part in name for part in hidden)
    ]
    if rows:
        show("\n" + table([("log-scale coefficient", "estimate", "SE"), *rows]))
