"""No confident answer from a meaningless scan, in any output."""

import html
import warnings
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

import mnpl
from mnpl.analysis import cautions
from mnpl.scan.schema import Sampling
from tests.analysis import whale

TABLE = "age,female_survival,fecundity\n0,0.5,0\n1,0.9,0\n2+,0.9,0.25\n"  # 1.125 daughters each
SEAL = """
name = "A made-up seal"
[population]
life_table = "table.csv"
first_year = 1980
last_year = 2025
[model]
juvenile_ceilings = [0.8]
balance_life_table = true
density_index = "total"
[parameters]
k = 20000
initial_pups = 300
m_juvenile = [0.4, 0.6]
m_adult = 0.2
m_fecundity = 0.5
z_juvenile = 2
z_adult = 2
z_fecundity = 2
"""
UNREGULATED = {"m_juvenile": 0, "m_adult": 0, "m_fecundity": 0}
COUNT = ("--abundance", 17_000, "--cv", 0.05, "--horizon", 1)
BANNER = "DO NOT USE THESE FIGURES"


def flat(text):
    return " ".join(text.split())


@pytest.fixture
def seal(tmp_path):
    def make(changes):
        (tmp_path / "table.csv").write_text(TABLE)
        (tmp_path / "seal.toml").write_text(SEAL)
        with warnings.catch_warnings(action="ignore", category=mnpl.MnplWarning):
            mnpl.run(mnpl.load_scan(tmp_path / "seal.toml", changes), tmp_path / "seal.zarr")
        return tmp_path / "seal.zarr"

    return make


def assert_summary_says(cli, store, words, usable, *flags):
    text, found = cli("summary", store, *flags).out, cli("summary", store, *flags, "--json").json()
    assert words in flat(text) and words in " ".join(found["notes"])
    assert found["usable"] is usable
    if found["accepted"]:
        assert (BANNER in text.partition("Criterion")[0]) is not usable


def at_k(seal):
    # Each pup of the balanced table stands for about 6.4 animals.
    return seal({"initial_pups": 3600, "model.initial_ages": "equilibrium"})


def test_a_stock_that_starts_at_k_is_judged_by_its_equilibrium_mnpl(seal, cli):
    store = at_k(seal)
    assert_summary_says(cli, store, "without ever growing through an MNPL", False)
    found = cli("status", store, *COUNT, "--json").json()
    assert found["mnpl_method"] == "equilibrium" and found["probability_below_mnpl"] == 0
    assert 0.5 < found["mnpl"]["median"] / 20_000 < 0.65 and found["usable"] is True
    assert "judged against its equilibrium MNPL" in flat(cli("status", store, *COUNT).out)


def test_a_stock_that_grows_through_its_mnpl_keeps_it(seal, cli):
    found = cli("status", seal({}), *COUNT, "--json").json()
    assert found["mnpl_method"] == "projection" and "equilibrium" not in " ".join(found["notes"])


def test_a_count_after_k_has_halved_is_that_of_a_stock_with_half_the_k(seal, tmp_path):
    halved = seal({"k_change": 0.5, "k_change_start": 1990, "k_change_years": 5})
    halved = halved.rename(tmp_path / "halved.zarr")
    found, expected = (
        mnpl.status(store, pups=600, cv=0.1, horizon=5) for store in (halved, seal({"k": 10_000}))
    )
    assert found["projection"].values == pytest.approx(expected["projection"].values)


def test_no_density_dependence_gives_no_status(seal, cli):
    store = seal(UNREGULATED)
    assert_summary_says(cli, store, "No rate responds to density", False)
    outcome = cli("status", store, *COUNT, "--force")
    assert outcome.status == 2 and "has no MNPL" in outcome.err


def test_nor_do_runs_of_which_some_have_no_mnpl(seal, cli):
    store = seal({"m_juvenile": [0, 0.9], "m_adult": 0, "m_fecundity": 0})
    outcome = cli("status", store, *COUNT)
    assert outcome.status == 2 and "50.0% of the runs have no equilibrium MNPL" in outcome.err
    assert cli("status", store, *COUNT, "--where", "m_juvenile > 0").status == 0


