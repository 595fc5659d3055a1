"""What a column's values mean: units, codes, kinds, sums and limits."""

import numpy as np
import pandas as pd
import pytest

from mnpl.errors import InputError
from mnpl.tables import Column, read_table
from mnpl.tables.checks import Limits, Sum, check_total, find_limits, find_sums, merge_labels
from mnpl.tables.precision import PRECISION, read_cv

TIDE = Column("tide", aliases=("height",), blanks=True, unit="m")


def read_column(header, cells, column):
    return read_table(pd.DataFrame({"row": range(len(cells)), header: cells}), [column])


@pytest.mark.parametrize(
    ("header", "cell", "metres"),
    [
        ("tide", "2", 2),
        ("tide (ft MLLW)", "2", 0.6096),
        ("Tide [MLLW, feet]", "2", 0.6096),
        ("tide_ft", "2", 0.6096),
        ("TideFt", "2", 0.6096),
        ("height in feet above MLLW", "2", 0.6096),
        ("ft_tide", "2", 0.6096),
        ("tide (cm)", "2", 0.02),
        ("tide.m", "2", 2),
        ("tide", "2 ft", 0.6096),
        ("tide (m)", "2ft", 0.6096),
    ],
)
def test_a_unit_is_found_anywhere(header, cell, metres):
    assert read_column(header, [cell], TIDE)["tide"] == pytest.approx([metres])


@pytest.mark.parametrize(
    ("header", "cells", "message"),
    [
        ("tide (knots)", ["2"], "knots cannot be converted to m"),
        ("tide", ["2 m", "3 kg"], "'3 kg' is not in m"),
        ("tide", ["2 m", "3 ft", "4"], "'4' has no unit"),
        ("tide (fathoms)", ["2"], "fathoms"),
    ],
)
def test_units_that_are_refused(header, cells, message):
    with pytest.raises(InputError, match=message):
        read_column(header, cells, TIDE)


@pytest.mark.parametrize(
    ("header", "cells", "kind"),
    [
        ("x", ["2.19 m", "2.24 m"], "number"),
        ("x", ["2.11", "1.08", "0.5"], "number"),
        ("x", ["29-Aug", "04-Sep"], "date"),
        ("x", ["Tue 29 Aug 2000", "Mon 04 Sep 2000"], "date"),
        ("date", ["29.08", "04.09"], "date"),
        ("x", ["29.08", "04.09", "09.08", "30.08", "01.09", "17.08"], "date"),
        ("date", ["36767", "36773"], "date"),
        ("x", ["11:24", "2 pm"], "clock"),
        ("time", ["1124", "954"], "clock"),
        ("time", ["-120", "45", "180"], "number"),
        ("x", ["0-5", "5-10", "10-15"], "text"),
        ("x", ["calm", "2", "strong"], "text"),
    ],
)
def test_what_a_column_holds(header, cells, kind):
    assert read_column(header, cells, Column(header, "auto")).kind(header) == kind


@pytest.mark.parametrize("cells", [["1.5", "2.5", "2,5O"], ["1.5 fm", "2.5 fm"], ["1 m", "2 ft"]])
def test_doubtful_numbers_never_become_labels(cells):
    with pytest.raises(InputError, match="column 'x'"):
        read_column("x", cells, Column("x", "auto"))


@pytest.mark.parametrize(
    ("values", "missing"),
    [
        ([1.2, -0.3, -999], 1),
        ([1.2, -99.9, -9999], 2),
        ([1.2, 2.0, 999], 1),
        ([5000, 7000, -999], 1),
        ([120, -80, -99], 0),
        ([800, 1200, 999], 0),
    ],
)
def test_codes_for_missing_values(values, missing):
    table = read_column("x", values, Column("x", "auto", blanks=True))
    assert np.isnan(table["x"]).sum() == len(table.reading.assumed) == missing


def test_a_code_is_refused_where_a_value_is_needed():
    with pytest.raises(InputError, match="'-999' is a code for a missing value"):
        read_column("x", [1, -999], Column("x"))


