"""What a fit of growth curves returns. Numbers of animals include any correction factor."""

from dataclasses import dataclass
from typing import Literal

from mnpl.estimators.common.results import Candidate, Estimate, Result

Verdict = Literal["within OSP", "below MNPL", "uncertain", "undetermined", "not tested"]


@dataclass(frozen=True)
class Trajectory:
    """A fitted curve by year, with its 95% band."""

    years: tuple[int, ...]
    value: tuple[float, ...]
    low: tuple[float, ...]
    high: tuple[float, ...]


@dataclass(frozen=True)
class RegionFit:
    """`counts` are as given. K and z are None without a logistic curve, and Rmax may be too."""

    name: str
    years: tuple[int, ...]
    counts: tuple[float, ...]
    cv: float
    initial: Estimate
    curve: Trajectory
    rmax: Estimate | None = None
    z: Estimate | None = None
    k: Estimate | None = None


@dataclass(frozen=True)
class Status:
    """A stock against its reference levels. `below_mnpl` is a share of the bootstrap replicates."""

    k: Estimate
    mnpl: Estimate
    mnpl_over_k: Estimate
    n_over_k: Estimate
    n_over_mnpl: Estimate
    below_mnpl: float


@dataclass(frozen=True)
class StockFit:
    """The sum of a stock's regions: `initial` in the year `start`, and `abundance` in `year`.

    Rmax and z are None where they differ by region. `status` is None for exponential growth, and
    where the data do not determine the curve. The regions named in `left_out` have no K: they come
    last in `regions`, with exponential curves, and are in none of the stock's sums. A grave
    doubt makes the verdict "undetermined", and leaves the figures as they are.
    """

    name: str
    start: int
    year: int
    verdict: Verdict
    initial: Estimate
    abundance: Estimate
    rmax: Estimate | None
    z: Estimate | None
    status: Status | None
    regions: tuple[RegionFit, ...]
    curve: Trajectory
    autocorrelation: float  # of the counts' errors, a year apart
    left_out: tuple[str, ...] = ()


@dataclass(frozen=True)
class ModelScore(Candidate, criterion="aicc"):
    """A row of the AICc table. Differences and weights are among the rows of the same `stocks`."""

    stocks: tuple[str, ...]
    growth: str
    rmax: str
    z: str | None
    parameters: int
    log_likelihood: float
    on_bound: bool
    reported: bool


@dataclass(frozen=True)
class ResidualTest:
    """Kolmogorov-Smirnov, of all standardised residuals against the standard normal."""

    statistic: float
    p_value: float
    observations: int


@dataclass(frozen=True)
class LogisticFit(Result):
    """`column` is the kind of number that was fitted, such as "count", "estimate" or "pups"."""

    shown = "stocks models"

    growth: str
    column: str
    correction: float | None
    correction_se: float
    bootstrap: int
    seed: int
    stocks: tuple[StockFit, ...]
    models: tuple[ModelScore, ...]
    residual_test: ResidualTest
    point_estimates: list[dict[str, str | float]]
    notes: list[str]
