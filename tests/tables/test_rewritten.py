"""A clean table, rewritten as people do, gives the same result, a doubt or an error: never another
number.

All values are simulated.
"""

import csv
import math
import random
import warnings
from collections import Counter
from functools import cache
from itertools import accumulate
from pathlib import Path
from typing import NamedTuple

import openpyxl
import pandas as pd
import pytest
from openpyxl.cell.rich_text import CellRichText, TextBlock
from openpyxl.cell.text import InlineFont

import mnpl
from mnpl.errors import InputError
from mnpl.estimators.logistic import data
from mnpl.scan.doubts import doubts
from mnpl.tables import TableSource
from mnpl.tables.catches import read_catches
from mnpl.tables.life_table import read_rates
from mnpl.tables.surveys import read_surveys


def surveys(rng):
    years = sorted(rng.sample(range(1970, 2020), rng.randint(4, 9)))
    n = [rng.randint(300, 40_000) for _ in years]
    cv = [rng.randint(5, 40) / 100 for _ in years]
    truth = {(year, "n"): v for year, v in zip(years, n, strict=True)}
    truth |= {(year, "cv"): v for year, v in zip(years, cv, strict=True)}
    precision = rng.choice(
        [
            {"CV": cv},
            {"CV (%)": [round(100 * c) for c in cv]},
            {"SE": [round(c * v, 2) for c, v in zip(cv, n, strict=True)]},
            {
                name: [round(v * (1 + z * c), 4) for c, v in zip(cv, n, strict=True)]
                for name, z in (("LCL", -1.959964), ("UCL", 1.959964))
            },
        ]
    )
    columns = {**dated(rng, years), rng.choice(["estimate", "N", "Nhat", "Obs", "Index"]): n}
    columns |= precision
    if rng.random() < 0.3 and isinstance(columns.get("Year", [""])[0], int):
        for name, cells in columns.items():
            cells = columns[name] = list(cells)
            cells.append(2021 if name == "Year" else rng.choice([None, "NA", -999]))

    def result(table):
        series = read_surveys(table)
        found = {(y, "n"): v for y, v in zip(series.year, series.estimate, strict=True)}
        return found | {(y, "cv"): v for y, v in zip(series.year, series.cv, strict=True)}

    return columns, truth, result


def catches(rng):
    years = list(range(1980, 1980 + rng.randint(3, 8)))
    numbers = {s: [rng.randint(1, 3000) for _ in years] for s in ("female", "male", "unknown")}
    truth = {(y, sex): v for sex in numbers for y, v in zip(years, numbers[sex], strict=True)}
    if rng.random() < 0.5:
        headers = rng.choice([("Females", "Males", "Unknown"), "FMU", ("female", "male", "unk")])
        columns = dated(rng, years) | dict(zip(headers, numbers.values(), strict=True))
        if rng.random() < 0.5:
            columns[rng.choice(["Total", "Catch"])] = list(
                map(sum, zip(*numbers.values(), strict=True))
            )
    else:
        columns = dated(rng, [year for year in years for _ in numbers])
        columns["sex"] = [rng.choice([s, s[0], s.upper()]) for _ in years for s in numbers]
        columns["catch"] = [truth[year, sex] for year in years for sex in numbers]

    def result(table):
        found = Counter()
        for entry in read_catches(table).entries:
            found[entry.year, entry.sex] += entry.low
        return dict(found)

    return columns, truth, result


def life_table(rng):
    survival = [rng.randint(40, 98) / 100 for _ in range(rng.randint(3, 7))] + [0]
    fecundity = [0, 0] + [rng.randint(1, 499) / 1000 for _ in survival[2:]]
    truth = dict(enumerate(survival + fecundity))
    alive = [rng.choice([1, 1000, 100_000])]
    for rate in survival[:-1]:
        alive.append(alive[-1] * rate)
    forms = {
        "px": survival,
        "Survival (%)": [round(100 * rate) for rate in survival],
        "qx": [round(1 - rate, 2) for rate in survival],
        "lx": [round(number, 9) for number in alive],
    }
    columns = {rng.choice(["x", "Age (years)"]): list(range(len(survival)))}
    columns |= {name: forms[name] for name in rng.sample(list(forms), rng.randint(1, 2))}
    columns["mx"] = [rate or rng.choice([0, "-"]) for rate in fecundity]

    def result(table):
        rates = read_rates(table)
        return dict(enumerate(rates.female_survival + rates.fecundity))

    return columns, truth, result


def dated(rng, years):
    if rng.random() < 0.7:
        return {"Year": years}
    return {rng.choice(["Year", "Season"]): [f"{y}/{(y + 1) % 100:02}" for y in years]}


