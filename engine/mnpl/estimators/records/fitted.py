"""The fitted stock year by year, and the likelihood around it."""

import math

import numpy as np

from mnpl.estimators.records.likelihood import Likelihood, weight_distribution
from mnpl.estimators.records.precision import Estimates
from mnpl.estimators.records.result import FittedYear, Surface


def fitted_years(likelihood: Likelihood, estimates: Estimates) -> tuple[FittedYear, ...]:
    population, series, catches = likelihood.population, likelihood.series, likelihood.catches
    growth = population.growth
    longest = growth.l_inf + 5 * (growth.sd + growth.sd_slope * growth.sd_last_age) * (
        population.assumptions.sd_factor
    )
    weights = growth.weight(np.linspace(0, longest, 201)[1:])
    mortality, biomass = np.array([estimates.mortality.value]), np.array([estimates.biomass.value])
    found = []
    for n, year in enumerate(population.project(mortality, biomass, catches)):
        abundance, rate = float(year.numbers.sum()), estimates.q.value * series.effort[n]
        points = [math.nan] * 3
        if rate * abundance > 0:
            above = weight_distribution(population, year, weights)[1]
            below = 1 - np.expm1(-rate * above) / math.expm1(-rate * abundance)
            points = np.interp([0.05, 0.5, 0.95], below, weights).tolist()
        found.append(
            FittedYear(
                year=int(series.years[n]),
                biomass=float(year.biomass[0]),
                abundance=abundance,
                catch=float(catches[n]),
                harvest=float(year.harvest[0]),
                kept=bool(series.effort[n]),
                record=float(series.record[n]),
                expected_record=tuple(points),
            )
        )
    return tuple(found)


def surface(likelihood: Likelihood, estimates: Estimates) -> Surface:
    """Out to about four standard errors each way."""
    axes = []
    for estimate in (estimates.mortality, estimates.abundance):
        reach = 0.8 if math.isnan(estimate.se) else 4 * estimate.se / estimate.value
        axes.append(estimate.value * np.exp(np.clip(reach, 0.2, 1.5) * np.linspace(-1, 1, 41)))
    mortality, abundance = axes
    biomass = abundance[:, None] * likelihood.population.mean_weight(mortality)
    return Surface(
        mortality.tolist(), abundance.tolist(), likelihood.at(mortality, biomass).tolist()
    )
