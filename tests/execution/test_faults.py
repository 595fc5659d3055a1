"""Kills, signals, full disks and races, with real processes. The store always ends the same."""

import contextlib
import os
import random
import shutil
import signal
import sys
import time

import pytest

import mnpl
from mnpl.execution.merge import merge_store
from mnpl.execution.plan import Shard
from mnpl.execution.scanning import run_scan
from validation.platforms.same_store import differing_files

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals"),
]


def committed(store):
    return len(list(store.glob("partitions/*.part")))


def files_under(folder):
    return sum(len(files) for _, _, files in os.walk(folder))


@pytest.fixture(scope="module")
def unmerged(reference, tmp_path_factory):
    path = tmp_path_factory.mktemp("stores") / "unmerged.zarr"
    run_scan(mnpl.load_scan(reference), path, shard=Shard(0, 1))
    return path


@pytest.mark.parametrize("seed", range(20))
def test_kill_9_then_resume(seed, spawn, reference, unmerged, tmp_path):
    chance, store = random.Random(seed), tmp_path / "s"
    if seed % 2:
        shutil.copytree(unmerged, store)
        process, files = spawn("merge", store), chance.randrange(1, 85)
        last_steps = seed % 8 == 1
        process.until(
            lambda: (
                (store / "runs").exists()
                if last_steps
                else files_under(store / "partitions" / "merged") >= files
            )
        )
    else:
        process, done = spawn("scan", reference, "-o", store), chance.randrange(65) if seed else 0
        process.until(lambda: store.exists() and committed(store) >= done)
    time.sleep(chance.uniform(0, 0.003))
    process.kill()
    assert process.finish()[0] in (-signal.SIGKILL, 0)

    with contextlib.suppress(mnpl.MnplError):  # if it opens at all, it is whole
        assert mnpl.open_results(store).identical(mnpl.open_results(reference))
    merge_store(store) if seed % 2 else mnpl.run(reference, store)
    assert differing_files(reference, store) == []


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_signals_stop_a_long_scan_and_keep_its_work(number, spawn, tmp_path):
    store = tmp_path / "s"
    changes = (
        "--set",
        "pups_at_k={from=350000,to=500000,step=100}",
        "--set",
        "output.keep=distributions",
    )
    process = spawn("scan", "st-paul", "-o", store, *changes)
    assert process.until(lambda: committed(store) >= 1)
    process.send_signal(number)
    status, messages = process.finish()
    assert (
        status == 128 + number
        and "Finished work is kept" in messages
        and "Traceback" not in messages
    )
    assert 1 <= committed(store) < 32


def test_a_second_identical_command_is_refused(spawn, reference, cli, tmp_path):
    store = tmp_path / "s"
    first = spawn("scan", reference, "-o", store)
    assert first.until(lambda: committed(store) >= 1)
    first.send_signal(signal.SIGSTOP)
    for arguments in (
        ("scan", reference, "-o", store),
        ("scan", reference, "-o", store, "--overwrite"),
        ("merge", store),
    ):
        second = cli(*arguments)
        assert second.status == 1 and "another mnpl process" in second.err
    first.send_signal(signal.SIGCONT)
    assert first.finish()[0] == 0 and differing_files(reference, store) == []


def test_identical_commands_at_the_same_moment(spawn, reference, tmp_path):
    outcomes = [
        p.finish() for p in [spawn("scan", reference, "-o", tmp_path / "s") for _ in range(3)]
    ]
    assert all(status == 0 or "another mnpl process" in messages for status, messages in outcomes)
    assert differing_files(reference, tmp_path / "s") == []


@pytest.mark.parametrize("sign", ["*.part", "merged"])
def test_a_full_disk_then_space_freed(sign, spawn, mount, reference, tmp_path):
    disk = mount(tmp_path / "disk", "size=120m")
    process = spawn("scan", reference, "-o", disk / "s")
    assert process.until(lambda: any(disk.glob(f"s/partitions/{sign}")))
    process.send_signal(signal.SIGSTOP)
    with pytest.raises(OSError, match="No space"):
        (disk / "filler").write_bytes(bytes(130 << 20))
    process.send_signal(signal.SIGCONT)
    status, messages = process.finish()
    assert status == 1 and "the disk is full" in messages and committed(disk / "s") >= 1
    (disk / "filler").unlink()
    mnpl.run(reference, disk / "s")
    assert differing_files(reference, disk / "s") == []


def test_a_dask_worker_killed_mid_scan(spawn, reference, tmp_path):
    store, address = tmp_path / "s", tmp_path / "scheduler.json"
    loopback = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
    quiet = {
        "DASK_LOGGING__DISTRIBUTED": "error",
        "DASK_DISTRIBUTED__COMM__TIMEOUTS__CONNECT": "5s",
    }
    scheduler = spawn(
        "--scheduler-file",
        address,
        "--port",
        "0",
        *loopback,
        module="distributed.cli.dask_scheduler",
        env=quiet,
    )
    assert scheduler.until(address.exists)

    def start_worker():
        options = (
            "--scheduler-file",
            address,
            "--no-nanny",
            "--nthreads",
            "1",
            "--local-directory",
            tmp_path,
        )
        return spawn(*options, *loopback, module="distributed.cli.dask_worker", env=quiet)

    doomed, scan = start_worker(), spawn("scan", reference, "-o", store, "--scheduler", address)
    assert scan.until(lambda: committed(store) >= 5)
    doomed.kill()
    start_worker()
    status, messages = scan.finish()
    assert status == 0, messages
    assert differing_files(reference, store) == []
