"""A fit's line in the table that assessments print: K, abundance, status, PBR and evidence."""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from mnpl.analysis import cautions
from mnpl.analysis.selection import Selection
from mnpl.errors import InputError
from mnpl.management.status import assess
from mnpl.store.tally import QUANTILES
from mnpl.typing import Floats

SPREADS = ("k", "abundance", "depletion")
HEADER = ["K", "Abundance", "Abundance/K", "P(below MNPL)", "PBR"]
FOOTNOTE = "* follows a prior, not the data. No PBR is given where abundance does."
_UNKNOWN = np.full(len(QUANTILES), math.nan)


class Standing(NamedTuple):
    """Arrays hold a median and a 95% interval. Where K changes, MNPL is that of the present K."""

    k: Floats = _UNKNOWN
    abundance: Floats = _UNKNOWN
    depletion: Floats = _UNKNOWN
    probability_below_mnpl: float = math.nan
    pbr: float = math.nan
    follows_prior: tuple[str, ...] = ()
    problem: str = ""  # why there are no figures, or why they must not be used

    def to_json(self) -> dict[str, Any]:
        spreads = {name: dict(zip(QUANTILES, getattr(self, name), strict=True)) for name in SPREADS}
        return self._asdict() | spreads | {"problem": self.problem or None}

    def cells(self, spread: Callable[[Floats], str], number: Callable[[float], str]) -> list[str]:
        """Those of `HEADER`, with the marks of `FOOTNOTE`."""
        texts = {name: spread(getattr(self, name)) for name in SPREADS}
        texts["probability_below_mnpl"] = cautions.chance(self.probability_below_mnpl)
        marked = [
            f"{text}*" if name in self.follows_prior else text for name, text in texts.items()
        ]
        return [*marked, number(self.pbr)]


def variables_along(dimension: str, standings: Sequence[Standing]) -> dict[str, Any]:
    """For a Dataset that also has the dimension "statistic"."""
    shapes = dict.fromkeys(SPREADS, (dimension, "statistic"))
    return {
        name: (shapes.get(name, dimension), [getattr(one, name) for one in standings])
        for name in (*SPREADS, "probability_below_mnpl", "pbr")
    }


def standing_of(selections: Sequence[Selection], year: int, **terms: Any) -> Standing:
    """Of one fit, or of the average of several. `terms` are arguments of `status`."""
    try:
        found = assess(selections, year=year, removals=[0], horizon=1, force=True, **terms)
    except InputError as error:
        return Standing(problem=str(error))
    below = "probability_below_present_mnpl"
    below = below if below in found else "probability_below_mnpl"
    figures = {name: found[name] for name in SPREADS} | {"probability_below_mnpl": found[below]}
    following = [name for name, figure in figures.items() if "follows_prior" in figure.attrs]
    problem = " ".join(cautions.grave(found.attrs["notes"].splitlines()))
    return Standing(
        k=found["k"].values,
        abundance=found["abundance"].values,
        depletion=found["depletion"].values,
        probability_below_mnpl=found[below].item(),
        pbr=math.nan if problem or "abundance" in following else found["pbr"].item(),
        follows_prior=tuple(following),
        problem=problem,
    )
