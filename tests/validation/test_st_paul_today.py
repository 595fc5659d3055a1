from pathlib import Path

import numpy as np
import pytest

import mnpl
from mnpl.analysis import select
from mnpl.scan.schema import unverified
from validation.published.assessments import quantiles
from validation.published.st_paul_today import RIVALS, ROWS, share_taken_for_oscillation

WRITTEN = (Path(__file__).parents[2] / "results/st-paul-today/comparison.md").read_text("utf-8")


def written(label):
    (line,) = (line for line in WRITTEN.splitlines() if line.startswith(f"| {label} |"))
    return [cell.strip() for cell in line.split("|")[2:-1]]


@pytest.mark.parametrize("preset", RIVALS.values())
def test_the_rivals_keep_the_thesis_s_inputs_and_their_marks(preset):
    today, thesis = mnpl.load_scan(preset), mnpl.load_scan("st-paul")
    assert unverified(today) == unverified(thesis)
    assert set(unverified(today)) == {"removals", "observed_pups", "removal_scale"}
    assert [n for n in thesis.criteria if today.criteria[n] != thesis.criteria[n]] == ["stability"]
    counts = today.surveys["noaa"]
    assert (counts.series, counts.year[-1], counts.estimate[-1]) == ("pups", 2021, 72_806)
    assert counts.cv[-1] == pytest.approx(11_389 / 72_806)


@pytest.mark.slow
def test_plain_draws_from_the_priors_give_the_written_figures(tmp_path):
    """They owe nothing to the adaptive sampler, which wrote them."""
    sobol = {
        "sampling.method": "sobol",
        "sampling.count": 2**21,
        "sampling.effective_samples": None,
    }
    evidences = []
    for place, preset in enumerate(RIVALS.values()):
        runs = select(mnpl.run(mnpl.load_scan(preset, sobol), tmp_path / preset), weight="surveys")
        error = 3 * 0.5 / runs.effective_sample_size**0.5  # of the share below a median
        assert error < 0.15
        for label, (variable, unit, form) in ROWS.items():
            if (cell := written(label)[place]) != "-":
                low, high = quantiles(runs, variable, (0.5 - error, 0.5 + error)) / unit
                rounding = 0.005 if form == ".2f" else 0.5
                assert low - rounding <= float(cell.split()[0]) <= high + rounding, label
        assert 0.35 < share_taken_for_oscillation(runs) < 0.75
        evidences.append(np.exp(runs.column("survey_log_likelihood")).sum())
    shares = [float(cell) for cell in written("share of the evidence")]
    assert np.divide(evidences, sum(evidences)) == pytest.approx(shares, abs=0.06)
