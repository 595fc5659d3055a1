"""The examples for R users run in a real R, where there is one."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import mnpl

ROOT = Path(__file__).parent.parent


@pytest.mark.slow
def test_the_r_examples_give_pythons_numbers(cli, tmp_path):
    probe = ["Rscript", "-e", "library(reticulate); library(ncdf4)"]
    if not shutil.which("Rscript") or subprocess.run(probe, capture_output=True).returncode:
        pytest.skip("needs R with reticulate and ncdf4")
    page = (ROOT / "docs" / "how-to/r.md").read_text("utf-8")
    (tmp_path / "docs").symlink_to(ROOT / "docs")
    for line in re.findall(r"^mnpl (\w.*)$", page, re.M):
        assert cli(*line.split()).status == 0
    (tmp_path / "all.R").write_text("\n".join(re.findall(r"^```r\n(.*?)^```", page, re.M | re.S)))
    env = os.environ | {"RETICULATE_PYTHON": sys.executable}
    ended = subprocess.run(["Rscript", "all.R"], env=env, capture_output=True, text=True)
    assert ended.returncode == 0, ended.stderr
    pbr = mnpl.status("stock.zarr", year=2025)["pbr"].item()
    runs = mnpl.open_results("starter.zarr")["runs"]
    for number in (pbr, runs["k"].weighted(runs["weight"]).mean().item()):
        assert f"{number:.7g}" in ended.stdout
