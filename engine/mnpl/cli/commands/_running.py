"""Options that say where a command's work is done."""

import shlex
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

import typer

from mnpl.arguments import coerce
from mnpl.cli.text import tell
from mnpl.errors import InputError

_LOCAL_WORKERS = 4  # that a machine with fewer cores may still start

WorkersOption = Annotated[
    int | None,
    typer.Option(min=1, help="Threads (default: all usable cores), or jobs with --cluster."),
]
ShardOption = Annotated[
    str | None, typer.Option(metavar="I/N", help="Run task I of a job array of N, I from 0.")
]
SchedulerOption = Annotated[
    str | None, typer.Option(metavar="ADDRESS_OR_FILE", help="Use a running Dask cluster.")
]
ClusterOption = Annotated[
    str | None,
    typer.Option(
        metavar="SYSTEM", help="Start Dask workers: local, or with slurm, pbs, sge or lsf."
    ),
]
JobqueueOption = Annotated[
    list[str] | None,
    typer.Option(metavar="KEY=VALUE", help="A dask-jobqueue option, such as cores=8. Repeatable."),
]
QuietOption = Annotated[bool, typer.Option("--quiet", "-q", help="Show no progress.")]


def check_modes(modes: Mapping[str, object], cluster_options: list[str] | None) -> None:
    """`modes` are flags, "--cluster" among them, of which one at most may be given."""
    if len(chosen := [flag for flag, given in modes.items() if given]) > 1:
        raise InputError(f"{' and '.join(chosen)} do not go together. Choose one.")
    if cluster_options and not modes["--cluster"]:
        raise InputError("--cluster-option needs --cluster.")


def remote_cluster(
    scheduler: str | None, system: str | None, jobs: int | None, options: list[str]
) -> Any:
    if not (scheduler or system):
        return None
    from mnpl.execution.cluster import connect, on_this_machine
    from mnpl.execution.jobs import launch
    from mnpl.execution.plan import default_workers
    from mnpl.scan.files import parse_assignments

    settings, cores = parse_assignments(options, "--cluster-option"), default_workers()
    if system == "local":  # so that a batch job's command can be tried with one word changed
        if settings:
            tell(f"--cluster local has no use for {', '.join(settings)}.")
        return on_this_machine(min(jobs or cores, max(cores, _LOCAL_WORKERS)))
    if system:
        return launch(system, jobs or 1, settings)
    return connect(coerce("--scheduler", scheduler, str | Path))


def tell_shard_done(number: int, of: int, store: Path) -> None:
    words = ["--", str(store)] if str(store).startswith("-") else [str(store)]
    merge = shlex.join(["mnpl", "merge", *words])
    tell(f"Shard {number} of {of} is done. After all of them: {merge}")
