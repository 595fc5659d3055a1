"""Redo published assessments of whales and seals, and set the results beside their authors'.

    python -m validation.published.assessments --overwrite

It reads other people's data: see validation/public-data.md.
"""

import shutil
from collections.abc import Mapping
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure

import mnpl
from mnpl.analysis import Selection, select
from mnpl.model.variables import describe
from mnpl.outputs.drawing import BLUE, VERMILION, save_figure
from mnpl.outputs.files import new_file
from mnpl.scan.schema import Scan
from mnpl.typing import Floats
from validation import markdown
from validation.public_data import public_folder
from validation.published import writing

OWN_SCANS = Path(__file__).parent / "scans"
INTERVAL_95, INTERVAL_90 = (0.5, 0.025, 0.975), (0.5, 0.05, 0.95)

# The heading and the format of each. The depletion is that of the scan's last year.
MEASURES = {
    "k": ("K", ",.0f"),
    "max_growth_rate": ("maximum growth rate", ".3f"),
    "min_abundance": ("least abundance", ",.0f"),
    "depletion": ("last abundance/K", ".3f"),
}

# Medians and 95% intervals of the MEASURES, in order. "Another program" is a separate
# implementation of the same model, with 1,100 effective samples.
REFERENCES = {
    "Humpback, Zerbini et al. (2019)": (
        (27_726, 25_296, 33_606), (0.094, 0.054, 0.117), (374, 193, 1_312), (0.906, 0.713, 0.964)
    ),
    "Humpback with ages, another program": (
        (28_270, 25_973, 33_916), (0.093, 0.055, 0.117), (400, 200, 1_384), (0.915, 0.721, 0.973)
    ),
    "Right whale, Romero et al. (2022)": (
        (62_661, 40_628, 103_269), (0.010, 0.001, 0.028), (2_167, 517, 3_991), (0.074, 0.041, 0.131)
    ),
}  # fmt: skip
HUMPBACK, HUMPBACK_WITH_AGES, RIGHT_WHALE = REFERENCES

_SOBOL = {"sampling.method": "sobol", "sampling.count": 400_000, "sampling.effective_samples": None}
_AGES = {
    "model.structure": "leslie",
    "first_year_survival": 0.9,
    "adult_survival": 0.97,
    "age_at_first_birth": 6,
}

# Each of our scans: its reference, the folder of its scan file, and the changes to that file.
REDONE: dict[str, tuple[str, str, dict[str, Any]]] = {
    "humpback, adaptive": (HUMPBACK, "humpback", {}),
    "humpback, 400,000 Sobol draws": (HUMPBACK, "humpback", _SOBOL),
    "humpback with ages": (HUMPBACK_WITH_AGES, "humpback", _AGES),
    "right whale": (RIGHT_WHALE, "right-whale", {}),
}

GRAY_WHALES: dict[str, tuple[str, dict[str, Any]]] = {
    "from 1968": ("gray-whale", {}),
    "from 1968, no extra CV": ("gray-whale", {"shore_extra_cv": 0}),
    "from 1846, constant K": ("gray-whale-1846", {}),
    "from 1846, K changing": ("gray-whale-1846-change", {}),
    "from 1846, K changing throughout": (
        "gray-whale-1846-change",
        {"k_change_start": 1846, "k_change_years": 2009 - 1846},
    ),
}
# From the abstract of Punt and Wade (2010), which gives K as a mean alone.
_PUNT_AND_WADE = ["Punt and Wade", "", "", "25,808", "1.37 (0.68-1.51)", "0.88", "", ""]


class Case(NamedTuple):
    """Medians and 95% intervals by measure, and the scans of ours that they stand beside."""

    figures: dict[str, tuple[float, float, float]]
    scans: dict[str, tuple[str, dict[str, Any]]]  # a scan among the data or one of ours; changes


_ONE_PROPORTION = {
    "counts_catchability": {"prior": "beta", "a": 13.04, "b": 6.733},
    "counts_extra_cv": {"prior": "gamma", "shape": 2, "rate": 1},
}


def _harbor_seals(name: str, file: str, k: Any, status: Any) -> Case:
    scans = {name: (file, {}), f"{name}, one proportion ashore": (file, _ONE_PROPORTION)}
    return Case({"k": k, "over_mnpl_2023": status}, scans)


