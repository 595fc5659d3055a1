import math
from typing import TYPE_CHECKING, Annotated, Any

import typer

from mnpl.cli.text import number, show, table

if TYPE_CHECKING:
    from mnpl.estimators.stages.result import StageModel

ESTIMATOR = "stage_model"
METAVARS = dict.fromkeys(("pup_survival", "juvenile_survival", "adult_survival"), "RATE")
METAVARS |= {"fecundity": "RATE", "fecundity_at_k": "RATE", "female_share": "SHARE"}
METAVARS |= {"k": "FEMALES", "z": "SHAPE"}


def command(
    initial_stages: Annotated[
        tuple[float, float, float] | None,
        typer.Option(metavar="PUPS JUVENILES ADULTS", help="Their shares (default: stable)."),
    ] = None,
) -> dict[str, Any]:
    """Project pups, juveniles and adults from their vital rates."""
    return {"initial_stages": initial_stages}


def describe(model: "StageModel") -> None:
    se = "" if math.isnan(model.growth_rate_se) else f" (SE {model.growth_rate_se:.4f})"
    headline = f"Lambda {model.growth_rate:.4f}{se}"
    if model.settings["k"] and model.projections:
        headline += f" at the start, where fecundity is {model.fecundity:.3f}; "
        headline += f"{model.low_density_growth_rate:.4f}"
    show(f"{headline} at low density" if model.settings["k"] else headline)

    rates = [("rate", "value", "SE", "elasticity", "from")]
    for name, rate in model.rates.items():
        elasticity = f"{model.elasticities[name]:.3f}"
        rates.append((name, f"{rate.value:.3f}", number(rate.se, 2), elasticity, rate.source))
    given = [("rate", "elasticity"), *((n, f"{e:.3f}") for n, e in model.elasticities.items())]
    show("\n" + (table(rates, left=(0, 4)) if model.rates else table(given)))

    stages = [["stage", "stable share", *(f"from {name}" for name in model.stable_stages)]]
    for (name, share), row in zip(model.stable_stages.items(), model.matrix, strict=True):
        stages.append([name, f"{share:.1%}", *(f"{entry:.3f}" for entry in row)])
    show("\n" + table([row[: None if len(stages) < 8 else 2] for row in stages]))

    if levels := model.equilibrium:
        show(
            f"\nK {number(levels.k)} females, MNPL {number(levels.mnpl)} (MNPL/K "
            f"{levels.mnpl_over_k:.3f}), with a net production of "
            f"{number(levels.net_production)} a year"
        )
    if model.projections:
        rows = [("removed a year", "females", f"in year {model.settings['years']}", "mean growth")]
        for p in model.projections:
            ends = number(p.females[0]), number(p.females[-1])
            rows.append((f"{p.removals:,g}", *ends, f"{p.mean_growth:+.1%}"))
        show("\n" + table(rows, left=()))
