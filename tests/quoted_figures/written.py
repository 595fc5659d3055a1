"""Figures that come from files in the repository: inputs, limits and long jobs' results."""

import math
import re

import mnpl
from docs.tooling import ROOT
from mnpl.model import limits
from mnpl.scan.schema import stocks
from mnpl.tables import limits as table_limits
from validation.published.ragen import PUBLISHED


def _text(name):
    return (ROOT / "results" / name).read_text("utf-8")


def _cells(name, *labels):
    """The rest of the first row that starts with these cells."""
    start = f"| {' | '.join(labels)} |"
    line = next(line for line in _text(name).splitlines() if line.startswith(start))
    return [cell.strip() for cell in line.removeprefix(start).split("|")[:-1]]


def _leading(name, *labels):
    """Without the intervals and units that follow a cell's first figure."""
    return [cell.partition(" ")[0] for cell in _cells(name, *labels)]


def _measured(label):
    return float(_leading("benchmarks.md", label)[0].replace(",", ""))


def _two_digits(value):
    return f"{float(f'{value:.2g}'):,g}"


_THESIS, _WHALES = "thesis/comparison.md", "assessments/comparison.md"
_BILLION = "1,004,580,954 combinations, distributions kept: "


def readme():
    yield f"the thesis's {_cells(_THESIS, 'combinations')[0]} projections"
    for theirs, ours, labels in (
        ("**Humpback, Zerbini et al. (2019)**", "humpback, adaptive", {0: "K", 3: "N/K in 2019"}),
        ("**Right whale, Romero et al. (2022)**", "right whale", {0: "K", 3: "N/K in 2021"}),
        ("Punt and Wade", "from 1968", {2: "K, mean", 3: "MNPL in 2009"}),
    ):
        rows = _leading(_WHALES, theirs), _leading(_WHALES, f"mnpl: {ours}")
        for column, label in labels.items():
            yield f"{label} | {rows[0][column]} | {rows[1][column]} |"
    yield "most common value | {} | {} |".format(*_leading(_THESIS, "MNPL/K: mode (range)"))

    for phrase, label in {
        "scan takes {} s": "mnpl: whole process, two cores, store written",
        "{} times as fast as plain Fortran": "Whole process against thesis-style Fortran",
        "{} MB of memory": f"{_BILLION}peak memory",
        "{} independent draws": "Humpback, 200,000 effective samples: whole process, two cores",
        "{} times the rate": "Humpback: mnpl against scalar Numba",
        "takes {} s longer": "Compilation, on the first run",
    }.items():
        yield phrase.format(_two_digits(_measured(label)))
    yield f"take {_measured(f'{_BILLION}scan on two cores, and merge') / 60:.0f} minutes"
    assert "AMD EPYC" in _text("benchmarks.md")


def cluster():
    merge = "88,385,418 combinations, runs kept: merge on {}, peak memory"
    more = _measured(merge.format("two cores")) - _measured(merge.format("one core"))
    yield f"about {_two_digits(more)} MB"


def environment():
    yield f"A variance of 0.0004 moves the stock by about {0.0004**0.5:.0%} a year"


def model():
    for name, default in mnpl.load_scan("st-paul").model:
        if name.startswith(("smith", "eberhardt", "swartzman")) and default:
            shown = f"{default:.3e}".replace("e-0", "e-") if default < 1e-4 else f"{default:,g}"
            yield f"`{name}` {shown}"


def published():
    def medians(label):
        return [float(cell.replace(",", "")) for cell in _leading(_WHALES, label)]

    def within(*pairs):
        rows = (zip(medians(f"**{a}**"), medians(f"mnpl: {b}"), strict=True) for a, b in pairs)
        return math.ceil(100 * max(abs(ours / its - 1) for row in rows for its, ours in row))

    yield f"abundance are within {within(('Rand et al.', 'blue whale'))}% of theirs"
    seals = ("Coastal", "Northern Inland", "Southern Puget Sound")
    yield f"medians are within {within(*((f'{s}, Pearson et al. (2024)', s) for s in seals))}%"
    for label in ("**Another program**", "mnpl: hooded seal"):
        _, abundance, depletion = medians(label)
        yield f"near {round(abundance, -3):,.0f}, or {depletion:.2f} of K"


def scan_file():
    assert limits.CRITERIA == limits.SCENARIOS == limits.SERIES
    yield f"{limits.YEARS:,} years, ages up to {limits.AGES}, and {limits.SERIES} each"
    yield f"between {math.exp(-1):.3f} and 1"  # MNPL/K as z goes to 0


def tables():
    yield f"may have {table_limits.FILE_BYTES / 1e6:g} MB and {table_limits.ROWS:,} rows"


def speed():
    yield f"take {_measured('Arbitrary z against half-integer z'):.1f} times as long"
    hours = 2 * _measured(f"{_BILLION}scan on two cores, and merge") / 3600 * 1e12 / 1_004_580_954
    yield f"{hours:.0f} core-hours, or {hours * 60 / 1000:.0f} minutes on 1,000 workers"
    size = _measured("Store per accepted run")
    share = float(_cells(_THESIS, "share accepted")[1].removesuffix("%")) / 100
    yield f"At {size:.0f} bytes"
    yield f"fill {size * share:.0f} TB"


def posterior():
    fits, refused, wrong, _, median, worst, covered, *_ = _cells("posteriors.md", "All")
    yield f"| {fits} | {refused} | {wrong} | {median}, {float(worst):.0f} |"
    yield f"held the truth in {covered}"


