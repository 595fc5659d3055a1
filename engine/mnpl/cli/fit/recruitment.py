from typing import TYPE_CHECKING, Annotated, Any

import typer

from mnpl.cli.fit._text import interval, ranks
from mnpl.cli.text import number, show, table

if TYPE_CHECKING:
    from mnpl.estimators.recruitment.result import CurveFit, RecruitmentFit

_CURVES = (
    "A curve to fit (default: all twelve). Repeatable. robbins-chapman, alone or with -linear, "
    "-exponential or -power; ricker, alone or with -linear or -exponential; beverton-holt, alone "
    "or with -exponential or -power; richards; allen."
)
ESTIMATOR, METAVARS = "fit_recruitment", {"replacement": "RATE", "recruit_age": "AGE"}


def command(
    curve: Annotated[list[str] | None, typer.Option(metavar="NAME", help=_CURVES)] = None,
) -> dict[str, Any]:
    """Fit stock-recruitment curves: pups born at MNPL and K."""
    return {"curves": curve}


def describe(fit: "RecruitmentFit") -> None:
    show(f"{fit.table}: {len(fit.stock)} cohorts, {fit.errors} errors\n")
    rows = [("curve", "R =", "variance", "AICc", "dAICc", "weight")]
    rows += [(c.name, c.formula, number(c.variance, 4), *ranks(c)) for c in fit.curves]
    show(table(rows, left=(0, 1)))

    letters = max((list(curve.coefficients) for curve in fit.curves), key=len)
    coefficients = [["curve", *(f"{letter} (SE)" for letter in letters)]]
    coefficients += [[c.name, *(_coefficient(c, letter) for letter in letters)] for c in fit.curves]
    show("\n" + table(coefficients, left=range(5)))

    if fit.replacement:
        intervals = (
            f", with 95% intervals from {fit.bootstrap:,} replicates" if fit.bootstrap else ""
        )
        show(f"\nPups born at a replacement rate of {fit.replacement:.4g}{intervals}\n")
        levels = [["curve", "MNPL", "", "K", "", "MNPL/K", ""], *map(_levels, fit.curves)]
        show(table(levels, left=(0, 2, 4, 6)))


def _coefficient(curve: "CurveFit", letter: str) -> str:
    if letter not in curve.coefficients:
        return ""
    error = f"{curve.standard_errors[letter]:.3g}".replace("nan", "-")
    return f"{curve.coefficients[letter]:.5g} ({error})"


def _levels(curve: "CurveFit") -> list[str]:
    if not curve.determined:
        return [curve.name, "-", "undetermined", "-", "", "-", ""]
    cells = [curve.name]
    for level in filter(None, (curve.mnpl, curve.k, curve.mnpl_over_k)):
        cells += [number(level.value), f"({interval(level)})".replace("(-)", "")]
    return cells
