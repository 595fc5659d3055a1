"""Which runs a status rests on, and where its refusals and warnings begin. All data are made up."""

import warnings
from types import SimpleNamespace

import numpy as np
import pandas
import pytest
from pytest import approx
from scipy import stats

import mnpl
from mnpl.analysis import select
from mnpl.management.outlook import listed_scenarios
from mnpl.management.status import _on_disagreement, fitted_runs
from tests.analysis import whale
from tests.analysis.whale import grown

SHARES = [0.5, 0.025, 0.975]
KS, STARTS = np.array([8000, 9000, 12_000]), np.array([0.11, 0.2, 0.3, 0.35, 0.6])
HALVED = {"k_change": 0.5, "k_change_start": 2009, "k_change_years": 1}


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    """Each named store is made once, whatever is doubtful in its scan."""
    folder = tmp_path_factory.mktemp("whales")

    def make(name, changes=None):
        path = folder / f"{name}.zarr"
        with warnings.catch_warnings(action="ignore", category=mnpl.MnplWarning):
            return path if path.exists() else whale.store(folder, name, changes)

    make.folder = folder
    return make


def notes(results, **arguments):
    return mnpl.status(results, **{"horizon": 1} | arguments).attrs["notes"]


def median(found, name):
    return found[name].sel(statistic="median").values.squeeze()


@pytest.mark.parametrize("stored", [True, False])
def test_every_figure_of_a_fitted_stock_with_its_name_and_units(store, stored):
    changes = {"k": KS.tolist(), "initial_depletion": STARTS.tolist(), "z": [1, 2, 3]} | HALVED
    changes |= {"output.years": [2010]} if stored else {}
    found = mnpl.status(store(f"spread-{stored}", changes), year=2010, horizon=1)
    k, start, z = (one.ravel() for one in np.meshgrid(KS, STARTS, [1, 2, 3]))
    size, level = k * start, k * (1 + z) ** (-1 / z)
    for _ in range(10):
        size = size + 0.1 * size * (1 - (size / k) ** z)
    spreads = {
        "abundance": (size, "Abundance", "animals"),
        "mnpl": (level, "MNPL", "animals"),
        "k": (k, "K", "animals"),
        "depletion": (size / k, "Abundance/K", "1"),
        "abundance_over_mnpl": (size / level, "Abundance/MNPL", "1"),
        "present_mnpl": (level / 2, "MNPL of the present K", "animals"),
        "present_k": (k / 2, "Present K", "animals"),
        "abundance_over_present_mnpl": (2 * size / level, "Abundance/present MNPL", "1"),
    }
    for name, (values, words, units) in spreads.items():
        # Only a stored figure comes from all the runs, and then it may lie between two.
        method = "linear" if stored and name != "present_mnpl" else "inverted_cdf"
        assert found[name].values == approx(np.quantile(values, SHARES, method=method)), name
        assert found[name].attrs == {"long_name": words, "units": units}
    for name, goal in (("mnpl", level), ("present_mnpl", level / 2)):
        chance = found[f"probability_below_{name}"]
        assert chance == approx(np.mean(size < goal), abs=1e-12 if stored else 1e-3)
    above = found["probability_above_mnpl"].sel(year=2010, removals="0 a year")
    assert above == approx(np.mean(size >= level / 2), abs=1e-3)
    assert 0.025 < np.mean(size < level / 2 - 200) < 0.5  # too far to go in a year
    assert found["years_to_recovery"].sel(removals="0 a year").values.tolist() == [0, 0, np.inf]
    assert found["projection"].dims == ("removals", "statistic", "year")
    assert "goes on from its own state in 2010" in found.attrs["assumption"]
    units = {"nmin": "animals", "rmax": "1/year", "pbr": "animals/year", "projection": "animals"}
    units |= {"years_to_recovery": "years", "years_to_depletion": "years"}
    for name in found.keys() - spreads.keys():
        assert found[name].attrs["units"] == units.get(name, "1") and found[name].long_name


