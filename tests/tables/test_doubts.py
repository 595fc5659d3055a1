"""Tables whose cells all parse, as scans and fits take them: the right value, or a doubt.

All values are invented or simulated.
"""

import html
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import mnpl
from mnpl.errors import InputError
from mnpl.estimators import fit_logistic
from mnpl.scan.doubts import doubts
from mnpl.scan.files import PRESETS
from mnpl.scan.schema import fingerprint, readings
from validation.faults.doubts import doubted

SENSE = Path(__file__).parent / "files" / "sense"
ROOT = Path(__file__).parents[2]
YEARS = range(2002, 2021, 3)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    shutil.copytree(SENSE, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)


def scan(**changes):
    """Each change is of the catches `c`, the surveys `s`, the covariate `x` or a parameter."""
    sections = {"c": "removals.c", "s": "surveys.s", "x": "covariates.x"}
    return mnpl.load_scan("scan.toml", {sections.get(k, k): v for k, v in changes.items()})


def contents(loaded):
    catches, surveys = loaded.removals["c"], loaded.surveys["s"]
    return catches.year, catches.number, surveys.year, surveys.estimate, surveys.cv


def fit(table, **options):
    return fit_logistic(table, **{"bootstrap": 0} | options)


def edited(file, change, name="edited.csv"):
    change(pd.read_csv(file)).to_csv(name, index=False)
    return name


def times(factor, column, rows=slice(None)):
    def change(table):
        table[column] = table[column].astype(float)
        table.loc[rows, column] = (table.loc[rows, column] * factor).round(6)
        return table

    return change


@pytest.mark.parametrize(
    ("changes", "same", "note"),
    [
        ({"s": "percent_cells.xlsx"}, {"s": "percent_right.csv"}, ""),
        ({"c": "superscript.xlsx"}, {}, "342 on row 20 has a raised '1'"),
        ({"c": {"file": "renamed_area.csv", "rows": {"area": ["North Sound", "North"]}}}, {}, ""),
        ({"s": "row_names.txt"}, {}, ""),
        ({"c": "none_reported.csv"}, {}, "no number, in a year that is not used"),
        ({"s": "mid_year.csv"}, {}, "2002.5 is 2002"),
    ],
    ids=str,
)
def test_a_scan_reads_these_rightly(changes, same, note):
    loaded = scan(**changes)
    assert contents(loaded) == contents(scan(**same))
    assert sum(loaded.removals["c"].number) == 11_694 and doubts(loaded) == []
    assert note in "".join(str(reading) for _, reading in readings(loaded))


def test_a_table_without_a_header_keeps_its_first_row():
    catches = scan(c={"file": "no_header.txt", "columns": {"year": "#1", "number": "#2"}})
    assert (catches.removals["c"].year[0], catches.removals["c"].number[0]) == (1950, 138)
    headed = scan(c={"file": "catch.csv", "columns": {"year": "#1", "number": "#2"}})
    assert contents(headed) == contents(scan())


def test_an_extra_cv_stands_for_missing_cvs():
    loaded = scan(s={"file": "no_cv.csv", "extra_cv": 0.1})
    assert contents(loaded) == (*contents(scan())[:4], (0,) * 7) and doubts(loaded) == []
    hidden = edited("survey.csv", lambda table: table.rename(columns={"cv": "precision"}))
    assert "'precision' may give them" in doubts(scan(s={"file": hidden, "extra_cv": 0.1}))[0]


