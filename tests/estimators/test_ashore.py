"""All tags here are simulated."""

import math
from pathlib import Path

import numpy as np
import pytest
from scipy import optimize, special, stats

from mnpl.errors import InputError
from mnpl.estimators import fit_ashore
from validation.simulated.field_data import ASHORE, radio_tags, write_table

SHARES = np.array([31, 26, 23, 19]) / 99


@pytest.fixture
def save(tmp_path):
    def write(columns, rows=slice(None)):
        cut = {name: np.array(cells)[rows] for name, cells in columns.items()}
        return write_table(tmp_path / "simulated.csv", cut)

    return write


def test_classes_are_weighted_and_errors_inflated(save):
    tags = radio_tags(seed=1)
    fit = fit_ashore(save(tags))
    p = np.array([tags["ashore"][tags["class"] == name].mean() / 6 for name in ASHORE])
    se = math.sqrt(fit.dispersion * SHARES**2 @ (p * (1 - p)) / (32 * 6))
    assert fit.model == "class" and len(fit.models) == 19 and fit.dispersion > 1
    assert (fit.proportion, fit.proportion_se) == pytest.approx((SHARES @ p, se))
    assert (fit.correction, fit.correction_se) == pytest.approx(
        (1 / (SHARES @ p), se / (SHARES @ p) ** 2)
    )
    assert abs(fit.proportion - SHARES @ list(ASHORE.values())) < 2 * se


def test_qaicc_of_an_additive_model_equals_a_direct_fit(save):
    tags = radio_tags(seed=1)
    x = np.column_stack([tags["class"][:, None] == list(ASHORE), tags["site"] == "east"])

    def loss(p):
        return -2 * stats.binom.logpmf(tags["ashore"], 6, p).sum()

    best = optimize.minimize(lambda b: loss(special.expit(x @ b)), np.zeros(5))
    deviance = best.fun - loss(tags["ashore"] / 6)
    fit = fit_ashore(save(tags))
    models = {model.model: model for model in fit.models}
    assert fit.dispersion == pytest.approx(models["class*year*site"].deviance / (128 - 16))
    assert models["class + site"].qaicc == pytest.approx(
        deviance / fit.dispersion + 2 * 6 + 2 * 6 * 7 / (128 - 7)
    )


def test_a_site_effect_gives_each_site_its_factor(save):
    tags = radio_tags(seed=2, animals=20)
    west = tags["site"] == "west"
    tags["ashore"][west] = np.random.default_rng(2).binomial(tags["ashore"][west], 0.5)
    fit = fit_ashore(save(tags))
    truth = SHARES @ list(ASHORE.values())
    assert "site" in fit.model
    for group in fit.groups:
        expected = truth / 2 if group.site == "west" else truth
        assert abs(group.proportion - expected) < 3 * group.proportion_se


def test_years_of_one_site_each_are_not_counted_as_several_models(save):
    tags = radio_tags(seed=3)
    tags["year"] = tags["year"] + (tags["site"] == "west")
    names = [model.model for model in fit_ashore(save(tags)).models]
    assert "class*year" in names and "class*year*site" not in names


def test_bounds_and_gaps_are_noted(save):
    tags = radio_tags(seed=1)
    tags["ashore"][tags["class"] == "pup"] = 6
    fit = fit_ashore(save(tags, slice(8, None)))
    assert fit.converged and math.isfinite(fit.correction_se)
    assert "model alone, for: adult female (east 2012)." in fit.notes[1]
    assert "on its bound" in fit.notes[2] and "pup" in fit.notes[2]
    assert fit.to_json()["groups"][0]["observed"] is None


def test_labels_may_be_typed_loosely(save):
    tags = {name: cells.tolist() for name, cells in radio_tags(seed=1).items()}
    expected = fit_ashore(save(tags))
    tags["site"][1], tags["class"][2], tags["year"][3] = "EAST.", "Adult_female", "2012.0"
    fit = fit_ashore(save(tags))
    assert fit == expected and "'EAST.' is 'east'." in fit.read[0].assumed


def test_two_columns_are_enough(save):
    fit = fit_ashore(save({"ashore": [3, 2, 4, 3], "surveys": [5, 5, 5, 5]}))
    assert (fit.proportion, fit.proportion_se) == pytest.approx((0.6, math.sqrt(0.24 / 20)))


@pytest.mark.parametrize(
    ("change", "weights", "message"),
    [
        ({"ashore": 7}, None, "line 2.*7 times in 6 surveys"),
        ({"ashore": -1}, None, "below the minimum"),
        ({"seal": 2}, None, "repeated"),
        ({"class": "yearling"}, None, "need their shares"),
        ({}, {"pup": 1}, "'adult female' has none"),
        ({}, {"pups": 1}, "Did you mean 'pup'"),
        ({}, {"pup": -1}, "0 or more"),
        ({}, dict.fromkeys(ASHORE, 0), "every share is 0"),
    ],
)
def test_bad_input(save, change, weights, message):
    tags = radio_tags(seed=1)
    for name, value in change.items():
        tags[name][0] = value
    with pytest.raises(InputError, match=message):
        fit_ashore(save(tags), weights=weights)


def test_too_few_animals(save):
    with pytest.raises(InputError, match="too few animals"):
        fit_ashore(save({"ashore": [3, 2], "surveys": [5, 5]}))


def test_command(cli, save):
    tags = radio_tags(seed=1)
    path = save(tags)
    weights = [f"--weight={name.title()}={int(name == 'pup')}" for name in ASHORE]
    document = cli("fit", "ashore", path, *weights, "--json", "--plot", "fit.svg").json()
    assert document["proportion"] == pytest.approx(
        tags["ashore"][tags["class"] == "pup"].mean() / 6
    )
    assert Path("fit.svg").exists()
    assert f"{fit_ashore(path).correction:.3f}" in cli("fit", "ashore", path).out
    assert "CLASS=SHARE" in cli("fit", "ashore", path, "--weight", "pup").err
