"""All counts here are simulated, except those read through `public_data`."""

import dataclasses
import json
import math
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import mnpl
from mnpl.errors import InputError
from mnpl.estimators import fit_counts
from mnpl.estimators.counts import corrected_abundance
from mnpl.outputs.drawing import new_axes
from validation.estimators import count_adjustment as published
from validation.simulated.field_data import survey_counts, write_examples, write_table

EXAMPLES = Path(__file__).parents[2] / "docs" / "examples"
FILES = Path(__file__).parent / "files" / "counts"
FULL = "count ~ site + year + s(day) + s(hour) + s(tide, by=substrate) + wind + sky"
IDEAL = {"day": 228, "hour": 12.5, "tide": 0, "wind": "calm"}


@pytest.fixture
def columns():
    return {name: np.array(v) for name, v in survey_counts(2, sites=6, years=3)[0].items()}


@pytest.fixture
def save(tmp_path):
    def write(columns, rows=slice(None)):
        return write_table(tmp_path / "simulated.csv", {k: v[rows] for k, v in columns.items()})

    return write


@pytest.fixture(scope="module")
def selected():
    path = EXAMPLES / "simulated_counts.csv"
    return fit_counts(path, model=FULL, select=True, correction=1.198, correction_se=0.039)


def noted(fit, words):
    return any(words in note for note in (*fit.notes, *fit.read[0].lines()))


def whole(fit):
    return [total for total in fit.totals if total.zone is None]


def test_bellingham_matches_to_the_printed_digits(public_data):
    found = published.bellingham(public_data)
    for name, value in published.BELLINGHAM.items():
        assert round(found[name], {"theta": 6, "2 ln L": 3}.get(name, 5)) == value


@pytest.mark.parametrize("zone", published.BOVENG)
def test_goodman_gives_table_2(zone):
    count, se, *expected = published.BOVENG[zone]
    found = corrected_abundance(count, se, *published.BOVENG_CORRECTION)
    assert found == pytest.approx(expected, abs=1)


def test_goodman_subtracts_the_product_of_variances():
    assert corrected_abundance(10, 3, 2, 1) == (20, math.sqrt(36 + 100 - 9))


def test_alaska_zones_add_up(public_data, tmp_path):
    fit = published.fit_gulf(published.gulf_rows(public_data), tmp_path, 2)
    # With two hours added to one source's clock, mgcv has its peaks at 10:21 and low tide.
    assert fit.conditions["hour"] == pytest.approx(10.35, abs=0.1) and fit.conditions["tide"] == 0
    *zones, gulf = fit.totals
    assert fit.converged and (fit.counts, fit.sites, len(zones)) == (1036, 175, 4)
    assert sum(zone.adjusted for zone in zones) == pytest.approx(gulf.adjusted)
    assert gulf.mean < gulf.adjusted and noted(fit, "Every count is zero at GG11")


def test_fit_and_errors_equal_those_of_a_plain_dense_model(columns, save):
    fit = fit_counts(
        save(columns), model="count ~ year + tide", at={"tide": 0.5}, as_published=True
    )
    sites = np.unique(columns["site"])

    def design(site, year, tide):
        return np.column_stack([site[:, None] == sites, year == 2003, year == 2006, tide])

    x = design(columns["site"], columns["year"], columns["tide (m above low)"])

    def loss(point):
        theta, mean = np.exp(point[-1]), np.exp(x @ point[:-1])
        return -stats.nbinom.logpmf(columns["count"], theta, theta / (theta + mean)).sum()

    best = optimize.minimize(loss, np.r_[[3.0] * 6, 0, 0, 0, 1])
    theta, mean = np.exp(best.x[-1]), np.exp(x @ best.x[:-1])
    covariance = np.linalg.inv(x.T @ (x * (mean * theta / (mean + theta))[:, None]))
    assert (fit.log_likelihood, fit.theta) == pytest.approx((-best.fun, theta), rel=1e-4)
    assert dataclasses.astuple(fit.coefficients["site[S2]"]) == pytest.approx(
        (
            best.x[1] - best.x[0],
            math.sqrt(covariance[0, 0] + covariance[1, 1] - 2 * covariance[0, 1]),
        ),
        rel=1e-3,
    )
    for total in fit.totals:
        chosen = sites[{"east": slice(3), "west": slice(3, 6), None: slice(6)}[total.zone]]
        new = design(chosen, np.full(len(chosen), total.year), np.full(len(chosen), 0.5))
        expected = np.exp(new @ best.x[:-1])
        se = math.sqrt(expected @ new @ covariance @ new.T @ expected)
        assert (total.adjusted, total.adjusted_se) == pytest.approx((expected.sum(), se), rel=1e-3)


