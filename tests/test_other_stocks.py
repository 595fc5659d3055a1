from pathlib import Path

import numpy as np
import pytest

import mnpl
from mnpl.tables import Column, read_table
from validation.published import steller

ROOT = Path(__file__).parent.parent


@pytest.mark.filterwarnings("ignore::mnpl.MnplWarning")
@pytest.mark.parametrize(
    "path", sorted((ROOT / "scans").rglob("*.toml")), ids=lambda path: path.stem
)
def test_every_shipped_scan_accepts_some_runs(path, cli):
    assert cli("scan", path, "--dry-run", "--samples", 2000, "--json").json()["accepted"] > 0


def test_the_tutorial_s_surveys_follow_from_jeffries_table():
    columns = [
        Column("year", "integer"),
        Column("stock", "text"),
        Column("region", "text"),
        Column("count"),
    ]
    counts = read_table(ROOT / "docs" / "examples" / "washington_harbor_seals.csv", columns)
    surveys = mnpl.load_scan(ROOT / "scans" / "harbor-seal" / "scan.toml").population.surveys
    regions = [
        counts["region"] == name for name in set(counts["region"][counts["stock"] == "inland"])
    ]
    ashore = sum(
        np.interp(surveys.year, counts["year"][rows], counts["count"][rows]) for rows in regions
    )
    assert len(regions) == 5 and surveys.estimate == pytest.approx(1.53 * ashore, abs=0.5)


@pytest.mark.parametrize("name", steller.SCHEDULES)
def test_steller_schedules_load_and_balance(public_data, name):
    found = steller.schedule(public_data, name)
    # The published matrices balance with a further neonatal survival of about 0.949.
    assert found["net reproductive rate"] * 0.949 == pytest.approx(1, abs=1e-3)
    assert found["N/K after 100 years, balanced"] == pytest.approx(1, rel=1e-12)
