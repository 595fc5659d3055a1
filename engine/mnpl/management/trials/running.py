"""Running a trial into a store."""

import math
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any

from mnpl.analysis.selection import Selection
from mnpl.errors import InputError
from mnpl.execution.plan import Shard, thread_count
from mnpl.execution.scanning import Progress, Remote, run_cases
from mnpl.management.trials.cases import Plan, plan_of
from mnpl.management.trials.design import Design
from mnpl.management.trials.source import prepared, selection_of, source_of
from mnpl.store.access import check_target
from mnpl.store.cases import read_cases
from mnpl.store.manifest import holds_cases, is_store

if TYPE_CHECKING:
    import xarray as xr

_MOST_UNSTORED = 2e11  # replicate-years: a quarter of an hour for a core, without ages
_TUNING_COST = 8  # cases


def _check_output(store: Path | None, plan: Plan) -> None:
    if store is not None:
        check_target(store)
        if is_store(store) and not holds_cases(store):
            raise InputError(
                f"{store}: this store holds a scan, so it is left alone, even with --overwrite. "
                "Choose another path for the trial's."
            )
        return
    summed = ("years", "replicates")
    factors = [sum(one) if key in summed else len(one) for key, one in plan.settings.items()]
    work = math.prod(factors) * len(plan.trials) * (_TUNING_COST if plan.tune else 1)
    if work > _MOST_UNSTORED:
        raise InputError(
            f"These cases come to {work / 1e9:,.0f} billion simulated years, each billion of which "
            "takes a core some seconds. Name a store with -o, so that the work can be stopped and "
            "resumed; or ask for fewer cases, years or replicates."
        )


def run_trial(
    given: Any,
    overrides: Mapping[str, Any],
    *,
    tune: str | None,
    robustness: bool,
    equilibrium: bool,
    force: bool,
    store: Path | None,
    overwrite: bool,
    workers: int | None,
    cluster: "Remote | None",
    watch: Callable[[Progress], None],
    shard: Shard | None = None,
    choose: Callable[[Selection], Selection] = lambda selection: selection,
) -> "xr.Dataset | None":
    """None for a shard. A trial's own store, as the source, gives the results that it holds."""
    if isinstance(given, str | Path) and holds_cases(Path(given).expanduser()):
        asks_for_another = overrides or tune or robustness or equilibrium or store
        if asks_for_another:
            raise InputError(
                f"{given}: this store holds a trial's results, which can only be shown. For "
                "another trial, give the scan or the scan's store."
            )
        return read_cases(Path(given).expanduser())
    threads = thread_count(workers)
    source = source_of(given, overrides)
    plan = plan_of(source.scan, tune, robustness)
    _check_output(store, plan)
    with selection_of(source, threads) as selection:
        plan, runs, attributes = prepared(choose(selection), plan, equilibrium, force)
    design = Design(plan, runs)
    with ExitStack() as stack:
        store = store or Path(stack.enter_context(TemporaryDirectory(prefix="mnpl-")), "trial.zarr")
        run_cases(
            design,
            runs.scan.model_copy(update={"trial": source.scan.trial}),
            design.table(attributes),
            len(design.cases),
            store,
            workers=threads,
            overwrite=overwrite,
            shard=shard,
            cluster=cluster,
            watch=watch,
        )
        return None if shard else read_cases(store)