# By table. "Another program" is a separate implementation, with 13,000 effective samples.
CASES = {
    "Antarctic blue whale": {
        "Rand et al.": Case(
            {"k": (205_905, 168_473, 276_342), "abundance_1973": (434, 154, 1_120),
             "abundance_2024": (4_018, 1_874, 8_395)},
            {"blue whale": ("blue-whale/scan.toml", {})},
        ),
    },
    "Greenland Sea hooded seal": {
        "Another program": Case(
            {"k": (1_797_000, 1_009_000, 8_026_000), "abundance_2019": (92_270, 71_700, 118_600),
             "depletion_2019": (0.051, 0.011, 0.100)},
            {"hooded seal": ("hooded-seal/scan.toml", {}),
             "hooded seal, any birth rate": ("hooded-seal/no-births.toml", {})},
        ),
    },
    "Washington's harbor seals": {
        "Coastal, Pearson et al. (2024)": _harbor_seals(
            "Coastal", "washington-coastal", (21_258, 17_340, 32_231), (2.05, 1.56, 3.09)
        ),
        "Northern Inland, Pearson et al. (2024)": _harbor_seals(
            "Northern Inland", "washington-northern-inland", (15_356, 11_813, 21_253),
            (2.04, 1.56, 3.08),
        ),
        "Southern Puget Sound, Pearson et al. (2024)": _harbor_seals(
            "Southern Puget Sound", "washington-puget-sound", (2_419, 1_843, 4_159),
            (1.99, 1.46, 3.22),
        ),
    },
}  # fmt: skip
CASE_SCANS = {
    name: scan
    for table in CASES.values()
    for case in table.values()
    for name, scan in case.scans.items()
}
_FORMATS = {"depletion_2019": ".3f", "over_mnpl_2023": ".2f"}


def own_scan(name: str, data: Path, changes: Mapping[str, Any] | None = None) -> Scan:
    """A file of validation/published/scans, read as if it lay in the folder of the data."""
    with TemporaryDirectory() as scratch:
        folder = shutil.copytree(OWN_SCANS, Path(scratch) / "scans")
        for entry in data.iterdir():
            if not (folder / entry.name).exists():
                (folder / entry.name).symlink_to(entry)
        return mnpl.load_scan(folder / f"{name}.toml", changes)


def posterior(scan: Scan, store: Path) -> Selection:
    return select(mnpl.run(scan, store), weight="surveys")


def redo(name: str, data: Path, folder: Path) -> Selection:
    _, source, changes = REDONE[name]
    return posterior(mnpl.load_scan(data / source / "scan.toml", changes), folder / f"{name}.zarr")


def redo_case(name: str, data: Path, folder: Path) -> Selection:
    file, changes = CASE_SCANS[name]
    among_data = file.endswith(".toml")
    scan = mnpl.load_scan(data / file, changes) if among_data else own_scan(file, data, changes)
    return posterior(scan, folder / f"{name}.zarr")


def quantiles(runs: Selection, name: str, shares: Any = INTERVAL_95) -> Floats:
    """As in a summary, runs in which the variable is undefined are left out."""
    name = f"depletion_{runs.scan.population.last_year}" if name == "depletion" else name
    values, weights = runs.column(name), runs.column("weight")
    kept = np.isfinite(values)
    found = np.quantile(values[kept], shares, weights=weights[kept], method="inverted_cdf")
    return np.asarray(found)


def _redone_table(redone: Mapping[str, Selection]) -> str:
    rows, forms = [], [form for _, form in MEASURES.values()]
    for reference, figures in REFERENCES.items():
        rows.append([f"**{reference}**", *map(markdown.interval, figures, forms)])
        for name, runs in redone.items():
            if REDONE[name][0] == reference:
                ours = (quantiles(runs, measure) for measure in MEASURES)
                rows.append([f"mnpl: {name}", *map(markdown.interval, ours, forms)])
    return markdown.table(["", *(heading for heading, _ in MEASURES.values())], rows)


def _case_table(cases: Mapping[str, Case], redone: Mapping[str, Selection]) -> str:
    rows, measures = [], [*next(iter(cases.values())).figures]
    forms = [_FORMATS.get(measure, ",.0f") for measure in measures]
    for reference, case in cases.items():
        rows.append([f"**{reference}**", *map(markdown.interval, case.figures.values(), forms)])
        for name in case.scans:
            ours = (quantiles(redone[name], measure) for measure in measures)
            rows.append([f"mnpl: {name}", *map(markdown.interval, ours, forms)])
    return markdown.table(["", *(describe(measure).long_name for measure in measures)], rows)


