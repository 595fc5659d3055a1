"""Processes that must compile the kernel for themselves."""

import os
import re
import shutil
import subprocess
from pathlib import Path

import llvmlite.binding
import pytest

import mnpl
from tests.analysis import whale
from validation.platforms.same_store import differing_files

pytestmark = pytest.mark.slow


def test_eight_shards_on_a_cold_cache_from_a_read_only_install(
    spawn, request, reference, cli, tmp_path
):
    is_root = hasattr(os, "geteuid") and os.geteuid() == 0  # whom permissions do not stop
    site = (
        request.getfixturevalue("mount")(tmp_path / "site", "size=20m")
        if is_root
        else tmp_path / "site"
    )
    shutil.copytree(
        Path(mnpl.__file__).parent, site / "mnpl", ignore=shutil.ignore_patterns("__pycache__")
    )
    subprocess.run(
        ["mount", "-o", "remount,ro", site] if is_root else ["chmod", "-R", "a-w", site], check=True
    )
    home = tmp_path / "home"
    env = {
        "PYTHONPATH": str(site),
        "HOME": str(home),
        "XDG_CACHE_HOME": str(home),
        "NUMBA_CACHE_DIR": "",
    }

    shards = [spawn("scan", reference, "-o", "s", "--shard", f"{n}/8", env=env) for n in range(8)]
    outcomes = [shard.finish() for shard in shards]
    assert [status for status, _ in outcomes] == [0] * 8, outcomes
    assert max(messages.count("Compiling the model") for _, messages in outcomes) == 1
    assert cli("merge", "s").status == 0
    assert differing_files(reference, tmp_path / "s") == []

    (compiled,) = home.rglob("sweep*.nbc")
    written = compiled.stat().st_mtime_ns
    assert spawn("scan", reference, "--dry-run", env=env).finish() == (0, "")
    assert compiled.stat().st_mtime_ns == written  # the racing writers left a usable cache

    (index,) = home.rglob("odometer.walk*.nbi")
    index.write_bytes(index.read_bytes()[:40])
    assert spawn("scan", reference, "--dry-run", env=env).finish()[0] == 0
    assert index.stat().st_size > 40


def test_avx2_gives_the_same_bits(spawn, preset_store, tmp_path, tmp_path_factory):
    if not llvmlite.binding.get_host_cpu_features().get("avx2"):
        pytest.skip("this CPU has no AVX2")
    cache = tmp_path_factory.getbasetemp() / "avx2"
    env = {
        "NUMBA_CPU_NAME": "haswell",
        "NUMBA_CPU_FEATURES": "+avx,+avx2,+fma",
        "NUMBA_CACHE_DIR": str(cache),
    }
    preset, store = preset_store
    status, messages = spawn("scan", preset, "-o", tmp_path / "s", env=env).finish()
    assert status == 0, messages
    assert differing_files(store, tmp_path / "s") == []


def test_numba_switched_off_is_named_and_costs_no_store(spawn, coarse_store, tmp_path):
    store = shutil.copytree(coarse_store, tmp_path / "s")
    scan = spawn("scan", store, "-o", store, "--overwrite", env={"NUMBA_DISABLE_JIT": "1"})
    status, messages = scan.finish()
    assert status == 1 and messages.startswith("error: NUMBA_DISABLE_JIT is set")
    assert differing_files(coarse_store, store) == []


def test_a_later_numba_is_used_plainly_and_a_lost_cache_is_named(spawn, cli, tmp_path):
    """Its version and its lack of a place to write are made up."""
    scan = whale.scan(tmp_path, {"max_growth_rate": [0.05, 0.1, 0.2], "z": 2.39})
    mnpl.run(scan, tmp_path / "usual")
    (tmp_path / "later.py").write_text(
        "import numba, sys\n"
        "from numba.core import caching\n"
        "numba.version_info = numba.version_info._replace(short=(9, 0))\n"
        "caching.CacheImpl._locator_classes.clear()\n"
        "from mnpl.cli import run_command\n"
        "sys.exit(run_command(sys.argv[1:]) or 'mnpl.kernels.shortcuts' in sys.modules)\n"
    )
    status, messages = spawn("scan", "usual", "-o", "plain", module="later").finish()
    assert status == 0 and "every command will do this again" in messages
    assert differing_files(tmp_path / "usual", tmp_path / "plain") == []


def test_only_two_modules_import_numba():
    importing = re.compile(r"^\s*(import|from) (numba|llvmlite)", re.M)
    files = Path(mnpl.__file__).parent.rglob("*.py")
    found = {file.name for file in files if importing.search(file.read_text("utf-8"))}
    assert found == {"jit.py", "shortcuts.py"}