def test_stored_figures_serve_the_fitted_stock_and_never_a_count(store):
    changes = {"k": [8000, 10_000], "output.years": [2010]} | HALVED
    found = mnpl.status(store("pair", changes), year=2010, horizon=1)
    assert [median(found, name) for name in ("k", "mnpl", "present_k")] == approx([9e3, 4500, 4500])
    found = mnpl.status(store("pair"), year=2010, abundance=123, cv=0, horizon=1)
    assert found["abundance"].values == approx(123)


@pytest.mark.parametrize(("year", "k"), [(1990, 5000), (2005, 2500), (2030, 1250)])
def test_a_count_has_the_k_of_the_scan_s_nearest_year(store, year, k):
    changes = {"k_change": 1 / 16, "k_change_start": 1995, "k_change_years": 20}
    found = mnpl.status(store("sliding", changes), abundance=1000, cv=0, year=year, horizon=2)
    assert median(found, "present_k") == approx(k)
    assert median(found, "projection") == approx(grown(1000, 2, k=k))


def test_a_solved_k_is_kept(store):
    size = grown(4000, 6)[-1]  # which a K of 10,000 gives
    solved = store("solved", {"k": False, "abundance": size, "model.abundance_year": 2006})
    found = mnpl.status(solved, year=2010, horizon=2)
    assert median(found, "projection") == approx(grown(4000, 12)[10:])
    found = mnpl.status(solved, abundance=2000, cv=0, horizon=2)
    assert median(found, "projection") == approx(grown(2000, 2))
    assert median(found, "depletion") == approx(0.2)


def test_a_stock_at_its_mnpl_has_recovered(store):
    level = median(mnpl.status(store("plain"), year=2000, horizon=1), "mnpl").item()
    found = mnpl.status(store("plain"), abundance=level, cv=0, horizon=1)
    assert median(found, "years_to_recovery") == 0


@pytest.mark.parametrize(
    ("name", "least", "most", "step", "words"),
    [
        ("abundance", 1, 1e12, 0.5, "the count"),
        ("cv", 0, 2, 0.01, "cv"),
        ("year", -90_000, 90_000, 1, "year"),
        ("female_share", 0, 1, 0.01, "the female share"),
        ("horizon", 1, 500, 1, "the horizon"),
        ("recovery_factor", 0.1, 1, 0.01, "the recovery factor"),
        ("rmax", 0, 1, 0.01, "rmax"),
        ("removals", 0, 1e12, 0.5, "removals"),
    ],
)
def test_each_argument_has_its_range(name, least, most, step, words):
    for value in (least - step, least, most, most + step):
        # Good arguments get as far as the lack of a store.
        problem = "Give a store" if least <= value <= most else f"^{words}.* Give a number from"
        with pytest.raises(mnpl.InputError, match=problem):
            mnpl.status([], **{"abundance": 100, "cv": 0, "horizon": 1, name: value})


@pytest.mark.parametrize("count", [0, 1, 7, 8])
def test_there_are_up_to_seven_scenarios(count):
    problem = "Give a store" if count in (1, 7) else "^the number of scenarios"
    with pytest.raises(mnpl.InputError, match=problem):
        mnpl.status([], year=2000, removals=range(count), horizon=1)


def test_surveys_weigh_the_fitted_stock_but_not_a_count(store):
    k = np.linspace(8000, 16_000, 401)
    fitted = store("fitted", {"k": k.tolist()} | whale.surveys(store.folder))
    sizes, sigma = grown(0.4 * k, 10, k=k), np.sqrt(np.log1p(whale.CV**2))
    errors = [np.log(n / sizes[year - 2000]) for year, n in whale.SURVEYS.items()]
    weights = stats.norm.pdf(errors, scale=sigma).prod(axis=0)
    found = mnpl.status(fitted, year=2010, horizon=1)
    expected = np.quantile(k, SHARES, weights=weights, method="inverted_cdf")
    assert found["k"].values == approx(expected, abs=41)
    assert "priors alone" not in found.attrs["notes"]
    found = mnpl.status(fitted, abundance=5000, cv=0, horizon=1)
    assert median(found, "k") == 12_000 and "ignore the surveys" in found.attrs["notes"]


