"""The figures that managers act on, against answers worked without the engine.

PBR = Nmin Rmax/2 Fr, with Nmin the 20th percentile of a log-normal abundance, is Wade's (1998) rule
as NOAA's Northeast Fisheries Science Center states it (nefsc.noaa.gov/psb/assessment/pbr.html).
"""

import numpy as np
import pytest
from pytest import approx

import mnpl
from mnpl.analysis import select
from tests.analysis import whale
from tests.analysis.whale import grown


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    return whale.store(tmp_path_factory.mktemp("whale"))


def median(found, name):
    return found[name].sel(statistic="median").values.squeeze()


@pytest.mark.parametrize(("factor", "pbr"), [(0.1, 9.3732), (0.5, 46.866), (1, 93.732)])
def test_pbr(plain, factor, pbr):
    # ln(1 + 0.3^2) = 0.086178, whose root is 0.29356; 6,000 / exp(0.84162 x 0.29356) = 4,686.6.
    found = mnpl.status(plain, abundance=6000, cv=0.3, rmax=0.04, recovery_factor=factor, horizon=1)
    assert found["nmin"] == approx(4686.6, rel=2e-5) and found["pbr"] == approx(pbr, rel=2e-5)
    assert found.attrs["rmax_source"] == "given" and found["recovery_factor"] == factor


def test_a_count_against_k_and_mnpl(plain):
    found = mnpl.status(plain, abundance=6000, cv=0.3)
    spread = np.array([1, 1 / 1.7778, 1.7778])  # exp(1.96 x 0.29356)
    np.testing.assert_allclose(found["depletion"], 0.6 * spread, rtol=2e-3)
    np.testing.assert_allclose(found["abundance_over_mnpl"], 1.2 * spread, rtol=2e-3)
    assert found["probability_below_mnpl"] == approx(0.2673, abs=3e-4)  # z = ln(5/6) / 0.29356
    assert found["pbr"] == approx(4686.6 * 0.1 / 2 * 0.5, rel=2e-5)
    assert found["usable"] and [*found["year"].values] == [*range(101)]
    assert "K and MNPL follow from its priors alone" in found.attrs["notes"]
    assert "stable age structure" in found.attrs["assumption"]


def test_a_stock_exactly_at_mnpl_is_not_below_it(plain):
    mnpl_size = median(mnpl.status(plain, year=2000, horizon=1), "mnpl").item()
    found = mnpl.status(plain, abundance=mnpl_size, cv=0, horizon=1)
    assert mnpl_size == approx(5000) and found["probability_below_mnpl"] == 0


def test_nmin_from_pups_is_the_20th_percentile(store_of):
    exact, counted = (
        mnpl.status(store_of("single"), pups=20_000, cv=cv, horizon=1) for cv in (0, 0.3)
    )
    # So far below K, abundance is in proportion to the pups.
    assert counted["nmin"] / exact["nmin"] == approx(4686.6 / 6000, rel=3e-3)


@pytest.mark.parametrize("output", [{}, {"output.years": [2004]}])
def test_the_fitted_stock_and_the_default_rmax(tmp_path, output):
    rates = np.array([0.02, 0.03, 0.05, 0.11, 0.2, 0.21, 0.4])
    store = whale.store(tmp_path, changes={"max_growth_rate": rates.tolist()} | output)
    found, sizes = mnpl.status(store, year=2004, horizon=1), grown(4000, 4, rates)[-1]
    assert found["rmax"] == 0.11 and found.attrs["rmax_source"] == "the runs' median"
    # A year that the store has gets the summary's quantiles, which lie between runs.
    spread = np.quantile(sizes, [0.5, 0.025, 0.975]) if output else sizes[[3, 0, 6]]
    np.testing.assert_allclose(found["abundance"], spread)
    np.testing.assert_allclose(found["depletion"], spread / 10_000)
    np.testing.assert_allclose(found["abundance_over_mnpl"], spread / 5000)
    assert found["nmin"] == approx(sizes[1]) and found["pbr"] == approx(sizes[1] * 0.11 / 4)
    assert found["probability_below_mnpl"] == approx(3 / 7, abs=1e-12 if output else 1e-3)
    assert "this status follows from its priors alone" in found.attrs["notes"]


