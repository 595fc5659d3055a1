"""The kinds of error that a survey can have, each stated once: density, draw and residual.

The part of a density that differs from run to run is summed in lanes, by `mnpl.kernels.surveys`.
Arrays are [survey, run], or have a value for each run. What a survey is `expected` to find is the
census times any catchability that the scan gives.
"""

import math
from abc import ABC, abstractmethod
from typing import Any, NamedTuple

import numpy as np

from mnpl.model.data import SurveyFile
from mnpl.typing import Floats, Integers

_ENDS = np.array([[-1.96], [1.96]])
_POISSON = 1e-20  # a squared extra CV that is as good as 0


class Observed(NamedTuple):
    """A series of surveys, or the pup counts, within the years of the projection."""

    name: str  # empty for the pup counts
    series: str
    relative: bool
    years: Integers
    estimates: Floats
    variances: Floats  # ln(1 + CV^2)
    covariance: Floats | None
    error: str = "log-normal"

    @property
    def log_values(self) -> Floats:
        return self.kind.logs(self.estimates)

    @property
    def kind(self) -> "Kind":
        return KINDS[self.error](self)


class Compared(NamedTuple):
    catchability: Floats  # 1 unless the series is relative
    residuals: Floats  # in standard errors that include the extra CV
    chi_square: Floats


class Kind(ABC):
    """The errors of one series."""

    words: str  # that follow "with", in a report's methods
    whole = False  # its surveys are counts, which may be 0 and need no CV
    vectors: Floats | None = None  # of a covariance

    def __init__(self, observed: Observed) -> None:
        self.observed = observed

    def logs(self, values: Any) -> Floats:
        """A scale for errors of prediction. Half an animal puts a count of 0 on it."""
        return np.asarray(np.log(np.maximum(values + 0.5 * self.whole, 1e-300)))

    @property
    def log_jacobian(self) -> float:
        """The log likelihood less the log density of the estimates."""
        return 0.0

    @staticmethod
    @abstractmethod
    def limits(estimates: Floats, cvs: Floats) -> Floats:
        """[lower or upper, survey]: 95% limits, from the table's own CVs."""

    @staticmethod
    @abstractmethod
    def extra_variance(extra_cv: Any) -> Any:
        """As the kernel takes it."""

    @abstractmethod
    def columns(self) -> list[Floats]:
        """For the kernel: VALUE to STATED of `mnpl.kernels.layout`."""

    @abstractmethod
    def log_variances(self, expected: float, extra_cv: float) -> Floats:
        """Of each survey's logarithm."""

    @abstractmethod
    def log_densities(self, misfit: Floats) -> tuple[Floats, Floats]:
        """From the kernel's misfit: the log likelihood, and the log density of the estimates."""

    @abstractmethod
    def draw(self, expected: Floats, extra_cv: Floats, random: np.random.Generator) -> Floats:
        """Simulated estimates. Of a relative series, `expected` includes the catchability."""

    @abstractmethod
    def compare(
        self, expected: Floats, extra_cv: Floats, estimates: Floats | None = None
    ) -> Compared:
        """The residuals of the real estimates, or of simulated ones."""


class LogNormal(Kind):
    """Errors of the logarithms are normal, and independent along the covariance's eigenvectors."""

    words = "log-normal errors"

    def __init__(self, observed: Observed) -> None:
        super().__init__(observed)
        self._logs, self.eigenvalues = np.log(observed.estimates), observed.variances
        self.ones = np.ones(len(observed.years))  # along those eigenvectors
        if observed.covariance is not None:
            self.eigenvalues, self.vectors = np.linalg.eigh(observed.covariance)
            self.ones = self.vectors.sum(axis=0)
        # What an extra variance is measured against. A table without CVs states none.
        self.stated = np.where(self.eigenvalues > 0, self.eigenvalues, 1.0)

    @property
    def log_jacobian(self) -> float:
        return float(self._logs.sum())

    @staticmethod
    def limits(estimates: Floats, cvs: Floats) -> Floats:
        return np.asarray(estimates * np.exp(_ENDS * np.sqrt(np.log1p(cvs**2))))

    @staticmethod
    def extra_variance(extra_cv: Any) -> Any:
        return np.log1p(np.square(extra_cv))

    def columns(self) -> list[Floats]:
        return [self._logs, self.observed.variances, self.eigenvalues, self.ones, self.stated]

    def log_variances(self, expected: float, extra_cv: float) -> Floats:
        return np.asarray(self.observed.variances + self.extra_variance(extra_cv))

    def log_densities(self, misfit: Floats) -> tuple[Floats, Floats]:
        scale = np.log(np.sqrt(self.stated) * math.sqrt(2 * math.pi))
        return -misfit / 2 - math.fsum(scale), -misfit / 2 - math.fsum(scale + self._logs)

    def draw(self, expected: Floats, extra_cv: Floats, random: np.random.Generator) -> Floats:
        variances = self.eigenvalues[:, None] + self.extra_variance(extra_cv)
        errors = np.sqrt(variances) * random.standard_normal(expected.shape)
        return np.asarray(
            expected * np.exp(errors if self.vectors is None else self.vectors @ errors)
        )

    def compare(
        self, expected: Floats, extra_cv: Floats, estimates: Floats | None = None
    ) -> Compared:
        logs = self._logs[:, None] if estimates is None else np.log(estimates)
        extra, errors = self.extra_variance(extra_cv), logs - self.logs(expected)
        turned = errors if self.vectors is None else self.vectors.T @ errors
        ones, precision = self.ones[:, None], 1 / (self.eigenvalues[:, None] + extra)
        log_q = np.zeros(errors.shape[1])
        if self.observed.relative:
            log_q = (ones * precision * turned).sum(axis=0) / (ones**2 * precision).sum(axis=0)
        return Compared(
            catchability=np.exp(log_q),
            residuals=(errors - log_q) / np.sqrt(self.observed.variances[:, None] + extra),
            chi_square=(precision * (turned - ones * log_q) ** 2).sum(axis=0),
        )


