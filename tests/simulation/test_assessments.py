"""The assessments' model against values worked by hand, identities, and SciPy."""

import math

import numpy as np
import pytest
from scipy import integrate, optimize, stats

import mnpl
from mnpl.sampling.space import space_of
from mnpl.scan.schema import to_document
from tests.scan.whales import write_whales
from validation.plain.model import PlainModel, births, census, solve_for_k, survive

FORMS = ["logistic", "rates", "table"]
UNHUNTED = {"removals.early": False}
YEARS, ESTIMATES = [1980, 1985, 1990], np.array([3000, 3400, 3300])
COVARIANCE = np.array([[0.04, 0.01, 0], [0.01, 0.09, 0.02], [0, 0.02, 0.06]])


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(write_whales(tmp_path))


def scan_of(form, changes):
    return mnpl.load_scan(f"{form}.toml", {"k": 5000} | changes)


def run_of(form, changes):
    return mnpl.project(scan_of(form, changes))


@pytest.mark.parametrize("form", FORMS)
def test_a_start_at_k_stays_there(form):
    np.testing.assert_allclose(run_of(form, UNHUNTED)["total"], 5000, rtol=1e-12)


@pytest.mark.parametrize("form", FORMS[1:])
def test_k_can_count_ages_1_and_older(form):
    run = run_of(form, UNHUNTED | {"model.abundance_series": "age_1_plus", "output.years": [1990]})
    np.testing.assert_allclose(run["age_1_plus"], 5000, rtol=1e-12)
    assert run["depletion_1990"] == pytest.approx(1) and run["min_abundance"] == pytest.approx(5000)
    np.testing.assert_allclose(run["total"], 5000 + run["pups_at_k"].item(), rtol=1e-12)


@pytest.mark.parametrize("form", FORMS[:2])
def test_low_density_growth_is_r(form):
    total = run_of(form, UNHUNTED | {"k": 1e12, "initial_depletion": 1e-9})["total"].values
    np.testing.assert_allclose(total, 1000 * 1.06 ** np.arange(51), rtol=1e-11)


def test_two_logistic_years_by_hand():
    changes = {"z": 2, "initial_depletion": 0.5, "early_position": 0.25, "early_multiplier": 2}
    first = 2500 + 0.06 * 2500 * 0.75 - 2 * 150
    second = first + 0.06 * first * (1 - (first / 5000) ** 2) - 2 * 250
    run = run_of("logistic", changes)
    np.testing.assert_allclose(run["total"][:3], [2500, first, second], rtol=1e-13)
    assert run["mnpl"] == pytest.approx(5000 / math.sqrt(3), rel=1e-13)


@pytest.mark.parametrize("z", [0.05, 1, 2.39, 11.2, 200])
def test_mnpl_over_k_gives_the_z_that_has_it(z):
    by_share = run_of("logistic", {"mnpl_over_k": (1 + z) ** (-1 / z)})
    np.testing.assert_allclose(by_share["total"], run_of("logistic", {"z": z})["total"], rtol=1e-11)


@pytest.mark.parametrize(
    ("entry", "females", "others"),
    [
        ({"ages": 0}, 100 * 0.5, 100 * 0.5),
        ({"ages": "2+", "female_share": 0.25}, 50 * 0.9, 150 * 0.9),
        # At K there are 0.5 of age 1 and 4 of age 2+ for each pup.
        ({"ages": [1, 7], "female_share": 1}, 200 * (0.5 * 0.8 + 4 * 0.9) / 4.5, 0),
    ],
)
def test_a_catch_of_200_comes_from_its_ages_and_sexes(entry, females, others):
    changes = {"removals.early": {"file": "catch.csv", **entry}, "model.orphans_die": False}
    run = run_of("table", changes)
    assert -np.diff(run["females"])[0] == pytest.approx(females)
    assert -np.diff(run["age_1_plus"])[0] == pytest.approx(females + others)


def test_a_growth_rate_is_rejected_where_it_needs_too_many_calves():
    limit = optimize.brentq(lambda g: g**5 * (g - 0.96) / (0.85 * 0.96**5) - 0.5, 1, 2) - 1
    found = mnpl.evaluate(scan_of("rates", {}), {"max_growth_rate": [limit - 1e-9, limit + 1e-9]})
    assert found["first_failed"].values.tolist() == ["", "fecundity_ceiling"]


