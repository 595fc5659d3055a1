"""The mark-recapture likelihoods, against outside answers, identities and simulated truth."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.special import expit, logit
from scipy.stats import chi2_contingency

from mnpl.estimators.common.fitting import jacobian
from mnpl.estimators.survival import fit_survival
from mnpl.estimators.survival.data.histories import (
    BREEDER,
    NON_BREEDER,
    UNKNOWN,
    UNSEEN,
    UNSURVEYED,
    Histories,
)
from mnpl.estimators.survival.fit import estimates
from mnpl.estimators.survival.model.breeding import Multistate, RobustDesign
from mnpl.estimators.survival.model.cjs import CormackJollySeber
from mnpl.estimators.survival.model.design import Design
from validation.estimators import mark_recapture
from validation.simulated.sightings import (
    TABLE_3,
    marked_histories,
    one_visit,
    robust_histories,
    sexed_sightings,
    write_inp,
    write_sightings,
)

CONSTANT = {"survival": "constant", "detection": "constant"}
CASES = {
    "cjs": (CormackJollySeber, (UNSEEN, NON_BREEDER), 4, 1),
    "multistate": (Multistate, (UNSEEN, NON_BREEDER, BREEDER, UNKNOWN), 4, 1),
    "robust, 3 years of 2 weeks": (RobustDesign, (UNSEEN, BREEDER, UNKNOWN), 3, 2),
    "robust, 2 years of 4 weeks": (RobustDesign, (UNSEEN, BREEDER, UNKNOWN), 2, 4),
}


def as_histories(codes, count=None, removed=None, surveyed=None):
    rows, years, weeks = codes.shape
    return Histories(
        codes.astype(np.int8),
        np.ones(rows) if count is None else count,
        np.zeros(rows, dtype=bool) if removed is None else removed,
        np.zeros(rows, dtype=np.intp),
        ("all",),
        tuple(range(years)),
        tuple(range(weeks)),
        np.ones((years, weeks), dtype=bool) if surveyed is None else surveyed,
        (codes > 0).any(axis=2).argmax(axis=1),
        np.ones(years - 1),
    )


def every_history(events, years, weeks):
    codes = np.array(list(itertools.product(events, repeat=years * weeks)))
    return codes[1:].reshape(-1, years, weeks)


def fullest_design(model):
    design = Design(model.parameters, {p.name: ":".join(p.axes) for p in model.parameters})
    return design, np.random.default_rng(1).uniform(-1, 1, design.size)


def history_probabilities(kind, histories):
    model = kind(histories)
    design, point = fullest_design(model)
    if kind is not CormackJollySeber:
        return np.exp(model.sweep(design, point[None]).logs[0])
    alone = (as_histories(h[None], surveyed=histories.surveyed) for h in histories.codes)
    return np.exp([kind(one).slopes(design, point[None])[0][0] for one in alone])


def by_label(estimates):
    return {estimate.label: estimate for estimate in estimates}


@pytest.mark.parametrize("gap", [False, True])
@pytest.mark.parametrize("case", CASES)
def test_the_histories_of_each_cohort_sum_to_one(case, gap):
    kind, events, years, weeks = CASES[case]
    codes, surveyed = every_history(events, years, weeks), np.ones((years, weeks), dtype=bool)
    surveyed[1, 0] = not gap
    histories = as_histories(codes[~codes[:, ~surveyed].any(axis=1)], surveyed=surveyed)
    totals = np.bincount(histories.first, history_probabilities(kind, histories))
    assert totals[surveyed.any(axis=1)] == pytest.approx(1, abs=1e-12)


def test_a_robust_history_has_the_probability_worked_by_hand():
    model = RobustDesign(as_histories(np.array([[[UNSEEN, BREEDER], [UNKNOWN, UNSEEN]]])))
    given = {"survival": 0.9, "breeding": 0.7, "detection": 0.6, "pup_sighting": 0.8}
    given |= {"arrival": 0.3, "staying": 0.75, "initial": 0.4}
    design = Design(model.parameters, dict.fromkeys(given, "constant"))
    point = np.arcsin([[2 * given[p.name] - 1 for p in model.parameters]])
    only_in_week_2 = (0.3 * 0.4 * 0.75 + 0.7) * 0.6
    first_year = 0.4 * only_in_week_2 * 0.8 / (0.3 * 0.6 + only_in_week_2)
    second_year = 0.9 * (0.7 * 0.2 + 0.3) * 0.3 * 0.6 * (0.25 + 0.75 * 0.4)
    assert math.exp(model.slopes(design, point)[0][0]) == pytest.approx(first_year * second_year)


@pytest.mark.parametrize("case", list(CASES)[:3])
def test_the_backward_pass_gives_the_likelihoods_gradient(case):
    kind, events, years, weeks = CASES[case]
    codes, rng = every_history(events, years, weeks), np.random.default_rng(2)
    codes[(codes == UNSEEN) & (rng.random(codes.shape) < 0.2)] = UNSURVEYED
    histories = as_histories(codes, rng.random(len(codes)), rng.random(len(codes)) < 0.3)
    model = kind(histories)
    if kind is CormackJollySeber:
        group, spans = np.arange(len(codes)) % 2, np.array([1, 0.5, 2.5])
        model = kind(replace(histories, group=group, groups=("a", "b"), spans=spans), adult_age=2)
    design, point = fullest_design(model)
    differences = jacobian(lambda points: model.slopes(design, points)[0], point, 1e-5)
    assert model.slopes(design, point[None])[1][0] == pytest.approx(differences, abs=1e-5)


def path_by_path(model, chain, row):
    """A history's probability, and each year's chance of breeding, from every path of states."""
    codes, weeks = model.histories.codes[row].ravel(), len(model.histories.weeks)
    first = model.histories.first[row]
    end = np.flatnonzero(codes > UNSEEN)[-1] + 1 if model.histories.removed[row] else len(codes)
    states, total, breeding = chain.emit.shape[3], 0.0, np.zeros(len(model.histories.years))
    for path in itertools.product(range(states), repeat=end - first * weeks):
        chance = chain.start[0, first, path[0]]
        for t, (before, state) in enumerate(zip((None, *path), path, strict=False), first * weeks):
            if before is not None:
                chance *= chain.move[0, t % weeks - 1 if t % weeks else weeks - 2 + t // weeks][
                    before, state
                ]
            if codes[t] != UNSURVEYED:
                event = (
                    {UNSEEN: 0, BREEDER: 2}.get(codes[t], 1)
                    if weeks > 1
                    else codes[t] + 3 * (t == first)
                )
                chance *= chain.emit[0, t, event, state]
        total += chance
        yearly = np.array(path[::weeks])
        breeding[first : first + len(yearly)] += chance * (yearly // (states // 2) == 1)
    return total, breeding / total


@pytest.mark.parametrize(("case", "years", "weeks"), [(1, 5, 1), (2, 2, 2)])
def test_sharing_pieces_gives_what_every_path_of_states_adds_up_to(case, years, weeks):
    kind, events = list(CASES.values())[case][:2]
    rng = np.random.default_rng(5)
    codes = rng.choice([UNSEEN, *events], (24 // weeks, years, weeks))
    codes = codes[(codes > UNSEEN).any(axis=(1, 2))]
    later = (codes > UNSEEN).any(axis=2).cumsum(axis=1) > (codes > UNSEEN).any(axis=2)
    codes[later[..., None] & (codes == UNSEEN) & (rng.random(codes.shape) < 0.3)] = UNSURVEYED
    model = kind(as_histories(codes, rng.random(len(codes)), rng.random(len(codes)) < 0.3))
    design, point = fullest_design(model)
    at = design.probabilities(point[None])
    found = [path_by_path(model, model.chain(at), row) for row in range(len(codes))]
    chances, breeding = map(np.array, zip(*found, strict=True))
    counted = model.histories.seen & (np.arange(years) >= model.first_known_year)
    breeders = breeding * counted / np.maximum(model.sighted(at)[0, :, 1], 1e-9)

    whole, _ = model.slopes(design, point[None])
    _, own, totals = model.sweep(design, point[None])
    assert np.exp(own[0]) == pytest.approx(chances, rel=1e-10)
    assert whole[0] == pytest.approx(model.histories.count @ np.log(chances))
    assert model.animals_represented(at)[..., 1] == pytest.approx(breeders, abs=1e-10)
    assert totals[0, :, 1] == pytest.approx(model.histories.count @ breeders)


def test_an_occasion_on_which_nobody_was_looked_for_adds_nothing():
    seen = np.array([[[BREEDER, UNSEEN], [UNKNOWN, UNSURVEYED]]])
    model = RobustDesign(as_histories(seen))
    design, point = fullest_design(model)
    chance, _ = path_by_path(model, model.chain(design.probabilities(point[None])), 0)
    assert math.exp(model.slopes(design, point[None])[0][0]) == pytest.approx(chance)


def test_an_interval_that_averaging_widens_is_noted(tmp_path):
    path = write_inp(tmp_path / "a.inp", marked_histories(40, 8, [0.92], 0.7, seed=1))
    averaged = fit_survival(path)
    alone = fit_survival(path, vary=averaged.candidates[0].effects)
    errors = [fit.rates["adult_survival"].se for fit in (averaged, alone)]
    assert "SE is {:.2g}, against {:.2g} in the best".format(*errors) in " ".join(averaged.notes)
    assert "too wide" not in " ".join(alone.notes)


def test_the_dippers_match_mark(public_data):
    found = mark_recapture.dippers(public_data)
    for name, published in mark_recapture.MARK.items():
        tolerance = 1e-6 if published < 1 else 5e-4 if name == "AICc" else 1e-4
        assert found[name] == pytest.approx(published, abs=tolerance), name


def test_the_shearwaters_match_e_surge(public_data):
    found = mark_recapture.shearwaters(public_data)
    for name, published in mark_recapture.E_SURGE.items():
        assert found[name] == pytest.approx(published, abs=1e-5 if published < 1 else 5e-4), name


@pytest.mark.parametrize("column", TABLE_3)
@pytest.mark.slow
def test_the_robust_design_recovers_table_3_from_simulated_data(column, tmp_path):
    # The printed pup sightings lie off any quadratic, so the truth is the one fitted to them.
    weeks = np.arange(6)
    curve = np.polyfit(weeks, logit(TABLE_3[column].pup_sighting), 2)
    truth = replace(TABLE_3[column], pup_sighting=tuple(expit(np.polyval(curve, weeks))))
    fit = mark_recapture.refit(truth, 300, 0, tmp_path)
    assert (fit.model, fit.candidates[0].converged) == ("robust", True)
    found = by_label(fit.estimates)
    for label, value in mark_recapture.true_values(truth).items():
        assert abs(found[label].value - value) < 3 * found[label].se < 0.2, label


def test_release_at_known_sex_removes_the_bias_of_backdating(tmp_path):
    rows = sexed_sightings(6000, {"F": 0.7}, range(2001, 2009), seed=3, sexing=0.3)
    sexed = {animal for animal, _, sex in rows if sex}
    backdated = [(animal, year, "F" * (animal in sexed)) for animal, year, _ in rows]
    fair, biased = (
        fit_survival(write_sightings(tmp_path / "a.csv", table), vary=CONSTANT).rates
        for table in (rows, backdated)
    )
    assert abs(fair["adult_survival"].value - 0.7) < 3 * fair["adult_survival"].se
    assert biased["adult_survival"].value - 0.7 > 10 * biased["adult_survival"].se


def test_averages_follow_the_weights_and_skip_what_is_not_identified(tmp_path):
    rows = sexed_sightings(200, {"F": 0.8}, range(2001, 2006), seed=4, sexing=1)
    fit = fit_survival(write_sightings(tmp_path / "a.csv", rows))
    weights = np.array([candidate.weight for candidate in fit.candidates])
    first = [by_label(c.estimates)["survival, female, year 2002"] for c in fit.candidates]
    values, errors = np.array([(e.value, e.se) for e in first]).T
    average = by_label(fit.estimates)["survival, female, year 2002"]
    assert average.value == pytest.approx(weights @ values)
    assert average.se**2 == pytest.approx(weights @ (errors**2 + (values - average.value) ** 2))

    full = next(c for c in fit.candidates if set(c.effects.values()) == {"year"})
    assert (full.parameters, full.unidentified) == (7, 1)
    assert math.isnan(by_label(full.estimates)["survival, female, year 2004"].value)
    assert math.isfinite(by_label(fit.estimates)["survival, female, year 2004"].value)
    assert any("not identifiable" in note for note in fit.notes)


def test_with_everyone_seen_the_rates_are_simple_proportions(tmp_path):
    path = tmp_path / "a.inp"
    path.write_text("BBB 30; BNB 10; NBN 12; NNB 8; BB0 6; N00 5; B00 4;")
    fit = fit_survival(path, vary={**CONSTANT, "breeding": "state"})
    assert fit.rates["adult_survival"].value == pytest.approx(126 / 141, abs=1e-5)
    fecundity = fit.rates["fecundity"]
    assert fecundity.value == pytest.approx((60 + 10 + 12 + 8 + 6) / 126, abs=1e-5)
    # The variance of a ratio, with each animal as a cluster of years.
    count, pups, years = np.array([(30, 2, 2), (30, 1, 2), (6, 1, 1)]).T
    expected = math.sqrt(count @ (pups - fecundity.value * years) ** 2) / 126
    assert fecundity.se == pytest.approx(expected, rel=1e-3)
    assert any("On a bound" in note and "detection" in note for note in fit.notes)


def test_animals_removed_at_capture_do_not_count_as_deaths(tmp_path):
    path = tmp_path / "a.inp"
    path.write_text("111 40; 110 10; 100 10; 110 -25;")
    rate = fit_survival(path, vary=CONSTANT).rates["adult_survival"]
    assert rate.value == pytest.approx((80 + 10 + 25) / (80 + 20 + 10 + 25), abs=1e-5)


def test_a_year_without_a_survey_does_not_lower_detection(tmp_path):
    rows = sexed_sightings(1500, {"F": 0.8}, range(2001, 2007), seed=5, sexing=1)
    path = write_sightings(tmp_path / "a.csv", [row for row in rows if row[1] != 2003])
    fit = fit_survival(path, vary=CONSTANT)
    for label, value in (("survival, female", 0.8), ("detection, female", 0.9)):
        estimate = by_label(fit.estimates)[label]
        assert abs(estimate.value - value) < 3 * estimate.se < 0.04
    assert any("not surveyed: year 2003" in note for note in fit.notes)


def test_multiparous_females_enter_after_their_first_pup(tmp_path):
    whole = write_inp(tmp_path / "a.inp", ["BUB0U", "UBUB0", "BB0BU", "UUUUU", "0BU00"] * 4)
    cut = write_inp(tmp_path / "b.inp", ["UB0U", "0UB0", "B0BU", "0U00"] * 4)
    found = fit_survival(whole, model="cjs", multiparous=True, vary=CONSTANT)
    expected = fit_survival(cut, model="cjs", vary=CONSTANT)
    assert (found.animals, found.years) == (16, (2, 3, 4, 5))
    assert found.rates == expected.rates


def test_a_search_cut_short_says_so(tmp_path, monkeypatch):
    monkeypatch.setattr(estimates, "_ITERATIONS", 1)
    path = write_inp(tmp_path / "a.inp", ["1101", "1000", "0110", "1110", "1011"] * 9)
    fit = fit_survival(path, vary=CONSTANT)
    assert not fit.candidates[0].converged
    assert any("did not converge" in note for note in fit.notes)


def test_a_history_with_ages_a_dot_and_an_interval_has_the_probability_worked_by_hand():
    histories = as_histories(np.array([1, 0, 1, UNSURVEYED, 0]).reshape(1, 5, 1))
    model = CormackJollySeber(replace(histories, spans=np.array([1, 1, 1, 0.5])), adult_age=3)
    design = Design(model.parameters, {"survival": "age", "detection": "constant"})
    point = np.arcsin(2 * np.array([0.5, 0.8, 0.9, 0.7]) - 1)
    never_again = 0.2 + 0.8 * (1 - 0.9**0.5 * 0.7)
    expected = 0.5 * 0.3 * 0.8 * 0.7 * never_again
    assert math.exp(model.slopes(design, point[None])[0][0]) == pytest.approx(expected)


def test_pups_juveniles_and_adults_each_get_their_own_survival(tmp_path):
    path = write_inp(tmp_path / "a.inp", marked_histories(500, 9, (0.5, 0.8, 0.8, 0.93), 0.7, 1))
    fit = fit_survival(path, age_at_marking=0, vary={"detection": "constant"})
    for name, truth in (("pup", 0.5), ("juvenile", 0.8), ("adult", 0.93)):
        rate = fit.rates[f"{name}_survival"]
        assert abs(rate.value - truth) < 3 * rate.se < 0.04
    assert fit.c_hat == 1


def test_the_test_of_newcomers_is_the_sum_of_each_years_table(tmp_path):
    histories = marked_histories(150, 5, (0.7,), 0.6, 2)
    found = fit_survival(write_inp(tmp_path / "a.inp", histories), vary=CONSTANT).goodness_of_fit
    expected = {"3.SR": 0, "2.CT": 0}
    for year in (1, 2, 3):
        newcomers, missed = np.zeros((2, 2, 2))
        for h in histories:
            before, later = "1" in h[:year], "1" in h[year + 1 :]
            newcomers[int(before), int(later)] += h[year] == "1"
            missed[int(h[year]), int(h[year + 1])] += later and "1" in h[: year + 1]
        for name, table in zip(expected, (newcomers, missed), strict=True):
            if table.sum(axis=0).all():
                pearson = chi2_contingency(table, correction=False).statistic
                expected[name] += pearson * (1 - 1 / table.sum())
    assert {name: found[name].chi_squared for name in expected} == pytest.approx(expected)
    assert (found["3.SR"].df, found["2.CT"].df) == (3, 2)


def test_animals_counted_three_times_give_a_c_hat_that_restores_the_errors(tmp_path):
    histories = marked_histories(60, 14, (0.8,), 0.5, 3)
    once = fit_survival(write_inp(tmp_path / "a.inp", histories), vary=CONSTANT)
    path = write_inp(tmp_path / "b.inp", histories * 3)
    measured, given = fit_survival(path, vary=CONSTANT), fit_survival(path, vary=CONSTANT, c_hat=3)
    assert (once.c_hat, measured.c_hat) == (1, pytest.approx(3, abs=0.8))
    assert any("fit poorly" in note for note in measured.notes)
    assert given.rates["adult_survival"].se == pytest.approx(once.rates["adult_survival"].se, 1e-4)
    quasi = -2 * once.candidates[0].log_likelihood + 6 + 24 / (given.observations - 4)
    assert given.candidates[0].qaicc == pytest.approx(quasi)


def test_the_multistate_search_takes_few_steps_however_many_the_years(monkeypatch, tmp_path):
    monkeypatch.setattr(estimates, "_ITERATIONS", 45)
    histories = robust_histories(TABLE_3["aged 3 and over"], 60, 20, 1, one_visit)
    vary = {"survival": "state", "breeding": "state:year", "detection": "year"}
    fit = fit_survival(write_inp(tmp_path / "simulated.inp", histories), vary=vary)
    assert fit.model == "multistate"
    assert fit.candidates[0].converged