def test_site_effects_alone_give_the_site_means(columns, save):
    for model in ("count ~ site", "count ~ site*year"):
        for total in fit_counts(save(columns), model=model).totals:
            assert total.adjusted == pytest.approx(total.mean)


def test_a_smooth_of_one_degree_is_a_straight_line(columns, save):
    line, smooth = (fit_counts(save(columns), model=term) for term in ("tide", "s(tide, 1)"))
    assert smooth.log_likelihood == pytest.approx(line.log_likelihood)
    assert smooth.totals[-1].adjusted_se == pytest.approx(line.totals[-1].adjusted_se)


def test_selection_drops_what_was_simulated_without_effect(selected):
    assert {test.term for test in selected.dropped} == {"sky", "s(tide)[ice]"}
    assert [test.term for test in selected.terms] == ["s(day)", "s(hour)", "s(tide)[land]", "wind"]
    assert selected.conditions == {
        "day": pytest.approx(228, abs=3),
        "hour": pytest.approx(12.5, abs=1),
        "tide[land]": 0,
        "wind": "calm",
    }


def test_a_test_is_the_deviance_between_fits_at_one_theta(columns, save):
    full, less = (fit_counts(save(columns), model=m, theta=3.66) for m in ("tide + wind", "tide"))
    deviance = 2 * (full.log_likelihood - less.log_likelihood)
    assert full.theta == 3.66 and full.theta_fixed and full.parameters == 9
    assert dataclasses.astuple(full.terms[1])[1:] == pytest.approx(
        (2, deviance, stats.chi2.sf(deviance, 2))
    )


def test_adjusted_counts_recover_the_simulated_totals():
    fit = fit_counts(EXAMPLES / "simulated_counts.csv", model=FULL, at=IDEAL)
    for total, truth in zip(whole(fit), survey_counts(seed=1)[1], strict=True):
        assert abs(total.adjusted - truth) < 2.5 * total.adjusted_se < 0.25 * truth


def test_the_ideal_of_an_interaction_is_the_best_mix(save):
    wind, sky, site = np.indices((2, 2, 8)).reshape(3, -1)
    count = np.array([[50, 10], [10, 60]])[wind, sky] + site
    path = save({"site": site % 2, "wind": wind, "sky": sky, "count": count})
    fit = fit_counts(path, model="factor(wind)*factor(sky)")
    assert fit.conditions == {"wind": "1", "sky": "1"} and noted(fit, "upper bound")


def test_dates_and_clock_times_are_covariates(columns, save):
    numbers = fit_counts(save(columns), model="s(day) + s(hour)")
    new_year = columns["year"].astype(str).astype("datetime64[D]")
    columns["day (of year)"] = (new_year + columns["day (of year)"] - 1).astype(str)
    minutes = (columns["hour (solar)"] * 60).round().astype(int)
    columns["hour (solar)"] = np.array([f"{m // 60}:{m % 60:02}" for m in minutes])
    written = fit_counts(save(columns), model="s(day) + s(hour)")
    assert written.conditions == pytest.approx(numbers.conditions)
    assert written.log_likelihood == pytest.approx(numbers.log_likelihood)


