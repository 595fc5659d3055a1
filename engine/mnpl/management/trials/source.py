"""From a preset, a scan or a store to the runs that a trial takes, and what to know of them."""

import logging
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import numpy as np

from mnpl.analysis import cautions
from mnpl.analysis.evidence import Model
from mnpl.analysis.selection import Selection, select
from mnpl.analysis.sensitivity import dependences
from mnpl.analysis.summary import notes_on
from mnpl.arguments import coerce, with_integers
from mnpl.errors import InputError
from mnpl.execution.scanning import run_scan
from mnpl.management.outlook import assumptions, on_outlook
from mnpl.management.present import DRAWS, Draws, draws_of
from mnpl.management.status import fitted_runs
from mnpl.management.terms import on_grounds
from mnpl.management.trials.cases import Plan
from mnpl.management.trials.outcomes import Runs
from mnpl.sampling.space import prior_space
from mnpl.scan import schema
from mnpl.scan.doubts import doubts
from mnpl.scan.loading import load
from mnpl.scan.schema import QUESTIONS, Scan
from mnpl.scan.trial import KEYS
from mnpl.simulation.checks import check

_log = logging.getLogger(__name__)


class Source(NamedTuple):
    scan: Scan
    stored: Selection | None  # its runs, unless they are still to be found


def _is_store(given: Any) -> bool:
    if isinstance(given, str | Path):
        return Path(given).is_dir() or Path(given).suffix == ".zarr"
    return not isinstance(given, Scan | dict)


def source_of(given: Any, overrides: Mapping[str, Any]) -> Source:
    """A store's runs serve as they are, unless the overrides change the stock."""
    overrides = {f"trial.{key}" if key in KEYS else key: one for key, one in overrides.items()}
    if not isinstance(given, Scan | Selection | dict) and not hasattr(given, "encoding"):
        given = coerce("source", given, str | Path)
    stored = select(given) if _is_store(given) else None
    scan = load(stored.scan if stored else given, with_integers(dict(overrides)), check)
    refitted = [key for key in overrides if key.partition(".")[0] not in QUESTIONS]
    if stored and refitted and not stored.is_whole:
        raise InputError(f"{refitted[0]} changes the stock, so give its store, not a selection.")
    return Source(scan, None if refitted else stored)


@contextmanager
def selection_of(source: Source, workers: int | None) -> Iterator[Selection]:
    if source.stored:
        yield source.stored
        return
    if prior_space(source.scan).size > 1:
        _log.info("Running the scan first. A store from 'mnpl scan' would save this step.")
    output = source.scan.output.model_copy(update={"keep": "runs"})
    with TemporaryDirectory(prefix="mnpl-") as folder:
        store = Path(folder, "scan.zarr")
        run_scan(source.scan.model_copy(update={"output": output}), store, workers=workers)
        yield select(store)


def _sampling_variance(selection: Selection) -> float:
    """One run has none. A scan of random draws adds its own to that of the trial's draws."""
    if selection.count == 1:
        return 0.0
    sampled = selection.scan.sampling.method != "grid"
    return 1 / DRAWS + (1 / selection.effective_sample_size if sampled else 0)


def _notes(selection: Selection, draws: Draws) -> list[str]:
    scan = selection.scan
    if selection.results.summary["combinations"] == 1:  # a stock that was stated, not fitted
        return [*cautions.on_model(scan), *on_outlook([draws])]
    figures = {"k": draws.k, "depletion": draws.abundance / draws.k}
    notes = [one.note for one in dependences(selection, draws.points, figures)]
    if draws.reason:
        notes.append(f"The goal is the equilibrium MNPL: {draws.reason}.")
    notes += notes_on(selection, of_mnpl=draws.mnpl_method == "projection")
    if not (schema.survey_series(scan) or scan.criteria):
        notes.append(
            f"Each case pools the scan's {selection.count:,} runs, which no survey or criterion "
            "has tested. Only the lists of [trial] make separate cases."
        )
    return [*notes, *on_grounds(scan, draws.now), *on_outlook([draws])]


class Prepared(NamedTuple):
    plan: Plan
    runs: Runs
    attributes: dict[str, Any]  # of the result


def prepared(
    selection: Selection,
    plan: Plan,
    equilibrium: bool,
    force: bool,
) -> Prepared:
    """The same draws of the runs as a status takes. Runs that are unfit for use are refused."""
    selection = fitted_runs(selection)
    scan = selection.scan
    try:
        draws = draws_of(
            [Model("", selection, probability=1.0)], plan.start_year, None, equilibrium
        )
    except InputError as error:
        raise InputError(str(error).replace("No status can be given", "No trial can run")) from None
    notes = _notes(selection, drawn := draws[""])
    if (grave := cautions.grave(notes)) and not force:
        reasons = " ".join(grave).replace(f" {cautions.UNUSABLE}", "")
        raise InputError(f"No trial can run: {reasons} (--force runs it all the same.)")
    # Rounded, so that shards on other processors agree on it.
    growth_rate = float(f"{max(0.0, np.median(drawn.max_growth_rate)):.9g}")
    if plan.settings["rmax"] == [None] and plan.rule == "pbr" and not growth_rate > 0:
        raise InputError("The runs give the rule no Rmax above 0. Set trial.rmax.")
    attributes: dict[str, Any] = selection.attributes | {
        "runs": selection.count,
        "growth_rate": growth_rate,
        "mnpl_method": drawn.mnpl_method,
        "tune": plan.tune or "",
        "usable": int(not grave),
        "assumption": " ".join(assumptions(drawn)) if selection.count > 1 else "",
        "notes": "\n".join(notes),
        "doubts": "\n".join(doubts(scan)),
    }
    runs = Runs(scan, drawn.points, drawn.k_factor, drawn.mnpl, _sampling_variance(selection))
    return Prepared(plan._replace(growth_rate=growth_rate), runs, attributes)