def test_a_gross_misfit_gives_no_status_unless_forced(store_of, cli):
    store, flags = store_of("sampled"), ("--weight", "surveys")
    assert_summary_says(cli, store, "does not fit the surveys", False, *flags)
    outcome = cli("status", store, *flags, *COUNT)
    assert outcome.status == 2 and "standard errors" in outcome.err
    assert cli("status", store, *flags, *COUNT, "--force", "--json").json()["usable"] is False
    assert BANNER in cli("status", store, *flags, *COUNT, "--force").out.partition("Median")[0]
    assert "does not fit" in cli("export", store, *flags, "-o", "runs.csv").err


def test_collapsed_weights_give_no_status(tmp_path, cli):
    exact = {year: whale.grown(4000, 10)[year - 2000] for year in (2005, 2010)}
    changes = {"max_growth_rate": [0.05, 0.1, 0.15, 0.2]} | whale.surveys(tmp_path, exact, 0.01)
    store = whale.store(tmp_path, changes=changes)
    assert_summary_says(cli, store, "effective sample of 1.0", False, "--weight", "surveys")
    assert_summary_says(cli, store, "ignore the surveys", True)
    assert "effective sample of 1.0" in cli("status", store, "--year", 2010).err


def adaptive(obstacle="", draws=20_000, count=None):
    pilot = SimpleNamespace(obstacle=obstacle, draws=draws, limit=None)
    return SimpleNamespace(pilot=pilot, sampling=Sampling(method="adaptive", count=count))


@pytest.mark.parametrize(
    ("scan", "size", "heaviest", "words"),
    [
        (adaptive(), 10_000, 0.0013, ""),
        (adaptive(), 10_000, 0.021, "carries 2.1% of the weight"),
        (adaptive(), 99, 0.011, "Raise sampling.effective_samples"),
        (adaptive(count=20_000), 70, 0.09, "Raise sampling.count"),
        (adaptive("it lost its way"), 10_000, 0.001, "The sampler failed: it lost its way."),
        (SimpleNamespace(pilot=None), 70, 0.09, 'use sampling.method = "adaptive"'),
    ],
)
def test_one_rule_judges_the_draws_whatever_their_pareto_k(scan, size, heaviest, words):
    figures = {"accepted": 20_000, "pareto_k": 1.3, "greatest_weight": heaviest}
    notes = cautions.on_sample(scan, figures, size, True)
    assert cautions.grave(notes) == notes and len(notes) == bool(words)
    assert words in "".join(notes) and not (scan.pilot and "adaptive" in "".join(notes))


def test_a_failed_sampler_is_not_blamed_on_the_model_and_decides_nothing(tmp_path, cli):
    exact = {year: whale.grown(4000, 10)[year - 2000] for year in (2005, 2010)}
    rate = {"max_growth_rate": {"prior": "uniform", "min": 0, "max": 1}}
    changes = rate | whale.surveys(tmp_path, exact, 0.0001) | {"sampling.method": "sobol"}
    for name, more in (("few", {"sampling.count": 9}), ("good", whale.ADAPTIVE)):
        mnpl.run(whale.scan(tmp_path, changes | more), tmp_path / name)
    notes = mnpl.summarize(tmp_path / "few", weight="surveys").attrs["notes"]
    assert notes.startswith("The sampler failed") and "The model does not fit" not in notes
    for command in (("compare",), ("status", "--year", 2010, "--force")):
        outcome = cli(*command, tmp_path / "good", tmp_path / "few")
        assert outcome.status == 2 and "few has no evidence that can be" in flat(outcome.err)
    beside = cli("compare", tmp_path / "good", tmp_path / "few", "--no-weights", "--json").json()
    assert not beside["usable"] and beside["models"]["few"]["log_evidence"] is None


def test_a_loose_criterion_on_the_surveys_is_pointed_out(tmp_path, cli):
    changes = {
        "k": [2000, 2500, 10_000],
        "criteria.fit": {"measure": "survey_rms_error", "max": 99},
    }
    store = whale.store(tmp_path, changes=changes | whale.surveys(tmp_path))
    assert_summary_says(cli, store, "The criteria let in runs that do not fit", True)


