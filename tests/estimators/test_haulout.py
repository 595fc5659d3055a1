"""All counts and tides here are simulated, except those read through `public_data`."""

import json
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import optimize

from mnpl.errors import InputError, MnplWarning
from mnpl.estimators import fit_haulout
from mnpl.estimators.haulout.data import Environment, interpolate, sun_at
from mnpl.tables.times import moment
from validation.estimators.haulout_timing import MODEL, departure_from_equation_2
from validation.simulated import field_data as simulated
from validation.simulated.field_data import HAYWARD, hourly_counts, write_table

EXAMPLES = Path(__file__).parents[2] / "docs" / "examples"
FILES = Path(__file__).parent / "files" / "haulout"
SUN = {"position": simulated.PROTECTION_ISLAND, "time_zone": -8}


def look_up(stretches, moments):
    return Environment(curves={"T": stretches}).at(moments)["T"]


@pytest.fixture
def save(tmp_path):
    def write(columns, name="simulated.csv"):
        return write_table(tmp_path / name, columns)

    return write


@pytest.fixture(scope="module")
def exact():
    return hourly_counts(0, variance=0)


@pytest.fixture(scope="module")
def noisy():
    return fit_haulout(
        EXAMPLES / "simulated_haulout.csv", tides=EXAMPLES / "simulated_tides.csv", **SUN
    )


@pytest.fixture(scope="module")
def brief():
    columns = hourly_counts(4, variance=1)
    return {name: columns[name][:112] for name in ("time", "count", "tide (m)")}


def read_tides(path):
    tides = Environment()
    tides.add(path, [])
    return tides


def noted(fit, words):
    return any(words in note for note in fit.notes)


def test_counts_without_noise_give_the_published_parameters(exact, save):
    fit = fit_haulout(save(exact), **SUN)
    assert fit.model == MODEL and fit.parameters == pytest.approx(HAYWARD, rel=1e-5)


def test_counts_from_equation_5_give_the_model_and_its_parameters(noisy):
    assert noisy.model == MODEL and len({model.model for model in noisy.models}) == 23
    assert all(model.converged for model in noisy.models)
    for name, value in HAYWARD.items():
        assert abs(noisy.parameters[name] - value) < 2 * noisy.standard_errors[name]


def test_aic_and_r_squared_are_the_papers(noisy):
    roots = np.sqrt(noisy.observed)
    rss = np.sum((roots - np.sqrt(noisy.fitted)) ** 2)
    models = {model.model: model for model in noisy.models}
    assert models[MODEL].aic == pytest.approx(len(roots) * np.log(rss / len(roots)) + 2 * 7)
    assert noisy.r_squared == pytest.approx(1 - rss / np.sum((roots - roots.mean()) ** 2))
    # As in Table 1, a covariate that works the other way round adds nothing but its penalty.
    assert models["T^r"].aic == pytest.approx(models["1"].aic + 2, abs=1e-3)
    assert models["Ce^q S^u/T^r"].variance <= models[MODEL].variance + 1e-6


def test_estimates_and_errors_equal_scipys(noisy):
    columns = hourly_counts(1)
    tide, ce = columns["tide (m)"].round(3), columns["current_equalised"].round(3)
    t = 1 + (tide - tide.min()) / np.ptp(tide)

    def root(day, alpha, beta, gamma, delta, q, r):
        return np.sqrt(beta * np.exp(-gamma * (day - delta) ** 2) / (1 + alpha * ce**q / t**r))

    best, covariance = optimize.curve_fit(
        root, noisy.day, np.sqrt(noisy.observed), [*HAYWARD.values()]
    )
    assert [noisy.parameters[name] for name in HAYWARD] == pytest.approx(best, rel=1e-3)
    errors = [noisy.standard_errors[name] for name in HAYWARD]
    assert errors == pytest.approx(np.sqrt(np.diag(covariance)), rel=1e-2)


def test_equation_4_is_the_limit_of_equation_2():
    slow, fast, faster = map(departure_from_equation_2, (0.1, 10, 100))
    assert slow > 0.1 and fast < 0.01 and faster == pytest.approx(fast / 10, rel=0.1)


