"""Run the readings of Ragen (1990) and their variants, and set their results beside his.

python -m validation.published.thesis --overwrite
"""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

import mnpl
from mnpl import plots
from mnpl.analysis import Selection, select
from mnpl.model.variables import MEASURES
from mnpl.outputs.drawing import save_figure
from mnpl.outputs.files import new_file
from mnpl.scan.schema import unverified
from validation.published import thesis_readings, writing
from validation.published import thesis_tables as tables
from validation.published.ragen import PUBLISHED, query

ROOT = Path(__file__).parents[2]
PRESETS = ("st-paul", "st-paul-calibrated")
VARIANTS = ("barlow-boveng", "pup-index", "unconstrained")
FURTHER, KILL, READINGS = "further", "removal-scale", "readings"
MAIN = (*PRESETS, FURTHER)

# Sampled, since only their medians and central ranges are reported.
_SAMPLE = {"sampling.method": "sobol", "sampling.count": 1_000_000}
_SAMPLED: dict[str, tuple[str, dict[str, Any]]] = {
    "gain-of-pups": (
        "st-paul",
        {"model.mnpl_series": "pups", "model.mnpl_at": "end", "model.removal_scale": 0.5},
    ),
    "further-pup-index": (FURTHER, {"model.density_index": "pups"}),
}

# The thesis's figures that are a query over a dotted baseline.
_OVERLAID = {
    "12-growth": ("growth_0_06_to_0_10", "all"),
    "13-levelling-off": ("levelling_off_0_01", "all"),
    "14-peak-pups": ("peak_pups_381000", "all"),
    "15-coarse-steps": ("coarse_m_adult_m_fecundity", "all"),
    "16-weighted": ("weighted", "all"),
    "17-lowest-error": ("lowest_tenth_of_error_range", "weighted"),
}


def run_scans(
    folder: Path, overrides: Mapping[str, Any] | None = None, draws: int | None = None
) -> dict[str, Selection]:
    """A finished store that is already in the folder is used as it is."""
    sources: dict[str, str | Path] = {name: name for name in PRESETS}
    for name in (FURTHER, *VARIANTS, KILL, READINGS):
        sources[name] = ROOT / "scans" / f"st-paul-{name}.toml"
    scans = {name: mnpl.load_scan(source) for name, source in sources.items()}
    for name, (base, changes) in _SAMPLED.items():
        scans[name] = mnpl.load_scan(scans[base], changes | _SAMPLE)
    found = {}
    for name, scan in scans.items():
        fewer = {"sampling.count": draws} if draws and scan.sampling.count else {}
        changed = mnpl.load_scan(scan, {**(overrides or {}), **fewer})
        found[name] = select(mnpl.run(changed, folder / f"{name}.zarr"))
    return found


def comparison(scans: Mapping[str, Selection]) -> str:
    ours = {name: tables.figures_of(scans[name]) for name in (*MAIN, *VARIANTS)}
    readings = thesis_readings.Readings(scans[READINGS])
    scales = scans[KILL].results.acceptance("removal_scale")[0].tolist()
    kills = {s: tables.figures_of(select(scans[KILL], f"removal_scale == {s}")) for s in scales}
    doubts = [f"- {name}: {', '.join(unverified(runs.scan))}" for name, runs in scans.items()]
    return "\n\n".join(
        [
            "# The scans beside the thesis",
            "Written by `python -m validation.published.thesis`. Read it with the caveats in "
            f"[the manual](../../docs/stocks/thesis.md). The thesis: {PUBLISHED['source']}",
            "## Three readings",
            tables.side_by_side({name: ours[name] for name in MAIN}),
            "## Figs. 18, 20 and 21",
            tables.leanings({name: scans[name] for name in MAIN}),
            "## Medians, and the central 99.4% of the runs",
            tables.central_ranges({name: scans[name] for name in (*MAIN, *_SAMPLED)}),
            "`gain-of-pups` is `st-paul` with MNPL at the end of the year in which the pups gain "
            "most, and half of the kill. `further-pup-index` is `further` with pups as the density "
            "index. Both are sampled.",
            "## Over all the readings",
            thesis_readings.table(readings),
            thesis_readings.counts(readings),
            "## Variants of st-paul",
            tables.side_by_side({name: ours[name] for name in VARIANTS}),
            "With pups as the density index the thesis accepts "
            f"{PUBLISHED['pup_index_accepted_share']:.1%}.",
            "## The size of the kill",
            tables.by_removal_scale(kills),
            "## The constraint on m_adult",
            tables.by_m_adult({name: scans[name] for name in ("st-paul", "unconstrained")}),
            "## Unverified inputs",
            "\n".join(doubts) + "\n",
        ]
    )


def figures(scans: Mapping[str, Selection]) -> Iterator[tuple[str, Figure]]:
    """Numbered as in the thesis. They are of `st-paul`, unless the name says otherwise."""
    written, calibrated = (scans[name] for name in PRESETS)
    modes = {"label": "The thesis's mode"} | {m: PUBLISHED["all"][m]["mode"] for m in MEASURES}
    yield "07-trajectories", plots.figure(written, "trajectories")
    yield "11-distributions", plots.figure(written, compare=calibrated, marks=modes)
    for name, (shown, dotted) in _OVERLAID.items():
        yield name, plots.figure(query(written, shown), compare=query(written, dotted))
    scopes = ["m_adult", "m_fecundity", "m_juvenile"]
    yield "18-parameters", plots.figure(written, "parameters", show=scopes)
    yield "18-unconstrained", plots.figure(scans["unconstrained"], "parameters", show=scopes)
    yield "18-further", plots.figure(scans[FURTHER], "parameters", show=scopes)
    yield "19-21-shape", plots.figure(written, "shape")
    yield "19-21-further", plots.figure(scans[FURTHER], "shape")
    yield READINGS, thesis_readings.figure(thesis_readings.Readings(scans[READINGS]))
    least, most = (select(scans[KILL], f"removal_scale == {scale}") for scale in (0.4, 1))
    yield KILL, plots.figure(least, compare=most)


def write(folder: Path, output: Path, overwrite: bool) -> None:
    scans = run_scans(folder)
    with new_file(output / writing.TABLES, (".md",), overwrite) as draft:
        draft.write_text(comparison(scans), encoding="utf-8")
    for name, figure in figures(scans):
        save_figure(figure, output / f"{name}.png", overwrite)


if __name__ == "__main__":
    writing.main("thesis", __doc__, write)