def none_left(seal):
    bound = {"measure": "max", "series": "total", "years": [1980, 2025]}
    changes = {"k": [10_000, 11_000, 12_000, 30_000], "criteria.large": bound | {"min": 20_000}}
    return seal(changes | {"criteria.small": bound | {"max": 100}})


def test_the_criterion_that_removed_the_last_runs_is_named(seal, cli):
    store = none_left(seal)
    assert_summary_says(cli, store, "small rejected the last 2 of 8", False)
    assert "small rejected the last 2 of 8" in cli("status", store, *COUNT).err


def test_an_unbalanced_life_table_is_mentioned(seal, cli):
    store, words = seal({"model.balance_life_table": False}), "net reproductive rate is 1.1250"
    assert_summary_says(cli, store, words, True)
    assert words in flat(cli("status", store, *COUNT).out)
    assert words in " ".join(cli("status", store, *COUNT, "--json").json()["notes"])


def test_runs_that_several_k_fit_are_mentioned(tmp_path):
    (tmp_path / "catch.csv").write_text("year,number\n" + "".join(f"{y},50\n" for y in whale.YEARS))
    rates, k = np.array([[0.1], [0.2], [0.3], [0.5]]), np.geomspace(500, 5000, 2000)
    sizes = 0.4 * k
    for _ in range(10):
        sizes = np.maximum(sizes + rates * sizes * (1 - (sizes / k) ** 8) - 50, 0)
    assert (np.diff(sizes > 1000).sum(axis=1) > 1).tolist() == [False, False, False, True]
    changes = {"k": False, "abundance": 1000, "model.abundance_year": 2010, "z": 8}
    changes |= {"max_growth_rate": rates.ravel().tolist()}
    changes |= {"removals.hunt": {"file": str(tmp_path / "catch.csv")}}
    store = whale.store(tmp_path, changes=changes)
    assert "about 25% of the runs more than one K" in mnpl.summarize(store).attrs["notes"]
    assert "than one K" not in mnpl.summarize(store, "max_growth_rate < 0.4").attrs["notes"]


def test_many_draws_without_a_k_are_mentioned():
    figures = {"accepted": 80, "combinations": 100}
    assert (
        "20% of the draws have no K" in cautions.on_funnel(figures | {"rejected": {"no_k": 20}})[0]
    )
    assert cautions.on_funnel(figures | {"rejected": {"no_k": 9, "other": 11}}) == []


@pytest.mark.slow
@pytest.mark.parametrize(
    ("make", "words", "grave"),
    [
        (at_k, "without ever growing through an MNPL", True),
        (lambda seal: seal(UNREGULATED), "No rate responds to density", True),
        (None, "does not fit the surveys", True),
        (none_left, "'small' rejected the last 2 of 8", False),
        (lambda seal: seal({"model.balance_life_table": False}), "rate is 1.1250", False),
    ],
)
def test_the_report_says_the_same(seal, store_of, cli, monkeypatch, make, words, grave):
    monkeypatch.setattr("mnpl.report.page.pictures", lambda *_, **__: [])
    assert cli("report", make(seal) if make else store_of("sampled"), "-o", "page.html").status == 0
    text = flat(html.unescape(Path("page.html").read_text("utf-8")))
    assert words in (text.partition("<table")[0] if grave else text)
    assert ("Do not use the figures in this report" in text) is grave


@pytest.mark.parametrize(("survivals", "share"), [([0.9, 0.99], "50%"), ([0.9, 0.98], "")])
def test_females_that_hardly_ever_give_birth(tmp_path, survivals, share):
    changes = {"model.structure": "leslie", "first_year_survival": 0.7, "age_at_first_birth": 3}
    store = whale.store(tmp_path, changes=changes | {"adult_survival": survivals})
    found, survival = mnpl.summarize(store), np.array(survivals[::-1])
    ends = found.sel(statistic=["min", "max"])
    per_recruit = 2 / (0.7 * survival**2)
    assert ends["birth_rate_at_k"].values == pytest.approx((1 - survival) * per_recruit)
    assert ends["max_birth_rate"].values == pytest.approx(1.1**2 * (1.1 - survival) * per_recruit)
    for notes in (found.attrs["notes"], mnpl.status(store, year=2010, horizon=1).attrs["notes"]):
        assert (f"{share} of these runs, females at K give birth less" in notes) == bool(share)