def test_surveys_are_not_used_twice(store):
    bound = {"criteria.fit": {"measure": "survey_rms_error", "max": 3}}
    assert fitted_runs(store("bounded", bound | whale.surveys(store.folder))).weight is None


def test_a_weight_that_was_asked_for_is_kept(store_of):
    assert fitted_runs(select(store_of("sampled"), weight="pup_error")).weight == "pup_error"


@pytest.mark.parametrize(
    ("below", "draws", "said"),
    [(0.7, 420, True), (0.6, 420, False), (0.7, 400, False)],
)
def test_models_disagree_by_over_a_half_if_each_has_a_twentieth(below, draws, said):
    def model(share, count):
        sizes = np.where(np.arange(count) < round(share * count), 1000, 2500)
        return SimpleNamespace(abundance=sizes, mnpl=5000, k_factor=0.5)

    found = " ".join(_on_disagreement({"a": model(0.1, 7000), "b": model(below, draws)}))
    assert ("(a: 10.0%; b: 70.0%)" in found) == bool(found) == said


@pytest.mark.parametrize(("count", "said"), [(7499, False), (7501, True)])
def test_a_count_over_one_and_a_half_times_the_present_k_is_doubted(store, count, said):
    assert ("times its K" in notes(store("halved", HALVED), abundance=count, cv=0)) == said


@pytest.mark.parametrize(("shrinking", "said"), [(4, False), (5, True)])
def test_pbr_is_doubted_where_over_a_quarter_shrink_to_below_mnpl(store, shrinking, said):
    """Of 16 runs."""
    rates = [*np.linspace(0.03, 0.035, shrinking), *np.linspace(0.15, 0.2, 16 - shrinking)]
    changes = {"max_growth_rate": rates, "mortality_change": 0.03, "mortality_change_start": 2000}
    found = notes(store(f"shrinking-{shrinking}", changes), abundance=3000, cv=0)
    assert ("no safe limit" in found) == said and ("31% of the runs" in found) == said


@pytest.mark.parametrize(("count", "said"), [(3615, False), (3620, True)])
def test_the_outlook_has_no_removals(store, count, said):
    """The stock is steady where 1 + 0.1 (1 - N/K) = 1 / 0.94, at 3,617."""
    steady = store("steady", {"mortality_change": 0.06, "mortality_change_start": 2000})
    assert ("no safe limit" in notes(steady, abundance=count, cv=0, removals=50)) == said


@pytest.mark.parametrize(("target", "said"), [("k", False), ("growth_rate", True)])
def test_only_a_change_of_the_rates_leaves_mnpl_behind(store, target, said):
    ice = store.folder / "ice.csv"
    ice.write_text("year,value\n" + "".join(f"{y},{y % 2}\n" for y in whale.YEARS))
    changes = {"covariates.ice": {"file": str(ice), "acts_on": target, "effect": 0.1}}
    assumed = mnpl.status(store(target, changes), year=2010, horizon=1).attrs["assumption"]
    assert ("before any such change" in assumed) == ("K has not changed" in assumed) == said


def test_each_data_frame_is_a_scenario(store):
    frames = [pandas.DataFrame({"year": [2010], "number": [n]}) for n in (100, 200)]
    found = mnpl.status(store("plain"), abundance=3000, cv=0, year=2010, removals=frames, horizon=1)
    assert median(found, "projection")[:, 1] == approx([3110, 3010])
    assert [name[-2:] for name in found["removals"].values] == [" 1", " 2"]
    assert len(listed_scenarios(frames[0])) == 1
    with pytest.raises(mnpl.InputError, match=r"^removals"):
        listed_scenarios([frames[0], None])