@pytest.mark.parametrize(
    ("changes", "key", "words"),
    [
        (
            {"c": {"file": "renamed_area.csv", "rows": {"area": "North Sound"}}},
            "c_rows",
            "35 year(s) without a catch (1950 to 1984), in which 'North' took 8,158",
        ),
        ({"c": "decades.csv"}, "c_periods", 'year_ranges = "total"'),
        (
            {"x": {"file": "missing_code.csv", "acts_on": "k", "effect": 0.1}},
            "x_value_2010",
            "missing_code.csv, line 62, column 'value': -9.99",
        ),
        ({"s": {"file": "survey.csv", "extra_cv": 15}}, "s_extra_cv", "For 15%, write 0.15"),
        ({"max_growth_rate": 0.95}, "max_growth_rate", "95%"),
        ({"max_growth_rate": {"prior": "uniform", "min": 0.4, "max": 1}}, "max_growth_rate", "70%"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_one_key_settles_a_scans_doubt_and_changes_nothing_else(changes, key, words):
    (doubt,) = doubts(loaded := scan(**changes))
    assert words in doubt and f"--set settled.{key}=true" in doubt
    settled = mnpl.load_scan(loaded, {f"settled.{key}": "checked against the logbooks"})
    assert doubts(settled) == [] and fingerprint(settled) == fingerprint(loaded)


def with_value(column, rows, value):
    def change(table):
        table.loc[rows, column] = value
        return table

    return change


def in_two_halves(table):
    halves = table[: len(table) // 2 + 1], table[len(table) // 2 + 1 :].reset_index(drop=True)
    return pd.concat([halves[0], halves[1].add_suffix(".1")], axis=1)


def headed(header):
    return lambda table: table.rename(columns={"number": header})


@pytest.mark.parametrize(
    ("series", "change", "key"),
    [
        ("c", headed("Catch (tonnes)"), "unit"),
        ("c", headed("Catch (kg)"), "unit"),
        ("c", headed("Catch (per km2)"), "unit"),
        ("c", lambda table: table.assign(Units="t"), "unit"),
        ("c", headed("Catch (groups)"), "unit"),
        ("c", lambda table: table.assign(Enhet="tonnes"), "unit"),
        ("c", with_value("number", [0, 1, 2], 9999), "value_1950"),
        ("c", lambda table: table.assign(number=table.year), "column"),
        ("c", lambda table: table.assign(number=(table.number / 1000).round(2)), "fractions"),
        ("c", lambda table: table.assign(number=np.log10(table.number).round(2)), "fractions"),
        ("c", times(0.001, "number", slice(40, None)), "fractions"),
        ("s", with_value("year", 1, 1995), "year_1995"),
        ("s", with_value("estimate", 4, 9999), "value_2014"),
        ("s", times(10, "estimate", [3, 4]), "value_2011"),
        ("s", in_two_halves, "halves"),
        ("s", lambda t: pd.concat([t, t.assign(estimate=t.estimate + 7)]), "pairs"),
        ("s", lambda t: pd.concat([t, t.assign(estimate=t.estimate // 4)]), "pairs"),
        ("s", lambda t: t.assign(count=t.estimate // 1.5, corrected=t.pop("estimate")), "column"),
        ("c", times(10.003, "number", 18), "value_1968"),
        ("c", times(10, "number", 70), "value_2020"),
        ("c", times(0.001, "number"), "fractions"),
        ("c", lambda table: table.assign(number=table.number.cumsum()), "running_total"),
        ("c", lambda table: table[(table.year % 5 == 0) | (table.year > 1980)], "periods"),
        ("s", times(10, "estimate", 0), "value_2002"),
        ("s", times(0.1, "estimate", 3), "value_2011"),
        ("s", times(10, "estimate", 6), "value_2020"),
        ("s", times(20, "estimate", slice(3, None)), "step_2011"),
        ("s", times(0.001, "estimate", slice(3, None)), "step_2011"),
        ("s", lambda table: table.assign(estimate=200 * 4**table.index), "growth"),
        ("s", times(0.001, "estimate"), "fractions"),
        ("s", lambda table: table.assign(estimate=table.estimate // 500), "size"),
        ("s", times(0.01, "cv"), "cv"),
        ("s", times(15, "cv"), "cv"),
        ("s", times(0.1, "cv", 2), "cv_2008"),
        (
            "s",
            lambda t: t.rename(columns={"estimate": "Nbest"}).assign(n=t.index % 3 + 200),
            "column",
        ),
    ],
)
def test_more_faults_of_these_kinds(series, change, key):
    file = edited({"c": "catch.csv", "s": "survey.csv"}[series], change)
    assert f"settled.{series}_{key}=" in doubts(scan(**{series: file}))[0]


def test_a_doubt_lapses_where_it_changes_nothing():
    index = edited("survey.csv", times(0.001, "estimate"))
    assert doubts(scan(s={"file": index, "relative": True})) == []
    slipped = edited("catch.csv", times(10, "number", 18), "slipped.csv")
    assert doubts(scan(c={"file": slipped, "years": [1970, 2020]})) == []
    both = {
        name: {"file": "renamed_area.csv", "rows": {"area": area}}
        for name, area in (("c", "North Sound"), ("removals.old", "North"))
    }
    assert doubts(scan(**both)) == []


@pytest.mark.filterwarnings("ignore:.*outside 1950-2020")
@pytest.mark.parametrize(("ranges", "first"), [("total", 303.6), ("yearly", 3036)])
def test_decades_can_be_spread(ranges, first):
    loaded = scan(c={"file": "decades.csv", "year_ranges": ranges})
    assert loaded.removals["c"].year == tuple(range(1950, 2030)) and doubts(loaded) == []
    assert loaded.removals["c"].number[:10] == pytest.approx([first] * 10)


@pytest.mark.parametrize("unit", ["x10", "x 100", "100s", "k", "dozens", "sqrt"])
def test_a_header_that_rescales_is_refused(unit):
    with pytest.raises(InputError, match="plain numbers"):
        scan(c=edited("catch.csv", headed(f"Catch ({unit})")))


def test_a_column_of_units_that_rescales_is_refused():
    with pytest.raises(InputError, match="line 2, column 'unit': 'thousands' says"):
        scan(c="unit_column.csv")


@pytest.mark.parametrize("cell", ["*none reported", "", "NA"])
def test_a_catch_that_is_not_a_number(cell):
    Path("gap.csv").write_text(Path("catch.csv").read_text() + f"1949,{cell}\n")
    assert contents(loaded := scan(c="gap.csv")) == contents(scan()) and doubts(loaded) == []
    earlier = {"population.first_year": 1949}
    with pytest.raises(InputError, match=r"Write 0 for none\. If .* not known"):
        scan(c="gap.csv", **earlier)
    assert "the row of 1949 has no number" in doubts(mnpl.load_scan(loaded, earlier))[0]


def test_years_may_start_again_with_another_label():
    reports = {"year": [2002, 2005, 2018, 2008, 2011, 2014, 2020], "source": [*"aaabbbb"]}
    assert doubts(scan(s=edited("survey.csv", lambda table: table.assign(**reports)))) == []


def test_two_dashes_are_no_catch():
    Path("dash.csv").write_text(Path("catch.csv").read_text().replace("1951,312", "1951,--"))
    assert scan(c="dash.csv").removals["c"].number[:3] == (277, 0, 322)


def test_thousands_as_text_among_a_workbooks_estimates(save_workbook):
    rows = [["year", "estimate", "cv"], [2002, "4,178", 0.1], [2005, 5100, 0.1]]
    assert scan(s=save_workbook(surveys=rows)).surveys["s"].estimate == (4178, 5100)


@pytest.mark.parametrize("header", ["year\tvalue", "year\tPDO"])
def test_a_covariate_between_tabs_under_any_header(header):
    lines = [f"{year}\t{10.338 + year % 7:.3f}" for year in range(1950, 2021)]
    Path("x.txt").write_text("\n".join([header, *lines]))
    loaded = scan(x={"file": "x.txt", "acts_on": "k", "effect": 0.01})
    assert loaded.covariates["x"].value[3] == 10.338


def test_a_stray_column_in_a_covariance():
    table = pd.DataFrame(np.eye(7) * 0.01, columns=YEARS).assign(year=YEARS, note="x", id=range(7))
    table.to_csv("v.csv", index=False)
    surveys = scan(s={"file": "survey.csv", "covariance": "v.csv"}).surveys["s"]
    assert surveys.log_covariance == tuple(map(tuple, np.eye(7) * 0.01))


def test_nothing_is_said_of_columns_that_are_accounted_for():
    def split(table):
        return table.assign(north=table.number // 3, south=table.number - table.number // 3)

    file = edited("catch.csv", split)
    streams = {
        name: {"file": file, "columns": {"number": area, "skip": "number"}}
        for name, area in (("c", "north"), ("removals.d", "south"))
    }
    for loaded in (scan(c=file), scan(**streams)):
        assert [line for _, reading in readings(loaded) for line in reading.cautions()] == []


@pytest.mark.parametrize(
    ("table", "options", "k"),
    [
        ("min_mean_max.csv", {}, 3937),
        ("years_across.csv", {}, 5919),
        ("seasons.csv", {}, 6179),
        ("text_column.csv", {}, 6179),
        ("hunted.csv", {"removals": "total_rows.csv"}, 6092),
        ("whole_and_parts.csv", {"stocks": {"all": ["Archipelago"]}}, 6375),
        ("wrong_column.csv", {"columns": {"estimate": "Nbest"}}, 6179),
    ],
)
def test_a_fit_reads_these_rightly(table, options, k):
    found = fit(table, **options)
    assert round(found.stocks[0].status.k.value) == k and found.doubts == []


@pytest.mark.parametrize("headers", ["low,mean,high", "a,b,c", "least,average,greatest"])
def test_limits_are_known_whatever_their_headers(headers):
    names = ["year", *headers.split(",")]
    file = edited("min_mean_max.csv", lambda table: table.set_axis(names, axis=1))
    assert round(fit(file).stocks[0].status.k.value) == 3937


def test_the_mean_of_regions_is_still_left_out():
    file = edited("two_sites.csv", lambda table: table.assign(Mean=(table.East + table.West) / 2))
    assert round(fit(file).stocks[0].status.k.value) == 5919


def test_removals_of_other_stocks_are_not_added(cli):
    table = pd.read_csv("total_rows.csv").rename(columns={"district": "stock"})
    table.replace("Total", "Ours").to_csv("stocks.csv", index=False)
    command = (
        "fit",
        "logistic",
        "hunted.csv",
        "--removals",
        "stocks.csv",
        "--bootstrap",
        0,
        "--json",
    )
    assert "--rows removals:stock=Fjord" in cli(*command).err
    found = cli(*command, "--rows", "removals:stock=Ours").json()
    assert round(found["stocks"][0]["status"]["k"]["value"]) == 6092


def test_a_total_is_known_by_its_values_too():
    file = edited("total_rows.csv", lambda table: table.replace("Total", "Both coasts"))
    assert fit("hunted.csv", removals=file).stocks[0].rmax.value == pytest.approx(0.144, abs=5e-4)
    assert sum(scan(c=file).removals["c"].number) == pd.read_csv("kills.csv").number.sum()


@pytest.mark.parametrize(
    ("table", "name"),
    [
        ("whole_and_parts.csv", "whole"),
        ("wrong_column.csv", "column"),
        ("logs.csv", "fractions"),
        ("too_fast.csv", "growth"),
        ("corrected.csv", "multiples"),
    ],
)
def test_a_fit_gives_no_verdict_until_its_doubt_is_settled(table, name):
    corrected = {"seen": lambda t: t.pop("count"), "all_told": lambda t: (t.seen * 1.53).round()}
    edited("counts.csv", lambda t: t.assign(**corrected), "corrected.csv")
    found, settled = (fit(table, bootstrap=100, settled=names) for names in ([], [name]))
    assert f"--settled {name}." in found.doubts[0] and found.point_estimates == []
    assert (found.stocks[0].verdict, settled.stocks[0].verdict) == ("undetermined", "within OSP")
    assert settled.doubts == [] and settled.stocks[0].status == found.stocks[0].status


def test_a_fit_prints_its_doubts(cli):
    command = "fit", "logistic", "logs.csv", "--bootstrap", 100
    shown = cli(*command).out
    assert "DOUBT: logs.csv" in shown and "no verdict" in shown and "within OSP" not in shown
    assert len(cli(*command, "--json").json()["doubts"]) == 1
    assert cli(*command, "--json", "--settled", "fractions").json()["doubts"] == []


def test_a_store_keeps_its_doubts_until_they_are_settled(cli):
    changes = ["removals.c.file=decades.csv", "sampling.method=sobol", "sampling.count=4096"]
    changes += ["abundance=[4000, 4500, 5000]"]
    given = ["scan.toml", *(word for change in changes for word in ("--set", change))]
    Path("scan.toml").write_text(Path("scan.toml").read_text().replace("effective_samples", "#"))
    status = "status", "x.zarr", "--year", 2020, "--force"
    for command in (
        ("check", *given),
        ("scan", *given, "-o", "x.zarr"),
        ("summary", "x.zarr"),
        status,
        ("trial", "x.zarr", "--force", "--set", "replicates=9", "--report", "t.html"),
        ("compare", "x.zarr", "x.zarr", "-o", "c.html"),
        ("project", *given, "--set", "abundance=4500", "--set", "max_growth_rate=0.06"),
    ):
        assert "DOUBT: decades.csv" in cli(*command).out, command
    before = cli("summary", "x.zarr", "--json").json()
    assert (
        len(before["doubts"]) == 1 and cli(*status, "--json").json()["doubts"] == before["doubts"]
    )
    cli("report", "x.zarr", "-o", "r.html")
    for name in ("r.html", "t.html", "c.html"):
        page = html.unescape(Path(name).read_text("utf-8"))
        assert page.index(before["doubts"][0]) < page.index("<h2")
    assert cli("scan", *given, "--set", "settled.c_periods=true", "-o", "x.zarr").status == 0
    assert cli("summary", "x.zarr", "--json").json() == before | {"doubts": []}


def test_no_doubt_on_the_presets_starters_and_examples():
    for path in (*PRESETS.rglob("*.toml"), *(ROOT / "scans").rglob("*.toml")):
        assert doubts(mnpl.load_scan(path)) == [], path
    assert fit(ROOT / "docs" / "examples" / "washington_harbor_seals.csv").doubts == []


def test_no_doubt_on_the_public_scans(public_data):
    paths = sorted({*public_data.glob("*/*.toml")} - {*public_data.glob("[bh][lo]*/scan.toml")})
    for path in paths:
        assert doubts(mnpl.load_scan(path)) == [], path
    assert paths


@pytest.mark.slow
def test_clean_simulated_series_seldom_raise_a_doubt():
    found = [names for kind in doubted(1000, first_seed=100_000).values() for names in kind]
    assert len(found) == 1000 and sum(map(bool, found)) < 20


def test_check_shows_each_series(cli):
    changes = "--set", 'covariates.x={file="missing_code.csv",acts_on="k",effect=0.1}'
    changes += "--set", "removals.c.file=decades.csv"
    shown = cli("check", "scan.toml", *changes, "--plot", "inputs.svg").out
    assert "removals.c: 1950-2020: 11,694 animals in all, 0 to 3,148 a year" in shown
    assert "  1950 █    █    ▄    ▄    ▃    ▃    ▃    ▁ 2020" in shown
    assert "2002-2020: estimates of total, 7 values, 4,243 to 5,527, CV 0.1\n" in shown
    assert "acts on k, 71 values, -9.99 to 2.12" in shown
    drawn = Path("inputs.svg").read_text()
    assert all(file in drawn for file in ("decades.csv", "survey.csv", "missing_code.csv"))
    found = cli("check", "scan.toml", *changes, "--json").json()
    assert len(found["doubts"]) == 2 and sum(found["series"]["removals.c"]["value"]) == 11_694


@pytest.mark.parametrize(
    ("line", "advice"),
    [
        ("relative = TRUE", "Write true in place of TRUE"),
        ("z = .2", "Write 0.2 in place of .2"),
        ("z = 2. # about", "Write 2.0 in place of 2."),
        ("z = 2,39", "Write 2.39 in place of 2,39"),
        ("max_growth_rate = 20%", "Write 0.2 in place of 20%"),
        ("k = 60,000", "Write 60_000 in place of 60,000"),
        ('k = { prior = "uniform", min = 20, max = 1,500,000 }', "Write 1_500_000 in"),
        ("k = [60,500, 70,500]", "Write 60_500 in place of 60,500"),
        ("k = { prior = uniform, min = 1, max = 2 }", 'Write "uniform" in place of uniform'),
        ("z = c(1, 2)", "Write [1, 2] in"),
        ("Rmax = 0.1", "write max_growth_rate in place of Rmax"),
    ],
)
def test_a_slip_in_a_scan_file_gets_its_line_and_its_correction(line, advice):
    Path("slip.toml").write_text(f'extends = "scan.toml"\n[parameters]\n{line}\n')
    with pytest.raises(InputError, match="line 3") as caught:
        mnpl.load_scan("slip.toml")
    assert advice in str(caught.value)


def jittered(values, least, most):
    return (values * np.random.default_rng(round(100 * most)).uniform(least, most, 30)).round()


@pytest.mark.parametrize(
    ("columns", "name"),
    [
        (lambda n: {"min": jittered(n, 0.7, 0.9), "max": jittered(n, 1.1, 1.4)}, "multiples"),
        (lambda n: {"a": jittered(n, 0.7, 0.9), "b": n, "c": jittered(n, 1.1, 1.4)}, "multiples"),
        (lambda n: {"mean": n, "max": jittered(n, 1.1, 1.4)}, "mean"),
        (lambda n: {"East": n, "West": np.log(n[::-1].values).round(3)}, "region"),
        (lambda n: {"Seals": n, "julian": 200 + n % 20}, "region"),
        (lambda n: {"Seals": n, "target": 5000}, "region"),
        (lambda n: {"Seals": n, "when": np.arange(1990, 2020) * 10_000 + 801}, "region"),
        (lambda n: {"Seals": n, "so far": n.cumsum()}, "region"),
        (lambda n: {"Seals": n, "previous": n.shift()}, "region"),
        (lambda n: {"Seals": n, "km": jittered(0 * n + 2000, 0.7, 1.3)}, "unit"),
        (lambda n: {"Ann": n, "Bob": jittered(n, 0.96, 1.04)}, "multiples"),
        (lambda n: {"June": jittered(n, 0.6, 1), "July": jittered(n, 0.8, 1.3)}, "multiples"),
        (lambda n: {"count": n.where(n.index != 20, 0)}, "zeros"),
        (lambda n: {"count": n.where(n.index % 6 == 0).interpolate().round()}, "filled"),
        (lambda n: {"count": n.where(n.index != 25, 99_999)}, "value_2015"),
        (lambda n: {"count": n, "year": np.arange(1990, 2020) % 100}, "years"),
        (lambda n: {"count": n, "species": ["grey", "harbor"] * 15}, "series"),
    ],
)
def test_more_faults_of_counts(columns, name):
    file = edited("counts.csv", lambda table: table[["year"]].assign(**columns(table["count"])))
    assert f"--settled {name}." in fit(file).doubts[0]


@pytest.mark.parametrize(
    "change",
    [
        lambda table: table.set_axis(["year", "N", "S"], axis=1),
        lambda table: table.set_axis(["year", "Lower Bay", "Upper Bay"], axis=1),
        lambda table: table.assign(checked="T"),
        lambda table: table[::-1],
        lambda table: table.assign(X=range(1, 31), Date=[f"{year}-08-01" for year in table.year]),
        lambda table: table.assign(Total=table.East + table.West).set_index("year").T.reset_index(),
    ],
)
def test_more_forms_of_two_regions(change):
    found = fit(edited("two_sites.csv", change))
    assert round(found.stocks[0].status.k.value) == 5919 and found.doubts == []


def by(column, *labels):
    """The catches in two rows that add up, and with a third label, their total."""

    def change(table):
        parts = table.number / 4, table.number * 3 / 4, table.number
        rows = zip(parts, labels, strict=False)
        return pd.concat(table.assign(number=part, **{column: label}) for part, label in rows)

    return change


@pytest.mark.parametrize(
    "change",
    [
        by("gear", "net", "gun"),
        by("age", "pup", "adult"),
        by("age", 0, 1, "all"),
        by("area", "Fjord", "Coast", "Total"),
        lambda table: by("sex", "F", "M", "Total")(by("gear", "net", "gun", "All")(table)),
        lambda table: table.assign(count=table.number * 20, take=table.pop("number")),
        lambda table: table.assign(pups=3, adults=table.number - 3, total=table.pop("number")),
    ],
)
def test_a_fit_takes_each_animal_once(change):
    found = fit("hunted.csv", removals=edited("kills.csv", change))
    assert round(found.stocks[0].status.k.value) == 6092 and found.doubts == []


@pytest.mark.parametrize(
    ("labels", "factor"), [(("IWC", "national"), 1), (("low", "high"), 2), (("catch", "quota"), 3)]
)
def test_two_figures_for_one_catch_are_not_added_unasked(labels, factor):
    def change(table):
        other = table.assign(kind=labels[1], number=table.number * factor + 1)
        return pd.concat([table.assign(kind=labels[0]), other])

    (doubt,) = fit("hunted.csv", removals=edited("kills.csv", change)).doubts
    assert f"--rows removals:kind={labels[0]}" in doubt


def test_removals_of_none_of_the_curves_years():
    short = edited("kills.csv", lambda table: table.assign(year=table.year - 1900))
    assert "takes none of them" in fit("hunted.csv", removals=short).doubts[0]


def test_removals_pasted_twice_or_left_blank():
    twice = edited("kills.csv", lambda table: pd.concat([table, table]))
    assert "--settled removals_twice" in fit("hunted.csv", removals=twice).doubts[0]
    unlabelled = edited("total_rows.csv", lambda table: table.drop(columns="district"))
    assert "--settled removals_twice" in fit("hunted.csv", removals=unlabelled).doubts[0]
    blank = edited("kills.csv", lambda table: table.assign(number=table.number[:-1]))
    found = fit("hunted.csv", removals=blank, bootstrap=100)
    assert "no catch is given for 2019" in found.doubts[0]
    assert found.stocks[0].verdict == "within OSP"