def with_strays(rng, columns):
    size = len(next(iter(columns.values())))
    strays = {
        "": list(range(1, size + 1)),
        "Index": [1] * size,
        "n": [rng.randint(3, 60) for _ in range(size)],
        "Count": [rng.randint(300, 9000) for _ in range(size)],
        "effort (km)": [rng.randint(100, 9000) / 10 for _ in range(size)],
        "calves_se": [rng.randint(10, 90) for _ in range(size)],
        "Total": [rng.randint(300, 9000) for _ in range(size)],
        "M": [0.2] * size,
        "notes": [rng.choice([None, "fog, then rain", "revised"]) for _ in range(size)],
    }
    taken = {name.lower() for name in columns}
    chosen = [
        name for name in rng.sample(list(strays), rng.randint(0, 2)) if name.lower() not in taken
    ]
    items = [*columns.items(), *((name, strays[name]) for name in chosen)]
    if rng.random() < 0.5:
        rng.shuffle(items)
    return items


class Percent(float):
    """A share that a workbook shows as a percentage."""


class Footnoted(NamedTuple):
    value: int
    mark: int


def in_a_workbook(sheet, value):
    if isinstance(value, Footnoted):
        raised = TextBlock(InlineFont(vertAlign="superscript"), str(value.mark))
        return CellRichText([str(value.value), raised])
    cell = openpyxl.cell.Cell(sheet, value=value)
    cell.number_format = "0%" if isinstance(value, Percent) else "General"
    return cell


def as_text(value):
    """Outside a workbook, a footnote's mark becomes a digit."""
    if isinstance(value, Footnoted):
        return 10 * value.value + value.mark
    return f"{value:.0%}" if isinstance(value, Percent) else value


def saved(rng, items, path):
    """As a DataFrame, a workbook or text, under one header row or two, among titles and notes."""
    form = rng.choice(["frame", "book", ",", ",", ";", ";", "\t", "\t"])
    if form != "book":
        items = [(name, [as_text(cell) for cell in cells]) for name, cells in items]
    if form == "frame":
        return pd.DataFrame(dict(items))
    header = [rng.choice([str, str.upper, str.lower])(name) for name, _ in items]
    rows = [list(row) for row in zip(*(cells for _, cells in items), strict=True)]
    above = [["Table 3. Simulated values, 1970-2020"], []] * (rng.random() < 0.3)
    if rng.random() < 0.25 and all(header):
        above.append([header[0], "Table", *[None] * (len(header) - 2)])
        header[0] = None
    below = [[], ["Source: a simulation"]] * (rng.random() < 0.3)
    if form == "book":
        book = openpyxl.Workbook()
        for row in (*above, header, *rows, *below):
            book.active.append([in_a_workbook(book.active, cell) for cell in row])
        for line in range(len(rows) - 1):
            if line % 3 == 0 and rows[line][0] == rows[line + 1][0]:
                first = len(above) + 2 + line
                book.active.merge_cells(f"A{first}:A{first + 1}")
        book.save(path)
        return path
    style = rng.choice(["", ","])
    marks = str.maketrans(".,", ",." if form != "," and rng.random() < 0.5 else ".,")

    def text(name, value):
        if not isinstance(value, int | float):
            return value
        return format(value, "" if name == "Year" else style).translate(marks)

    rows = [[text(name, v) for (name, _), v in zip(items, row, strict=True)] for row in rows]
    with path.open("w", encoding=rng.choice(["utf-8", "utf-8-sig", "utf-16"]), newline="") as file:
        csv.writer(file, delimiter=form).writerows([*above, header, *rows, *below])
    return path


@pytest.mark.parametrize("kind", [surveys, catches, life_table])
def test_the_same_result_or_an_error(kind, tmp_path, trials=200):
    read = 0
    for seed in range(trials):
        rng = random.Random(seed)
        columns, truth, result = kind(rng)
        table = saved(rng, with_strays(rng, columns), tmp_path / "table")
        try:
            with warnings.catch_warnings(action="ignore"):
                found = result(table)
        except InputError:
            continue
        assert found == pytest.approx(truth, rel=1e-4), seed
        read += 1
    # Many strays are rivals on purpose, but a reader that refused everything must not pass.
    assert read > 0.4 * trials


# Faults in what a table means. Each rewrites the columns Year, `name` and perhaps CV.


def footnoted(rng, table, name):
    at = rng.randrange(len(table[name]))
    table[name][at] = Footnoted(table[name][at], rng.randint(1, 9))


def in_thousands(rng, table, name):
    table[name] = [value / 1000 for value in table[name]]
    if rng.random() < 0.5:
        table[rng.choice(["unit", "Einheit"])] = [rng.choice(["thousands", "x1000"])] * len(
            table[name]
        )


def by_weight(rng, table, name):
    table[f"{name} ({rng.choice(['tonnes', 'kg', 'per km2'])})"] = [3 * v for v in table.pop(name)]


def as_logarithms(rng, table, name):
    table[name] = [round(math.log(value), 5) for value in table[name]]


def by_seasons(rng, table, name):
    table["Year"] = [f"{year}/{(year + 1) % 100:02}" for year in table["Year"]]


def at_mid_year(rng, table, name):
    table["Year"] = [year + rng.choice([0.25, 0.5]) for year in table["Year"]]


def with_years_across(rng, table, name):
    columns = dict(table)
    table.clear()
    table[rng.choice(["Year", "Series"])] = [*columns][1:]
    table |= {str(year): cells for year, *cells in zip(*columns.values(), strict=True)}