def figure(redone: Mapping[str, Selection]) -> Figure:
    """Each published posterior over ours, a row of panels for each whale."""
    pairs = {HUMPBACK: redone["humpback, adaptive"], RIGHT_WHALE: redone["right whale"]}
    drawn = Figure(figsize=(9, 3.4), layout="constrained")
    strips = drawn.subfigures(len(pairs), squeeze=False)[:, 0]
    for strip, (reference, runs) in zip(strips, pairs.items(), strict=True):
        strip.suptitle(reference, x=0.01, ha="left", fontweight="bold")
        panels = strip.subplots(1, len(MEASURES), sharey=True)
        for ax, measure, published in zip(panels, MEASURES, REFERENCES[reference], strict=True):
            median, low, high = np.transpose([quantiles(runs, measure), published])
            ax.hlines((0, 1), low, high, colors=(BLUE, VERMILION), linewidth=2)
            ax.scatter(median, (0, 1), c=(BLUE, VERMILION))
            ax.set(xlabel=MEASURES[measure][0], xlim=(0, 1.1 * high.max()), ylim=(-0.7, 1.7))
            ax.set_yticks((0, 1), ("mnpl", "published"))
            ax.locator_params("x", nbins=3)
            ax.xaxis.set_major_formatter("{x:,g}")
            ax.spines[["top", "right"]].set_visible(False)
    return drawn


def _gray_whale_row(runs: Selection) -> list[str]:
    changing = "k_2009" in runs.variables
    k, status = ("k_2009", "over_present_mnpl_2009") if changing else ("k", "over_mnpl_2009")
    weights = runs.column("weight")

    def spread(name: str, form: str) -> str:
        return markdown.interval(quantiles(runs, name, INTERVAL_90), form)

    return [
        spread("k", ",.0f") if changing else "the same",
        spread(k, ",.0f"),
        f"{weights @ runs.column(k):,.0f}",
        spread(status, ".2f"),
        f"{weights @ (runs.column(status) > 1):.2f}",
        f"{quantiles(runs, 'shore_extra_cv')[0]:.2f}",
        f"{runs.results.summary['log_evidence']:.1f}",
    ]


def _gray_whale_table(whales: Mapping[str, Selection]) -> str:
    header = ["", "first K", "K in 2009", "its mean", "abundance/MNPL in 2009"]
    header += ["chance above MNPL", "extra CV", "log evidence"]
    rows = ([f"mnpl: {name}", *_gray_whale_row(runs)] for name, runs in whales.items())
    return markdown.table(header, [_PUNT_AND_WADE, *rows])


def sampling_table(scans: Mapping[str, Selection]) -> str:
    rows = []
    for name, runs in scans.items():
        summary, cells = runs.results.summary, ["", ""]
        if runs.scan.pilot:
            evidence = "{log_evidence:.3f} ± {log_evidence_error:.3f}".format(**summary)
            cells = [f"{summary['pareto_k']:.2f}", evidence]
        size = f"{runs.effective_sample_size:,.0f}"
        rows.append([name, f"{summary['combinations']:,}", size, *cells])
    return markdown.table(["", "draws", "effective samples", "Pareto k", "log evidence"], rows)


def write(folder: Path, output: Path, overwrite: bool) -> None:
    data = public_folder()
    redone = {name: redo(name, data, folder) for name in REDONE}
    whales = {
        name: posterior(own_scan(file, data, changes), folder / f"gray whale {name}.zarr")
        for name, (file, changes) in GRAY_WHALES.items()
    }
    cases = {name: redo_case(name, data, folder) for name in CASE_SCANS}
    gray = {f"gray whale {name}": runs for name, runs in whales.items()}
    sections = [
        "# Published assessments, redone",
        "Written by `python -m validation.published.assessments`. "
        "[The manual](../../docs/stocks/published.md) explains the tables, and credits the data.",
        "## Humpback and right whales: medians and 95% intervals",
        _redone_table(redone),
        "## Gray whale: medians and 90% intervals",
        _gray_whale_table(whales),
        *(
            f"## {title}: medians and 95% intervals\n\n{_case_table(table, cases)}"
            for title, table in CASES.items()
        ),
        "## The samples",
        sampling_table(redone | gray | cases),
        "A Pareto k above 0.7 is harmless where nearly all the draws are effective, since their "
        "weights are then much alike.",
    ]
    with new_file(output / writing.TABLES, (".md",), overwrite) as draft:
        draft.write_text("\n\n".join(sections) + "\n", encoding="utf-8")
    save_figure(figure(redone), output / "posteriors.png", overwrite)


if __name__ == "__main__":
    writing.main("assessments", __doc__, write)
