from pathlib import Path

import numpy as np
import pytest

import mnpl
from mnpl.analysis import select
from mnpl.scan.schema import stocks
from validation.published import thesis, thesis_readings
from validation.published.ragen import PUBLISHED, QUERIES
from validation.published.thesis_tables import figures_of, side_by_side

ROOT = Path(__file__).parents[2]
WRITTEN = (ROOT / "results" / "thesis" / "comparison.md").read_text("utf-8")


def column(markdown, name):
    rows = [
        line.split("|") for line in markdown[markdown.index("|") :].split("\n\n")[0].split("\n")
    ]
    return {row[1]: row[rows[0].index(f" {name} ")] for row in rows}


def test_the_written_comparison_is_what_the_presets_give(preset_store):
    name, store = preset_store
    table = side_by_side({name: figures_of(select(store))})
    for heading in ("thesis", name):
        assert column(table, heading) == column(WRITTEN, heading)


def test_every_published_section_has_its_query():
    assert {name for name, entry in PUBLISHED.items() if isinstance(entry, dict)} == set(QUERIES)


def test_barlow_and_bovengs_fecundity_has_its_net_reproductive_rate():
    (stock,) = stocks(mnpl.load_scan(ROOT / "scans" / "st-paul-barlow-boveng.toml"))
    assert stock.net_reproductive_rate == pytest.approx(1.0025, abs=5e-5)


@pytest.mark.slow
def test_the_variants_on_a_small_grid(tmp_path):
    small = {f"z_{rate}": [1, 5] for rate in ("juvenile", "adult", "fecundity")}
    scans = thesis.run_scans(tmp_path, small | {"pups_at_k": [360_000, 390_000]}, draws=5000)
    assert len({runs.count for runs in scans.values()}) == 10  # each variant changes the result
    assert select(scans["removal-scale"], "removal_scale == 0.8").count == scans["st-paul"].count
    name, first = next(thesis.figures(scans))
    assert (ROOT / "results" / "thesis" / f"{name}.png").exists()
    assert f"{scans['st-paul'].count:,}" in first.get_suptitle()


def sampled(source, store, count, changes=None):
    sobol = {"sampling.method": "sobol", "sampling.count": count}
    return select(mnpl.run(mnpl.load_scan(source, sobol | (changes or {})), store))


def share_accepted(runs):
    return runs.count / runs.results.summary["combinations"]


# The next two hold figures from another program's samples of about 2,000 accepted runs.


def test_the_further_reading(tmp_path):
    source = ROOT / "scans" / "st-paul-further.toml"
    runs = sampled(source, tmp_path / "further.zarr", 100_000)
    assert share_accepted(runs) == pytest.approx(0.113, abs=0.004)
    medians = [np.median(runs.column(name)) for name in ("mnpl", "pups_at_mnpl", "mnpl_over_k")]
    assert medians == pytest.approx([1.07e6, 263e3, 0.72], rel=0.015)
    assert runs.column("m_juvenile").mean() > 0.65
    by_pups = sampled(source, tmp_path / "pups.zarr", 100_000, {"model.density_index": "pups"})
    assert share_accepted(by_pups) == pytest.approx(0.053, abs=0.004)


def test_the_gain_of_pups_widens_the_ranges(tmp_path):
    changes = {"model.mnpl_series": "pups", "model.mnpl_at": "end", "model.removal_scale": 0.5}
    runs = sampled("st-paul", tmp_path / "pups.zarr", 200_000, changes)
    ranges = {"mnpl": (0.76e6, 1.40e6), "pups_at_mnpl": (199e3, 310e3), "mnpl_over_k": (0.49, 0.9)}
    for name, ends in ranges.items():
        assert np.quantile(runs.column(name), (0.003, 0.997)) == pytest.approx(ends, rel=0.03)
    assert np.median(runs.column("mnpl_over_k")) == pytest.approx(0.65, abs=0.01)


def test_a_smaller_sample_of_the_readings_gives_the_written_table(tmp_path):
    runs = sampled(ROOT / "scans" / "st-paul-readings.toml", tmp_path / "readings.zarr", 300_000)
    readings = thesis_readings.Readings(runs)
    for row in readings.rows():
        (line,) = (x for x in WRITTEN.splitlines() if x.startswith(f"| {row[0]} | {row[1]} |"))
        for name, cell in zip(row.quantiles, line.split("|")[3:6], strict=True):
            step = 0.05 if name == "k" else 0.012
            assert row.quantiles[name][0] == pytest.approx(float(cell.split()[0]), abs=step)

    # Each option's words stand over the setting that they describe.
    rows = {row.option: row.quantiles["mnpl"][0] for row in readings.rows()}
    for option, where in {
        "pups": ["mnpl_series == pups"],
        "its end": ["mnpl_at == end"],
        "is capped": ["cap_density == true"],
        "as at K": ["initial_ages == equilibrium", "initial_growth == 1"],
    }.items():
        kept = select(runs, [*where, "mnpl_at_edge == false"])
        assert rows[option] == pytest.approx(np.median(kept.column("mnpl")) / 1e6)
