"""A scan's tables as people publish them, and the record of how each was read.

All values are invented.
"""

import html
import json
import re
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

import mnpl
from mnpl.errors import InputError, MnplWarning
from mnpl.scan.differences import differences
from mnpl.scan.files import PRESETS
from mnpl.scan.schema import Scan, fingerprint, to_document, without_readings
from mnpl.tables import TableSource

STARTER = PRESETS / "starter" / "scan.toml"
POINT = {
    f"{p}_{rate}": v
    for p, v in (("m", 0.3), ("z", 2))
    for rate in ("juvenile", "adult", "fecundity")
}
YEARS = range(1980, 1990)


def text(header, *rows):
    """A table with some rows for each year, which stands for `{y}` in them."""
    lines = [row.format(y=year, s=f"{year}/{year % 100 + 1}") for year in YEARS for row in rows]
    return "\n".join([header, *lines]) + "\n"


@pytest.fixture
def load(tmp_path):
    def with_table(key, content, **keys):
        path = content if isinstance(content, Path) else tmp_path / "table.csv"
        if not isinstance(content, Path):
            path.write_text(content)
        return mnpl.load_scan(STARTER, {f"population.{key}": {"file": path, **keys}})

    return with_table


def totals(scan):
    point = POINT | {"k": 20_000, "initial_pups": 900}
    return mnpl.project(mnpl.load_scan(scan, point))["total"].values


BOTH = text("year,male,female", "{y},150,150")
YEARLY = text("year,female,male", "{y},60,90")
FEMALES = text("year,sex,catch", "{y},F,300")


@pytest.mark.parametrize(
    ("published", "keys", "plain"),
    [
        (text("Year,Males,Females,Unknown,Total", "{y},20,20,260,300"), {}, BOTH),
        (text("year,sex,number", "{y},F,40", "{y},M,70", "{y},U,40"), {}, YEARLY),
        (text("Year,Catch", "{y},300"), {}, FEMALES),
        (text("Year,Catch", "{y},150"), {"female_share": 0.4}, YEARLY),
        (text("year,age,sex,catch", "{y},1+,F,300"), {}, FEMALES),
        (text("Season,Female,Male", "{s},60,90"), {}, YEARLY),
        (text("Year,Catch,\n,Male,Female", "{y},90,60"), {}, YEARLY),
        ("Year,Female,Male\n1980-1989,600,900\n", {"year_ranges": "total"}, YEARLY),
        ("Year,Female,Male\n1980-1989,60,90\n", {"year_ranges": "yearly"}, YEARLY),
        (
            text("Jahr,w,m", "{y},60,90"),
            {"columns": {"year": "Jahr", "female": "w", "male": "m"}},
            YEARLY,
        ),
        (
            text("year,area,female,male", "{y},A,60,90", "{y},B,1,2"),
            {"rows": {"area": "A"}},
            YEARLY,
        ),
    ],
    ids=lambda value: value.split("\n")[0] if isinstance(value, str) else "",
)
def test_catches_give_the_same_population(load, published, keys, plain):
    expected = totals(load("removals", plain))
    assert totals(load("removals", published, **keys)) == pytest.approx(expected, rel=1e-12)
    assert not np.allclose(
        expected, totals(load("removals", text("year,male,female", "{y},20,20")))
    )


def test_a_merged_age_holds_for_each_of_its_rows(load, tmp_path):
    book = openpyxl.Workbook()
    for row in [("Year", "Age", "Catch"), *((year, 0, 200) for year in YEARS)]:
        book.active.append(row)
    book.active.merge_cells("B2:B11")
    book.save(tmp_path / "merged.xlsx")
    assert load("removals", tmp_path / "merged.xlsx").population.removals.age == (0,) * 10


def test_the_series_number_is_not_fitted(load):
    table = text("Index,Year,Obs,CV", "1,{y},{y},0.1")
    with pytest.raises(InputError, match=re.escape('columns = { estimate = "Obs" }')):
        load("surveys", table)
    surveys = load("surveys", table, columns={"estimate": "Obs"}).population.surveys
    assert surveys.estimate == tuple(YEARS)


def test_a_store_of_a_table_without_sexes_can_still_split_them(load):
    scan = mnpl.load_scan(
        load("removals", text("Year,Catch", "{y},150")), {"population.removals.female_share": 0.4}
    )
    assert totals(scan) == pytest.approx(totals(load("removals", YEARLY)), rel=1e-12)
    assert scan.population.removals.read[0].assumed == (
        "The table gives no sexes, so 40.0% are female.",
    )


def test_life_tables_in_the_columns_of_one_file(tmp_path):
    (tmp_path / "t.csv").write_text("age,a,b,mx\n0,0.4,0.41,0\n1,0.8,0.8,0\n2+,0.9,0.9,0.3\n")
    tables = [
        {"file": tmp_path / "t.csv", "columns": {"px": one, "skip": other}}
        for one, other in ("ab", "ba")
    ]
    changes = {
        "life_table": tables,
        "model.juvenile_ceilings": [0.9],
        "model.balance_life_table": True,
    }
    first, second = mnpl.load_scan(STARTER, changes).parameters["life_table"]
    assert (first.female_survival[0], second.female_survival[0]) == (0.4, 0.41)
    assert first.label != second.label