@pytest.mark.parametrize("form", FORMS)
def test_a_stock_below_one_animal_has_died_out(form):
    dying = UNHUNTED | {"mortality_change": 0.9, "mortality_change_start": 1960}
    run = run_of(form, dying)
    assert (
        1 < run["total"].sel(year=1963) < 10 and not run["total"].sel(year=slice(1964, None)).any()
    )
    assert run.attrs["first_failed"] == "extinct_or_overflowed"
    assert run["log_likelihood"] == -math.inf


@pytest.mark.parametrize("form", FORMS)
def test_no_k_is_said_only_where_bisection_finds_none(form):
    """A remnant of one animal grows to several by 2000, so the least abundances have no K."""
    changes = {"k": False, "abundance": 3000, "model.abundance_year": 2000, "output.years": [2000]}
    scan, wanted = scan_of(form, changes), np.geomspace(0.5, 1e7, 12)
    found = mnpl.evaluate(scan, {"abundance": wanted})
    point = {name: levels[0] for name, levels in scan.parameters.items()}
    plain = [solve_for_k(to_document(scan), point | {"abundance": n}) for n in wanted.tolist()]
    np.testing.assert_allclose(found["k"], plain, rtol=1e-7)
    solved = found["first_failed"].values != "no_k"
    assert solved.tolist() == np.isfinite(plain).tolist() and 6 < solved.sum() < 12
    np.testing.assert_allclose(found["abundance_2000"][solved], wanted[solved], rtol=1e-9)


@pytest.mark.parametrize("extra_cv", [0, 0.4])
@pytest.mark.parametrize("correlated", [False, True])
def test_likelihoods_are_scipy_s(correlated, extra_cv):
    entry = {"file": "ships.csv", "extra_cv": extra_cv}
    entry |= {"covariance": "cov.csv"} if correlated else {}
    absolute, relative = (
        run_of("rates", {"surveys.ships": entry | {"relative": relative}})
        for relative in (False, True)
    )
    errors = np.log(ESTIMATES / absolute["total"].sel(year=YEARS).values)
    own = COVARIANCE if correlated else np.diag(np.log1p(np.square([0.2, 0.3, 0.25])))
    normal = stats.multivariate_normal(cov=own + math.log1p(extra_cv**2) * np.eye(3))
    assert absolute["log_likelihood"] == pytest.approx(normal.logpdf(errors), rel=1e-11)
    of_estimates = normal.logpdf(errors) - np.log(ESTIMATES).sum()
    assert absolute["survey_log_likelihood"] == pytest.approx(of_estimates, rel=1e-11)
    # Over a flat prior on ln q, whose height is a constant that no parameter changes.
    over_q, _ = integrate.quad(lambda log_q: normal.pdf(errors - log_q), -4, 4, epsrel=1e-12)
    height = math.sqrt(np.linalg.inv(own).sum() / (2 * math.pi))
    assert relative["log_likelihood_ships"] == pytest.approx(math.log(over_q * height), rel=1e-9)


def test_a_criterion_on_the_surveys_pools_their_series_and_leaves_out_the_pup_counts():
    changes = {"population.observed_pups": "pups.csv"}
    changes["surveys.calves"] = {"file": "one.csv", "series": "pups", "extra_cv": 0.5}
    for name, series in (("all", {}), ("of_pups", {"series": "pups"})):
        changes[f"criteria.{name}"] = {"measure": "survey_rms_error", "max": 99} | series
    run = run_of("table", changes)
    pups = run["pups"].sel(year=1980).item()
    calves = math.log(30 / pups) ** 2 / math.log(1.04 * 1.25)
    ships = np.log(ESTIMATES / run["total"].sel(year=YEARS).values) ** 2
    ships /= np.log1p(np.square([0.2, 0.3, 0.25]))
    assert run["all"] == pytest.approx(math.sqrt((calves + ships.sum()) / 4))
    assert run["of_pups"] == pytest.approx(math.sqrt(calves))
    assert run["pup_error"] == pytest.approx(math.log(300 / pups) ** 2)


