"""Dask clusters and batch jobs, on loopback. Three small scripts stand in for Slurm."""

import os
import shutil
import subprocess
import sys
import time
from contextlib import nullcontext, suppress
from pathlib import Path

import dask
import psutil
import pytest
from distributed import Client, LocalCluster

import mnpl
from mnpl.execution import jobs, partition
from mnpl.execution.scanning import run_scan
from validation.platforms.same_store import differing_files

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the stand-ins need Linux")
pytest.importorskip("dask_jobqueue")

SLURM = {
    "sbatch": """n=$(($(cat count 2>/dev/null || echo 0) + 1)); echo $n >count; cp "$1" $n.job
        setsid bash -c "JOB=$n bash $n.job; rm $n.pid" >slurm-$n.out 2>&1 </dev/null &
        echo $! >$n.pid; echo "Submitted batch job $n" """,
    "squeue": """for file in *.pid; do echo "${file%.pid}"; done""",
    "scancel": """[ -f $1.pid ] && kill -KILL -- -$(cat $1.pid); rm -f $1.pid""",
}


@pytest.fixture
def slurm(cli, coarse_store, tmp_path, monkeypatch):
    """Runs the coarse scan with --cluster slurm and the given options."""
    (tmp_path / "bin").mkdir()
    for name, script in SLURM.items():
        (tmp_path / "bin" / name).write_text(f"#!/bin/bash\n{script}\n")
        (tmp_path / "bin" / name).chmod(0o755)
    monkeypatch.setenv("PATH", f"{tmp_path / 'bin'}:{os.environ['PATH']}")
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.setattr(jobs, "_FIRST_PAUSE", 0.1)
    monkeypatch.setattr("mnpl.execution.cluster._LOOK_EVERY", 0.1)

    def run(*options, flags=()):
        words = [word for option in options for word in ("--cluster-option", option)]
        return cli("scan", coarse_store, "-o", "s", "--cluster", "slurm", *words, *flags)

    yield run
    assert not list(tmp_path.glob("*.pid"))  # every job has ended or been cancelled


def test_jobs_that_keep_dying_stop_the_scan_and_cost_no_store(slurm, coarse_store, tmp_path):
    shutil.copytree(coarse_store, tmp_path / "s")
    dying = 'job_script_prologue=["echo no such module >&2", "sleep 0.1", "exit 1"]'
    outcome = slurm(dying, flags=("--overwrite", "--workers", "2"))
    assert outcome.status == 1 and (tmp_path / "count").read_text() == "6\n"
    for words in ("keep ending", "The end of slurm-", "  no such module", "the same command"):
        assert words in outcome.err
    assert differing_files(coarse_store, tmp_path / "s") == []


def test_a_worker_that_cannot_reach_loopback_is_explained(slurm):
    outcome = slurm('job_script_prologue=["echo Timed out starting worker", "sleep 0.1", "exit"]')
    error = outcome.err.partition("error: ")[2]
    assert outcome.status == 1 and "loopback" in error and "interface=NAME" in error


@pytest.mark.slow
def test_an_ended_job_is_replaced_with_the_sites_settings_and_tls(slurm, coarse_store, tmp_path):
    pytest.importorskip("cryptography")
    site = {
        "interface": "lo",
        "memory": "3GiB",
        "worker-extra-args": ["--resources", "site=1"],
        "job-script-prologue": ["[ $JOB = 1 ] && sleep 0.1 && exit"],
    }
    with dask.config.set({f"jobqueue.slurm.{key}": value for key, value in site.items()}):
        outcome = slurm("security=true", "nanny=false")
    assert outcome.status == 0 and "Job 1 has ended. Submitting another" in outcome.err
    assert differing_files(coarse_store, tmp_path / "s") == []
    script = (tmp_path / "2.job").read_text()
    for words in ("--mem=3G", "--interface lo", "site=1", " tls://127.0.0.1:"):
        assert words in script
    assert "--host" not in script


@pytest.mark.parametrize(
    "site", [{"interface": "ib0"}, {"scheduler-options": {"host": "login1", "port": 8786}}]
)
def test_settings_off_loopback(site, monkeypatch):
    """Nothing is started: these are only the arguments that dask-jobqueue would get."""
    monkeypatch.setattr(jobs, "find_spec", lambda name: True)
    assert jobs.settings_for("slurm", {})[0]["scheduler_options"]["host"] == "127.0.0.1"
    with dask.config.set({f"jobqueue.slurm.{k}": v for k, v in (site | {"cores": 8}).items()}):
        settings, loopback = jobs.settings_for("slurm", {})
        assert not loopback and settings["security"] is True and settings["cores"] == 8
        assert "--host" not in settings["worker_extra_args"]
        assert settings["scheduler_options"].items() >= site.get("scheduler-options", {}).items()
        assert jobs.settings_for("slurm", {"cores": 2})[0]["cores"] == 2
        monkeypatch.setattr(jobs, "find_spec", lambda name: None)
        with pytest.warns(mnpl.MnplWarning, match="without TLS"):
            assert "security" not in jobs.settings_for("slurm", {})[0]


