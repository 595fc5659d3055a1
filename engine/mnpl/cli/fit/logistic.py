from typing import TYPE_CHECKING, Annotated, Any

import typer

from mnpl.cli.fit._command import lists
from mnpl.cli.fit._text import interval, ranks, remarks, show_estimates
from mnpl.cli.text import number, show, table

if TYPE_CHECKING:
    from mnpl.estimators.logistic.result import LogisticFit, StockFit

ESTIMATOR = "fit_logistic"
METAVARS = {"column": "HEADER", "z_range": "LEAST MOST", "start": "YEAR", "year": "YEAR"}


def command(
    stock: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=REGION,...", help="A stock and its regions. Repeatable."),
    ] = None,
) -> dict[str, Any]:
    """Fit growth curves to counts: K, MNPL and OSP status."""
    return {"stocks": lists("--stock", stock, "NAME=REGION,REGION")}


def describe(fit: "LogisticFit") -> None:
    curve = "Generalised logistic" if fit.growth == "logistic" else "Exponential"
    show(f"{curve} growth, {fit.bootstrap:,} bootstrap replicates")
    if fit.correction:
        show(f"Sizes include a correction factor of {fit.correction:g} (SE {fit.correction_se:g})")
    for stock in fit.stocks:
        show(f"\n{_headline(stock)}")
        _show_stock(stock)

    rows = [("stock", "growth", "Rmax", "z", "parameters", "AICc", "dAICc", "weight", "")]
    for m in fit.models:
        form = m.stocks[0] if len(m.stocks) == 1 else "together", m.growth, m.rmax, m.z or "-"
        rows.append((*form, str(m.parameters), *ranks(m), remarks(m, m.reported, m.on_bound)))
    show("\n" + table(rows, left=(0, 1, 2, 3, 8)))
    test = fit.residual_test
    show(
        f"\nNormality of {test.observations} standardised residuals: "
        f"Kolmogorov-Smirnov D = {test.statistic:.3f}, P = {test.p_value:.2f}"
    )


def _headline(stock: "StockFit") -> str:
    without = f", without {', '.join(stock.left_out)}," if stock.left_out else ""
    name = f"Stock '{stock.name}'{without}"
    if stock.verdict == "undetermined" and stock.status:
        return f"{name.rstrip(',')}: no verdict, until the doubts above are settled"
    if stock.verdict == "undetermined":
        return f"{name.rstrip(',')}: the data do not determine the curve"
    if stock.status is None or stock.verdict == "not tested":
        return f"{name.rstrip(',')}: status not tested"
    share = f"{stock.status.below_mnpl:.1%} of replicates below MNPL"
    if stock.verdict == "uncertain" and stock.status.below_mnpl < 0.05:
        share = "see the notes"
    return f"{name} in {stock.year}: {stock.verdict} ({share})"


def _show_stock(stock: "StockFit") -> None:
    estimates = {
        "Rmax": stock.rmax,
        "z": stock.z,
        f"N in {stock.start}": stock.initial,
        f"N in {stock.year}": stock.abundance,
    }
    if status := stock.status:
        estimates |= {"K": status.k, "MNPL": status.mnpl, "MNPL/K": status.mnpl_over_k}
        estimates |= {"N/K": status.n_over_k, "N/MNPL": status.n_over_mnpl}
    show_estimates("", [(name, e) for name, e in estimates.items() if e])

    columns = {
        "region": [region.name for region in stock.regions],
        "counts": [str(len(region.counts)) for region in stock.regions],
        "CV": [f"{region.cv:.3f}" for region in stock.regions],
    }
    headings = {"initial": f"N in {stock.start}", "k": "K", "rmax": "Rmax", "z": "z"}
    for name, heading in headings.items():
        values = [getattr(region, name) for region in stock.regions]
        common = name in ("rmax", "z") and getattr(stock, name)
        if len(values) > 1 and any(values) and not common:
            columns[heading] = [
                f"{number(v.value)} ({interval(v)})".removesuffix(" (-)") if v else "undetermined"
                for v in values
            ]
    show("\n" + table([list(columns), *zip(*columns.values(), strict=True)]))
