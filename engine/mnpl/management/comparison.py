"""Scans side by side, with their probabilities and their average."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from mnpl.analysis import cautions, evidence
from mnpl.analysis.evidence import Model
from mnpl.analysis.selection import Runs
from mnpl.analysis.summary import notes_on
from mnpl.arguments import coerce
from mnpl.errors import InputError
from mnpl.model.variables import describe
from mnpl.scan.schema import measures, unverified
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

    @property
    def unverified(self) -> dict[str, str]:
        return {n: s for m in self.models for n, s in unverified(m.selection.scan).items()}

    def to_json(self) -> dict[str, Any]:
        def named(figures: Floats) -> dict[str, float]:
            return dict(zip(QUANTILES, figures.tolist(), strict=True))

        models = {
            model.label: {
                "name": model.selection.scan.name,
                "store": str(model.selection.results.path),
                "selection": model.selection.description,
                "effective_sample_size": model.selection.effective_sample_size,
                **{key: getattr(model, key) for key in _OF_A_MODEL},
                "measures": {name: named(rows[n]) for name, rows in self.estimates.items()},
            }
            for n, model in enumerate(self.models)
        }
        return {
            "usable": not cautions.grave(self.notes),
            "verdict": self.verdict,
            "models": models,
            "average": {name: named(figures) for name, figures in self.average.items()} or None,
            "notes": self.notes,
            "unverified": self.unverified,
        }


def comparison_of(stores: Sequence[Runs], weigh: bool) -> Comparison:
    if len(stores) < 2:
        raise InputError("Give two stores or more to compare. 'mnpl summary' describes one.")
    models = evidence.models_of(stores)
    names = dict.fromkeys(name for model in models for name in measures(model.selection.scan))
    if weigh:
        models = evidence.weighed(models)
        verdict = evidence.verdict(models)
    else:
        reason = evidence.obstacle(models)
        verdict = (
            "The scans are not weighed against each other" + f": {reason}" * bool(reason) + "."
        )
        if reason:  # evidence for different data would only invite a comparison
            models = [Model(model.label, model.selection) for model in models]
    notes = evidence.labelled(models, [notes_on(model.selection) for model in models])
    shared = [n for n in names if all(evidence.stored_as(m.selection, n) for m in models)]
    if len(series := evidence.counted(models)) > 1:
        shared = [name for name in shared if describe(name).units != "animals"]
        notes.append(
            f"K, MNPL and abundance count different animals ({' and '.join(sorted(series))}), so "
            "they are not averaged. Give the scans the same model.abundance_series."
        )
    return Comparison(
        models,
        {name: np.array([evidence.quantiles([m], name) for m in models]) for name in names},
        {name: evidence.quantiles(models, name) for name in shared if weigh},
        verdict,
        notes + evidence.on_rivals(models),
    )


def compare(*stores: "Runs | Sequence[Runs]", weigh: bool = True) -> "xr.Dataset":
    """Scans side by side, with each one's `log_evidence` and `probability`, and their `average`.

    `estimates` has each `model`'s median and 95% interval of each `measure`. Scans that were fitted
    to different data are refused, unless `weigh` is false: then they have no probabilities and no
    average. `mnpl.status` takes the same list of stores, for the status of their average.
    """
    import xarray as xr

    listed = [one for given in stores for one in evidence.listed(given)]
    found = comparison_of(listed, coerce("weigh", weigh, bool))
    models, absent = found.models, np.full(len(QUANTILES), np.nan)
    return xr.Dataset(
        {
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
            "verdict": found.verdict,
            "notes": "\n".join(found.notes),
            "unverified": ", ".join(found.unverified),
        },
    )