def with_words(rng, table, name):
    table["Remark by"] = [rng.choice(["ship", "aerial"]) for _ in table[name]]


def with_a_total(rng, table, name):
    """Two districts, and a row for both."""
    first = [round(value * rng.uniform(0.3, 0.6)) for value in table[name]]
    parts = zip(first, table[name], strict=True)
    table[name] = [v for part, whole in parts for v in (part, whole - part, whole)]
    table["district"] = ["Fjord", "Coast", rng.choice(["Total", "All", "Sound"])] * len(first)
    table["Year"] = [year for year in table["Year"] for _ in range(3)]


def by_periods(rng, table, name):
    step, values = rng.choice([5, 10]), table[name]
    table[name] = [sum(values[at : at + step]) for at in range(0, len(values), step)]
    table["Year"] = table["Year"][::step]


def as_a_running_total(rng, table, name):
    table[name] = [*accumulate(table[name])]


def renamed(rng, table, name):
    change = rng.choice(table["Year"][1:])
    table["ground"] = ["Old" if year < change else "New" for year in table["Year"]]
    return {"ground": "New"}


def in_percent(rng, table, name):
    table[rng.choice(["CV", "CV (%)"])] = [*map(Percent, table.pop("CV"))]


def beside_sightings(rng, table, name):
    table["n"] = [round(value / 40 * rng.uniform(0.8, 1.2)) + 1 for value in table[name]]
    table[rng.choice(["Nbest", "Corrected"])] = table.pop(name)


def between_limits(rng, table, name):
    low, middle, high = rng.choice(
        ["low mean high", "min average max", "a b c", "p5 med p95"]
    ).split()
    values = table.pop(name)
    table[low] = [round(value * rng.uniform(0.78, 0.8)) for value in values]
    table |= {middle: values, high: [round(value * rng.uniform(1.3, 1.33)) for value in values]}
    del table["CV"]


def beside_its_parts(rng, table, name):
    values = table.pop(name)
    listed = [value / rng.uniform(1.01, 1.1) for value in values]
    table["East"] = [round(value * rng.uniform(0.35, 0.45)) for value in listed]
    table["West"] = [round(value - east) for value, east in zip(listed, table["East"], strict=True)]
    table["Archipelago"] = values
    del table["CV"]


OF_ANY = [footnoted, in_thousands, by_weight, as_logarithms]
OF_ANY += [by_seasons, at_mid_year, with_years_across, with_words]
FAULTS = {
    "catch": [*OF_ANY, with_a_total, by_periods, as_a_running_total, renamed],
    "count": [*OF_ANY, in_percent, beside_sightings, between_limits, beside_its_parts],
}
YEARS = range(1980, 2020)


@cache
def base_scan():
    return mnpl.load_scan(Path(__file__).parent / "files" / "sense" / "scan.toml")


def in_a_scan(name, source):
    section, key = ("removals", "c") if name == "catch" else ("surveys", "s")
    scan = mnpl.load_scan(base_scan(), {f"{section}.{key}": source})
    series = getattr(scan, section)[key]
    assert name == "catch" or set(series.cv) == {0.1} or doubts(scan)
    values = series.number if name == "catch" else series.estimate
    return dict(zip(series.year, values, strict=True)), doubts(scan)


def in_a_fit(name, source):
    found = Counter()
    if name == "catch":
        blank = data.Region("all", "all", YEARS, None, None, start=YEARS[0])
        (region,), reading = data.with_removals([blank], source, None)
        found.update(dict(enumerate(region.removals, YEARS[0])))
    else:
        regions, _, reading = data.read_counts(source)
        for region in regions:
            found.update(dict(zip(region.years.tolist(), region.counts, strict=True)))
    return dict(+found), reading.doubts


@pytest.mark.parametrize("name", FAULTS)
@pytest.mark.parametrize("use", [in_a_scan, in_a_fit])
def test_the_same_series_a_doubt_or_an_error(name, use, tmp_path, trials=96):
    same = 0
    for seed in range(trials):
        rng, fault = random.Random(seed), FAULTS[name][seed % len(FAULTS[name])]
        years = [*YEARS] if name == "catch" else sorted(rng.sample(YEARS, rng.randint(12, 30)))
        level, noise = rng.uniform(200, 9000), rng.uniform(0.05, 0.2)
        sizes = [level / (1 + 2 * 0.88 ** (year - YEARS[0])) for year in years]
        values = [round(size * rng.lognormvariate(0, noise)) for size in sizes]
        table = {"Year": list(years), name: list(values)}
        if name == "count":
            table["CV"] = [0.1] * len(years)
        rows = fault(rng, table, name) or {}
        source = TableSource(saved(rng, [*table.items()], tmp_path / "table"), rows=rows)
        try:
            with warnings.catch_warnings(action="ignore"):
                found, doubted = use(name, source)
        except InputError:
            continue
        right = found == dict(zip(years, values, strict=True))
        assert right or doubted, (seed, fault.__name__)
        same += right and not doubted
    assert same > trials / 4
