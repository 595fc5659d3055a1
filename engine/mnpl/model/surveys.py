"""The kinds of error that a survey can have, each stated once: density, draw and residual.

The part of a density that differs from run to run is summed in lanes, by `mnpl.kernels.surveys`.
Arrays are [survey, run], or have a value for each run.
"""

import math
from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from mnpl.typing import Floats, Integers


class Observed(NamedTuple):
    """A series of surveys, or the pup counts, within the years of the projection."""

    name: str  # empty for the pup counts
    series: str
    relative: bool
    years: Integers
    log_values: Floats
    variances: Floats  # of those logarithms
    covariance: Floats | None

    @property
    def kind(self) -> "Kind":
        return LogNormal(self)


class Compared(NamedTuple):
    catchability: Floats
    residuals: Floats  # in standard errors that include the extra CV
    chi_square: Floats


class Kind(ABC):
    """The errors of one series."""

    words: str  # that follow "with", in a report's methods

    def __init__(self, observed: Observed) -> None:
        self.observed = observed

    @abstractmethod
    def log_densities(self, misfit: Floats) -> tuple[Floats, Floats]:
        """From the kernel's misfit: the log likelihood, and the log density of the estimates."""

    @abstractmethod
    def draw(self, expected: Floats, extra_cv: Floats, random: np.random.Generator) -> Floats:
        """Simulated estimates, where catchability times the census is `expected`."""

    @abstractmethod
    def compare(
        self, census: Floats, extra_cv: Floats, estimates: Floats | None = None
    ) -> Compared:
        """The residuals of the real estimates, or of simulated ones."""


class LogNormal(Kind):
    """Errors of the logarithms are normal, and independent along the covariance's eigenvectors."""

    words = "log-normal errors"

    def __init__(self, observed: Observed) -> None:
        super().__init__(observed)
        self.eigenvalues, self.vectors = observed.variances, None
        self.ones = np.ones(len(observed.years))  # along those eigenvectors
        if observed.covariance is not None:
            self.eigenvalues, self.vectors = np.linalg.eigh(observed.covariance)
            self.ones = self.vectors.sum(axis=0)
        # What an extra variance is measured against. A table without CVs states none.
        self.stated = np.where(self.eigenvalues > 0, self.eigenvalues, 1.0)

    def log_densities(self, misfit: Floats) -> tuple[Floats, Floats]:
        scale = np.log(np.sqrt(self.stated) * math.sqrt(2 * math.pi))
        return (
            -misfit / 2 - math.fsum(scale),
            -misfit / 2 - math.fsum(scale + self.observed.log_values),
        )

    def draw(self, expected: Floats, extra_cv: Floats, random: np.random.Generator) -> Floats:
        variances = self.eigenvalues[:, None] + np.log1p(np.square(extra_cv))
        errors = np.sqrt(variances) * random.standard_normal(expected.shape)
        return np.asarray(
            expected * np.exp(errors if self.vectors is None else self.vectors @ errors)
        )

    def compare(
        self, census: Floats, extra_cv: Floats, estimates: Floats | None = None
    ) -> Compared:
        logs = self.observed.log_values[:, None] if estimates is None else np.log(estimates)
        extra, errors = np.log1p(np.square(extra_cv)), logs - np.log(np.maximum(census, 1e-300))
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
