from pathlib import Path
from typing import Annotated

import typer

from mnpl.cli.commands._running import (
    ClusterOption,
    JobqueueOption,
    QuietOption,
    SchedulerOption,
    ShardOption,
    WorkersOption,
    check_modes,
    remote_cluster,
    tell_shard_done,
)
from mnpl.cli.options import JsonOption, ScanArgument, SetOption, read_scan
from mnpl.cli.stopping import stoppable
from mnpl.errors import InputError


def command(
    source: ScanArgument,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="STORE", help="The store to write.")
    ] = None,
    assignments: SetOption = None,
    workers: WorkersOption = None,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Run a random sample and estimate the full scan.")
    ] = False,
    samples: Annotated[
        int | None,
        typer.Option(min=1, max=5_000_000, help="Size of the dry run (default: 20,000)."),
    ] = None,
    seed: Annotated[
        int | None, typer.Option(min=0, max=2**63 - 1, help="Seed of the dry run (default: 0).")
    ] = None,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Replace an mnpl store at the output path.")
    ] = False,
    shard: ShardOption = None,
    scheduler: SchedulerOption = None,
    cluster: ClusterOption = None,
    cluster_option: JobqueueOption = None,
    as_json: JsonOption = False,
    quiet: QuietOption = False,
) -> None:
    """Run a scan, or resume it, and print its summary."""
    modes = {"--dry-run": dry_run, "--shard": shard, "--scheduler": scheduler, "--cluster": cluster}
    check_modes(modes, cluster_option)
    if not dry_run and (samples, seed) != (None, None):
        raise InputError("--samples and --seed belong to --dry-run. For a sampler, set [sampling].")
    if output is None and not dry_run:
        raise InputError("Name the store to write with -o STORE, or try the scan with --dry-run.")
    scan = read_scan(source, assignments)

    from mnpl.cli.progress import messages, watching
    from mnpl.cli.summary_text import show_summary
    from mnpl.execution.plan import Shard, default_workers

    if dry_run or output is None:
        from mnpl.analysis.dry_run import dry_run as try_out

        with messages(not quiet):
            found = try_out(scan, samples or 20_000, seed or 0, workers or default_workers())
        show_summary(found, as_json)
        return

    part = Shard.parse(shard) if shard is not None else None
    with stoppable(grace=30 if cluster else 3):
        from mnpl.analysis.summary import summary_of
        from mnpl.execution.scanning import run_scan
        from mnpl.store.reading import Results

        remote = remote_cluster(scheduler, cluster, workers, cluster_option or [])
        with messages(not quiet), watching(quiet) as watch:
            run_scan(
                scan,
                output,
                workers=None if remote else workers,
                overwrite=overwrite,
                shard=part,
                cluster=remote,
                watch=watch,
            )
    if part is None:
        show_summary(summary_of(Results(output)), as_json)
    elif not quiet:
        tell_shard_done(*part, output)
