"""Evidence, probabilities and averages, against sums and integrals done without the engine."""

import numpy as np
import pytest
import xarray as xr
from pytest import approx
from scipy import stats

import mnpl
from mnpl.analysis import export, select
from tests.analysis import whale
from tests.analysis.stores import HOSTILE
from tests.analysis.whale import ADAPTIVE, GROWTH, SURVEYS, grown, store, surveys

RATES = (np.arange(3000) + 0.5) / 10_000  # the prior, in even steps
FITTED = {"max_growth_rate": GROWTH, "output.years": [2010]}
SOBOL = {"sampling.method": "sobol", "sampling.count": 4096}


def likelihood(rate, k=10_000):
    sizes, sigma = grown(4000, 10, rate, k), np.sqrt(np.log1p(whale.CV**2))
    errors = [np.log(estimate / sizes[year - 2000]) for year, estimate in SURVEYS.items()]
    return stats.norm.pdf(errors, scale=sigma).prod(axis=0)


@pytest.fixture(scope="module")
def rivals(tmp_path_factory):
    folder = tmp_path_factory.mktemp("rivals")
    large = (
        FITTED | SOBOL | surveys(folder) | {"k": 16_000, "initial_depletion": 0.25, "name": HOSTILE}
    )
    return store(folder, "small", FITTED | ADAPTIVE | surveys(folder)), store(
        folder, "large", large
    )


def test_evidence_probabilities_and_the_average(rivals):
    found, weights = mnpl.compare(*rivals), np.array([likelihood(RATES, k) for k in (1e4, 16e3)])
    shares = weights.sum(axis=1) / weights.sum()
    np.testing.assert_allclose(found["log_evidence"], np.log(weights.mean(axis=1)), atol=0.01)
    np.testing.assert_allclose(found["probability"], shares, atol=0.003)
    errors = found["log_evidence_error"].values
    assert errors[1] == approx(weights[1].std() / weights[1].mean() / 64, rel=0.01)
    assert found["probability_error"][0] == approx(shares.prod() * np.hypot(*errors), rel=0.01)
    sizes = np.array([grown(4000, 10, RATES, k)[-1] for k in (1e4, 16e3)])
    expected = np.quantile(sizes, [0.5, 0.025, 0.975], weights=weights, method="inverted_cdf")
    np.testing.assert_allclose(found["average"].sel(measure="abundance_2010"), expected, rtol=0.005)
    assert found["estimates"].sel(measure="k", statistic="median").values.tolist() == [1e4, 16e3]
    assert "cannot tell small from large" in found.attrs["verdict"] and found["usable"]

    judged, below = mnpl.status(rivals, year=2010, horizon=1), sizes < [[5000], [8000]]
    np.testing.assert_array_equal(
        judged["abundance"], found["average"].sel(measure="abundance_2010")
    )
    np.testing.assert_array_equal(judged["model_probability"], found["probability"])
    assert judged["probability_below_mnpl"] == approx(np.average(below, weights=weights), abs=0.005)
    assert judged["nmin"] == approx(
        np.quantile(sizes, 0.2, weights=weights, method="inverted_cdf"), rel=0.005
    )
    counted = mnpl.status(list(rivals), abundance=6000, cv=0, horizon=1)
    assert counted["probability_below_mnpl"] == approx(shares[1], abs=0.003)
    assert "The models disagree" in counted.attrs["notes"]