def test_recovery_under_each_scenario(plain):
    found = mnpl.status(plain, abundance=2000, cv=0, year=2030, removals=[0, 100, 170], horizon=40)
    for n, taken in enumerate((0, 100)):
        np.testing.assert_allclose(median(found, "projection")[n], grown(2000, 40, taken=taken))
    # 2,000 animals gain 160 a year, so 170 is more than they can bear.
    waits = [np.argmax(grown(2000, 40, taken=taken) >= 5000) for taken in (0, 100)]
    assert [*median(found, "years_to_recovery")] == [*waits, np.inf] == [15, 28, np.inf]
    assert found["probability_above_mnpl"].sel(year=[2044, 2045]).values[0].tolist() == [0, 1]


def test_a_year_inside_the_history_replaces_the_later_removals(tmp_path):
    (tmp_path / "catch.csv").write_text(
        "year,number\n" + "".join(f"{y},50\n" for y in range(2000, 2008))
    )
    (tmp_path / "plan.csv").write_text("year,number\n2005,300\n2006,300\n")
    store = whale.store(
        tmp_path,
        changes={
            "removals.hunt": {"file": str(tmp_path / "catch.csv"), "multiplier": 8},
            "removal_scale": 0.25,
        },
    )
    found = mnpl.status(store, year=2005, removals=[tmp_path / "plan.csv"], horizon=8)
    hunted = grown(grown(4000, 5, taken=100)[-1], 2, taken=300)
    np.testing.assert_allclose(median(found, "projection"), [*hunted, *grown(hunted[-1], 6)[1:]])
    assert "takes the place of the scan's own removals" in found.attrs["assumption"]
    assert "no animal is removed after 2006" in found.attrs["notes"]
    later = mnpl.status(store, year=2008, horizon=1)
    assert (
        "takes the place" not in later.attrs["assumption"] and "removed" not in later.attrs["notes"]
    )


def test_the_draws_do_not_keep_time_with_a_grid(tmp_path):
    """Every second run of this grid has the same K."""
    sampled = {
        "max_growth_rate": np.linspace(0.05, 0.15, 128).tolist(),
        "z": np.linspace(1, 1.01, 64).tolist(),
    }
    changes = {"k_change_start": 2000, "k_change_years": 1, "k_change": [0.5, 1]}
    store = whale.store(tmp_path, changes=sampled | changes)
    assert select(store).count == 2 * 8192
    found = mnpl.status(store, abundance=4000, cv=0, horizon=1)
    assert found["probability_below_present_mnpl"] == approx(0.5, abs=0.02)


@pytest.mark.parametrize("year", [None, 1990, 2010, 2030])
def test_a_count_meets_the_k_of_its_year(tmp_path, year):
    store = whale.store(
        tmp_path, changes={"k_change": 0.5, "k_change_start": 2002, "k_change_years": 4}
    )
    found, k = (
        mnpl.status(store, abundance=3000, cv=0, year=year, horizon=9),
        10_000 if year == 1990 else 5000,
    )
    np.testing.assert_allclose(median(found, "projection"), grown(3000, 9, k=k))
    assert median(found, "present_k") == approx(k) and median(found, "depletion") == approx(0.3)
    assert median(found, "present_mnpl") == approx(k / 2)
    assert median(found, "abundance_over_present_mnpl") == approx(6000 / k)
    assert found["probability_below_mnpl"] == 1
    assert found["probability_below_present_mnpl"] == (year == 1990)
    assert median(found, "years_to_recovery") == (9 if year == 1990 else 0)
    assert "K stays as it is" in found.attrs["assumption"]


@pytest.mark.parametrize("count", [{"year": 2010}, {"abundance": 3000, "cv": 0}])
def test_a_stock_that_shrinks_unhunted(tmp_path, count):
    store = whale.store(
        tmp_path, changes={"mortality_change": 0.12, "mortality_change_start": 2003}
    )
    found = mnpl.status(store, horizon=5, **count)
    start = count.get("abundance") or grown(grown(4000, 3)[-1], 7, surviving=0.88)[-1]
    np.testing.assert_allclose(median(found, "projection"), grown(start, 5, surviving=0.88))
    assert "carry forward the extra mortality of 2010" in found.attrs["assumption"]
    assert "before any such change" in found.attrs["assumption"]
    assert "100% of the runs are smaller" in found.attrs["notes"]


def test_a_covariate_is_held_at_its_present_value(tmp_path):
    (tmp_path / "ice.csv").write_text(
        "year,value\n" + "".join(f"{y},{int(y == 2006)}\n" for y in whale.YEARS)
    )
    ice = {"file": str(tmp_path / "ice.csv"), "acts_on": "growth_rate", "effect": float(np.log(2))}
    found = mnpl.status(
        whale.store(tmp_path, changes={"covariates.ice": ice}), year=2006, horizon=7
    )
    np.testing.assert_allclose(median(found, "projection"), grown(grown(4000, 6)[-1], 7, 0.2))
    assert "the covariates' values of 2006" in found.attrs["assumption"]


