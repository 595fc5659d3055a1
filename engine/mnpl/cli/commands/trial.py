from contextlib import nullcontext
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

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
from mnpl.cli.commands._selecting import WeightOption, WhereOption
from mnpl.cli.options import CsvOption, JsonOption, OverwriteOption, PlotOption, SetOption
from mnpl.cli.stopping import stoppable
from mnpl.cli.text import tell
from mnpl.errors import InputError

if TYPE_CHECKING:
    import xarray as xr


def _write(
    found: "xr.Dataset", csv: Path | None, plot: Path | None, report: Path | None, overwrite: bool
) -> None:
    from mnpl.management.trials.statements import flattened, records
    from mnpl.outputs.drawing import save_figure
    from mnpl.outputs.files import write_records

    if csv:
        write_records(csv, [flattened(case) for case in records(found)], overwrite)
    if plot:
        from mnpl.plots.trials import trial_figure

        save_figure(trial_figure(found), plot, overwrite)
    if report:
        from mnpl.report.trials import write_trials

        write_trials(found, report, overwrite)
    for path in filter(None, (csv, plot, report)):
        tell(f"Wrote {path}")


def command(
    source: Annotated[
        str,
        typer.Argument(
            metavar="SOURCE",
            help="A scan's store, a scan file, or a preset such as wade-cetacean or wade-pinniped. "
            "A trial's own store shows its results again.",
        ),
    ],
    assignments: SetOption = None,
    tune: Annotated[
        str | None,
        typer.Option(
            metavar="KEY",
            help="Find the greatest recovery_factor, percentile or limit that meets the goal.",
        ),
    ] = None,
    robustness: Annotated[
        bool, typer.Option("--robustness", help="Add Wade's (1998) departures from each case.")
    ] = False,
    equilibrium: Annotated[
        bool, typer.Option("--equilibrium", help="Judge against the equilibrium MNPL.")
    ] = False,
    force: Annotated[
        bool, typer.Option("--force", help="Run even on a scan that is unfit for use.")
    ] = False,
    where: WhereOption = None,
    weight: WeightOption = None,
    plot: PlotOption = None,
    report: Annotated[
        Path | None, typer.Option(metavar="FILE.html", help="Write a report too.")
    ] = None,
    csv: CsvOption = None,
    output: Annotated[
        Path | None,
        typer.Option(
            "--output", "-o", metavar="STORE", help="Keep the cases in a store, which can resume."
        ),
    ] = None,
    overwrite: OverwriteOption = False,
    workers: WorkersOption = None,
    shard: ShardOption = None,
    scheduler: SchedulerOption = None,
    cluster: ClusterOption = None,
    cluster_option: JobqueueOption = None,
    as_json: JsonOption = False,
    quiet: QuietOption = False,
) -> None:
    """Try a rule for limits on deaths, such as PBR, on a simulated or a fitted stock."""
    from mnpl.outputs.drawing import FIGURE_SUFFIXES
    from mnpl.outputs.files import check_output

    check_modes({"--shard": shard, "--scheduler": scheduler, "--cluster": cluster}, cluster_option)
    writes_only_a_store = output and not (plot or report or csv)
    if shard and not writes_only_a_store:
        raise InputError(
            "--shard writes only the store that -o names. After 'mnpl merge STORE', "
            "'mnpl trial STORE' takes --csv, --plot and --report."
        )
    files = {(".csv",): csv, FIGURE_SUFFIXES: plot, (".html", ".htm"): report}
    for (suffixes, path), flag in zip(files.items(), ("--csv", "--plot", "--report"), strict=True):
        if output and output.suffix.lower() in suffixes:
            raise InputError(f"-o names a store, such as trial.zarr. For {output}, use {flag}.")
        if path:
            check_output(path, suffixes, overwrite)

    from mnpl.analysis.selection import select
    from mnpl.cli.progress import messages, watching
    from mnpl.cli.trial_text import show_trials
    from mnpl.execution.plan import Shard
    from mnpl.management.trials.running import run_trial
    from mnpl.scan.files import parse_assignments

    part = None if shard is None else Shard.parse(shard)
    remote = remote_cluster(scheduler, cluster, workers, cluster_option or [])
    resumable = stoppable(grace=30 if cluster else 3) if output else nullcontext()
    with resumable, messages(not quiet), watching(quiet, "cases") as watch:
        found = run_trial(
            source,
            parse_assignments(assignments or []),
            tune=tune,
            robustness=robustness,
            equilibrium=equilibrium,
            force=force,
            store=output,
            overwrite=overwrite,
            workers=None if remote else workers,
            cluster=remote,
            watch=watch,
            shard=part,
            choose=partial(select, where=where, weight=weight),
        )
    if found is not None:
        _write(found, csv, plot, report, overwrite)
        show_trials(found, as_json)
    elif part and output and not quiet:
        tell_shard_done(*part, output)