def test_given_weights_and_each_model_s_standing(rivals, tmp_path, cli):
    fits = np.array([likelihood(RATES, k) for k in (1e4, 16e3)])
    weights = fits / fits.sum(axis=1, keepdims=True) * [[0.2], [0.8]]
    sizes = np.array([grown(4000, 10, RATES, k)[-1] for k in (1e4, 16e3)])
    below = sizes < [[5000], [8000]]

    def quantile(values, share, weights):
        return np.quantile(values, share, weights=weights, method="inverted_cdf")

    found = cli("compare", *rivals, "--weights", "1,4", "--json").json()
    assert [model["probability"] for model in found["models"].values()] == [0.2, 0.8]
    assert "weights that were given" in found["verdict"] and found["year"] == 2010
    lines = [*found["models"].values(), found["average_status"]]
    for line, rows in zip(lines, ([0], [1], [0, 1]), strict=True):
        own, rates = weights[rows], np.array([RATES, RATES])[rows]
        assert line["abundance"]["median"] == approx(quantile(sizes[rows], 0.5, own), rel=0.005)
        chance = np.average(below[rows], weights=own)
        assert line["probability_below_mnpl"] == approx(chance, abs=0.005)
        pbr = quantile(sizes[rows], 0.2, own) * quantile(rates, 0.5, own) / 4
        assert line["pbr"] == approx(pbr, rel=0.015)
    assert (
        f"{lines[2]['probability_below_mnpl']:.1%}" in cli("compare", *rivals, "--weights=1,4").out
    )
    judged = mnpl.status(rivals, year=2010, horizon=1, weights=[1, 4])
    assert judged["pbr"] == lines[2]["pbr"]

    other = store(tmp_path, "other", surveys(tmp_path, cv=0.2) | {"k": 12_000})
    apart = mnpl.compare(rivals[0], other, weights=[0, 1])
    assert apart["average"].sel(measure="k").values.tolist() == [12_000] * 3
    assert apart["log_evidence"].isnull().all() and "different data" in apart.attrs["notes"]
    for bad in ("1", "1,-1", "0,0", "1,x", "1,nan", "1,inf"):
        outcome = cli("compare", *rivals, "--weights", bad)
        assert outcome.status == 2 and "--weights" in outcome.err


def test_a_condition_counts_as_data(rivals):
    found = mnpl.compare([select(one, "abundance_2010 > 8000") for one in rivals])
    kept = [likelihood(RATES, k) * (grown(4000, 10, RATES, k)[-1] > 8000) for k in (1e4, 16e3)]
    np.testing.assert_allclose(found["log_evidence"], np.log(np.mean(kept, axis=1)), atol=0.02)
    with pytest.raises(mnpl.InputError, match="the condition 'abundance_2010 > 8000'"):
        mnpl.compare(select(rivals[0], "abundance_2010 > 8000"), rivals[1])


@pytest.mark.parametrize(
    ("rate", "words"),
    [(0.12, "cannot tell"), (0.1, "lean towards a"), (0.075, "strongly favour a")],
)
def test_a_grid_s_evidence_is_exact(tmp_path, rate, words):
    a = store(tmp_path, "a", {"max_growth_rate": [0.14, 0.18]} | surveys(tmp_path))
    # The same estimates, under other names and in two series.
    parts = surveys(tmp_path, {2010: 7400}, name="late") | surveys(
        tmp_path, {2002: 5200, 2006: 6900}
    )
    found = mnpl.compare(a, store(tmp_path, "b", {"max_growth_rate": rate} | parts))
    evidence = [likelihood(np.array([0.14, 0.18])).mean(), likelihood(rate)]
    np.testing.assert_allclose(np.exp(found["log_evidence"]), evidence)
    assert not found["log_evidence_error"].any() and words in found.attrs["verdict"]


@pytest.mark.parametrize("relative", [False, True])
def test_the_evidence_pays_for_an_extra_cv(tmp_path, relative):
    stores = [
        store(tmp_path, name, surveys(tmp_path, extra_cv=extra, relative=relative))
        for name, extra in (("a", 0), ("b", 0.4))
    ]
    errors = np.log([*SURVEYS.values()]) - np.log(grown(4000, 10)[[2, 6, 10]])
    log_q = np.linspace(-4, 4, 801)[:, None] * relative
    sigmas = np.sqrt(np.log1p(whale.CV**2) + np.log1p([0, 0.16]))
    a, b = (stats.norm.pdf(errors - log_q, scale=one).prod(axis=1).sum() for one in sigmas)
    assert mnpl.compare(stores)["probability"][0] == approx(a / (a + b))


