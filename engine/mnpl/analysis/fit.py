"""How well runs fit each series of surveys, from projecting some of them again."""

from typing import Any, NamedTuple

import numpy as np

from mnpl.analysis.selection import Selection
from mnpl.model.surveys import Observed
from mnpl.sampling.space import Points
from mnpl.scan.schema import Scan, scaling_of, survey_series, years_of
from mnpl.simulation.arrays import observed_series
from mnpl.simulation.inputs import catchability, series_value
from mnpl.store.tally import QUANTILES, quantiles_along
from mnpl.typing import Floats, Integers

DRAWS = 1000
_UNLIKELY = 0.001  # the chance of a misfit so great, below which it is called one


class SeriesFit(NamedTuple):
    """Arrays of three hold the median and the 95% interval over the runs."""

    name: str
    series: str
    relative: bool
    years: Integers
    estimates: Floats
    catchability: Floats  # [3]; 1 unless the series is `scaled`
    fitted: Floats  # [3, survey], in the estimates' own units
    residuals: Floats  # [3, survey], in standard errors that include the extra CV
    rms_error: float  # of the median run
    best_rms_error: float  # of the run with the greatest likelihood
    best_chance: float  # of a misfit as great as that run's, if the model and the CVs were right
    error: str = "log-normal"
    scaled: bool = False  # it is relative, or has a catchability or a correction

    def to_json(self) -> dict[str, Any]:
        def spread(rows: Floats) -> dict[str, Any]:
            return dict(zip(QUANTILES, rows.tolist(), strict=True))

        kept = (
            "series",
            "relative",
            "error",
            "years",
            "estimates",
            "rms_error",
            "best_rms_error",
            "best_chance",
        )
        spreads = ("catchability", "fitted", "residuals")
        return {n: getattr(self, n) for n in kept} | {n: spread(getattr(self, n)) for n in spreads}

    @property
    def misfits(self) -> bool:
        return not self.best_chance >= _UNLIKELY


def _fit(scan: Scan, observed: Observed, census: Floats, points: Points, best: int) -> SeriesFit:
    """`census` is [survey, run]. The last run is not drawn, and counts only as `best`."""
    from scipy.special import chdtrc

    extra_cv = np.asarray(series_value(scan, f"{observed.name}_extra_cv", points))
    given = catchability(scan, observed.name, points)
    fitted, residuals, chi_square = observed.kind.compare(census * given, extra_cv)
    share = given * fitted
    freedom = len(observed.years) - observed.relative
    rms = np.sqrt(chi_square / len(observed.years))
    drawn = slice(-1)
    return SeriesFit(
        observed.name,
        observed.series,
        observed.relative,
        observed.years,
        observed.estimates,
        catchability=quantiles_along(share[drawn], -1),
        fitted=quantiles_along((census * share)[:, drawn], -1),
        residuals=quantiles_along(residuals[:, drawn], -1),
        rms_error=float(np.median(rms[drawn])),
        best_rms_error=float(rms[best]),
        best_chance=float(chdtrc(freedom, chi_square[best])) if freedom else 1.0,
        error=observed.error,
        scaled=observed.relative or bool(scaling_of(scan, observed.name)),
    )


def fit_of_points(scan: Scan, drawn: Points, best: Points) -> list[SeriesFit]:
    """`drawn` stand for the runs, and `best` is one more that may fit better than any of them."""
    from mnpl.simulation.simulator import Simulator

    points = {name: np.concatenate([values, best[name]]) for name, values in drawn.items()}
    followed = Simulator(scan).follow(points)
    found = []
    likeliest = int(followed.columns["survey_log_likelihood"].argmax())
    for observed in observed_series(scan):
        if observed.name:
            modelled = followed.censuses[observed.series][observed.years - years_of(scan)[0]]
            found.append(_fit(scan, observed, modelled, points, likeliest))
    return found


def fit_of(selection: Selection) -> list[SeriesFit]:
    """Empty for a scan without surveys, and where no run is left or can be found."""
    if "fit" not in selection.answers:
        selection.answers["fit"] = []
        if survey_series(selection.scan) and selection.count:
            from mnpl.analysis.trajectories import accepted_sample  # and Numba, only when needed

            drawn = accepted_sample(selection, DRAWS, 0)
            best = {name: values[:1] for name, values in drawn.items()}
            if selection.results.keeps_runs:
                best = selection.points(
                    selection.column("survey_log_likelihood").argmax(0, keepdims=True)
                )
            if len(drawn["run"]):
                selection.answers["fit"] = fit_of_points(selection.scan, drawn, best)
    found: list[SeriesFit] = selection.answers["fit"]
    return found
