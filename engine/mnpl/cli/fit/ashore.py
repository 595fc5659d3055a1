from typing import TYPE_CHECKING, Annotated, Any

import typer

from mnpl.cli.fit._command import assignments
from mnpl.cli.fit._text import ranks, score
from mnpl.cli.text import number, show, table

if TYPE_CHECKING:
    from mnpl.estimators.ashore import AshoreFit
    from mnpl.estimators.ashore.result import Group

ESTIMATOR = "fit_ashore"


def command(
    weight: Annotated[
        list[str] | None,
        typer.Option(metavar="CLASS=SHARE", help="A class's share of the population. Repeatable."),
    ] = None,
) -> dict[str, Any]:
    """Estimate the proportion ashore from radio tags."""
    shares = assignments("--weight", weight, "pup=0.23, that is CLASS=SHARE", float)
    return {"weights": dict(shares)}


def _estimates(of: "AshoreFit | Group") -> list[str]:
    proportion = [number(of.proportion), number(of.proportion_se, 2)]
    return [*proportion, number(of.correction, 4), number(of.correction_se, 2)]


def describe(fit: "AshoreFit") -> None:
    from mnpl.estimators.common.results import correction_entry

    show(f"{fit.table}: {fit.animals:,} tagged animals")
    show(f"Model {fit.model}; overdispersion {fit.dispersion:.2f}")
    show("Weights: " + ", ".join(f"{name} {share:.3f}" for name, share in fit.weights.items()))
    rows = [["group", "animals", "observed", "ashore", "SE", "correction", "SE"]]
    rows += [[g.name, str(g.animals), number(g.observed), *_estimates(g)] for g in fit.groups]
    if len(fit.groups) > 1:
        rows.append(["mean", str(fit.animals), "", *_estimates(fit)])
    show("\n" + table(rows))
    if fit.correction_se > 0:
        entry = correction_entry(fit.correction, fit.correction_se)
        show(f"\nFor a scan's [surveys.NAME] of uncorrected counts:\n{entry}")
    if len(fit.weights) > 1:
        rows = [[g.name, *(number(c.proportion, 2) for c in g.classes)] for g in fit.groups]
        show("\n" + table([["ashore by class", *fit.weights], *rows]))
    rows = [[m.model, str(m.parameters), score(m.deviance), *ranks(m)] for m in fit.models]
    show("\n" + table([["model", "parameters", "deviance", "QAICc", "dQAICc", "weight"], *rows]))