def test_census_times_are_the_true_peaks(exact, save):
    fit = fit_haulout(save(exact), tides=EXAMPLES / "simulated_tides.csv", hours=(6, 18))
    hours = simulated.hours_at(2025, 185) + 24 * np.arange(42)[:, None] + np.arange(72, 217) / 12
    low, high = fit.ranges["tide"]
    t = np.clip(1 + (simulated.tide(hours) - low) / (high - low), 1, 2)
    ce, p = simulated.equalised(simulated.current, hours), HAYWARD
    share = 1 / (1 + p["alpha"] * ce ** p["q"] / t ** p["r"])
    assert len(fit.census) == 42
    for day, shares in zip(fit.census, share, strict=True):
        step = (int(day.time[:2]) - 6) * 12 + int(day.time[3:]) // 5
        assert shares[step] > 0.98 * shares.max() and day.start <= day.time <= day.end


def test_a_tide_table_gives_the_covariates_that_the_counts_lack(exact, save):
    tables = [save(simulated.tide_table(y, 180, 233), f"{y}.csv") for y in range(2021, 2025)]
    fit = fit_haulout(save({"time": exact["time"], "count": exact["count"]}), tides=tables)
    assert fit.model == MODEL and len(fit.models) == 13 and fit.r_squared > 0.99


def test_without_future_currents_the_census_uses_the_tide(exact, save):
    hours = simulated.hours_at(2025, 300) + np.arange(72.0)
    tides = save({"time": simulated.clock(hours), "tide": simulated.tide(hours)}, "tides.csv")
    fit = fit_haulout(save(exact), tides=tides)
    assert (fit.model, fit.census_model, len(fit.census)) == (MODEL, "1/T^r", 3)
    assert noted(fit, "for want of current_equalised") and noted(fit, "outside the season")
    with pytest.raises(InputError, match="need current_equalised ahead"):
        fit_haulout(save(exact), tides=tides, model="Ce/T")


@pytest.mark.parametrize("step", [0.1, 1])
def test_a_rounded_series_is_equalised_like_its_highs_and_lows(step):
    hours = np.arange(0, 120, step)
    _, stretches = interpolate(hours, simulated.tide(hours).round(2))
    inner = np.arange(15, 105, 0.25)
    expected = simulated.equalised(simulated.tide, inner)
    assert look_up(stretches, inner) == pytest.approx(expected, abs=0.08)


def test_nothing_is_interpolated_across_a_gap():
    hours = np.r_[0:24, 48:72].astype(float)
    plain, _ = interpolate(hours, simulated.tide(hours))
    assert np.isnan(look_up(plain, np.array([12.0, 36, 60, 80]))).tolist() == [0, 1, 0, 1]


def test_the_sun_at_the_solstice():
    day = moment(datetime(2024, 6, 20)) + np.arange(1440) / 60
    elevation = sun_at((48.133, -122.917), "America/Los_Angeles").elevation(day)
    assert elevation.max() == pytest.approx(90 - 48.133 + 23.44, abs=0.02)
    # Mean noon at this longitude is at 13:12 in summer time, and the sun is 2 minutes late.
    assert elevation.argmax() == pytest.approx(13 * 60 + 14, abs=1)


def test_noaas_table_is_read_in_feet(public_data):
    tides = read_tides(public_data / "noaa_tide_monterey_9413450.txt")
    low_and_high = np.array([moment(datetime(2016, 7, 13, *at)) for at in ((11, 59), (18, 51))])
    assert look_up(tides.curves["T"], low_and_high) == pytest.approx([2.06 * 0.3048, 5.06 * 0.3048])
    assert look_up(tides.curves["Te"], low_and_high) == pytest.approx([1, 2])


def test_noaas_annual_layout(tmp_path):
    path = tmp_path / "simulated.txt"
    text = (
        "Annual Tide Prediction\n\nDate \t\tDay\tTime\tPred(Ft)\tPred(cm)\tHigh/Low\n"
        "2025/07/01\tTue\t06:00 AM\t10.00\t\t305\t\t\tH\n"
        "2025/07/01\tTue\t12:00 PM\t0.00\t\t0\t\t\tL\n"
    )
    path.write_text(text)
    nine = np.array([moment(datetime(2025, 7, 1, 9))])
    assert look_up(read_tides(path).curves["T"], nine) == pytest.approx([5 * 0.3048])
    path.write_text(text.replace("12:00 PM", "06:00 AM"))
    with pytest.raises(InputError, match=r"simulated.txt, line 5.*another value"):
        read_tides(path)


def test_juan_de_fuca(public_data):
    path = public_data / "juan_de_fuca_counts_tide.csv"
    fit = fit_haulout(path, site="7.06", tides=public_data / "noaa_tide_monterey_9413450.txt")
    assert {model.model for model in fit.models} == {"1", "T^r", "Te^r", "1/T^r", "1/Te^r"}
    assert fit.converged and [day.date for day in fit.census] == ["2016-07-13", "2016-07-14"]
    with pytest.raises(InputError, match=r"41 sites.*`site`"):
        fit_haulout(path)


