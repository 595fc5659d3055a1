"""The record-weight model, against Ragen's tables, sampling and simulated truth."""

import math

import numpy as np
import pytest
from scipy.stats import chi2, poisson

from mnpl.estimators.records.data import PRESETS, Series, read_series
from mnpl.estimators.records.fit import find_peak, variations
from mnpl.estimators.records.model import Assumptions, Likelihood, Population
from validation.estimators import record_weights
from validation.simulated.records import (
    EXAMPLE,
    EXAMPLE_CATCHES,
    Truth,
    numbers_at_age,
    write_records,
)

B0 = record_weights.true_biomass(EXAMPLE)


def project(catches, biomass=B0, **assumptions):
    population = Population(EXAMPLE.growth, Assumptions(**assumptions))
    start = np.array([[EXAMPLE.mortality], [biomass]])
    return list(population.project(*start, np.array(catches, dtype=float)))


@pytest.mark.parametrize(("species", "row"), record_weights.TABLES)
def test_b0_follows_from_the_n0_and_m_of_ragens_tables(species, row):
    printed = record_weights.TABLES[species, row][2]
    assert record_weights.table_biomass(species, row) == pytest.approx(printed, rel=0.02)


def test_the_likelihood_matches_monte_carlo_sampling():
    seasons = 200_000
    for name, (sampled, computed) in record_weights.sampled_and_computed(seasons).items():
        assert abs(sampled - computed) < 4 * math.sqrt(computed * (1 - computed) / seasons), name


def test_the_closed_form_equals_the_poisson_sum_of_equation_10():
    population, year = Population(EXAMPLE.growth, Assumptions()), project([0])[0]
    total, sizes = year.numbers.sum(), np.arange(1, 80)
    at, above = population.by_weight(year, np.array([17.0]))
    given_size = sizes * (1 - above / total) ** (sizes - 1) * at / total
    series = Series(*np.array([[1900], [0], [0], [17.0], [1]]))
    terms = Likelihood(population, series).terms(*np.array([[EXAMPLE.mortality], [B0]]))
    found = math.exp(terms.log_likelihood(np.array([EXAMPLE.q]))[0])
    assert found == pytest.approx(given_size @ poisson.pmf(sizes, EXAMPLE.q * total))


@pytest.mark.parametrize("b", [0, 0.5, 1])
def test_the_projection_matches_the_plain_one(b):
    catches = EXAMPLE_CATCHES / 2
    plain = np.array(numbers_at_age(EXAMPLE._replace(b=b), catches))
    found = np.array([year.numbers[0] for year in project(catches, b=b)])
    assert found[:, :100] == pytest.approx(plain[:, :100], rel=1e-6)
    assert found[:, 100] == pytest.approx(plain[:, 100:].sum(axis=1), rel=1e-6)


@pytest.mark.parametrize("assumptions", [{"b": 0}, {"b": 1}, {"growth_reduction": 0.1}])
def test_an_unfished_stock_stays_at_b0(assumptions):
    assert project([0] * 60, **assumptions)[-1].biomass[0] == pytest.approx(B0, rel=1e-6)


def test_each_assumption_acts_as_described():
    plain = project([1e6])[0]
    available = 1e6 / plain.harvest[0]
    assert project([1e6], migrants=5e5)[0].harvest[0] == pytest.approx(1e6 / (available + 5e5))

    before, after = project([1e6, 0], recruitment_age=4)
    caught = 1 - after.numbers[0, 1:9] / before.numbers[0, :8] / math.exp(-EXAMPLE.mortality)
    assert caught / before.harvest[0] == pytest.approx([0, 0, 0, 0.25, 0.5, 0.75, 1, 1])

    skewed = project([0] * 30, age_skew=1.2)
    ratio = skewed[0].numbers[0, 1] / skewed[0].numbers[0, 0]
    assert ratio == pytest.approx(math.exp(-1.2 * EXAMPLE.mortality))
    assert skewed[-1].biomass[0] > 1.2 * B0

    thinned = project(EXAMPLE_CATCHES, growth_reduction=0.1)
    assert thinned[0].lengths[0, -1] == pytest.approx(0.9 * 1.291, rel=1e-4)
    assert thinned[0].lengths[0, -1] * 1.04 < thinned[-1].lengths[0, -1] < 1.291


def test_the_sport_catch_rises_as_in_ragens_variant():
    years = np.arange(1920.0, 1941)
    sport = np.r_[np.zeros(16), 10, 20, 30, 40, 50]
    series = Series(years, np.ones(21), sport, np.ones(21), np.ones(21))
    rising = variations(Assumptions(), series, 0.05)["sport catch rising from 1925"]
    assert rising.catches(series) - 1 == pytest.approx([0] * 5 + [*range(0, 31, 3), *sport[16:]])


def test_a_stock_too_small_for_the_catches_is_impossible():
    ones = np.ones(3)
    series = Series(np.arange(3.0), 1e6 * ones, 0 * ones, 10 * ones, ones)
    likelihood = Likelihood(Population(EXAMPLE.growth, Assumptions()), series)
    small, large = likelihood.at(np.array([0.1]), np.array([2e6, 2e7]))
    assert small == -math.inf < large


@pytest.mark.parametrize("species", record_weights.STOCKS)
@pytest.mark.slow
def test_known_parameters_are_recovered_under_the_real_landings(species, public_data, tmp_path):
    truth = Truth(PRESETS[species], *record_weights.STOCKS[species][1])
    catches = record_weights.landings(public_data, species)
    expected = np.array([truth.mortality, record_weights.true_biomass(truth)])
    peaks = []
    for seed in range(7):
        series, *_ = read_series(write_records(tmp_path / "a.csv", truth, 1928, catches, seed))
        likelihood = Likelihood(Population(truth.growth, Assumptions()), series)
        peaks.append(peak := find_peak(likelihood))
        at_truth = likelihood.terms(*expected[:, None]).log_likelihood(np.array([truth.q]))[0]
        assert peak.converged
        assert 0 < 2 * (peak.log_likelihood - at_truth) < chi2.ppf(0.999, 3)
    assert np.median([peak[:2] for peak in peaks], axis=0) == pytest.approx(expected, rel=0.15)