def test_a_scan_reads_the_survey_table(selected, cli, tmp_path):
    path = tmp_path / "simulated_surveys.csv"
    selected.write_surveys(path)
    assert cli("init", "stock").status == 0
    surveys = mnpl.load_scan(
        "stock/scan.toml", {"population.surveys.file": str(path)}
    ).population.surveys
    assert path.read_text().startswith("year,estimate,cv\n2000,")
    assert surveys.estimate == pytest.approx([1.198 * t.adjusted for t in whole(selected)])
    expected = [t.abundance_se / t.abundance for t in whole(selected)]
    assert surveys.cv == pytest.approx(expected, abs=1e-5)


def test_a_site_missed_in_one_year_is_filled_in_or_blocks_the_table(columns, save, tmp_path):
    path = save(columns, (columns["site"] != "S1") | (columns["year"] != 2003))
    filled, separate = (fit_counts(path, model=model) for model in ("year", "site*year"))
    assert noted(filled, "not counted in 2003") and noted(separate, "lack them")
    assert whole(filled)[1].adjusted > whole(separate)[1].adjusted
    with pytest.raises(InputError, match="cover different sites"):
        separate.write_surveys(tmp_path / "surveys.csv")
    with pytest.raises(InputError, match="needs the term year"):
        fit_counts(path).write_surveys(tmp_path / "surveys.csv")


def test_an_all_zero_site_changes_nothing(columns, save):
    without = fit_counts(save(columns, columns["site"] != "S2"), model="tide")
    columns["count"][columns["site"] == "S2"] = 0
    fit = fit_counts(save(columns), model="tide")
    assert noted(fit, "zero at S2") and fit.sites == 6
    assert fit.totals[-1].estimate == pytest.approx(without.totals[-1].estimate)


def test_a_level_of_zeros_is_noted(columns, save, tmp_path):
    columns["count"][columns["year"] == 2003] = 0
    fit = fit_counts(save(columns), model="year + tide")
    assert noted(fit, "unbounded")
    with pytest.raises(InputError, match="above zero for 2003"):
        fit.write_surveys(tmp_path / "surveys.csv")


def test_confounded_terms_are_noted(columns, save):
    assert noted(fit_counts(save(columns), model="substrate"), "Not identifiable")
    # Each half of the sites is counted in years of its own, so no total can be compared.
    path = save(columns, (columns["zone"] == "east") == (columns["year"] == 2000))
    fit = fit_counts(path, model="year")
    assert all(math.isnan(total.adjusted) for total in whole(fit)) and noted(fit, "left blank")
    assert json.loads(json.dumps(fit.to_json(), allow_nan=False))["totals"][2]["adjusted"] is None


def test_theta_is_near_the_truth_with_three_counts_a_site(tmp_path):
    counts, _ = survey_counts(3, sites=300, years=1, flights=3, theta=4)
    path = write_table(tmp_path / "simulated.csv", counts)
    fit, old = (fit_counts(path, model=FULL, at=IDEAL, as_published=flag) for flag in (False, True))
    assert fit.theta == pytest.approx(4, rel=0.15)
    assert old.theta > 5.5 and noted(old, "theta too large")


def test_smooths_agree_with_mgcv():
    # mgcv 1.8-41: gam(count ~ site + factor(year) + s(day, bs="cr") + s(hour, bs="cr") + wind,
    # family=nb(), method="REML"), and the delta method on its Vp for the total of 2021.
    at = {"day": 228, "hour": 12.5, "wind": "calm"}
    fit = fit_counts(
        EXAMPLES / "simulated_counts.csv", model="year + s(day) + s(hour) + wind", at=at
    )
    assert fit.theta == pytest.approx(6.2204973, rel=2e-4)
    assert fit.aic / 2 + fit.log_likelihood - 1 == pytest.approx(41.09074, abs=0.02)
    assert fit.totals[-1].estimate == pytest.approx((1506.135958, 96.724571), rel=5e-4)