@pytest.mark.parametrize(
    "forms",
    [
        {"time": "%m/%d/%Y %I:%M %p"},
        {"time": "%Y-%m-%dT%H:%M:%S"},
        {"date": "%d.%m.%y", "time": "%H%M"},
        {"date": "%d-%b-%Y", "hour": "%H"},
        {"day of year": "%j", "hour": "%H"},
    ],
)
def test_ways_to_write_the_time(brief, save, forms):
    times = [datetime.fromisoformat(text) for text in brief["time"]]
    columns = {name: [f"{time:{form}}" for time in times] for name, form in forms.items()}
    fit = fit_haulout(save(columns | {"count": brief["count"], "tide": brief["tide (m)"]}))
    assert fit.day == pytest.approx([int(f"{time:%j}") + time.hour / 24 for time in times])


def test_a_zone_in_the_times_is_not_silently_dropped(brief, save):
    with pytest.warns(MnplWarning, match="read as written"):
        fit_haulout(save(brief | {"time": [f"{time}Z" for time in brief["time"]]}))


def test_a_season_may_span_the_new_year(brief, save):
    later = [f"{datetime.fromisoformat(time) + timedelta(160)}" for time in brief["time"]]
    summer, winter = fit_haulout(save(brief)), fit_haulout(save(brief | {"time": later}))
    assert winter.parameters["delta"] == pytest.approx(summer.parameters["delta"] + 160)


def test_one_day_cannot_show_the_season(brief, save):
    fit = fit_haulout(save({name: cells[:16] for name, cells in brief.items()}))
    assert noted(fit, "do not determine") or noted(fit, "On a bound")
    assert json.loads(json.dumps(fit.to_json(), allow_nan=False))["model"] == fit.model


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"model": "T+C"}, "not a candidate"),
        ({"model": "Ce/T"}, "needs current_equalised"),
        ({"site": "north"}, "no column 'site'"),
        ({"position": (48, -123)}, "both `position` and `time_zone`"),
        ({"position": (-123, 48), "time_zone": -8}, "degrees north"),
        ({"position": (48, 123), "time_zone": -8}, "both are negative"),
        ({"position": (48, -123), "time_zone": "Pacific"}, "not known"),
        ({"hours": (18, 6)}, "in order"),
    ],
)
def test_bad_options(brief, save, options, message):
    with pytest.raises(InputError, match=message):
        fit_haulout(save(brief), **options)


@pytest.mark.parametrize(
    ("column", "value", "message"),
    [
        ("count", -1, "below the minimum"),
        ("time", "2021-07-03 06:00", "line 3: a second count"),
        ("time", "2021-02-30 06:00", "line 2.*not a date"),
        ("time", "2021-07-03 26:00", "line 2.*not a time"),
        ("time", "2021-07-03", "line 2.*no time of day"),
        ("time", "03/07/2021 05:00", "day or the month"),
    ],
)
def test_bad_cells(brief, save, column, value, message):
    with pytest.raises(InputError, match=message):
        fit_haulout(save(brief | {column: [value, *brief[column][1:]]}))


def test_tables_with_nothing_to_fit(brief, save):
    for columns, message in (
        (brief | {"count": np.zeros(112)}, "every count is 0"),
        (brief | {"tide (m)": np.ones(112)}, "no covariate"),
        ({name: cells[:5] for name, cells in brief.items()}, "too few"),
    ):
        with pytest.raises(InputError, match=message):
            fit_haulout(save(columns))


def test_command(cli, brief, save):
    command = ("fit", "haulout", save(brief), "--tides", EXAMPLES / "simulated_tides.csv")
    document = cli(*command, "--json", "--plot", "fit.svg").json()
    best = max(document["census"], key=lambda day: day["count"])
    assert f"{best['date']}  {best['time']}" in cli(*command).out and Path("fit.svg").exists()
    assert "--overwrite" in cli(*command, "--plot", "fit.svg").err


def test_noaas_daily_table_with_a_double_tab(public_data):
    tides = read_tides(public_data / "noaa_tide_daily_8725769.txt")
    high = np.array([moment(datetime(2024, 4, 1, 20, 7))])
    assert look_up(tides.curves["T"], high) == pytest.approx([1.91 * 0.3048])