@pytest.mark.parametrize(("years", "said"), [(20, True), (21, False)])
def test_the_outlook_is_twenty_years_against_the_present_mnpl(store, years, said):
    changes = {"max_growth_rate": 0.01, "mortality_change": 0.03, "mortality_change_start": 2000}
    starts = np.linspace(2500, 5000, 1000)
    ends = grown(starts, years, 0.01, 5000, surviving=0.97)[-1]
    count = starts[ends < 2500].max()  # the most animals that take so long to fall below MNPL
    found = notes(store("sinking", changes | HALVED), abundance=count, cv=0)
    assert ("no safe limit" in found) == said


@pytest.mark.parametrize(("last", "said"), [(2013, True), (2014, False)])
def test_a_table_that_stops_before_the_last_step_is_pointed_out(store, tmp_path, last, said):
    (tmp_path / "plan.csv").write_text(f"year,number\n2010,5\n{last},5\n")
    found = notes(store("plain"), year=2010, horizon=5, removals=tmp_path / "plan.csv")
    assert ("no animal is removed" in found) == said


def test_a_table_of_other_years_is_refused(store, tmp_path):
    (tmp_path / "plan.csv").write_text("year,number\n1990,5\n")
    with pytest.raises(mnpl.InputError, match="none of its years lies in 2010-2015"):
        mnpl.status(store("plain"), year=2010, horizon=5, removals=[tmp_path / "plan.csv"])


@pytest.mark.parametrize("year", [1990, 2005, 2030])
def test_a_table_s_years_are_kept_wherever_the_count_lies(store, tmp_path, year):
    (tmp_path / "plan.csv").write_text(f"year,number\n{year + 1},300\n")
    found = mnpl.status(
        store("plain"), abundance=3000, cv=0, year=year, horizon=3, removals=[tmp_path / "plan.csv"]
    )
    after = grown(3210, 1, taken=300)[-1]
    assert median(found, "projection") == approx([3000, 3210, after, grown(after, 1)[-1]])
    assert found["removals"].item() == str(tmp_path / "plan.csv")


def test_a_count_without_a_year_takes_removals_from_its_first_step(store):
    found = mnpl.status(store("plain"), abundance=3000, cv=0, horizon=3, removals=100)
    assert median(found, "projection") == approx(grown(3000, 3, taken=100))
    assert found.attrs["assumption"].count(".") == 2  # nothing but K, the ages and the removals


@pytest.mark.parametrize(("year", "said"), [(2005, True), (2006, False), (2010, False)])
def test_the_scan_s_own_later_removals_are_said_to_be_replaced(store, year, said):
    catch = store.folder / "catch.csv"
    catch.write_text("year,low,high\n2003,100,200\n2005,0,400\n2008,0,0\n2011,70,70\n")
    hunt = {"file": str(catch), "position": 0.25}
    hunted = store("hunted", {"removals.hunt": hunt})
    found, size = mnpl.status(hunted, year=year, horizon=2), 4000
    for step in range(2000, year):
        size = grown(size, 1, taken={2003: 125, 2005: 100}.get(step, 0))[-1]
    assert median(found, "projection") == approx(grown(size, 2))
    assert ("takes the place" in found.attrs["assumption"]) == said


def test_so_are_those_of_its_last_year(store):
    (catch := store.folder / "last.csv").write_text("year,number\n2010,50\n")
    found = mnpl.status(
        store("last", {"removals.hunt": {"file": str(catch)}}), year=2010, horizon=1
    )
    assert "takes the place" in found.attrs["assumption"]
    assert median(found, "projection") == approx(grown(4000, 11)[10:])


def projected(store, late):
    """Of 200 runs, `late` start above their MNPL of 5,000, and the others grow through it."""
    starts = [*np.linspace(0.4, 0.46, 200 - late), *np.linspace(0.51, 0.52, late)]
    changes = {"initial_depletion": starts, "model.mnpl_method": "projection"}
    return store(
        f"late-{late}", changes | {"output.years": [2010], "output.equilibrium_mnpl": True}
    )