def test_the_ideal_of_two_equal_levels_is_marked_down_by_the_expected_overshoot(columns, save):
    # Each count is made under both skies. The larger of 0 and a normal error averages 0.3989 SE.
    twice = {name: np.tile(values, 2) for name, values in columns.items()}
    path = save(twice | {"sky": np.repeat(["clear", "cloudy"], len(columns["sky"]))})
    free, given = (
        fit_counts(path, model="s(hour) + sky", at={"hour": 12} | sky)
        for sky in ({}, {"sky": "clear"})
    )
    overshoot = math.log(given.totals[-1].adjusted / free.totals[-1].adjusted)
    assert overshoot == pytest.approx(0.3989 * free.coefficients["sky[cloudy]"].se, rel=0.06)


def test_not_knowing_the_ideal_widens_the_error():
    path, model = FILES / "clean.csv", "year + time"
    free = fit_counts(path, model=model)
    given = fit_counts(path, model=model, at=free.conditions).totals[-1]
    assert free.totals[-1].adjusted == given.adjusted and noted(free, "partly by chance")
    assert free.totals[-1].adjusted_se > 1.01 * given.adjusted_se


def test_an_ideal_does_not_rest_on_one_count(columns, save):
    fit, old = (
        fit_counts(FILES / "lone_edge.csv", model="s(tide)", select=True, as_published=flag)
        for flag in (False, True)
    )
    total, se = fit.totals[-1].estimate
    assert abs(total - 500) < 1.5 * se < 100 and noted(fit, "too few counts lie beyond")
    assert round(old.totals[-1].adjusted) == 1353
    columns["wind"][0], columns["count"][0] = "gale", 5000
    assert fit_counts(save(columns), model="wind").conditions["wind"] != "gale"


@pytest.mark.parametrize(
    "model",
    [
        "poly(hour, 2)",
        "hour + I(hour^2)",
        "hour + I((hour - 1e1)**2 / 2)",
        "hour + hour2",
        "hour2 + hour",
    ],
)
def test_a_quadratic_has_one_peak_however_it_is_written(model):
    fit = fit_counts(FILES / "squared.csv", model=model)
    assert fit.totals[-1].adjusted == pytest.approx(399, rel=0.003)
    assert fit.conditions["hour"] == pytest.approx(12, abs=0.05)
    assert noted(fit, "is a function of") == ("hour2" in model)


@pytest.mark.parametrize(
    ("term", "function"),
    [
        ("I(hour*tide)", lambda hour, tide: hour * tide),
        ("log(tide + 0.01)", lambda hour, tide: np.log(tide + 0.01)),
        ("cos(2*pi*hour/24)", lambda hour, tide: np.cos(np.pi * hour / 12)),
    ],
)
def test_a_worked_out_column_gives_the_fit_of_its_formula(columns, save, term, function):
    path = save(
        columns | {"made": function(columns["hour (solar)"], columns["tide (m above low)"])}
    )
    written, made = (fit_counts(path, model=f"hour + tide + {last}") for last in (term, "made"))
    assert made.log_likelihood == pytest.approx(written.log_likelihood)
    assert made.totals[-1].adjusted == pytest.approx(written.totals[-1].adjusted, rel=0.01)


def test_bands_follow_their_column_but_the_days_weather_does_not(columns, save):
    day = columns["day (of year)"]
    columns |= {"month": np.where(day > 243, "Sep", "Aug"), "swell": day * 7 % 5}
    fit = fit_counts(save(columns), model="day + month + swell", at={"day": 248})
    assert fit.conditions["month"] == "Sep" and not noted(fit, "swell is a function")
    with pytest.raises(InputError, match="Set that instead"):
        fit_counts(save(columns), model="day + month", at={"month": "Sep"})


