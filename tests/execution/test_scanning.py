"""However a scan is divided and wherever it runs, the store is the same."""

import errno
import os
import shutil
from contextlib import nullcontext
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import xarray as xr
from distributed import Client

import mnpl
from mnpl.execution import cluster, plan
from mnpl.execution.merge import merge_store
from mnpl.execution.partition import Worker
from mnpl.execution.plan import Shard
from mnpl.execution.scanning import run_scan
from mnpl.sampling.space import space_of
from mnpl.scan.files import PRESETS
from mnpl.store import partitions, writing
from mnpl.store.manifest import read_manifest
from validation.platforms.same_store import differing_files


@pytest.fixture(scope="module")
def structural_scan(tmp_path_factory):
    """Sampled, with priors and several structures."""
    table = tmp_path_factory.mktemp("tables") / "other.csv"
    table.write_text((PRESETS / "life_table.csv").read_text().replace("0.460", "0.470"))
    changes = {"life_table": [PRESETS / "life_table.csv", table], "density_lag": [1, 0]}
    changes |= {"z_adult": {"prior": "uniform", "min": 1, "max": 5}, "mnpl_at": ["start", "end"]}
    changes |= {"sampling.method": "sobol", "sampling.count": 9000, "output.equilibrium_mnpl": True}
    return mnpl.load_scan("st-paul", changes)


@pytest.mark.parametrize(("workers", "size"), [(1, 10**9), (2, 333), (5, 4097)])
def test_workers_and_partition_size_change_nothing(
    coarse_scan, coarse_store, tmp_path, workers, size
):
    run_scan(coarse_scan, tmp_path / "s", workers=workers, partition_size=size)
    assert differing_files(coarse_store, tmp_path / "s") == []


@pytest.mark.slow
def test_shards_of_a_sampled_structural_scan(structural_scan, cli, tmp_path):
    run_scan(structural_scan, tmp_path / "whole", partition_size=10**6)
    for number in range(3):
        run_scan(structural_scan, tmp_path / "s", shard=Shard(number, 3), partition_size=777)
    assert cli("merge", "s").status == cli("merge", "s").status == 0
    assert differing_files(tmp_path / "whole", tmp_path / "s") == []
    runs = mnpl.open_results("s")["runs"].to_dataset()
    for n in range(0, runs.sizes["run"], 150):
        stored = runs.isel(run=n)
        point = {name: stored[name].item() for name in structural_scan.parameters}
        for name in ("life_table", "mnpl_at"):
            point[name] = stored[name].attrs["labels"][int(point[name])]
        alone = mnpl.project(structural_scan, **point | {"density_lag": int(point["density_lag"])})
        assert alone["accepted"] and alone["mnpl"].item() == pytest.approx(
            stored["mnpl"].item(), rel=1e-10
        )


@pytest.mark.parametrize(("chunk", "size"), [(1000, 333), (700, 10**9), (900, 13_000)])
def test_several_chunks_hold_the_same_runs(
    coarse_scan, coarse_store, tmp_path, monkeypatch, chunk, size
):
    monkeypatch.setattr(writing, "CHUNK", chunk)
    run_scan(coarse_scan, tmp_path / "s", partition_size=size)
    assert mnpl.open_results(tmp_path / "s").identical(mnpl.open_results(coarse_store))


