"""The fit to each series of made-up surveys, against least squares with whole matrices."""

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from mnpl.analysis import select
from mnpl.analysis.fit import fit_of, fit_of_points
from tests.analysis import whale
from tests.analysis.whale import SURVEYS, grown

RATES = np.array([0.02, 0.05, 0.3, 0.08, 0.11])
COVARIANCE = np.array([[0.04, 0.01, 0], [0.01, 0.09, 0.02], [0, 0.02, 0.06]])
YEARS, ESTIMATES = [*SURVEYS], np.array([*SURVEYS.values()])


def spread(values):
    """The median and the ends of five runs."""
    return np.sort(values, axis=-1)[..., [2, 0, 4]].T


def fitted(scan, best=0.17):
    drawn = {"run": np.arange(5), "max_growth_rate": RATES}
    fixed = {name: axis[0] for name, axis in scan.parameters.items()}
    drawn = {name: np.full(5, float(value)) for name, value in fixed.items()} | drawn
    one = fixed | {"run": 0, "max_growth_rate": best}
    return fit_of_points(scan, drawn, {name: np.array([value]) for name, value in one.items()})


@pytest.mark.parametrize("relative", [False, True])
@pytest.mark.parametrize("correlated", [False, True])
def test_a_series_fit(tmp_path, relative, correlated):
    own = COVARIANCE if correlated else np.diag(COVARIANCE.diagonal())
    cvs = np.sqrt(np.expm1(own.diagonal())).tolist()
    rows = [f"{y},{SURVEYS[y]},{cv}\n" for y, cv in zip(YEARS, cvs, strict=True)]
    (tmp_path / "s.csv").write_text("year,estimate,cv\n" + "".join(rows))
    (tmp_path / "v.csv").write_text(
        "year,2002,2006,2010\n2002,0.04,0.01,0\n2006,0.01,0.09,0.02\n2010,0,0.02,0.06\n"
    )
    entry = {"file": str(tmp_path / "s.csv"), "relative": relative, "extra_cv": 0.3}
    entry |= {"covariance": str(tmp_path / "v.csv")} if correlated else {}
    (fit,) = fitted(whale.scan(tmp_path, {"surveys.ships": entry}))

    whole = own + np.log(1.09) * np.eye(3)
    sizes, inverse = grown(4000, 10, np.append(RATES, 0.17))[[2, 6, 10]], np.linalg.inv(whole)
    errors = np.log(ESTIMATES[:, None] / sizes)
    log_q = relative * inverse.sum(axis=0) @ errors / inverse.sum()
    squares = np.einsum("an,ab,bn->n", errors - log_q, inverse, errors - log_q)
    residuals = (errors - log_q) / np.sqrt(whole.diagonal())[:, None]
    assert fit[:3] == ("ships", "total", relative)
    found = fit.to_json()
    assert found["series"] == "total" and found["relative"] == relative
    assert found["years"].tolist() == YEARS and found["estimates"] == approx(ESTIMATES)
    for name, values in (
        ("catchability", np.exp(log_q)),
        ("fitted", sizes * np.exp(log_q)),
        ("residuals", residuals),
    ):
        rows = [found[name][key] for key in ("median", "q025", "q975")]
        assert np.array(rows) == approx(spread(values[..., :5])), name
    assert found["rms_error"] == approx(np.median(np.sqrt(squares[:5] / 3)))
    assert found["best_rms_error"] == approx(np.sqrt(squares.min() / 3))
    assert found["best_chance"] == approx(stats.chi2.sf(squares.min(), 2 if relative else 3))


@pytest.mark.parametrize(("chance", "misfits"), [(0.0011, False), (0.0009, True)])
def test_a_misfit_is_one_that_chance_gives_once_in_a_thousand(tmp_path, chance, misfits):
    estimate = 4000 * np.exp(stats.norm.isf(chance / 2) * np.sqrt(np.log1p(whale.CV**2)))
    changes = whale.surveys(tmp_path, {2000: estimate.round(4)})
    (fit,) = fitted(whale.scan(tmp_path, changes))
    assert fit.best_chance == approx(chance) and fit.misfits == misfits


def test_an_index_of_one_year_cannot_misfit(tmp_path):
    with pytest.warns(Warning):
        scan = whale.scan(tmp_path, whale.surveys(tmp_path, {2000: 9, 2030: 9}, relative=True))
    assert fitted(scan)[0].best_chance == 1


def test_the_best_run_counts_even_if_it_is_not_drawn(tmp_path, monkeypatch):
    monkeypatch.setattr("mnpl.analysis.fit.DRAWS", 2)
    rates = np.linspace(0, 0.3, 301)
    changes = {"max_growth_rate": rates.tolist()} | whale.surveys(tmp_path)
    (fit,) = fit_of(select(whale.store(tmp_path, changes=changes)))
    errors = np.log(ESTIMATES[:, None] / grown(4000, 10, rates)[[2, 6, 10]])
    assert fit.best_rms_error == approx(np.sqrt((errors**2).mean(axis=0).min() / np.log(1.0225)))


def test_a_store_without_runs_has_its_fit_too(tmp_path):
    changes = {"output.keep": "distributions"} | whale.surveys(tmp_path)
    (fit,) = fit_of(select(whale.store(tmp_path, changes=changes)))
    assert fit.fitted[0] == approx(grown(4000, 10)[[2, 6, 10]])
