"""The funnel and the distributions of a store's accepted runs."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from mnpl.kernels.layout import Floats
from mnpl.scan.schema import Scan, unverified
from mnpl.store.reading import Results, Source
from mnpl.tally import STATISTICS
from mnpl.variables import VARIABLES

if TYPE_CHECKING:
    import xarray as xr


@dataclass(frozen=True)
class Summary:
    scan: Scan
    figures: dict[str, Any]  # the funnel and the measures' statistics, as the store keeps them
    distributions: dict[str, tuple[Floats, Any]]  # by measure, bin centres and counts
    notes: list[str] = field(default_factory=list)

    def to_json(self) -> dict[str, Any]:
        extra = {"unverified": unverified(self.scan), "notes": self.notes}
        return {"name": self.scan.name, **self.figures, **extra}


def cautions(figures: dict[str, Any]) -> list[str]:
    """What a reader of these figures should know."""
    notes, accepted, rejected = [], figures["accepted"], figures["rejected"]
    if not accepted and rejected:
        worst = max(rejected, key=rejected.__getitem__)
        notes.append(
            f"No run was accepted. {worst} rejected most: {rejected[worst]:,} of "
            f"{figures['combinations']:,}. 'mnpl project' shows one run against each criterion."
        )
    if figures["mnpl_at_edge"]:
        notes.append(
            f"In {figures['mnpl_at_edge']:,} of {accepted:,} accepted runs the greatest yearly "
            "gain lies at an end of mnpl_years, so they may never have grown through their MNPL. "
            "output.equilibrium_mnpl = true gives a measure that does not need them to."
        )
    if accepted and figures["quantiles"] == "binned":
        notes.append(
            "Runs were not kept: medians and intervals come from fine bins, to within 0.013%."
        )
    return notes


def summary_of(results: Results) -> Summary:
    distributions = {name: results.distribution(name) for name in results.summary["measures"]}
    return Summary(results.scan, results.summary, distributions, cautions(results.summary))


def summarize(results: Source) -> "xr.Dataset":
    """Each measure's statistics along `statistic`, and the runs `rejected` by each criterion.

    `results` is a store's path, or what `mnpl.run` or `mnpl.open_results` returns.
    """
    import xarray as xr

    summary = summary_of(Results.of(results))
    figures = summary.figures
    variables: dict[str, Any] = {
        name: (
            "statistic",
            np.array([found[s] for s in STATISTICS], float),
            VARIABLES[name]._asdict(),
        )
        for name, found in figures["measures"].items()
    }
    variables["rejected"] = ("criterion", np.array([*figures["rejected"].values()], np.int64))
    variables |= {name: figures[name] for name in ("combinations", "accepted")}
    return xr.Dataset(
        variables,
        coords={"statistic": list(STATISTICS), "criterion": list(figures["rejected"])},
        attrs={
            "name": summary.scan.name,
            "quantiles": figures["quantiles"],
            "unverified": ", ".join(unverified(summary.scan)),
            "notes": "\n".join(summary.notes),
        },
    )
