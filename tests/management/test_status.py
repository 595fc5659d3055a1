import numpy as np
import pytest
from scipy import stats

import mnpl
from mnpl.analysis import select

POINT = {"m_juvenile": 0.6, "m_adult": 0.2, "m_fecundity": 0.6, "pups_at_k": 360_000}
POINT |= {"z_juvenile": 3, "z_adult": 2.5, "z_fecundity": 4, "output.equilibrium_mnpl": True}


@pytest.fixture(scope="module")
def one_run(tmp_path_factory):
    return mnpl.run(mnpl.load_scan("st-paul", POINT), tmp_path_factory.mktemp("stores") / "one")


def test_pbr_and_the_chance_of_depletion_by_direct_calculation(coarse_store):
    found = mnpl.status(
        coarse_store, abundance=1e6, cv=0.2, rmax=0.12, recovery_factor=0.5, horizon=1
    )
    sigma = np.sqrt(np.log(1.04))
    assert found["nmin"] == pytest.approx(
        1e6 / np.exp(0.842 * sigma), rel=1e-4
    )  # Wade's eq. for Nmin
    assert found["pbr"] == pytest.approx(found["nmin"].item() * 0.03)
    runs = mnpl.open_results(coarse_store)["runs"]
    below = stats.norm.cdf(np.log(runs["mnpl"].values / 1e6) / sigma)
    assert found["probability_below_mnpl"] == pytest.approx(below.mean(), abs=0.005)
    weighted = mnpl.status(
        select(coarse_store, weight="pup_error"), abundance=1e6, cv=0.2, horizon=1
    )
    expected = np.average(below, weights=1 / runs["pup_error"].values)
    assert weighted["probability_below_mnpl"] == pytest.approx(expected, abs=0.005)


def test_recovery_from_low_density_retraces_the_run_s_history(one_run):
    history = mnpl.project(mnpl.load_scan("st-paul", POINT))
    found = mnpl.status(one_run, pups=70_000, cv=0, year=1912, horizon=40).sel(statistic="median")
    np.testing.assert_allclose(found["projection"][0], history["total"][:41], rtol=0.01)
    reached = int(np.argmax(history["total"].values >= history["mnpl"].item()))
    assert found["years_to_recovery"].item() in (reached, reached + 1)
    assert found["rmax"] == history["max_growth_rate"]


def test_pups_and_abundance_convert_into_each_other(one_run):
    by_pups = mnpl.status(one_run, pups=200_000, cv=0, horizon=5, equilibrium=True)
    by_total = mnpl.status(one_run, abundance=by_pups["abundance"][0].item(), cv=0, horizon=5)
    np.testing.assert_allclose(by_pups["projection"], by_total["projection"], rtol=1e-9)
    assert by_pups["mnpl"][0] == one_run["runs"]["equilibrium_mnpl"][0]


def test_removals_delay_recovery_and_a_table_equals_its_number(one_run, tmp_path):
    table = tmp_path / "plan.csv"
    table.write_text("year,female,male\n" + "".join(f"{y},7500,2500\n" for y in range(2021, 2122)))
    found = mnpl.status(
        one_run, pups=72_806, cv=0.1, year=2021, removals=[0, 1e4, table, 1e5], female_share=0.75
    )
    none, number, listed, heavy = found["years_to_recovery"].sel(statistic="median").values
    assert none < number == listed < heavy == np.inf


def test_the_command_states_its_assumption(coarse_store, cli, tmp_path):
    arguments = ("status", coarse_store, "--pups", 72_806, "--cv", 0.1, "--year", 2021)
    text = cli(*arguments, "--plot", "r.png").out
    assert (
        "K has not changed" in text and "unverified" in text and (tmp_path / "r.png").stat().st_size
    )
    assert cli(*arguments, "--json").json()["probability_below_mnpl"] == 1
    assert cli(*arguments, "--plot", "r.png").status == 2


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--cv", 0.1], "--pups or --abundance"),
        (["--cv", 15, "--pups", 100], "0.15"),
        (["--cv", 0.1, "--pups", "nan"], "pups must be a number"),
        (["--cv", 0.1, "--pups", 100, "--removals", "plan.csv"], "--year"),
        (["--cv", 0.1, "--pups", 100, "--equilibrium"], "output.equilibrium_mnpl"),
        (["--cv", 0.1, "--pups", 100, "--where", "mnpl < 1"], "no accepted runs"),
    ],
)
def test_bad_input(coarse_store, cli, arguments, words):
    outcome = cli("status", coarse_store, *arguments)
    assert outcome.status == 2 and words in outcome.err
