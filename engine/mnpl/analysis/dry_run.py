"""A summary from a random sample of the space, with its sampling error."""

import math
from typing import Any

import numpy as np

from mnpl.analysis import cautions, fit
from mnpl.analysis.summary import Summary
from mnpl.analysis.weights import POSTERIOR
from mnpl.execution.forecast import forecast
from mnpl.execution.piloting import piloted
from mnpl.scan.schema import Scan, stages, survey_series
from mnpl.simulation.bins import bin_widths
from mnpl.simulation.ridge import space_of_runs
from mnpl.store.partitions import Arrays
from mnpl.store.posterior import Distribution, posterior_figures
from mnpl.store.tally import QUANTILES, summary_figures
from mnpl.typing import Floats

_Z = 1.959964  # errors are half-widths of 95% intervals


def _share_error(count: int, sample: int, z: float) -> float:
    """The longer arm of Wilson's interval, which is not 0 when the count is."""
    share = count / sample
    centre = (share + z**2 / (2 * sample)) / (1 + z**2 / sample)
    half = (
        z * math.sqrt(share * (1 - share) / sample + (z / (2 * sample)) ** 2) / (1 + z**2 / sample)
    )
    return abs(centre - share) + half


def _measure_errors(values: Floats, z: float) -> dict[str, float | None]:
    """A quantile's interval is that of its rank, which is binomial."""
    values = np.sort(values[np.isfinite(values)])
    errors: dict[str, float | None] = dict.fromkeys(("mean", *QUANTILES))
    if len(values) > 1:
        errors["mean"] = z * float(values.std(ddof=1)) / math.sqrt(len(values))
        for name, share in QUANTILES.items():
            reach = z * math.sqrt(share * (1 - share) / len(values))
            if reach <= min(share, 1 - share):  # else the sample has too few runs that far out
                low, middle, high = np.quantile(values, [share - reach, share, share + reach])
                errors[name] = float(max(middle - low, high - middle))
    return errors


def _fits(scan: Scan, runs: Arrays, seed: int) -> list[fit.SeriesFit]:
    weights = runs.get("weight", np.ones(len(runs["run"])))
    if not (survey_series(scan) and weights.any()):
        return []
    space = space_of_runs(scan)
    random = np.random.default_rng(seed)
    drawn = random.choice(runs["run"], fit.DRAWS, p=weights / weights.sum())
    best = runs["run"][runs["survey_log_likelihood"].argmax(0, keepdims=True)]
    return fit.fit_of_points(scan, space.points(drawn), space.points(best))


def dry_run(scan: Scan, count: int, seed: int, workers: int) -> Summary:
    scan = piloted(scan, workers)
    (tally, runs), combinations, seconds, disk = forecast(scan, count, seed, workers)
    widths = bin_widths(scan)
    near = {name: tally.measures[name].near_quantiles(runs[name]) for name in widths}
    figures = summary_figures(tally, stages(scan), widths, near)
    sample = max(1, tally.combinations)
    z = _Z * math.sqrt(max(0.0, 1 - sample / combinations))  # drawn without replacement
    shares = {"accepted": tally.accepted, **figures["rejected"]}
    extra: dict[str, Any] = {
        "seed": seed,
        "full_combinations": combinations,
        "estimated_accepted": round(combinations * tally.accepted / sample),
        "estimated_seconds": seconds,
        "workers": workers,
        "estimated_store_bytes": disk.finished,
        "estimated_peak_bytes": disk.peak,
        "share_errors": {name: _share_error(n, sample, z) for name, n in shares.items()},
        "measure_errors": {name: _measure_errors(runs[name], z) for name in widths},
    }
    distributions = {
        name: Distribution(
            *one.distribution(widths[name]), widths[name], figures["measures"][name], one.count
        )
        for name, one in tally.measures.items()
    }
    if scan.pilot:
        draws = round(
            sample * scan.pilot.draws / combinations
        )  # with those that constraints forbid
        weighted, distributions = posterior_figures(
            scan.pilot, draws, tally, widths, runs.__getitem__, workers
        )
        figures |= weighted
        if figures["mnpl_at_edge"]:
            at_edge = runs["weight"][runs["mnpl_at_edge"].astype(bool)].sum()
            figures["weight_at_edge"] = float(at_edge / (runs["weight"].sum() or 1))
        extra["estimated_effective_samples"] = (
            weighted["effective_sample_size"] * combinations / sample
        )
        extra["measure_errors"] = {
            name: {quantile: error and _Z * error for quantile, error in errors.items()}
            for name, errors in weighted["monte_carlo_errors"].items()
        }
    figures = figures | {"dry_run": extra}
    fits = _fits(scan, runs, seed)
    settled = not cautions.sampler_failure(scan, figures, figures.get("effective_sample_size", 0))
    notes = cautions.on_funnel(figures) + cautions.on_fit(scan, fits, bool(scan.pilot), settled)
    if scan.pilot:
        notes += cautions.on_sample(scan, figures, figures["effective_sample_size"], True)
    notes += cautions.on_model(scan) + cautions.on_measures(scan, figures)
    return Summary(scan, figures, distributions, notes, fits, POSTERIOR if scan.pilot else None)