def test_criteria_alone_give_the_share_accepted(tmp_path):
    grew = {"measure": "max", "years": [2000, 2010], "min": 6000}
    a = store(tmp_path, "a", {"max_growth_rate": [0.01, 0.02, 0.03, 0.2], "criteria.grew": grew})
    b = store(tmp_path, "b", {"max_growth_rate": [0.01, 0.2], "criteria.renamed": grew})
    np.testing.assert_allclose(mnpl.compare(a, b)["probability"], [1 / 3, 2 / 3])


@pytest.mark.parametrize(
    ("series", "changes", "words"),
    [
        (
            {"estimates": SURVEYS | {2006: 6901}},
            {},
            "2006 has estimate = 6900.0 in small, and 6901.0",
        ),
        ({"cv": 0.2}, {}, "2002 has cv = 0.15 in small, and 0.2 in other"),
        ({"relative": True}, {}, "relative = false in small, and true in other"),
        ({"estimates": SURVEYS | {2003: 5000}}, {}, r"small has 0 survey\(s\) of 2003"),
        ({}, {"criteria.c": {"measure": "min", "years": [2000, 2010], "min": 9}}, "criterion 'c'"),
        (
            {},
            {"criteria.c": {"measure": "min", "years": [2000, 2010], "max": 9}},
            "no accepted run",
        ),
    ],
)
def test_other_data_are_not_weighed(rivals, tmp_path, series, changes, words):
    other = store(tmp_path, "other", surveys(tmp_path, **series) | changes)
    with pytest.raises(mnpl.InputError, match=words):
        mnpl.compare(rivals[0], other)
    with pytest.raises(mnpl.InputError, match=words):
        mnpl.status([rivals[0], other], year=2010)
    found = mnpl.compare(rivals[0], other, weigh=False)
    assert all(found[name].isnull().all() for name in ("probability", "log_evidence", "average"))
    assert found["estimates"].sel(measure="k", model="small", statistic="median") == 10_000


def test_other_removals_years_and_changes_of_k_are_other_models(rivals, tmp_path):
    (tmp_path / "catch.csv").write_text("year,number\n2001,50\n")
    changes = {"removals.hunt": {"file": str(tmp_path / "catch.csv")}, "population.last_year": 2012}
    changes |= {
        "k_change": 0.9,
        "k_change_start": 2000,
        "k_change_years": 2,
        "output.years": [2010],
    }
    found = mnpl.compare(rivals[0], store(tmp_path, "other", changes | surveys(tmp_path)))
    assert "removals differ" in found.attrs["notes"] and "other 2000-2012" in found.attrs["notes"]
    np.testing.assert_allclose(found["average"].sel(measure="k_2010")[1:], [9000, 10_000])
    assert "counts twice" in mnpl.compare(rivals[0], rivals[0]).attrs["notes"]


@pytest.mark.slow
def test_stocks_counted_differently_are_not_averaged(rivals, tmp_path):
    changes = {"first_year_survival": 0.8, "adult_survival": 0.95, "age_at_first_birth": [5]}
    changes |= {"model.structure": "leslie", "model.abundance_series": "age_1_plus"}
    other = store(tmp_path, "other", changes | surveys(tmp_path) | {"output.years": [2010]})
    average = mnpl.compare(rivals[0], other)["average"]
    assert (
        average.sel(measure="k").isnull().all()
        and average.sel(measure="depletion_2010").notnull().all()
    )
    with pytest.raises(mnpl.InputError, match="K counts age_1_plus and total"):
        mnpl.status([rivals[0], other], year=2010)


def test_a_model_that_fits_nothing_spoils_the_average_only_if_it_counts(rivals, tmp_path):
    bad, worse = (store(tmp_path, f"k{k}", {"k": k} | surveys(tmp_path)) for k in (3000, 2000))
    assert mnpl.compare(rivals[0], bad)["usable"] and not mnpl.compare(bad, worse)["usable"]
    assert mnpl.status([bad, rivals[0]], year=2010, horizon=1)["k"].values.tolist() == [1e4] * 3
    with pytest.raises(mnpl.InputError, match="k3000: The model does not fit"):
        mnpl.status([bad, worse], year=2010)