@pytest.mark.parametrize(("gap", "ebb"), [(", ", "-2.0"), ("\t", "2.0"), ("    ", "-2.0")])
def test_noaas_table_of_currents(tmp_path, gap, ebb):
    rows = [
        ("Date_Time (LST/LDT)", "Event", "Speed (knots)"),
        ("2025-07-01 03:00 AM", "slack", "-"),
        ("2025-07-01 06:00 AM", "flood", "1.5"),
        ("2025-07-01 09:00 AM", "slack", "-"),
        ("2025-07-01 12:00 PM", "ebb", ebb),
        ("2025-07-01 03:00 PM", "slack", "-"),
    ]
    (path := tmp_path / "simulated.csv").write_text("\n".join(map(gap.join, rows)) + "\n")
    tides = Environment(speed_unit="cm/s")
    tides.add(path, [])
    hours = moment(datetime(2025, 7, 1)) + np.array([6.0, 9, 12])
    assert look_up(tides.curves["C"], hours) == pytest.approx([77.167, 0, -102.889], abs=1e-3)
    assert look_up(tides.curves["Ce"], hours) == pytest.approx([2, 1.5, 1], abs=0.01)


def test_speeds_without_a_direction_are_refused(save):
    with pytest.raises(InputError, match="flood from ebb"):
        read_tides(save({"time": simulated.clock(np.arange(5.0)), "Speed": [1, 2, 1, 0, 1]}))


def test_headers_that_are_easy_to_misread():
    def fitted(counts, tides):
        fit = fit_haulout(counts, tides=pd.read_csv(FILES / tides), hours=np.array([5, 20]))
        return fit.parameters, [(day.time, round(day.count, 1)) for day in fit.census]

    clean = fitted(FILES / "clean.csv", "tides.csv")
    assert "r" in clean[0]
    assert fitted(pd.read_csv(FILES / "tide_level.csv"), "ft_mllw.csv") == clean
    assert fitted(FILES / "clean.csv", "ft.csv") == clean
    with pytest.raises(InputError, match="21-07-03"):
        fit_haulout(FILES / "two_digit_years.csv")


def test_columns_can_be_named_and_the_read_is_shown(cli, brief, save):
    path = save({"time": brief["time"], "count": brief["count"], "Pegel": brief["tide (m)"]})
    assert "no covariate" in cli("fit", "haulout", path).err
    assert "tide = 'Pegel'" in cli("fit", "haulout", path, "--columns", "tide=Pegel").out


def test_errors_allow_for_days_that_run_high_or_low(noisy, save):
    columns = hourly_counts(0, 1, daily=0.1)
    fit = fit_haulout(save(columns), model="Ce/T")
    assert noted(fit, "Whole days") and not noted(noisy, "Whole days")
    tide, ce = columns["tide (m)"], columns["current_equalised"]
    x = np.array([fit.day, ce, 1 + (tide - tide.min()) / np.ptp(tide)])

    def root(x, alpha, beta, gamma, delta, q, r):
        ceiling = beta * np.exp(-gamma * (x[0] - delta) ** 2)
        return np.sqrt(ceiling / (1 + alpha * x[1] ** q / x[2] ** r))

    best, roots = [fit.parameters[name] for name in HAYWARD], np.sqrt(columns["count"])
    without = (np.arange(len(roots)) // 16 != day for day in range(len(roots) // 16))
    jackknife = [optimize.curve_fit(root, x[:, kept], roots[kept], best)[0] for kept in without]
    errors = np.linalg.norm(np.subtract(jackknife, best), axis=0)
    assert [fit.standard_errors[name] for name in HAYWARD] == pytest.approx(errors, rel=0.1)


@pytest.mark.parametrize("brackets", ["\uff08\uff09", "\uff3b\uff3d", "\u3010\u3011"])
@pytest.mark.parametrize(("remark", "unit"), [("knots", "knots"), ("flood +", None)])
def test_a_current_is_read_under_full_width_brackets(tmp_path, brackets, remark, unit):
    rows = [f"2024-07-01 {hour:02}:00,{hour % 3 - 1}" for hour in range(6)]
    path = tmp_path / "currents.csv"
    path.write_text("\n".join([f"time,current{remark.join(brackets)}", *rows]), "utf-8")
    tides = Environment()
    tides.add(path, [])
    assert tides.speed_unit == unit
    assert look_up(tides.curves["C"], np.array([moment(datetime(2024, 7, 1, 2))])) == pytest.approx(
        1
    )
