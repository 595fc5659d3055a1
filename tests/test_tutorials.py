"""The results that the tutorials print are what their commands give."""

import re
from pathlib import Path

import pytest

import mnpl
from mnpl.analysis import drivers
from validation.simulated import starters

ROOT = Path(__file__).parent.parent
NUMBER = r"([\d,.]*\d)"
QUANTILES = ["median", "q025", "q975"]


def printed(page):
    """The page on one line, and each table's rows of a name, a median, two ends and any truth."""
    text = (ROOT / "docs" / "tutorials" / page).read_text("utf-8")
    row = rf"^\| ([A-Z][^|]*) \| {NUMBER} \| {NUMBER} to {NUMBER} \|(?: {NUMBER} \|)?"
    tables = [re.findall(row, part, re.M) for part in text.split("\n\n")]
    return " ".join(text.split()), [
        {name: [float(n.replace(",", "")) for n in numbers if n] for name, *numbers in rows}
        for rows in tables
        if rows
    ]


def assert_agrees(table, found):
    """To the rounding, and to the Monte Carlo error of an interval's end."""
    by_name = {one.attrs.get("long_name"): one for one in found.data_vars.values() if one.ndim == 1}
    for name, numbers in table.items():
        median, *ends = by_name[name].sel(statistic=QUANTILES).values
        assert numbers[0] == pytest.approx(median, rel=0.01), name
        assert numbers[1:3] == pytest.approx(ends, rel=0.035), name


@pytest.mark.slow
def test_counts_and_catches(tmp_path):
    text, (table,) = printed("tutorial.md")
    scan = starters.TEMPLATES / "counts" / "scan.toml"
    found = mnpl.status(mnpl.run(scan, tmp_path / "a.zarr"), year=2025, removals=[150, 500])
    assert_agrees(table, found)
    true = mnpl.project(scan, **starters.true_values("counts"))
    names = ("abundance_2025", "mnpl", "k", "depletion_2025", "over_mnpl_2025")
    truths = [numbers[3] for numbers in table.values()]
    assert truths == pytest.approx([true[name].item() for name in names], rel=0.006)
    light, heavy = found["probability_above_mnpl"].values[:, -1]
    assert light > 0.999
    for words in (
        f"below MNPL is about {found['probability_below_mnpl'].item():.0%},",
        f"it is {round(found['pbr'].item(), -1):.0f} a year",
        f"above MNPL is over 99.9%; with 500 a year, it is about {heavy:.0%}.",
        f"z = 2.39 puts MNPL at {3.39 ** (-1 / 2.39):.2g} of K",
    ):
        assert words in text


@pytest.mark.slow
def test_an_age_structured_stock(tmp_path):
    text, (first, wider) = printed("tutorial-ages.md")
    scan = mnpl.load_scan(ROOT / "scans" / "harbor-seal" / "scan.toml")
    results = mnpl.run(scan, tmp_path / "a.zarr")
    found = mnpl.summarize(results)
    assert len(first) == 4 and "lower edge of z_juvenile" in found.attrs["notes"]
    assert_agrees(first, found)
    assert (
        mnpl.status(results, year=1999)["probability_below_mnpl"] < 0.001 and "under 0.1%" in text
    )
    assert f"in the {len(scan.population.surveys.year)} years" in text
    assert drivers(results)["mnpl_over_k"].idxmax().item().startswith("z_")
    prior = {"prior": "log-uniform", "min": 0.5, "max": 15}
    again = mnpl.run(mnpl.load_scan(scan, {"z_juvenile": prior}), tmp_path / "b.zarr")
    assert len(wider) == 2
    assert_agrees(wider, mnpl.summarize(again))


@pytest.mark.slow
def test_a_safe_limit(tmp_path):
    text, _ = printed("safe-limit.md")
    rows = [[*map(float, row)] for row in re.findall(r"\| (\d+) \| (0\.\d+) \| (\d+) \|", text)]
    intervals, factors, catches = zip(*rows, strict=True)
    stock = mnpl.run(starters.TEMPLATES / "counts" / "scan.toml", tmp_path / "a.zarr")
    future = {"survey_interval": intervals, "survey_cv": 0.4, "kill_bias": 2, "replicates": 25_000}
    found = mnpl.trial(stock, tune="recovery_factor", **future)
    assert found["tuned"].values == pytest.approx(factors, abs=0.015)
    assert found["mean_catch"].values == pytest.approx(catches, rel=0.025)