def regions(seed, years=12):
    rng = np.random.default_rng(seed)
    trend = np.linspace(1, 4, years)
    sizes = {"a": 100, "b": 300, "c": 900}
    return {n: np.round(s * trend * rng.lognormal(0, 0.1, years)) for n, s in sizes.items()}


def test_a_sum_is_found_whatever_its_name_despite_a_slip():
    columns = regions(0)
    columns["x"] = columns["a"] + columns["c"]
    columns["x"][4] += 500
    assert find_sums(columns) == [Sum("x", ("a", "c"), (4,))]


def test_a_sum_of_many_columns():
    columns = {f"{n}{seed}": v for seed in range(20) for n, v in regions(seed).items()}
    assert find_sums({"x": sum(columns.values()), **columns}) == [Sum("x", tuple(columns), ())]


def test_separate_regions_are_neither_sums_nor_limits():
    assert not any(find_sums(c) or find_limits(c) for c in map(regions, range(200)))


@pytest.mark.parametrize("form", ["normal", "log-normal", "skewed"])
def test_limits_are_found_from_their_values(form):
    n = regions(1)["b"]
    cv = np.linspace(0.1, 0.2, len(n))
    low, high = {
        "normal": (1 - 2 * cv, 1 + 2 * cv),
        "log-normal": (np.exp(-2 * cv), np.exp(2 * cv)),
        "skewed": (1 - cv, 1 + 4 * cv),
    }[form]
    columns = {"p": np.round(n * low), "n": n, "q": np.round(n * high)}
    assert find_limits(columns) == [Limits("n", "p", "q")]


def test_a_total_that_disagrees(save):
    table = read_table(save("a,b,t\n1,2,3\n200,,201\n"), [Column(n, blanks=True) for n in "abt"])
    with pytest.raises(InputError, match=r"line 3.*total is 201, but 'a' \+ 'b' is 200"):
        check_total(table, "t", ["a", "b"])


def test_labels_that_differ_in_case_or_spacing():
    table = read_column("id", ["S 01", "s01", "S02"], Column("id", "text"))
    assert merge_labels(table, "id").tolist() == ["S 01", "S 01", "S02"]
    assert "'s01' is 'S 01'" in table.reading.assumed[0]


# With a CV of 0.2, the SD of the logarithm is 0.198042.
@pytest.mark.parametrize(
    ("headers", "cells"),
    [
        ("CV", "0.2"),
        ("CV (%)", "20"),
        ("cv", "20%"),
        ("cv,SE,lower", "0.2,n.d.,1"),
        ("Std. Error", "200"),
        ("LCL,UCL", "678.31,1474.26"),
        ("Lower 95% CL,Upper 95% CL", "608.01,1391.99"),
        ("2.5%,97.5%", "678.31,1474.26"),
        ("lo90,hi90", "721.99,1385.07"),
        ("lower 5%,upper 95%", "721.99,1385.07"),
        ("95% CI", '"678.31-1,474.26"'),
    ],
)
def test_a_cv_from_any_measure_of_precision(save, headers, cells):
    table = read_table(save(f"n,{headers}\n1000,{cells}\n"), [Column("n"), *PRECISION])
    assert read_cv(table, "n") == pytest.approx([0.2], rel=1e-4)


@pytest.mark.parametrize(
    ("headers", "cells", "message"),
    [
        ("lcl,ucl", "1100,1500", "do not bracket"),
        ("se", "0.2", "too small for the standard error"),
        ("CV (%)", "0.2", "may be a share"),
        ("lower80,upper95", "800,1300", "level"),
    ],
)
def test_precision_that_is_refused(save, headers, cells, message):
    with pytest.raises(InputError, match=message):
        read_cv(read_table(save(f"n,{headers}\n1000,{cells}\n"), [Column("n"), *PRECISION]), "n")


@pytest.mark.parametrize("header", ["day (of year)", "growth (per year)", "Lower 95% CL"])
def test_words_that_are_no_unit(header):
    assert read_column(header, [1], Column(header, "auto")).unit(header) is None