def test_a_projection_s_mnpl_stands_while_up_to_1_percent_of_runs_lack_one(store):
    found = mnpl.status(projected(store, 1), year=2010, horizon=1)
    assert found.attrs["mnpl_method"] == "projection" and found["mnpl"].long_name == "MNPL"
    assert "In 1 of 200 accepted runs the greatest yearly gain" in found.attrs["notes"]
    assert found["mnpl"][1] < 4900 and found["mnpl"][2] > 5100  # a year's gain is 250


@pytest.mark.parametrize(("late", "asked"), [(3, False), (1, True)])
def test_else_or_if_asked_the_equilibrium_mnpl_takes_its_place(store, late, asked):
    found = mnpl.status(projected(store, late), year=2010, horizon=1, equilibrium=asked)
    assert found["mnpl"].values == approx(5000) and found["mnpl"].long_name == "Equilibrium MNPL"
    assert found["abundance_over_mnpl"].values == approx(found["abundance"].values / 5000)
    assert found.attrs["mnpl_method"] == "equilibrium"
    assert found.attrs["notes"].startswith("The stock is judged against its equil") != asked
    assert "an end of mnpl_years" not in found.attrs["notes"]


def test_so_it_does_where_the_runs_stop_short_of_it(store):
    short = store("short", {"initial_depletion": 0.1, "model.mnpl_method": "projection"})
    assert mnpl.status(short, year=2010, horizon=1)["mnpl"].values == approx(5000)


def test_and_where_their_greatest_gain_is_within_1_percent_of_k(store):
    changes = {"initial_depletion": 0.985, "z": 1000, "max_growth_rate": 0.0015}
    full = store("full", changes | {"model.mnpl_method": "projection"})
    found = mnpl.status(full, year=2010, horizon=1)
    assert found["mnpl"].values == approx(10_000 * 1001**-0.001)


def test_an_average_of_three_models_draws_each_by_its_probability(store):
    """They pass one criterion in 1, 2 and 5 of their 8 runs, whose K tell them apart."""
    stores = []
    for name, passing, k in (("a", 1, 10_000), ("b", 2, 12_000), ("c", 5, 14_000)):
        starts = [*np.linspace(0.3, 0.45, passing), *np.linspace(0.01, 0.02, 8 - passing)]
        changes = {"k": k, "initial_depletion": starts}
        changes["criteria.many"] = {"measure": "min", "years": [2000, 2010], "min": 1000}
        stores.append(store(name, changes))
    found = mnpl.status(stores, year=2000, horizon=1)
    assert found["model_probability"].to_series().to_dict() == approx(
        {"a": 1 / 8, "b": 2 / 8, "c": 5 / 8}
    )
    # Eight runs of equal weight: 3,000; 3,600 and 5,400; and 4,200 to 6,300.
    assert found["abundance"].values[1:] == approx([3000, 6300]) and found["nmin"] == approx(3600)
    assert found.attrs["selection"] == "a (12.5%), b (25.0%), c (62.5%)"
    assert found.attrs["name"] == "Model average" and found.attrs["unverified"] == ""
    assert "priors alone" not in found.attrs["notes"] and "cannot tell" in found.attrs["notes"]
    assert "a: These figures rest on 1 run(s)" in found.attrs["notes"]
    counted = mnpl.status(stores, abundance=6500, cv=0.1, horizon=1)
    below = stats.norm.cdf(np.log(np.array([5000, 6000, 7000]) / 6500) / np.log(1.01) ** 0.5)
    assert counted["probability_below_mnpl"] == approx(below @ [1, 2, 5] / 8, abs=0.002)
    with pytest.raises(mnpl.InputError, match=r"^a: year=2011 lies outside"):
        mnpl.status(stores, year=2011)
    with pytest.raises(mnpl.InputError, match=r"^year=2011 lies outside"):
        mnpl.status(stores[0], year=2011)