@pytest.mark.parametrize("form", FORMS[1:])
def test_harvest_mnpl_is_where_the_best_steady_hunt_leaves_the_stock(form):
    scan = scan_of(form, {"model.equilibrium_yield": "harvest"})
    plain = PlainModel(to_document(scan), {name: v[0] for name, v in scan.parameters.items()})

    def hunted(share):
        females, males, _ = plain.first_year()
        for _ in range(1500):
            counted = census(females, males)
            survival, fecundity = plain.rates(counted)
            left = [females[0], *(n * (1 - share) for n in females[1:])]
            females = males = survive(left, survival)
            females[0] = births(females, fecundity)
        return counted

    best = optimize.minimize_scalar(
        lambda share: -share * hunted(share)["age_1_plus"],
        bounds=(0, 0.06 if form == "rates" else 0.035),
        options={"xatol": 1e-8},
    )
    found, by_growth = mnpl.project(scan)["mnpl"], run_of(form, {})["mnpl"]
    assert found == pytest.approx(hunted(best.x)["total"], rel=1e-5)
    assert found != pytest.approx(by_growth.item(), rel=1e-4)


def test_the_shorthand_is_one_named_series_of_each_kind():
    surveys = {"file": "ships.csv", "relative": True, "extra_cv": 0.1}
    short = {"population.removals": "later.csv", "population.surveys": surveys}
    named = {"removals.late": {"file": "later.csv", "female_share": 1}, "surveys.ships": surveys}
    one = run_of("table", UNHUNTED | {"surveys.ships": False} | short)
    assert one.equals(run_of("table", UNHUNTED | named).drop_vars("log_likelihood_ships"))
    assert one["min_abundance"] < 4960


@pytest.mark.parametrize("form", FORMS)
def test_a_stock_settles_on_its_changed_k(form):
    changes = {"k_change": 0.25, "k_change_start": 1960, "k_change_years": 20}
    changes |= {"population.last_year": 3500, "output.years": [1960, 1970, 3500]}
    run = run_of(form, UNHUNTED | changes)
    assert [run[f"k_{y}"] for y in (1960, 1970, 3500)] == pytest.approx([5000, 2500, 1250])
    assert run["total"].sel(year=1961) == pytest.approx(5000, rel=1e-12)
    assert run["depletion_3500"] == pytest.approx(0.25, rel=1e-9)
    assert run["over_present_mnpl_3500"] == pytest.approx(1 / run["mnpl_over_k"].item(), rel=1e-9)


@pytest.mark.parametrize("form", FORMS)
def test_extra_mortality_first_shows_in_the_next_census(form):
    run = run_of(form, UNHUNTED | {"mortality_change": 0.1, "mortality_change_start": 1960})
    np.testing.assert_allclose(run["total"].sel(year=[1960, 1961]), [5000, 4500], rtol=1e-12)


def test_a_covariate_multiplies_its_rate_and_survival_stays_at_most_1():
    def second_year(target, effect):  # the ice of 1950 is -1
        ice = {"file": "ice.csv", "acts_on": target, "effect": effect}
        return run_of("table", UNHUNTED | {"covariates.ice": ice}).sel(year=1951)

    pups = 5000 / 5.5
    assert second_year("fecundity", 0.2)["pups"] == pytest.approx(pups * math.exp(-0.2))
    older = second_year("juvenile_survival", 0.2)["age_1_plus"]
    assert older == pytest.approx(pups * (4 + 0.5 * math.exp(-0.2)))
    with pytest.warns(mnpl.MnplWarning, match="held there"):
        assert second_year("adult_survival", -1)["age_1_plus"] == pytest.approx(pups * 5)


@pytest.mark.parametrize("form", FORMS)
def test_noise_is_normal_in_logarithms_with_its_variance(form):
    scan = scan_of(form, UNHUNTED | {"process_variance": 0.04, "output.years": [1951]})
    errors = np.log(mnpl.evaluate(scan, {"run": np.arange(4000)})["depletion_1951"])
    assert stats.kstest(errors, stats.norm(0, 0.2).cdf).pvalue > 0.01


@pytest.mark.parametrize("bounds", [{}, {"min": 4000, "max": 9000}])
def test_the_log_normal_prior_has_its_median_and_cv(bounds):
    prior = {"prior": "log-normal", "median": 5000, "cv": 0.8, **bounds}
    scan = scan_of("logistic", {"k": prior, "sampling.method": "lhs", "sampling.count": 1000})
    whole = stats.lognorm(math.sqrt(math.log(1.64)), scale=5000)
    assert whole.std() / whole.mean() == pytest.approx(0.8)
    low, high = whole.cdf([bounds.get("min", 0), bounds.get("max", math.inf)])
    shares = (whole.cdf(space_of(scan).points(np.arange(1000))["k"]) - low) / (high - low)
    assert np.sort(shares * 1000).astype(int).tolist() == list(range(1000))