@pytest.mark.parametrize(
    "name", ["clean", "date_29-Aug", "date_dd.mm", "tide_with_unit", "weekday", "units_row"]
)
def test_dates_and_units_however_they_are_written(name):
    model = "count ~ site + year + date + time + tide + wind"
    fit = fit_counts(FILES / f"{name}.csv", model=model, as_published=True)
    assert round(fit.totals[-1].adjusted) == 377 and noted(fit, "'wind' is a factor of 3 levels")


def test_rows_of_totals_are_not_a_site():
    table = pd.DataFrame({"site": ["A", "All sites", "B"] * 2, "count": [10, 30, 20, 14, 38, 24]})
    fit = fit_counts(table)
    assert fit.totals[-1].adjusted == pytest.approx(12 + 22) and noted(fit, "a total, not a site")


def test_a_code_for_a_missing_tide_and_a_doubled_column():
    fit = fit_counts(FILES / "missing_code.csv", model="tide")
    assert fit.totals[-1].adjusted == pytest.approx(860, rel=0.003) and noted(fit, "-999")
    assert fit_counts(FILES / "two_years.csv").totals[-1].adjusted == pytest.approx(12 + 26)


def test_a_data_frame_with_other_headers_and_arguments_from_r(columns, save):
    expected = fit_counts(save(columns), model="tide", at={"tide": 1}, theta=4)
    frame = pd.DataFrame(columns).rename(columns={"count": "n", "site": "rock"})
    options = {"at": {"tide": np.float64(1)}, "theta": np.array([4]), "select": 0.0}
    fit = fit_counts(frame, columns={"count": "n", "site": "rock"}, model="tide", **options)
    assert fit.totals == expected.totals and "<th>adjusted</th>" in fit._repr_html_()


def test_blanks_repeats_spellings_and_extrapolation_are_noted(columns, save):
    columns["wind"][5], columns["wind"][6] = "NA", "Calm"
    fit = fit_counts(
        save(columns, np.r_[:72, columns["count"].argmax()]), model="tide + wind", at={"tide": -1}
    )
    assert fit.counts == 72
    for words in ("no wind", "kept: 1, the first", "only in case", "extrapolated"):
        assert noted(fit, words)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"model": "count ~ print('x')"}, "cannot be read"),
        ({"model": "count ~ tide +"}, "cannot be read"),
        ({"model": "log(count) ~ tide"}, "before its ~"),
        ({"model": "count ~ count"}, "both sides"),
        ({"model": "s(tide, bs=3)"}, "df=1 to df=20"),
        ({"model": "I(tide.real())"}, "cannot be read"),
        ({"model": "I(__import__(tide))"}, "cannot be read"),
        ({"model": "log(tide - 1)"}, "no usable value at tide = "),
        ({"model": "poly(wind, 2)"}, "holds text"),
        ({"model": "s(wind)"}, "holds text"),
        ({"model": "s(year)"}, "is a factor"),
        ({"model": "tides"}, "no column 'tides'"),
        ({"model": "site*factor(hour)*factor(day)"}, "too large"),
        ({"model": "tide", "at": {"tid": 0}}, "Did you mean 'tide'"),
        ({"model": "tide", "at": {"tide": "low"}}, "not a number"),
        ({"model": "wind", "at": {"wind": "clam"}}, "Did you mean 'calm'"),
        ({"model": "year", "at": {"year": 2000}}, "does not vary"),
        ({"site": "rock"}, 'columns={"rock"'),
        ({"zone": "wind"}, "one zone"),
        ({"theta": math.nan}, "not nan"),
        ({"correction": 0.65}, "at least 1"),
        ({"correction": 1.5, "correction_se": -1}, "standard error"),
        ({"correction_se": 0.1}, "Add `correction`"),
    ],
)
def test_bad_options(columns, save, options, message):
    with pytest.raises(InputError, match=message):
        fit_counts(save(columns), **options)


