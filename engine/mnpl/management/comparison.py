"""Scans side by side, with their probabilities and their average."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from mnpl.analysis import cautions, evidence
from mnpl.analysis.evidence import Model
from mnpl.analysis.selection import Runs
from mnpl.analysis.summary import notes_on
from mnpl.arguments import coerced
from mnpl.errors import InputError
from mnpl.management.standing import Standing, standing_of, variables_along
from mnpl.management.terms import status_year
from mnpl.model.variables import describe
from mnpl.scan.doubts import doubts
from mnpl.scan.schema import measures, unverified, years_of
from mnpl.store.tally import QUANTILES
from mnpl.typing import Floats

if TYPE_CHECKING:
    import xarray as xr

_OF_A_MODEL = ("log_evidence", "log_evidence_error", "probability", "probability_error")


class Comparison(NamedTuple):
    models: list[Model]
    estimates: dict[str, Floats]  # by measure, [model, statistic]; NaN where a scan lacks it
    average: dict[str, Floats]  # of the measures that they share; empty if they are not weighed
    verdict: str
    notes: list[str]
    year: int | None  # of the standings
    standings: list[tuple[str, Standing]]  # each model's, and then any average's

    @property
    def share_name(self) -> str:
        return "Given weight" if self.models[0].weight_is_given else "Probability"

    def evidence_cells(self) -> list[str]:
        """For the standings."""
        logs = [model.log_evidence for model in self.models] + [math.nan]
        return ["-" if math.isnan(log) else f"{log:.2f}" for log in logs[: len(self.standings)]]

    @property
    def unverified(self) -> dict[str, str]:
        return {n: s for m in self.models for n, s in unverified(m.selection.scan).items()}

    @property
    def doubts(self) -> list[str]:
        return doubts(*(model.selection.scan for model in self.models))

    def to_json(self) -> dict[str, Any]:
        def named(figures: Floats) -> dict[str, float]:
            return dict(zip(QUANTILES, figures.tolist(), strict=True))

        standings = [standing.to_json() for _, standing in self.standings]
        standings += [{}] * (len(self.models) + 1 - len(standings))
        models = {
            model.label: {
                "name": model.selection.scan.name,
                "store": str(model.selection.results.path),
                "selection": model.selection.description,
                "effective_sample_size": model.selection.effective_sample_size,
                **{key: getattr(model, key) for key in _OF_A_MODEL},
                "measures": {name: named(rows[n]) for name, rows in self.estimates.items()},
            }
            | standings[n]
            for n, model in enumerate(self.models)
        }
        return {
            "usable": not cautions.grave(self.notes),
            "verdict": self.verdict,
            "models": models,
            "average": {name: named(figures) for name, figures in self.average.items()} or None,
            "year": self.year,
            "average_status": standings[-1] or None,
            "notes": self.notes,
            "doubts": self.doubts,
            "unverified": self.unverified,
        }


def _shared_year(models: Sequence[Model], asked: int | None) -> int | None:
    """Unless one is asked for, the earliest of the scans' own years of status, if all have it."""
    scans = [model.selection.scan for model in models]
    years = [status_year(scan, asked) for scan in scans]
    year = min((year for year in years if year is not None), default=None)
    return year if all(year in years_of(scan) for scan in scans) else None


def _standings(
    models: Sequence[Model], year: int, averaged: bool, weights: Sequence[float] | None
) -> list[tuple[str, Standing]]:
    found = [(model.label, standing_of([model.selection], year)) for model in models]
    if averaged:
        selections = [model.selection for model in models]
        found.append(("Average", standing_of(selections, year, weights=weights)))
    return found


def comparison_of(
    stores: Sequence[Runs],
    weigh: bool,
    weights: Sequence[float] | None = None,
    year: int | None = None,
) -> Comparison:
    if len(stores) < 2:
        raise InputError("Give two stores or more to compare. 'mnpl summary' describes one.")
    if weights is not None and not weigh:
        raise InputError("Give either --weights or --no-weights.")
    models = evidence.models_of(stores)
    names = dict.fromkeys(name for model in models for name in measures(model.selection.scan))
    year = _shared_year(models, year)
    if weigh:
        models = evidence.weighed(models, weights)
        verdict = evidence.verdict(models)
    else:
        verdict = "The scans are not weighed against each other"
        verdict += f": {reason}." if (reason := evidence.obstacle(models)) else "."
        models = evidence.unweighed(models)
    notes = evidence.labelled(models, [notes_on(model.selection) for model in models])
    shared = [n for n in names if all(evidence.stored_as(m.selection, n) for m in models)]
    if len(series := evidence.counted(models)) > 1:
        shared = [name for name in shared if describe(name).units != "animals"]
        notes.append(
            f"K, MNPL and abundance count different animals ({' and '.join(sorted(series))}), so "
            "they are not averaged. Give the scans the same model.abundance_series."
        )
    standings = [] if year is None else _standings(models, year, weigh, weights)
    for label, standing in standings:
        if standing.problem and math.isnan(standing.k[0]):
            notes.append(f"{label} has no status in {year}. {standing.problem}")
    return Comparison(
        models,
        {name: np.array([evidence.quantiles([m], name) for m in models]) for name in names},
        {name: evidence.quantiles(models, name) for name in shared if weigh},
        verdict,
        notes + evidence.on_rivals(models),
        year,
        standings,
    )


@coerced
def compare(
    *stores: "Runs | Sequence[Runs]",
    weigh: bool = True,
    weights: Sequence[float] | None = None,
    year: int | None = None,
) -> "xr.Dataset":
    """Scans side by side, with each one's `log_evidence` and `probability`, and their `average`.

    `estimates` has each `model`'s median and 95% interval of each `measure`. Scans that were fitted
    to different data are refused, unless `weigh` is false: then they have no probabilities and no
    average. `weights`, one for each store, take the place of the probabilities, whatever the data.

    Each model also has its `k`, `abundance`, `depletion`, `probability_below_mnpl` and `pbr` in
    `year`, by default that of the last survey or of `output.years`. `mnpl.status` takes the same
    stores and weights, for the status of their average.
    """
    import xarray as xr

    listed = [one for given in stores for one in evidence.listed(given)]
    found = comparison_of(listed, weigh, weights, year)
    models = found.models
    absent = np.full(len(QUANTILES), np.nan)
    standings = [standing for _, standing in found.standings[: len(models)]]
    return xr.Dataset(
        {
            **variables_along("model", standings or [Standing()] * len(models)),
            **{key: ("model", [getattr(model, key) for model in models]) for key in _OF_A_MODEL},
            "effective_sample_size": ("model", [m.selection.effective_sample_size for m in models]),
            "estimates": (("measure", "model", "statistic"), [*found.estimates.values()]),
            "average": (
                ("measure", "statistic"),
                [found.average.get(name, absent) for name in found.estimates],
            ),
            "usable": not cautions.grave(found.notes),
        },
        coords={
            "model": [model.label for model in models],
            "measure": [*found.estimates],
            "statistic": [*QUANTILES],
        },
        attrs={
            **({} if found.year is None else {"year": found.year}),
            "verdict": found.verdict,
            "notes": "\n".join(found.notes),
            "unverified": ", ".join(found.unverified),
        },
    )
