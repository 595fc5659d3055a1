"""Which column serves for what, how a user says so, and the record of it."""

import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from mnpl.cli.reading import TableChoices
from mnpl.errors import InputError
from mnpl.tables import Column, TableSource, read_table

SURVEY = [Column("year", "integer"), Column("estimate", aliases=("index", "obs", "n", "nhat"))]
TWO = "Index,Year,Obs\n1,1982,454\n1,1985,491\n"


def test_two_candidates_are_an_error_whose_advice_works(save):
    path = save(TWO)
    with pytest.raises(InputError, match=r"'Index'.*'Obs'.*--columns (\S+)") as caught:
        read_table(path, SURVEY)
    advice = re.findall(r"--columns (\S+)", str(caught.value))
    table = read_table(TableChoices(advice, None).main(path), SURVEY)
    assert table["estimate"].tolist() == [454, 491]


def test_two_candidates_that_hold_the_same_are_no_doubt(save):
    table = read_table(save("Year,year,n\n2001,2001,5\n2002,2002,6\n"), SURVEY)
    assert table["year"].tolist() == [2001, 2002]
    assert "'year' (the same as 'Year')" in str(table.reading)


@pytest.mark.parametrize(
    "columns", [{"estimate": "obs"}, {"estimate": "#3"}, {"n": "Obs"}, {"skip": ["Index"]}]
)
def test_ways_to_choose(save, columns):
    assert read_table(TableSource(save(TWO), columns), SURVEY)["estimate"].tolist() == [454, 491]


def test_a_chosen_column_leaves_the_role_that_its_header_names(save):
    source = TableSource(save("year,n,Jahr\n1,5,1990\n"), {"estimate": "year", "year": "Jahr"})
    table = read_table(source, SURVEY)
    assert (table["year"][0], table["estimate"][0]) == (1990, 1)


@pytest.mark.parametrize(
    ("choices", "message"),
    [
        ({"columns": {"estimate": "Obss"}}, "no column is headed 'Obss'. Did you mean 'Obs'?"),
        ({"columns": {"estimat": "Obs"}}, "Did you mean 'estimate'?"),
        ({"columns": {"estimate": "Year", "year": "Year"}}, "named for two roles"),
        ({"columns": {"estimate": ""}}, "'estimate' is needed"),
        ({"columns": {"estimate": 3}}, "one header, as text"),
        ({"sheet": "a"}, "not a workbook"),
    ],
)
def test_bad_choices(save, choices, message):
    with pytest.raises(InputError, match=re.escape(message)):
        read_table(TableSource(save(TWO), **choices), SURVEY)


def test_choices_on_the_command_line_reach_their_own_tables():
    tables = TableChoices(
        ["count=a=b", "skip=x", "skip=y", "tides:tide=Pred", "b.csv:time=When"],
        ["2024", "tides:T"],
        tides=[Path("a.csv"), Path("b.csv")],
        life_table=None,
    )
    main, (a, b) = tables.main(Path("m.csv")), tables.all("tides")
    assert (main.columns, main.sheet) == ({"count": "a=b", "skip": ["x", "y"]}, "2024")
    assert (a.columns, a.sheet) == ({"tide": "Pred"}, "T")
    assert b.columns == {"tide": "Pred", "time": "When"}
    assert tables.one("life_table") is None
    with pytest.raises(InputError, match="no table is called 'tide'"):
        TableChoices(["tide:time=x"], None, tides=[Path("a.csv")])


def test_the_record(save):
    path = save(
        "Year,Nhat,effort,boat\n1990,5,2,A\n# recount\n1991,6,3,B\n1992,7,1,B\nTotal,18,,\n"
    )
    table = read_table(path, SURVEY)
    table.leave_out(table["year"] > 1991, "too late")
    table.assume("Counts are of all ages.")
    assert table.reading.lines() == [
        f"Read {path}: 2 rows",
        "  Columns: year = 'Year'; estimate = 'Nhat'",
        "  Not read: 'effort' (numbers), 'boat'",
        "  Left out: line 3 (starting with #)",
        "  Left out: line 5 (too late)",
        "  Left out: line 6 (a summary of the rows above)",
        "  Assumed: Counts are of all ages.",
    ]
    assert json.loads(json.dumps(table.reading.to_dict())) == table.reading.to_dict()


def test_every_unread_column_of_numbers_is_named(save):
    names = [f"c{n}" for n in range(40)]
    text = str(read_table(save(f"year,n,{','.join(names)},\n1,2{',3' * 40},0.5\n"), SURVEY).reading)
    assert all(f"'{name}' (numbers)" in text for name in [*names, "#43"])


