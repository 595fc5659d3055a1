"""Each kind of survey against SciPy, and a shared correction against its covariance."""

import numpy as np
import pytest
from scipy import stats

import mnpl
from mnpl.analysis import select
from mnpl.analysis.fit import fit_of
from mnpl.model.surveys import Observed
from tests.analysis import whale

YEARS = [2000, 2003, 2003, 2009]
CENSUS = whale.grown(4000.0, 10)[np.array(YEARS) - 2000]
LOG_K = {"prior": "log-uniform", "min": 3000, "max": 40_000}

pytestmark = pytest.mark.filterwarnings("ignore::mnpl.MnplWarning")


def series(folder, estimates, cv=None, **keys):
    path = folder / f"table-{len([*folder.iterdir()])}.csv"
    rows = [f"{y},{n}" + f",{cv}" * bool(cv) for y, n in zip(YEARS, estimates, strict=True)]
    path.write_text("\n".join(["year,estimate" + ",cv" * bool(cv), *rows]))
    return {"surveys.counts": {"file": str(path), **keys}}


def likelihoods(folder, changes):
    run = mnpl.project(whale.scan(folder, changes))
    return run["log_likelihood"].item(), run["survey_log_likelihood"].item()


@pytest.mark.parametrize("extra_cv", [0, 1e-3, 0.05, 0.35, 0.36, 1, 6])
@pytest.mark.parametrize(
    ("counts", "share"), [([0, 1, 7, 30], 0.001), ([2100, 3300, 2900, 5200], 0.6)]
)
def test_negative_binomial(tmp_path, counts, share, extra_cv):
    keys = {"error": "negative-binomial", "catchability": share, "extra_cv": extra_cv}
    mean = share * CENSUS
    expected = stats.poisson.logpmf(counts, mean).sum()
    if extra_cv:
        size = extra_cv**-2
        expected = stats.nbinom.logpmf(counts, size, size / (size + mean)).sum()
    found = likelihoods(tmp_path, series(tmp_path, counts, **keys))
    assert found == pytest.approx([expected] * 2, rel=1e-8 if extra_cv == 1e-3 else 1e-11)


def test_a_negative_binomial_meets_the_poisson_without_a_step(tmp_path):
    counts = [3900, 4800, 4700, 6300]
    changes = series(tmp_path, counts, error="negative-binomial", extra_cv=1e-9)
    expected = stats.poisson.logpmf(counts, CENSUS).sum()
    assert likelihoods(tmp_path, changes)[0] == pytest.approx(expected, rel=1e-11)


@pytest.mark.parametrize(("cv", "extra_cv"), [(0.2, 0), (0.2, 0.3), (None, 0.3)])
def test_normal_and_log_normal(tmp_path, cv, extra_cv):
    estimates, mean = np.array([2100.5, 3300, 2900, 5200]), CENSUS / 1.53
    keys = {"correction": 1.53, "extra_cv": extra_cv}
    expected = stats.norm.logpdf(estimates, mean, np.hypot((cv or 0) * estimates, extra_cv * mean))
    found = likelihoods(tmp_path, series(tmp_path, estimates, cv, error="normal", **keys))
    assert found == pytest.approx([expected.sum()] * 2, rel=1e-11)

    sigma = np.sqrt(np.log1p((cv or 0) ** 2) + np.log1p(extra_cv**2))
    of_logs = stats.norm.logpdf(np.log(estimates), np.log(mean), sigma).sum()
    of_estimates = stats.lognorm.logpdf(estimates, sigma, scale=mean).sum()
    found = likelihoods(tmp_path, series(tmp_path, estimates, cv, **keys))
    assert found == pytest.approx([of_logs, of_estimates], rel=1e-11)


def test_a_prior_on_the_correction_is_an_error_that_all_years_share(tmp_path):
    """The posterior of K and the evidence, by quadrature with that covariance."""
    counts, prior = np.array([2500, 3300, 2900, 4300]), {"median": 1.53, "cv": 0.2}
    changes = series(tmp_path, counts, 0.05, correction={"prior": "log-normal", **prior})
    store = whale.store(tmp_path, changes=changes | whale.ADAPTIVE | {"k": LOG_K})
    k = np.geomspace(3000, 40_000, 4001)
    errors = np.log(1.53 * counts / (CENSUS * k[:, None] / 10_000))
    covariance = np.log1p(0.05**2) * np.eye(4) + np.log1p(0.2**2)
    density = stats.multivariate_normal(np.zeros(4), covariance).pdf(errors)
    expected = np.interp([0.025, 0.5, 0.975], density.cumsum() / density.sum(), k)
    summary = mnpl.summarize(store)
    found = summary["k"].sel(statistic=["q025", "median", "q975"]).values
    assert found == pytest.approx(expected, rel=0.03)
    assert summary["log_evidence"].item() == pytest.approx(np.log(density.mean()), abs=0.03)

    (fit,) = fit_of(select(store))
    assert fit.catchability[0] == pytest.approx(1 / 1.53, rel=0.03) and not fit.misfits
    status = mnpl.status(store, year=2010, force=True)
    sigma = np.sqrt(np.log1p(0.05**2) + np.log1p(0.2**2))
    assert status["official_nmin"].item() == pytest.approx(
        4300 * 1.53 / np.exp(0.842 * sigma), 1e-3
    )


@pytest.mark.parametrize("error", ["normal", "negative-binomial"])
def test_simulated_surveys_have_standard_residuals(error):
    estimates, variances = np.array([30.0, 900]), np.log1p(np.full(2, 0.2**2))
    kind = Observed("a", "total", False, np.arange(2), estimates, variances, None, error).kind
    mean, extra_cv = np.repeat([[40.0], [700]], 40_000, axis=1), np.full(40_000, 0.25)
    drawn = kind.draw(mean, extra_cv, np.random.default_rng(1))
    own = (0.2 * estimates) ** 2 if error == "normal" else mean[:, 0]
    assert drawn.var(axis=1) == pytest.approx(own + (0.25 * mean[:, 0]) ** 2, rel=0.03)
    _, residuals, chi_square = kind.compare(mean, extra_cv, drawn)
    assert residuals.mean() == pytest.approx(0, abs=0.015)
    assert [residuals.var(), chi_square.mean() / 2] == pytest.approx([1, 1], rel=0.03)


def test_compare_refuses_errors_of_different_kinds(tmp_path):
    estimates, grid = [4100, 4600, 4900, 6000], {"k": [9000, 10_000, 11_000]}
    stores = [
        whale.store(tmp_path, error, series(tmp_path, estimates, 0.1, error=error) | grid)
        for error in ("normal", "log-normal")
    ]
    with pytest.raises(mnpl.InputError, match="error = normal in normal, and log-normal in"):
        mnpl.status(stores, year=2010, force=True)