def test_data_frames(load):
    frame = pd.DataFrame({"Year": YEARS, "female": 60, "male": 90})
    expected = totals(load("removals", YEARLY))
    for change in (
        {"population.removals": frame},
        {"population.removals.file": frame.set_index("Year")},
        {"population.removals": TableSource(frame.rename(columns={"Year": "t"}), {"year": "t"})},
        {"population.removals": False, "removals.hunt": {"file": frame, "verified": False}},
    ):
        assert totals(mnpl.load_scan(STARTER, change)).tolist() == expected.tolist()
    scan = mnpl.load_scan(STARTER, {"population.removals": frame})
    assert (
        json.loads(json.dumps(to_document(scan)))["population"]["removals"]["file"] == "DataFrame"
    )
    again = mnpl.load_scan(scan, {"population.removals.file": frame.assign(male=1)})
    assert again.population.removals.number[1] == 1


def test_the_record_is_no_part_of_a_scans_identity(load):
    scan = load("removals", text("year,age,female", "{y},5+,60"))
    document = without_readings(to_document(scan))
    assert "read" not in document["population"]["removals"]
    assert fingerprint(Scan.model_validate(document)) == fingerprint(scan)
    del document["population"]["removals"]["last_age"]  # as format 1 holds the plus group
    assert differences(Scan.model_validate(document), scan) == []
    younger = load("removals", text("year,age,female", "{y},4+,60"))
    assert differences(load("removals", text("year,age,female", "{y},4,60")), younger)


def test_the_record_is_in_check_the_summary_the_store_and_the_report(cli, tmp_path):
    (tmp_path / "kill.csv").write_text(text("Year,Taken,boats", "{y},300,4"))
    changes = ["population.removals=kill.csv", "population.removals.columns.number=Taken"]
    changes += [f"{name}={value}" for name, value in POINT.items()]
    arguments = [str(STARTER), *(word for change in changes for word in ("--set", change))]
    checked, scanned = cli("check", *arguments), cli("scan", *arguments, "-o", "s.zarr")
    assert "number = 'Taken'" in checked.out and "1980-1989: 3,000 animals in all" in checked.out
    assert cli("report", "s.zarr", "-o", "r.html").status == 0
    page = html.unescape((tmp_path / "r.html").read_text("utf-8"))
    for shown in (checked.out, scanned.out, page):
        shown = " ".join(shown.split())
        assert (
            "'boats'" in shown and "all are female. Set population.removals.female_share" in shown
        )
    (read,) = [
        r for r in cli("summary", "s.zarr", "--json").json()["read"] if r["input"] == "removals"
    ]
    assert read["unread"] == [{"header": "boats", "numbers": True, "reason": None}]
    stored = json.loads((tmp_path / "s.zarr" / "zarr.json").read_text())["attributes"]["scan"]
    assert stored["population"]["removals"]["read"][0]["assumed"] == read["assumed"]


def test_a_scan_file_in_a_legacy_code_page(tmp_path):
    (tmp_path / "s.toml").write_bytes('extends = "st-paul"\nname = "A\xf1o"\n'.encode("cp1252"))
    with pytest.warns(MnplWarning, match="line 2: the file is not UTF-8"):
        assert mnpl.load_scan(tmp_path / "s.toml").name == "A\xf1o"


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        (
            "[sampling]\nconstraints = " + str(["m_adult <= 1"] * 33),
            "has 33 entries, and may have 32",
        ),
        ("a" + ".a" * 40_000 + " = 1", "a key has over 50 parts"),
        ("[a" + ' . "b.c"' * 40_000 + "]", "a key has over 50 parts"),
        ("[population]\nremovals = { file = 'x', columns = { year = 1 } }", "one header in quotes"),
        ("[population]\nremovals = { file = 'x', year_ranges = 'sum' }", "'yearly', 'total'"),
    ],
    ids=["constraints", "dots", "quoted dots", "columns", "year_ranges"],
)
def test_messages(tmp_path, entry, message):
    (tmp_path / "s.toml").write_text(f'extends = "st-paul"\n{entry}\n')
    with pytest.raises(InputError, match=message):
        mnpl.load_scan(tmp_path / "s.toml")


def test_a_scenario_of_removals_from_a_data_frame(coarse_store):
    frame = pd.DataFrame({"year": range(2020, 2031), "female": 4000, "male": 4000})
    given = {"pups": 100_000, "cv": 0.1, "year": 2020, "horizon": 10}
    both = mnpl.status(coarse_store, removals=[8000, frame, 0], **given)
    assert both["removals"].values.tolist() == ["8,000 a year", "DataFrame 2", "0 a year"]
    (paths,) = [v for v in both.values() if v.dims == ("removals", "statistic", "year")]
    np.testing.assert_allclose(paths[1], paths[0], rtol=1e-12)
    assert (paths[2, :, -1] > paths[1, :, -1]).all()


def test_surveys_without_cvs_need_an_extra_cv(load):
    table = text("year,count", "{y},{y}")
    for keys in ({}, {"extra_cv": 0}, {"extra_cv": [0, 0.1]}):
        with pytest.raises(InputError, match=r"no column 'cv'.*extra_cv above 0"):
            load("surveys", table, **keys)
    for extra in (0.1, {"prior": "uniform", "min": 0, "max": 0.3}):
        assert load("surveys", table, extra_cv=extra).population.surveys.cv == (0,) * 10