class Normal(Kind):
    """The estimate itself is normal. Its CV is of the estimate, and the extra CV of its mean."""

    words = "normal errors"

    def __init__(self, observed: Observed) -> None:
        super().__init__(observed)
        self.stated = np.expm1(observed.variances) * observed.estimates**2

    @staticmethod
    def limits(estimates: Floats, cvs: Floats) -> Floats:
        return np.asarray(np.maximum(estimates * (1 + _ENDS * cvs), 0))

    @staticmethod
    def extra_variance(extra_cv: Any) -> Any:
        return np.square(extra_cv)

    def columns(self) -> list[Floats]:
        return [self.observed.estimates, self.stated, *np.zeros((3, len(self.stated)))]

    def variances(self, expected: Any, extra_cv: Any) -> Floats:
        return np.asarray(self.stated[:, None] + np.square(extra_cv * expected))

    def log_variances(self, expected: float, extra_cv: float) -> Floats:
        mean = np.full((len(self.stated), 1), max(expected, 1e-100))
        return np.asarray(np.log1p(self.variances(mean, extra_cv) / mean**2)[:, 0])

    def _constant(self) -> float:
        return -len(self.stated) * math.log(2 * math.pi) / 2

    def log_densities(self, misfit: Floats) -> tuple[Floats, Floats]:
        found = self._constant() - misfit / 2
        return found, found

    def draw(self, expected: Floats, extra_cv: Floats, random: np.random.Generator) -> Floats:
        return random.normal(expected, np.sqrt(self.variances(expected, extra_cv)))

    def compare(
        self, expected: Floats, extra_cv: Floats, estimates: Floats | None = None
    ) -> Compared:
        found = self.observed.estimates[:, None] if estimates is None else estimates
        expected = np.maximum(expected, 1e-100)
        residuals = (found - expected) / np.sqrt(self.variances(expected, extra_cv))
        return Compared(np.ones(residuals.shape[1]), residuals, np.square(residuals).sum(axis=0))


class NegativeBinomial(Normal):
    """A Poisson count, whose mean varies from survey to survey by the extra CV."""

    words = "negative binomial errors"
    whole = True

    def variances(self, expected: Any, extra_cv: Any) -> Floats:
        return np.asarray(expected + np.square(extra_cv * expected))

    def _constant(self) -> float:
        """The log probability of the counts if each were Poisson, with itself as its mean."""
        counts = self.observed.estimates.tolist()
        return math.fsum(n * math.log(n) - n - math.lgamma(n + 1) for n in counts if n)

    def draw(self, expected: Floats, extra_cv: Floats, random: np.random.Generator) -> Floats:
        shape = 1 / np.maximum(np.square(extra_cv), _POISSON)
        return random.poisson(random.gamma(shape, expected / shape)).astype(np.float64)

    def compare(
        self, expected: Floats, extra_cv: Floats, estimates: Floats | None = None
    ) -> Compared:
        """The deviance stands for chi-square, which a few small counts would throw."""
        found = self.observed.estimates[:, None] if estimates is None else estimates
        mean, size = np.maximum(expected, 1e-100), 1 / np.maximum(np.square(extra_cv), _POISSON)
        halves = found * np.log(np.maximum(found, 1) / mean)
        halves -= (found + size) * (np.log1p(found / size) - np.log1p(mean / size))
        deviance = np.maximum(2 * halves.sum(axis=0), 0)
        return super().compare(expected, extra_cv, estimates)._replace(chi_square=deviance)


KINDS: dict[str, type[Kind]] = {
    "log-normal": LogNormal,
    "normal": Normal,
    "negative-binomial": NegativeBinomial,
}


def error_of(table: SurveyFile) -> str:
    return table.error or "log-normal"
