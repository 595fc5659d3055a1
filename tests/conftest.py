import json
import os
from pathlib import Path
from typing import NamedTuple

import pytest

import mnpl
from mnpl.cli import run_command
from validation.public_data import SETTING, public_folder

ROOT = Path(__file__).parent.parent

# The thesis's ranges in coarse steps: 22,680 combinations, with every parameter still varied.
COARSE = {
    **{
        f"m_{rate}": {"from": 0, "to": 1, "step": 0.2}
        for rate in ("juvenile", "adult", "fecundity")
    },
    "z_juvenile": [1, 2.5, 4, 5],
    "z_adult": [1, 3, 5],
    "z_fecundity": [1, 3, 5],
    "pups_at_k": {"from": 350_000, "to": 430_000, "step": 20_000},
}


class Outcome(NamedTuple):
    status: int
    out: str
    err: str

    def json(self):
        assert self.status == 0, self.err
        return json.loads(self.out)


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Runs `mnpl ...` in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        capsys.readouterr()
        status = run_command([str(argument) for argument in arguments])
        return Outcome(status, *capsys.readouterr())

    return run


@pytest.fixture(scope="session")
def public_data():
    """Without the data a test skips, unless a folder was named: then its absence is a mistake."""
    try:
        return public_folder()
    except mnpl.InputError as error:
        if os.environ.get(SETTING):
            raise
        pytest.skip(str(error))


@pytest.fixture(scope="session")
def coarse_scan():
    return mnpl.load_scan("st-paul", COARSE)


@pytest.fixture(scope="session")
def coarse_store(coarse_scan, tmp_path_factory):
    """The path of a finished store of the coarse scan. Tests must not change it."""
    path = tmp_path_factory.mktemp("stores") / "coarse.zarr"
    mnpl.run(coarse_scan, path)
    return path


@pytest.fixture(scope="session", params=["st-paul", "st-paul-calibrated"])
def preset_store(request, tmp_path_factory):
    """A preset's name, and the path of its full store."""
    path = tmp_path_factory.mktemp("stores") / f"{request.param}.zarr"
    mnpl.run(request.param, path)
    return request.param, path


@pytest.fixture(scope="session")
def expected_summary():
    return json.loads(
        (ROOT / "validation" / "plain" / "expected" / "expected_summary.json").read_text()
    )