@pytest.mark.parametrize(
    ("column", "rows", "value", "message"),
    [
        ("count", 3, "-4", "line 5.*below the minimum"),
        ("count", slice(None), "0", "every count is zero"),
        ("tide (m above low)", 3, "1.O", "line 5.*not a number"),
    ],
)
def test_bad_tables(columns, save, column, rows, value, message):
    columns[column] = columns[column].astype(str)
    columns[column][rows] = value
    with pytest.raises(InputError, match=message):
        fit_counts(save(columns), model="tide")


def test_one_count_a_site_needs_a_given_theta(columns, save):
    path = save(columns, slice(1, 24, 4))
    with pytest.raises(InputError, match="too few counts"):
        fit_counts(path)
    counts = columns["count"][1:24:4]
    expected = counts.sum(), math.sqrt(np.sum(counts + counts**2 / 4))
    assert fit_counts(path, theta=4).totals[-1].estimate == pytest.approx(expected)


def test_plot_has_a_panel_for_each_effect(selected):
    assert "tide (m above low), land" in [axes.get_xlabel() for axes in selected.plot().axes]
    axes = new_axes()
    assert selected.plot(axes).axes == [axes] and axes.get_xlabel() == "Year"


def test_command(cli, columns, save):
    command = ("fit", "counts", save(columns), "--model", "year + tide + wind", "--at", "wind=calm")
    document = cli(*command, "--json", "-o", "surveys.csv", "--plot", "fit.svg").json()
    assert document["conditions"] == {"tide": columns["tide (m above low)"].min(), "wind": "calm"}
    assert Path("fit.svg").exists()
    again = cli(*command, "-o", "surveys.csv")
    assert again.status == 2 and "--overwrite" in again.err
    text = cli(*command, "-o", "surveys.csv", "--overwrite", "--correction", 2).out
    assert f"{2 * document['totals'][-1]['adjusted']:,.0f}" in text and "taken as exact" in text
    assert "NAME=VALUE" in cli(*command, "--at", "wind").err
    assert "table to be read" in cli(*command, "-o", command[2], "--overwrite").err


def test_the_examples_come_from_their_code(tmp_path):
    write_examples(tmp_path)
    made = list(tmp_path.iterdir())
    assert len(made) == 4
    for path in made:
        assert path.read_text() == (EXAMPLES / path.name).read_text()


def test_a_scan_gets_the_counts_and_one_correction_for_all_years(cli, tmp_path):
    entry = 'correction = { prior = "log-normal", median = 1.45, cv = 0.0227 }'
    assert entry in cli("fit", "ashore", EXAMPLES / "simulated_tags.csv").out
    fit = cli(
        "fit", "counts", EXAMPLES / "simulated_study_counts.csv", "--model", "count ~ site + year",
        "--correction", "1.5", "--correction-se", "0.15", "--scan", "ashore.toml", "--json",
    ).json()  # fmt: skip
    lines = ["extends = 'ashore.toml'", "[population]", "first_year = 1990", "last_year = 2024"]
    lines += ["[sampling]", "method = 'adaptive'", "[model]", "structure = 'ricker'", "k = 5000"]
    lines += ["z = 1", "initial_depletion = 0.3", "max_growth_rate = 0.1"]
    (tmp_path / "stock.toml").write_text("\n".join(lines))
    scan = mnpl.load_scan(tmp_path / "stock.toml")
    prior, totals = scan.parameters["counts_correction"], fit["totals"]
    assert (prior.prior, prior.median, prior.cv) == ("log-normal", 1.5, 0.1)
    assert scan.surveys["counts"].estimate == pytest.approx([t["adjusted"] for t in totals])
    own = [t["adjusted_se"] / t["adjusted"] for t in totals]
    assert scan.surveys["counts"].cv == pytest.approx(own, abs=1e-5)