@pytest.mark.slow
def test_the_commands(rivals, cli, tmp_path):
    found = cli("compare", *rivals, "--json", "-o", "both.html").json()
    share = f"{found['models']['small']['probability']:.1%}"
    page = (tmp_path / "both.html").read_text()
    assert share in page and "<script>" not in page and found["usable"] is True
    assert share in cli("compare", *rivals).out
    assert f"small ({share})" in cli("status", *rivals, "--year", 2010).out
    assert cli("compare", *rivals, "--no-weights", "--json").json()["average"] is None
    assert cli("compare", *rivals, "-o", "both.html").status == 2
    assert "two stores" in cli("compare", rivals[0]).err


def test_exports_of_a_posterior(rivals, tmp_path):
    expected = np.average(RATES, weights=likelihood(RATES))
    for name in ("runs.csv", "runs.nc", "again.nc"):
        export(rivals[0], tmp_path / name)
    table = np.genfromtxt(tmp_path / "runs.csv", delimiter=",", names=True)
    for runs in (table, xr.load_dataset(tmp_path / "runs.nc")):
        assert float((runs["weight"] * runs["max_growth_rate"]).sum()) == approx(
            expected, rel=0.005
        )
    draws, again = (
        xr.load_dataset(tmp_path / n, group="posterior") for n in ("runs.nc", "again.nc")
    )
    assert draws.identical(again) and "resampled by weight" in draws.attrs["sampling"]
    assert draws["max_growth_rate"].dims == ("chain", "draw") and "weight" not in draws
    assert draws.sizes["draw"] == round(select(rivals[0]).effective_sample_size)
    assert draws["max_growth_rate"].mean() == approx(expected, rel=0.015)
    np.testing.assert_allclose(
        draws["abundance_2010"], grown(4000, 10, draws["max_growth_rate"].values)[-1]
    )


def test_draws_from_the_prior_are_not_exported_as_a_posterior(rivals, cli):
    assert "--weight surveys" in cli("export", rivals[1], "-o", "prior.nc").err
    assert cli("export", rivals[1], "-o", "fitted.nc", "--weight", "surveys").status == 0
    for name, groups in (("prior.nc", []), ("fitted.nc", ["posterior"])):
        with xr.open_datatree(name) as tree:
            assert [*tree.children] == groups


def test_a_dry_run_is_weighted_as_the_scan_is(rivals, cli):
    found = cli("scan", rivals[0], "--dry-run", "--json").json()
    weights = likelihood(RATES)
    middle = np.quantile(RATES, 0.5, weights=weights, method="inverted_cdf")
    assert found["measures"]["max_growth_rate"]["median"] == approx(middle, rel=0.03)
    assert found["log_evidence"] == approx(np.log(weights.mean()), abs=0.03) and found["usable"]


def test_the_error_of_the_evidence_for_a_condition(rivals):
    """The spread of the scan's 32 replicates, in which a run that it excludes counts as 0."""
    whole, part = select(rivals[0]), select(rivals[0], "abundance_2010 > 8000")
    draws = whole.results.summary["combinations"]
    weights = np.zeros(draws)
    weights[part.column("run").astype(int)] = part.column("weight")
    means = np.array([weights[first::32].mean() for first in range(32)])
    found = mnpl.compare(part, select(rivals[1], "abundance_2010 > 8000"))["log_evidence_error"]
    assert found[0] == approx(means.std(ddof=1) / means.mean() / np.sqrt(32), rel=0.01)


def test_a_grid_with_noise_has_an_error_in_its_evidence(tmp_path):
    changes = {"process_variance": [0.01, 0.02, 0.03]} | surveys(tmp_path)
    noisy = store(tmp_path, "noisy", changes)
    logs = select(noisy).column("log_likelihood")
    found = mnpl.compare(noisy, noisy)
    assert found["log_evidence"][0] == approx(np.log(np.exp(logs).mean()))
    assert found["log_evidence_error"][0] == approx(stats.variation(np.exp(logs)) / np.sqrt(3))
    assert found["model"].values.tolist() == ["noisy (1)", "noisy (2)"]