def test_a_data_frame_is_read_as_its_file_is():
    frame = pd.DataFrame(
        {
            "N": pd.array([1234, None], "Int64"),
            "cv": np.array([0.1, 1.234], np.float32),
            "when": pd.to_datetime(["2020-01-02 00:00", "2020-01-03 10:30"]),
        },
        index=pd.Index([1990, 1991], name="Year"),
    )
    columns = [SURVEY[0], Column("n", blanks=True), Column("cv"), Column("when", "auto")]
    table = read_table(frame, columns)
    assert table["year"].tolist() == [1990, 1991] and table["cv"].tolist() == [0.1, 1.234]
    np.testing.assert_array_equal(table["n"], [1234, np.nan])
    assert table["when"].tolist() == ["2020-01-02", "2020-01-03 10:30:00"]
    with pytest.raises(InputError, match="DataFrame, row 2, column 'N': the cell is empty"):
        read_table(frame, SURVEY)


def test_what_is_no_table():
    with pytest.raises(InputError, match="a path or a pandas DataFrame, not a list"):
        read_table([1, 2], SURVEY)


@pytest.mark.parametrize(
    "header",
    [
        "Year,Catch,\n,Male,Female",
        "Year,Catch,Catch\nYear,Male,Female",
        ",Catch,\nYear,Male,Female",
        "Table 2,,\nYear,Male,Female\n,catch,catch",
    ],
)
def test_headers_of_two_rows(save, header):
    columns = [SURVEY[0], Column("male"), Column("female"), Column("catch", required=False)]
    columns[1:3] = [Column(sex, aliases=(f"{sex}_catch",)) for sex in ("male", "female")]
    table = read_table(save(f"{header}\n1980,90,60\n1981,91,61\n"), columns)
    assert table.names == ("year", "male", "female")
    assert (table["male"].tolist(), table["female"].tolist()) == ([90, 91], [60, 61])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "Year,Landed,,Lost,\n,Male,Female,Male,Female\n1980,1,2,3,4",
            "'Landed Male'.*'Lost Male'",
        ),
        ("Year,Catch (thousands),\n,Male,Female\n1980,1,2", "rescaled"),
        ("Year,Male\nof,all\n1980,1\n", "join the two into one row"),
        ("title\n" * 250 + "Year,Male\n1980,1\n", "no header in the first 200 rows"),
    ],
    ids=["twins", "scale", "between", "titles"],
)
def test_headers_that_are_refused(save, text, message):
    with pytest.raises(InputError, match=message):
        read_table(save(text), [SURVEY[0], Column("male")])


@pytest.mark.parametrize("header", ["pups_thousands", "pups x1000", "pups in 000s", "log_pups"])
def test_a_scale_anywhere_in_a_chosen_header(save, header):
    with pytest.raises(InputError, match="rescaled"):
        read_table(TableSource(save(f"year,{header}\n1990,2\n"), {"estimate": header}), SURVEY)


def test_a_title_that_gives_a_scale_is_pointed_out(save):
    (doubt,) = read_table(save("Seals, in thousands\nyear,n\n1990,2\n"), SURVEY).reading.doubts
    assert "in thousands" in doubt.text


def test_tabs_that_only_line_a_table_up(save):
    text = "Units: Feet\nDate \t\tDay\tPred\n2024/04/01\tMon\t-0.19\n2024/04/02\tTue\t1.91\n"
    table = read_table(save(text), [Column("date", "text"), Column("pred")])
    assert table["pred"].tolist() == [-0.19, 1.91] and table.preamble == ["Units: Feet"]


def test_blanks_between_tabs_keep_their_places(save):
    table = read_table(save("a\t\tb\tc\n1\tx\t\t3\n4\t\t5\t6\n"), [Column("b", blanks=True)])
    np.testing.assert_array_equal(table["b"], [np.nan, 5])


def test_one_measurement_in_two_units(save):
    pred = [Column("pred", unit="m")]
    table = read_table(save("day,Pred(Ft),Pred(cm)\n1,5.0,152\n2,-0.2,-6\n"), pred)
    assert table["pred"] == pytest.approx([1.524, -0.06096])
    with pytest.raises(InputError, match="could both be"):
        read_table(save("day,Pred(Ft),Pred(cm)\n1,5.0,100\n"), pred)


def test_a_title_with_a_comma_is_no_part_of_the_header(save):
    path = save('Seals, by region\n"",year,north\n1,1990,5\n')
    assert read_table(path, SURVEY[:1], others=Column("count")).other_names == ("north",)


def test_columns_lined_up_by_spaces_may_have_spaces_within(save):
    text = "Date_Time (LST/LDT)    Event    Speed (knots)\n2025-07-01 03:00 AM    slack    -\n"
    columns = [Column("date_time", "text"), Column("speed", blanks=True)]
    table = read_table(save(text + "2025-07-01 06:10 AM    ebb     -1.5\n"), columns)
    assert table["date_time"][1] == "2025-07-01 06:10 AM" and table["speed"][1] == -1.5


def test_uneven_spaces(save):
    table = read_table(save("year  n\n1990  5\n1991 16\n"), SURVEY)
    assert table["estimate"].tolist() == [5, 16]
