from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from mnpl.cli.fit._command import lists
from mnpl.cli.fit._text import score, show_estimates
from mnpl.cli.text import show, table

if TYPE_CHECKING:
    from mnpl.estimators.survival.result import Probability, SurvivalFit

_TITLES = {
    "cjs": "Cormack-Jolly-Seber model",
    "multistate": "Multistate model with uncertain breeding state",
    "robust": "Open robust design with uncertain breeding state",
}
_TESTS = {
    "first_year": "first year against later years",
    "3.SR": "3.SR: whether newcomers return",
    "3.SM": "3.SM: when newcomers return",
    "2.CT": "2.CT: seen again next year",
    "2.CL": "2.CL: seen again later",
    "overall": "tests 2 and 3 together",
}
_MODELS_SHOWN = 16
ESTIMATOR = "fit_survival"
METAVARS = {"groups": "NAME,...", "years": "YEAR,...", "intervals": "YEARS,...", "c_hat": "FACTOR"}
METAVARS |= {"age_at_marking": "AGE,...", "adult_age": "AGE"}
FILES = {"priors": (".toml", "write_priors"), "output": (".csv", "write_rates")}


def command(
    vary: Annotated[
        list[str] | None,
        typer.Option(
            metavar="PARAMETER=EFFECT,...",
            help="The effects to try, as in survival=constant,group,group:year. Repeatable.",
        ),
    ] = None,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="FILE.csv", help="Write the rates for mnpl stages."),
    ] = None,
    priors: Annotated[
        Path | None, typer.Option(metavar="FILE.toml", help="Write the rates as a scan's priors.")
    ] = None,
) -> dict[str, Any]:
    """Estimate survival and fecundity by mark-recapture."""
    return {"vary": lists("--vary", vary, "survival=constant,year")}


def _show_candidates(fit: "SurvivalFit") -> None:
    effects, criterion = fit.candidates[0].effects, "QAICc" if fit.c_hat > 1 else "AICc"
    varied = [p for p in effects if any(c.effects[p] != effects[p] for c in fit.candidates)]
    rows = [(*varied, "parameters", "-2 ln L", criterion, f"d{criterion}", "weight", "")]
    for c in fit.candidates[:_MODELS_SHOWN]:
        scores = (score(x, 3) for x in (-2 * c.log_likelihood, c.score, c.delta, c.weight))
        count = f"{c.parameters}"
        if c.unidentified:
            count += f" of {c.parameters + c.unidentified}"
        remark = "" if c.converged else "not converged"
        rows.append((*map(c.effects.__getitem__, varied), count, *scores, remark))
    show(table(rows, left=range(len(varied))))
    if rest := fit.candidates[_MODELS_SHOWN:]:
        show(f"{len(rest)} more, of weight {sum(c.weight for c in rest):.3f}, are in --json")
    if common := [f"{p}({effect})" for p, effect in effects.items() if p not in varied]:
        show(f"In every model: {' '.join(common)}")


def _means(fit: "SurvivalFit") -> "dict[str, Probability]":
    # Weeks are listed only for what differs among them in some model.
    pairs = {pair for c in fit.candidates for pair in c.effects.items()}
    weekly = {name for name, effect in pairs if "week" in effect or effect == "quadratic"}
    means: dict[str, Probability] = {}
    for e in fit.estimates:
        if e.year is None and not e.parameter.startswith(("overall", "fecundity")):
            means.setdefault(e.label if e.parameter in weekly else e.label.split(", week")[0], e)
    return means


def describe(fit: "SurvivalFit") -> None:
    weeks = f" of {fit.weeks} weeks" if fit.weeks > 1 else ""
    show(_TITLES[fit.model])
    show(f"{fit.file}: {fit.animals:,} animals, {len(fit.years)} years{weeks}\n")

    _show_candidates(fit)

    rows = [("goodness of fit", "chi-squared", "df", "P")]
    for name, test in fit.goodness_of_fit.items():
        rows.append((_TESTS[name], score(test.chi_squared), str(test.df), score(test.p_value, 3)))
    show(f"\n{table(rows)}\nc-hat in use: {fit.c_hat:.2f}")

    show_estimates("model average, mean of years", _means(fit).items(), 4)
    if fit.rates:
        show_estimates("rate", fit.rates.items(), 4)