def test_a_failed_flush_keeps_the_partitions(coarse_scan, coarse_store, cli, tmp_path, monkeypatch):
    def full(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    run_scan(coarse_scan, tmp_path / "s", shard=Shard(0, 1))
    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", full)
        failed = cli("merge", "s")
    assert failed.status == 1 and "the disk is full" in failed.err
    assert not list(tmp_path.glob("s/**/runs"))
    assert cli("merge", "s").status == 0 and differing_files(coarse_store, tmp_path / "s") == []


def test_a_dask_client_with_a_bounded_number_of_tasks(
    coarse_scan, coarse_store, tmp_path, monkeypatch
):
    with Client(
        processes=False,
        n_workers=1,
        threads_per_worker=2,
        dashboard_address="127.0.0.1:0",
        host="127.0.0.1",
        protocol="tcp://",
    ) as client:
        held = []
        submit = client.submit

        def counting(*arguments, **options):
            held.append(len(client.futures))
            return submit(*arguments, **options)

        client.submit = counting
        monkeypatch.setattr(cluster, "_MOST_EXTRA_TASKS", 2)
        run_scan(coarse_scan, tmp_path / "s", cluster=nullcontext(client), partition_size=300)
        assert mnpl.run(coarse_scan, tmp_path / "t", client=client).identical(
            mnpl.open_results(coarse_store)
        )
    assert 20 < len(held) < 100 and max(held) <= 12  # for 130 partitions
    assert differing_files(coarse_store, tmp_path / "s") == []


def test_distributions_only(coarse_scan, coarse_store, tmp_path):
    kept = mnpl.open_results(coarse_store)
    lean = mnpl.run(mnpl.load_scan(coarse_scan, {"output.keep": "distributions"}), tmp_path / "s")
    assert "runs" not in lean.children
    for group in ("distributions", "acceptance"):
        xr.testing.assert_identical(lean[group].to_dataset(), kept[group].to_dataset())
    exact, binned = mnpl.summarize(kept), mnpl.summarize(lean)
    xr.testing.assert_equal(
        *(s.sel(statistic=["mean", "min", "max", "mode"]) for s in (exact, binned))
    )
    xr.testing.assert_allclose(exact, binned, rtol=1.3e-4)
    assert binned.attrs["quantiles"] == "binned" and "fine bins" in binned.attrs["notes"]
    tried, accepted = kept["acceptance"]["m_adult"].values
    assert (
        accepted.tolist()
        == np.bincount(
            (kept["runs"]["m_adult"].values * 5).round().astype(int), minlength=6
        ).tolist()
    )
    assert tried.tolist() == [1080 * n for n in (6, 5, 4, 3, 2, 1)]


def test_resume_redoes_only_what_is_missing_or_damaged(coarse_scan, coarse_store, cli, tmp_path):
    store = tmp_path / "s"
    for number in (0, 1, 4, 5, 7):
        run_scan(coarse_scan, store, shard=Shard(number, 8))
    unfinished = cli("summary", store)
    assert unfinished.status == 1 and "of 38 partitions" in unfinished.err and not unfinished.out
    with pytest.raises(mnpl.MnplError, match="unfinished"):
        mnpl.open_results(store)
    merged = cli("merge", store)
    assert merged.status == 1 and merged.err.endswith("shards of 8 again, then merge: 2-3,6\n")

    cut, flipped, emptied, swapped, *sound = sorted(
        store.glob("partitions/*.part"), key=lambda p: -p.stat().st_size
    )
    cut.write_bytes(cut.read_bytes()[:-100])
    flipped.write_bytes(flipped.read_bytes()[:-9] + b"\x07" + flipped.read_bytes()[-8:])
    emptied.write_bytes(b"")
    shutil.copy(sound[0], swapped)
    reports = []
    run_scan(coarse_scan, store, watch=reports.append)
    assert reports[0].done == len(sound) and len(reports) == 1 + 38 - len(sound)
    assert differing_files(coarse_store, store) == []


def test_any_flipped_bit_in_a_partitions_heads_is_damage(coarse_scan, tmp_path):
    run_scan(coarse_scan, tmp_path / "s", shard=Shard(0, 1))
    manifest = read_manifest(tmp_path / "s")
    file = max(tmp_path.glob("s/partitions/*.part"), key=lambda p: p.stat().st_size)
    sound, number = file.read_bytes(), int(file.stem)
    room = {name: run.copy() for name, run in partitions.read_runs(manifest, number).items()}
    for head in (0, 24 + int.from_bytes(sound[8:16], "little")):
        for bit in range(24 * 8):
            altered = bytearray(sound)
            altered[head + bit // 8] ^= 1 << bit % 8
            file.write_bytes(altered)
            assert partitions.intact_tally(manifest, number) is None
            if head:
                with pytest.raises(partitions.DamagedPartitionError):
                    partitions.read_runs_into(manifest, number, room)


@pytest.mark.parametrize(
    "damage", [lambda b: b[:-8], lambda b: b[:-2000] + bytes([b[-2000] ^ 1]) + b[-1999:]]
)
def test_a_merge_names_the_shard_of_a_damaged_partition(
    coarse_scan, coarse_store, cli, tmp_path, damage
):
    for number in range(2):
        run_scan(coarse_scan, tmp_path / "s", shard=Shard(number, 2))
    file = max(tmp_path.glob("s/partitions/*.part"), key=lambda p: p.stat().st_size)
    file.write_bytes(damage(file.read_bytes()))
    owner = plan.shard_of(38, 2)[int(file.stem)]
    assert cli("merge", "s").err.endswith(f"merge: {owner}\n")
    run_scan(coarse_scan, tmp_path / "s", shard=Shard(owner, 2))
    assert cli("merge", "s").status == 0 and differing_files(coarse_store, tmp_path / "s") == []


@pytest.mark.parametrize("shards", [8, 11])
@pytest.mark.slow
def test_shards_are_balanced_on_the_thesis_grid(shards):
    scan = mnpl.load_scan("st-paul", {"output.keep": "distributions"})
    worker, space = Worker(scan), space_of(scan).size
    size = plan.partition_size(scan, space, 1, shards)
    costs = [
        worker.run(start, min(start + size, space)).tally.counts["run_years"][0]
        for start in range(0, space, size)
    ]
    loads = np.bincount(plan.shard_of(len(costs), shards), costs)
    assert loads.max() < 1.15 * loads.mean()


def test_a_scan_that_will_not_fit_the_disk_is_refused(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(shutil, "disk_usage", lambda path: SimpleNamespace(free=10**8))
    outcome = cli("scan", "st-paul", "-o", "s")
    assert (
        outcome.status == 2 and "100 MB free" in outcome.err and "keep=distributions" in outcome.err
    )
    assert not (tmp_path / "s").exists()


def test_default_workers_respect_affinity_and_slurm(monkeypatch):
    monkeypatch.setattr(plan.os, "sched_getaffinity", lambda pid: set(range(6)), raising=False)
    for name in ("SLURM_CPUS_PER_TASK", "SLURM_CPUS_ON_NODE"):
        monkeypatch.delenv(name, raising=False)
    assert plan.default_workers() == 6
    monkeypatch.setenv("SLURM_CPUS_ON_NODE", "64")
    assert plan.default_workers() == 6
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", "4")
    assert plan.default_workers() == 4


def test_chunks_are_written_while_partitions_still_run(coarse_scan, tmp_path, monkeypatch):
    monkeypatch.setattr(writing, "CHUNK", 500)
    written = {}

    def watch(progress):
        chunks = len(list(tmp_path.glob("s/partitions/merged/runs/mnpl/c/*")))
        written[progress.done] = chunks, len(list(tmp_path.glob("s/partitions/*.part")))

    run_scan(coarse_scan, tmp_path / "s", workers=1, partition_size=1000, watch=watch)
    assert any(chunks and parts < max(written) for chunks, parts in written.values())
    for number in range(3):
        run_scan(coarse_scan, tmp_path / "t", shard=Shard(number, 3), partition_size=7777)
    merge_store(tmp_path / "t")
    assert differing_files(tmp_path / "s", tmp_path / "t") == []


def test_chunks_that_start_and_end_inside_blocks(reference, tmp_path, monkeypatch):
    monkeypatch.setattr(writing, "CHUNK", 2 * partitions.BLOCK + 1234)
    run_scan(mnpl.load_scan(reference), tmp_path / "s", partition_size=700_001)
    assert mnpl.open_results(tmp_path / "s").identical(mnpl.open_results(reference))


def test_a_late_shard_touches_only_its_own_partitions(coarse_scan, tmp_path, monkeypatch):
    for number in range(9):
        run_scan(coarse_scan, tmp_path / "s", shard=Shard(number, 10))
    touched = []

    def spy(module, name):
        real = getattr(module, name)
        monkeypatch.setattr(
            module, name, lambda p, *a, **k: touched.append((name, str(p))) or real(p, *a, **k)
        )

    for module, name in ((os, "stat"), (os, "scandir"), (os, "listdir"), (Path, "open")):
        spy(module, name)
    run_scan(coarse_scan, tmp_path / "s", shard=Shard(9, 10))
    numbers = {int(Path(path).stem) for _, path in touched if path.endswith(".part")}
    assert numbers == {n for n, owner in enumerate(plan.shard_of(38, 10)) if owner == 9}
    assert not [path for call, path in touched if call.endswith("dir") and str(tmp_path) in path]


@pytest.mark.slow
def test_an_adaptive_scan_is_the_same_on_threads_shards_and_dask(tmp_path, monkeypatch):
    monkeypatch.setattr(writing, "CHUNK", 1500)
    changes = {"m_adult": 0.2, "m_fecundity": 0.6, "z_adult": 2.5, "z_fecundity": 4}
    changes |= {"sampling.method": "adaptive", "sampling.effective_samples": 3000, "z_juvenile": 3}
    for name, low, high in (("m_juvenile", 0, 1), ("pups_at_k", 350_000, 500_000)):
        changes[name] = {"prior": "uniform", "min": low, "max": high}
    scan = mnpl.load_scan("st-paul", changes)
    run_scan(scan, tmp_path / "one", workers=1, partition_size=10**6)
    run_scan(scan, tmp_path / "s", shard=Shard(1, 2), partition_size=333)
    local = {"dashboard_address": "127.0.0.1:0", "host": "127.0.0.1", "protocol": "tcp://"}
    with Client(processes=False, n_workers=1, **local) as client:
        results = mnpl.run(scan, tmp_path / "s", client=client)
    assert results["runs"].sizes["run"] > 3000
    assert differing_files(tmp_path / "one", tmp_path / "s") == []
