"""[management] and [scenarios], and what a status says of its grounds."""

import numpy as np
import pytest
from pytest import approx

import mnpl
from mnpl.scan.schema import fingerprint
from tests.analysis import whale

MANAGED = """
[management]
recovery_factor = 0.1
rmax = 0.04
removals = [0, 900, "quota.csv"]
deaths = [20, 30, 70]
"""
SCENARIOS = """
[surveys.counts]
file = "counts.csv"
[scenarios.slow]
max_growth_rate = 0.04
model.removal_scale = 2
[scenarios."other counts"]
surveys.counts.file = "other.csv"
surveys.counts.extra_cv = 0.2
"management.recovery_factor" = 1
"""
NOW = whale.grown(4000, 10)[-1]


def write(folder, text):
    folder.mkdir(exist_ok=True)
    whale.scan(folder)
    (folder / "quota.csv").write_text("year,number\n2010,1000\n2011,500\n")
    for name, size in (("counts", 5000), ("other", 6000)):
        (folder / f"{name}.csv").write_text(f"year,estimate,cv\n2001,{size},0.2\n")
    (folder / "scan.toml").write_text(f'extends = "whale.toml"\n{text}')
    return folder / "scan.toml"


def test_a_finished_store_takes_up_management_and_flags_win(tmp_path, cli):
    folder = tmp_path / "stock"
    assert cli("scan", write(folder, ""), "-o", "a.zarr").status == 0
    runs = [(file, file.stat().st_mtime_ns) for file in (tmp_path / "a.zarr/runs").rglob("*")]
    assert cli("scan", write(folder, MANAGED), "-o", "a.zarr").status == 0
    assert runs == [(file, file.stat().st_mtime_ns) for file, _ in runs]
    (folder / "quota.csv").unlink()

    found = cli("status", "a.zarr", "--year", 2010, "--json").json()
    assert found["pbr"] == approx(NOW * 0.02 * 0.1) and found["deaths"] == 40
    after = {name: paths["median"][1] for name, paths in found["projection"].items()}
    grown = whale.grown(NOW, 1)[-1]
    expected = {"0 a year": grown, "900 a year": grown - 900, "quota.csv": grown - 1000}
    assert after == approx(expected)
    text = cli("status", "a.zarr", "--year", 2010).out
    assert f"40 a year, are {40 / (NOW * 0.002):.2f} times PBR" in text

    flags = "--recovery-factor", 1, "--rmax", 0.1, "--deaths", 5, "--removals", 7
    found = cli("status", "a.zarr", "--year", 2010, "--json", *flags).json()
    assert found["pbr"] == approx(NOW * 0.05) and found["deaths"] == 5
    assert [*found["projection"]] == ["7 a year"]

    assert cli("scan", write(folder, ""), "-o", "a.zarr").status == 0
    assert mnpl.status("a.zarr", year=2010)["recovery_factor"] == 0.5


def test_a_catch_that_ruins_a_healthy_stock_is_not_said_to_take_no_years(tmp_path, cli):
    store = whale.store(tmp_path)
    years = int(np.argmax(whale.grown(NOW, 5, taken=900) < 5000))
    lines = cli("status", store, "--year", 2010, "--removals", 900).out.splitlines()
    header = next(n for n, line in enumerate(lines) if line.startswith("Removals"))
    assert "Years until below MNPL" in lines[header]
    assert years > 1 and lines[header + 1].split()[3] == str(years)


def test_a_status_says_that_no_removals_were_given_and_how_old_the_survey_is(tmp_path, cli):
    store = whale.store(tmp_path, changes=whale.surveys(tmp_path, {2001: 4200}))
    text = " ".join(cli("status", store, "--year", 2010).out.split())
    assert "No removals were given" in text and "in 2001, 9 years before 2010" in text
    assert "The last survey is 9 years old" in text
    assert "years old" not in mnpl.status(store, year=2009).attrs["notes"]


def test_scenarios_are_the_scans_that_their_overrides_give(tmp_path):
    file = write(tmp_path, SCENARIOS)
    scan = mnpl.load_scan(file)
    slow = mnpl.load_scan(file, {"max_growth_rate": 0.04, "model.removal_scale": 2})
    assert fingerprint(scan.scenarios["slow"].scan) == fingerprint(slow) != fingerprint(scan)
    assert fingerprint(scan) == fingerprint(mnpl.load_scan(file, {"scenarios.slow": False}))

    mnpl.run(scan, tmp_path / "a.zarr")
    (tmp_path / "other.csv").unlink()
    held = mnpl.load_scan(tmp_path / "a.zarr", {"max_growth_rate": 0.2}).scenarios
    other = held["other counts"].scan
    assert other.surveys["counts"].estimate == (6000,) and other.management.recovery_factor == 1
    assert other.parameters["counts_extra_cv"] == (0.2,)
    assert [one.scan.parameters["max_growth_rate"] for one in held.values()] == [(0.04,), (0.2,)]


@pytest.mark.parametrize(
    ("text", "problem"),
    [
        ("[management]\nrecovery_factor = 5", "management.recovery_factor: should be less than"),
        ("[management]\nrecovery = 0.5", "management.recovery: unknown key.*recovery_factor"),
        ("[management]\nremovals = [-1]", "management.removals: each is a number"),
        ("[management]\nremovals = ['absent.csv']", "absent.csv"),
        ("[management]\ndeaths = []", "management.deaths: should be animals a year"),
        ("[scenarios]\nk = 5", r"scenarios.k: should be a section, \[scenarios.k\]"),
        ("[scenarios.a]\nmax_growth = 0.1", "scenarios.a: .*max_growth_rate"),
        ("[scenarios.a]\nz = -1", "scenarios.a: parameters.z: should be greater than 0"),
        ("[scenarios.a]\nscenarios.b.z = 1", "scenarios.a: cannot have scenarios"),
    ],
)
def test_a_bad_entry_is_named(tmp_path, text, problem):
    with pytest.raises(mnpl.InputError, match=f"(?s){problem}"):
        mnpl.load_scan(write(tmp_path, text))