def test_noise_spreads_a_count_s_future_even_from_one_run(tmp_path):
    store = whale.store(tmp_path, changes={"process_variance": 0.01})
    found = mnpl.status(store, abundance=3000, cv=0, horizon=1)
    expected = 3210 * np.exp([0, -0.196, 0.196])
    np.testing.assert_allclose(found["projection"][0, :, 1], expected, rtol=0.01)
    assert "process noise" in found.attrs["assumption"]


@pytest.mark.parametrize("year", [2004, 2010])
def test_a_fitted_run_keeps_its_past_noise_and_gets_new_noise_in_each_draw(tmp_path, year):
    store = whale.store(tmp_path, changes={"process_variance": 0.01, "output.years": [year]})
    size = select(store).column(f"abundance_{year}").item()
    found = mnpl.status(store, year=year, horizon=2)["projection"][0]
    np.testing.assert_allclose(found[:, 0], size)
    expected = grown(size, 1)[1] * np.exp([0, -0.196, 0.196])
    np.testing.assert_allclose(found[:, 1], expected, rtol=0.01)


@pytest.mark.slow
@pytest.mark.parametrize("series", ["total", "age_1_plus"])
def test_a_count_without_a_life_table(tmp_path, series):
    rates = {"first_year_survival": 0.8, "adult_survival": 0.95, "age_at_first_birth": [5]}
    changes = {"model.structure": "leslie", "model.abundance_series": series, "z": 3}
    store = whale.store(tmp_path, changes=rates | changes | {"max_growth_rate": 0.05})
    few = mnpl.status(store, abundance=20, cv=0, horizon=5)
    np.testing.assert_allclose(median(few, "projection"), 20 * 1.05 ** np.arange(6), rtol=1e-5)
    # At K each calf stands for 0.8 / 0.05 = 16 older animals.
    calves = 10_000 / (17 if series == "total" else 16)
    full = mnpl.status(store, abundance=10_000, cv=0, horizon=5)
    np.testing.assert_allclose(median(full, "projection"), 10_000, rtol=1e-6)
    above = mnpl.status(store, pups=3 * calves, cv=0, horizon=1)
    assert median(above, "depletion") == approx(3) and median(above, "projection")[0] == approx(3e4)
    assert "3 times its K" in above.attrs["notes"] and "its K" not in full.attrs["notes"]
    assert ("age 1 and older" in full.attrs["assumption"]) == (series == "age_1_plus")


@pytest.mark.parametrize("bound", ["min", "max"])
def test_a_criterion_includes_its_bounds(tmp_path, bound):
    criterion = {"measure": "max", "series": "total", "years": [2000, 2000], bound: 5000}
    changes = {"initial_depletion": [0.25, 0.5, 0.75], "criteria.start": criterion}
    kept = [True, True, False] if bound == "max" else [False, True, True]
    scan, starts = whale.scan(tmp_path, changes), np.array([0.25, 0.5, 0.75])
    assert mnpl.evaluate(scan, {"initial_depletion": starts})["accepted"].values.tolist() == kept
    stored = select(whale.store(tmp_path, changes=changes)).column("initial_depletion")
    assert stored.tolist() == starts[kept].tolist()


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({}, "or give `year` alone"),
        ({"year": 2005, "cv": 0.1}, "or give `year` alone"),
        ({"abundance": 100}, "with its `cv`"),
        ({"abundance": 100, "pups": 10, "cv": 0}, "either `pups` or `abundance`"),
        ({"abundance": 0.5, "cv": 0}, "the count is 0.5"),
        ({"pups": 100, "cv": 0}, "has no pups"),
        ({"year": 2011}, "outside the projection, 2000-2010"),
        ({"year": 2005, "recovery_factor": 0.09}, "from 0.1 to 1"),
        ({"year": 2005, "recovery_factor": 1.1}, "from 0.1 to 1"),
        ({"year": 2005, "rmax": 12}, "from 0 to 1"),
        ({"year": 2005, "female_share": 50}, "from 0 to 1"),
        ({"year": 2005, "horizon": 0}, "from 1 to 500"),
        ({"year": 2005, "removals": [-1]}, "removals is -1"),
        ({"year": 2005, "removals": ["absent.csv"]}, "no such file"),
    ],
)
def test_bad_input(plain, arguments, words):
    with pytest.raises(mnpl.InputError, match=words):
        mnpl.status(plain, **arguments)