def st_paul_today():
    scan, rival = map(mnpl.load_scan, ("st-paul-today", "st-paul-today-mortality"))
    counts, priors = scan.surveys["noaa"], scan.parameters | rival.parameters
    first, last = (f"{counts.estimate[n]:,.0f}" for n in (0, -1))
    yield f"{first} pups in {counts.year[0]} and {last} in {counts.year[-1]}"
    yield f"{priors['k_change'].min:.0%} to {priors['k_change'].max:.0%} of the first K"
    yield f"up to {priors['k_change_years'].max:g} years"
    yield f"Up to {priors['mortality_change'].max:.0%} more die"
    yield f"of up to {priors['noaa_extra_cv'].max:g}"
    for start in (priors["k_change_start"], priors["mortality_change_start"]):
        yield f"between {start.min:g} and {start.max:g}"
    shares = re.search(r"reject (\S+) of .* and (\S+) of", _text("st-paul-today/comparison.md"))
    yield f"reject {shares[1]} of the runs with a fall in K, and {shares[2]} of those"


def thesis():
    yield f"for {_cells(_THESIS, 'combinations')[0]} combinations"
    mnpls, ratios = (_leading(_THESIS, f"{m}: mode (range)") for m in ("MNPL, million", "MNPL/K"))
    yield f"was {mnpls[0]} million seals, and the most common MNPL/K was {ratios[0]}"
    yield f"gives {mnpls[1]} million and {ratios[1]}"
    yield f"The thesis's {ratios[0]} is within"

    level, _, ratio = _leading(_THESIS, "All readings", "")
    yield f"median MNPL is {level} million seals, and {ratio} of K"
    yield "anywhere from " + re.search(r"least to greatest .* \| (.*) \|", _text(_THESIS))[1]
    for phrase, choice, options in (
        ("raises it from {} to {}", "Lag", ("none", "one year")),
        ("end from {} to {}", "MNPL is counted at", ("the year's start", "its end")),
    ):
        yield phrase.format(*(_leading(_THESIS, choice, option)[2] for option in options))
    yield "the {} of accepted runs".format(re.search(r"In (\S+) of those", _text(_THESIS))[1])

    modes = _cells(_THESIS, "fig. 20, m_fecundity 0.3: mode of MNPL/K at z = 1, 2, 3 and 5")
    limit = _cells(_THESIS, "fig. 20, m_fecundity 0.7: mode of MNPL/K at z = 1, 2, 3 and 5")[0]
    yield f"reach {max(modes[3].split(', '))}, and the thesis's do not pass {limit.split()[-1]}"
    by_pups = re.findall(r"^\| share accepted \| \S+ \| \S+ \| (\S+)", _text(_THESIS), re.M)[1]
    yield f"he accepted {PUBLISHED['pup_index_accepted_share']:.1%} of the runs"
    yield f"accepts {by_pups}, and `further` {_cells(_THESIS, 'further-pup-index')[0]}"
    ruled, free = (
        _cells(_THESIS, f"{name}: % of accepted runs") for name in ("st-paul", "unconstrained")
    )
    yield f"{ruled[0]}% of the accepted runs have an `m_adult` of 0, and {ruled[-1]}% have"
    yield f"are {free[0]}% and {free[-1]}%"
    yield f"from {_cells(_THESIS, '0.4')[1]} to {_cells(_THESIS, '1')[1]} as the kill"

    scan = mnpl.load_scan("st-paul")
    (own,), (other,) = map(
        stocks, (scan, mnpl.load_scan(ROOT / "scans/st-paul-barlow-boveng.toml"))
    )
    yield f"leaves {own.net_reproductive_rate:.4f} daughters"
    yield f"gives {other.net_reproductive_rate:.4f}"
    yield f"and {mnpl.load_scan('st-paul-calibrated').model.removal_scale:.0%} of the kill"
    yield f"adds up to {sum(scan.population.removals.number):,.0f}"
    pups = scan.parameters["pups_at_k"]
    most = re.search(r"-(\S+)\)", _cells(_THESIS, "K, million: mode (range)")[1])[1]
    yield f"{max(pups):,.0f} pups at K means a K of {most} million"
    yield f"pile up at {min(pups):,.0f} pups"
    yield f"about {scan.model.initial_pups:,.0f} pups in {scan.population.first_year}"


def trials():
    page = "trials/comparison.md"
    (worst,) = _cells(page, "Greatest difference, in standard errors")
    (furthest,) = _cells(page, "Greatest difference of a tuned value")
    yield f"[{_cells(page, 'Cases')[0]} cases]"
    yield f"within {worst} standard errors"
    yield f"its {_cells(page, 'Tuned values')[0]} tuned values are within {furthest}"
    for taxon in ("cetacean", "pinniped"):
        precise, rough = (_cells(page, taxon, "0", cv, "1", "0.3")[1] for cv in ("0.2", "0.8"))
        yield f"{float(precise):.0f}% and {float(rough):.0f}% for the {taxon}"


def tutorial_ages():
    table = mnpl.load_scan(ROOT / "scans/harbor-seal/scan.toml").population.life_table
    for label, age in (("0", 0), ("1 and 2", 1), ("1 and 2", 2), ("3 and older", 3)):
        survival = f"{table.female_survival[age]:.2f} | {table.male_survival[age]:.2f}"
        yield f"| {label} | {survival} | {table.fecundity[age]:g} |"