def test_an_adaptive_cluster_grows(coarse_scan, coarse_store, tmp_path, monkeypatch):
    run = partition.Worker.run
    monkeypatch.setattr(partition.Worker, "run", lambda *a: time.sleep(0.03) or run(*a))
    sizes = []
    with (
        LocalCluster(
            n_workers=0,
            threads_per_worker=1,
            processes=False,
            protocol="tcp://",
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",
        ) as cluster,
        Client(cluster) as client,
    ):
        # At Dask's target of 5 s, these short partitions would need a scan ten times as long.
        cluster.adapt(minimum=1, maximum=3, interval="50ms", target_duration="0.5s")
        run_scan(
            coarse_scan,
            tmp_path / "s",
            cluster=nullcontext(client),
            partition_size=400,
            watch=lambda _: sizes.append(len(cluster.workers)),
        )
    assert max(sizes[10:]) == 3 and differing_files(coarse_store, tmp_path / "s") == []


def test_a_scheduler_without_mnpl(spawn, cli, coarse_store, tmp_path):
    (tmp_path / "other").mkdir()
    (tmp_path / "other" / "mnpl.py").write_text("raise ModuleNotFoundError('No module mnpl')")
    address = tmp_path / "scheduler.json"
    scheduler = spawn(
        *("--scheduler-file", address, "--port", "0", "--host", "127.0.0.1", "--no-dashboard"),
        *("--dashboard-address", "127.0.0.1:0"),
        module="distributed.cli.dask_scheduler",
        env={"PYTHONPATH": str(tmp_path / "other")},
    )
    assert scheduler.until(address.exists)
    outcome = cli("scan", coarse_store, "-o", "s", "--scheduler", address)
    assert outcome.status == 1 and "scheduler cannot import mnpl" in outcome.err


@pytest.mark.slow
def test_a_local_cluster_gives_the_same_store_and_keeps_to_loopback(spawn, coarse_store, tmp_path):
    flags = "--cluster", "local", "--workers", "2", "--cluster-option", "queue=long"
    started, hosts = spawn("scan", coarse_store, "-o", tmp_path / "s", *flags), set()
    parent = psutil.Process(started.pid)
    while started.poll() is None:
        with suppress(psutil.Error):
            for process in (parent, *parent.children(recursive=True)):
                hosts |= {one.laddr.ip for one in process.net_connections()}
        time.sleep(0.1)
    assert started.returncode == 0 and hosts == {"127.0.0.1"}
    assert differing_files(coarse_store, tmp_path / "s") == []


@pytest.mark.parametrize("limits", [(4, 9), (1001, 4)])
def test_more_shards_than_an_array_may_hold(tmp_path, limits):
    configuration = "MaxArraySize   = {}\nSchedulerParameters = bf_continue,max_array_tasks={}"
    scripts = {
        "scontrol": f"echo '{configuration.format(*limits)}'",
        "mnpl": """[ $1 = scan ] && printf '%s|%s\\n' "$3" "$5" >>shards; true""",
        "sbatch": """echo "$2" >>submitted; wc -l <submitted; [[ $2 = --array=* ]] || exit 0
            for n in $(seq 0 "${2##*-}"); do SLURM_ARRAY_TASK_ID=$n bash "${@:3}"; done""",
    }
    for name, script in scripts.items():
        (tmp_path / name).write_text(f"#!/bin/bash\n{script}\n")
        (tmp_path / name).chmod(0o755)
    submit = Path(__file__).parents[2] / "scans" / "submit-array.sh"
    env = os.environ | {"PATH": f"{tmp_path}:{os.environ['PATH']}"}
    subprocess.run([submit, "10", "scan.toml", "a $(store)"], cwd=tmp_path, env=env, check=True)
    assert (tmp_path / "shards").read_text().splitlines() == [
        f"a $(store)|{n}/10" for n in range(10)
    ]
    assert (tmp_path / "submitted").read_text().split() == [
        *("--array=0-3", "--array=0-3", "--array=0-1", "--dependency=afterany:1:2:3")
    ]
