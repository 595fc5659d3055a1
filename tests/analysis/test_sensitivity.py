"""Figures that follow a prior, and bounds that matter."""

import math
import re

import numpy as np
import pytest
from pytest import approx

import mnpl
from tests.analysis import whale

LOW, HIGH = 1_000, 60_000
LEVEL = dict.fromkeys((2002, 2006, 2010), 5000)


def at_k(folder, prior, relative=False, cv=0.15, estimates=LEVEL):
    """A stock that stays at K, so that its abundance is K."""
    changes = {"k": prior, "initial_depletion": 1, "output.years": [2010]} | whale.ADAPTIVE
    changes |= whale.surveys(folder, estimates, cv, relative=relative)
    return whale.store(folder, changes=changes)


def uniform(low, high):
    return {"prior": "uniform", "min": low, "max": high}


def test_an_index_alone_leaves_abundance_to_the_prior_and_gives_no_pbr(tmp_path, cli):
    store = at_k(tmp_path, uniform(LOW, HIGH), relative=True)
    found = cli("status", store, "--year", 2010, "--json").json()
    assert found["follows_prior"] == ["abundance", "k"] and found["pbr"] is None
    assert cli("summary", store, "--json").json()["follows_prior"] == ["abundance", "k"]
    # The posterior is the prior. Divided it is log-uniform, and multiplied it is a triangle.
    ends = re.search(r"Nmin is anything from ([\d,]+) to ([\d,]+)", found["notes"][0]).groups()
    expected = LOW * (HIGH / LOW) ** 0.2, math.sqrt(LOW**2 + 0.2 * (HIGH**2 - LOW**2))
    assert [float(end.replace(",", "")) for end in ends] == approx(expected, rel=0.02)

    text = " ".join(cli("status", store, "--year", 2010).out.split())
    assert "Abundance follows the prior of k" in text and "(PBR):" not in text
    forced = cli("status", store, "--year", 2010, "--json", "--force").json()
    assert forced["pbr"] == approx((LOW + 0.2 * (HIGH - LOW)) * 0.1 / 2 * 0.5, rel=0.02)
    counted = mnpl.status(store, abundance=5000, cv=0.1, horizon=1)
    assert "abundance" not in counted.attrs["follows_prior"] and counted["pbr"] > 0


@pytest.mark.parametrize(
    ("prior", "relative", "reason"),
    [
        ({"prior": "log-normal", "median": 9000, "cv": 0.2}, True, "hardly narrow that prior"),
        (uniform(1000, 4000), False, "upper bound of 4,000 cuts the posterior off"),
    ],
)
def test_a_narrow_prior_that_reweighting_cannot_leave_is_named(tmp_path, prior, relative, reason):
    found = mnpl.status(at_k(tmp_path, prior, relative), year=2010, horizon=1)
    assert reason in found["abundance"].attrs["follows_prior"] and np.isnan(found["pbr"])


def test_one_vague_survey_under_a_wide_prior_keeps_its_pbr(tmp_path):
    store = at_k(tmp_path, uniform(100, 100_000), cv=0.53, estimates={2010: 5000})
    found = mnpl.status(store, year=2010, horizon=1)
    variance = math.log1p(0.53**2)
    nmin = 5000 * math.exp(variance - 0.8416 * math.sqrt(variance))
    assert found["pbr"].item() == approx(nmin * 0.1 / 2 * 0.5, rel=0.02)


def test_a_posterior_in_a_wide_priors_last_twentieth_does_not_press_on_its_bound(tmp_path):
    found = mnpl.summarize(at_k(tmp_path, uniform(1000, 200_000)))
    assert found.attrs["notes"] == "" and found.attrs["follows_prior"] == []


def test_the_chance_of_depletion_follows_a_prior_that_the_data_do_not_touch(tmp_path):
    changes = {"initial_depletion": uniform(0.1, 1), "max_growth_rate": 0.001, "k": False}
    changes |= {"abundance": 5000, "model.abundance_year": 2000} | whale.ADAPTIVE
    store = whale.store(tmp_path, changes=changes | whale.surveys(tmp_path, LEVEL))
    note = mnpl.status(store, year=2000, horizon=1)["probability_below_mnpl"].follows_prior
    ends = re.search(r"from (\d+)% to (\d+)% .* on initial_depletion", note).groups()
    expected = (0.5**2 - 0.1**2) / (1 - 0.1**2), math.log(5) / math.log(10)
    assert [int(end) / 100 for end in ends] == approx(expected, abs=0.015)


@pytest.mark.parametrize(
    ("name", "following", "pressed"),
    [
        ("index-only", {"abundance", "k"}, {"mnpl_over_k"}),
        ("hood-canal", {"k", "depletion", "probability_below_mnpl"}, set()),
        ("cut-off", {"abundance", "k"}, {"abundance"}),
        ("estuaries", set(), {"mnpl_over_k"}),
    ],
)
def test_the_washington_seals(public_data, tmp_path, name, following, pressed):
    mnpl.run(public_data / "washington-seals" / f"{name}.toml", tmp_path / "seals.zarr", workers=1)
    found = mnpl.status(tmp_path / "seals.zarr", year=2025, horizon=1)
    assert set(found.attrs["follows_prior"]) == following
    assert np.isnan(found["pbr"]) == ("abundance" in following)
    assert set(re.findall(r"edge of (\w+)", found.attrs["notes"])) == pressed
