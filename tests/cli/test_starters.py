"""The starters of `mnpl init --template` run cleanly, and find the truth behind their data."""

import shutil
from pathlib import Path

import pytest

import mnpl
from mnpl.cli.commands.init import TEMPLATES
from validation.simulated import starters


@pytest.mark.slow
@pytest.mark.parametrize("name", starters.SURVEYS)
def test_a_starter_runs_without_warnings_and_covers_its_truth(cli, monkeypatch, name):
    monkeypatch.setattr(
        "mnpl.report.gallery.embedded", lambda _: "drawn"
    )  # saving is the slow part
    assert cli("init", ".", "--template", name).status == 0
    for command in (
        "check scan.toml",
        "scan scan.toml -o stock.zarr --quiet",
        "status stock.zarr --year 2025",
        "report stock.zarr -o stock.html",
    ):
        outcome = cli(*command.split())
        assert outcome.status == 0 and "warning" not in (outcome.out + outcome.err).lower()
    page = Path("stock.html").read_text("utf-8")
    assert "Status in 2025" in page and "Simulated example" in page
    assert "Cautions" not in page and "Not drawn" not in page and "Do not use" not in page
    summary, truth = cli("summary", "stock.zarr", "--json").json(), starters.true_values(name)
    assert summary["notes"] == [] and summary["parameters"].keys() == truth.keys()
    stock = mnpl.project("scan.toml", **truth)
    intervals = {key: found["posterior"] for key, found in summary["parameters"].items()}
    for key, found in (intervals | summary["measures"]).items():
        true = truth.get(key, stock.get(key))
        assert found["q025"] <= true <= found["q975"], key


@pytest.mark.parametrize("name", starters.SURVEYS)
def test_the_tables_are_what_the_script_writes(tmp_path, name):
    shutil.copy(TEMPLATES / name / "scan.toml", tmp_path)
    starters.write_tables(name, tmp_path)
    made, shipped = (
        {p.name: p.read_text() for p in f.iterdir()} for f in (tmp_path, TEMPLATES / name)
    )
    assert made == shipped


def test_an_unknown_template_writes_nothing(cli):
    outcome = cli("init", "new", "--template", "wale")
    assert outcome.status == 2 and "'whale'" in outcome.err and not Path("new").exists()
