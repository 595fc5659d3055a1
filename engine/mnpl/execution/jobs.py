"""Dask workers in a batch system's jobs: submitted, replaced when they end, and cancelled."""

import getpass
import ipaddress
import logging
import re
import subprocess
import time
import warnings
from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager, closing, contextmanager, suppress
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path
from typing import Any, NamedTuple

import dask
from distributed import Client, Security

from mnpl.errors import InputError, MnplError, MnplWarning, suggest
from mnpl.execution.cluster import LOOPBACK, RESUME, Cluster

_log = logging.getLogger(__name__)


class _System(NamedTuple):
    cluster: str  # dask-jobqueue's class
    listing: tuple[str, ...]  # prints a line that starts with its number for each live job


_SYSTEMS = {
    "slurm": _System("SLURMCluster", ("squeue", "--all", "--noheader", "--format=%A", "-u")),
    "pbs": _System("PBSCluster", ("qstat", "-u")),
    "sge": _System("SGECluster", ("qstat", "-u")),
    "lsf": _System("LSFCluster", ("bjobs", "-u")),
}
_DEFAULTS = {"cores": 1, "memory": "2GB", "processes": 1}
_MOST_JOBS = 10_000
_TRIES = 3  # jobs in a row that may end in one slot without any work getting done
_FIRST_PAUSE, _LONGEST_PAUSE = 3.0, 60.0  # seconds between questions to the batch system
_LOG_LINES = 12
_UNREACHED = re.compile(r"Timed out (starting worker|trying to connect)|start timed out", re.I)


def _is_loopback(place: str) -> bool:
    """For an interface or a host."""
    with suppress(ValueError):
        return ipaddress.ip_address(place).is_loopback
    return place in ("lo", "lo0", "localhost")


def settings_for(system: str, options: Mapping[str, Any]) -> tuple[dict[str, Any], bool]:
    """dask-jobqueue's arguments, and whether the scheduler listens on loopback only.

    An option comes first, then the site's jobqueue.yaml, and then mnpl's default.
    """

    def given(name: str) -> Any:
        site = f"jobqueue.{options.get('config_name', system)}.{name.replace('_', '-')}"
        return options[name] if name in options else dask.config.get(site, None)

    scheduler, workers = given("scheduler_options") or {}, given("worker_extra_args") or []
    if not isinstance(scheduler, Mapping) or not isinstance(workers, list | tuple):
        raise InputError(
            "--cluster-option: scheduler_options is a table, such as {port=8786}, and "
            'worker_extra_args a list, such as ["--lifetime", "55m"].'
        )
    scheduler = {key.replace("-", "_"): value for key, value in scheduler.items()}
    settings = {name: given(name) or value for name, value in _DEFAULTS.items()}
    settings |= {"silence_logs": logging.CRITICAL, **options}

    # Dask runs whatever is sent to it, so nothing listens beyond loopback unless someone asks.
    ours = ["--no-dashboard", "--dashboard-address", f"{LOOPBACK}:0"]
    place = scheduler.get("host") or scheduler.get("interface") or given("interface")
    if not place:
        scheduler |= {"host": (place := LOOPBACK), "interface": None}
        if not re.search(r"--(host|interface|listen-address)\b", " ".join(map(str, workers))):
            ours += ["--host", LOOPBACK]
    if "dashboard_address" not in scheduler:
        scheduler = {"dashboard": False, "dashboard_address": f"{LOOPBACK}:0"} | scheduler
    settings |= {"scheduler_options": scheduler, "worker_extra_args": [*ours, *workers]}

    loopback, protocol = (
        _is_loopback(str(place)),
        options.get("protocol", scheduler.get("protocol")),
    )
    security = settings.pop("security", None)
    if security is None and not loopback and protocol in (None, "tls", "tls://"):
        site_keys = dask.config.get("distributed.comm.tls.ca-file", None)
        security = Security() if site_keys else bool(find_spec("cryptography"))
    if security:
        # The workers read their key from a file that only this user can read.
        folder = given("shared_temp_directory") or "~"
        settings |= {"security": security, "shared_temp_directory": folder}
    elif not loopback:
        fix = "" if find_spec("cryptography") else " For TLS: pip install cryptography"
        warnings.warn(
            f"The cluster listens on {place} without TLS, so anyone on that network can run "
            f"programs as you while the scan lasts.{fix}",
            MnplWarning,
            stacklevel=1,
        )
    return settings, loopback


def launch(system: str, jobs: int, options: Mapping[str, Any]) -> AbstractContextManager[Cluster]:
    """Batch jobs, submitted when entered and cancelled at the end. `options`: dask-jobqueue's."""
    if system not in _SYSTEMS:
        raise InputError(f"--cluster {system}: unknown. {suggest(system, ['local', *_SYSTEMS])}")
    if jobs > _MOST_JOBS:
        raise InputError(f"--workers {jobs}: ask for at most {_MOST_JOBS:,} jobs.")
    try:
        import dask_jobqueue  # before the settings, since it adds its own to Dask's
    except ImportError:
        raise InputError(
            "--cluster needs dask-jobqueue: pip install '.[cluster]' in mnpl's folder."
        ) from None
    kind = getattr(dask_jobqueue, _SYSTEMS[system].cluster)
    return _running(system, kind, jobs, *settings_for(system, options))


@contextmanager
def _running(
    system: str, kind: Any, count: int, settings: dict[str, Any], loopback: bool
) -> Iterator[Cluster]:
    try:
        cluster = kind(**settings)
    except (TypeError, ValueError, RuntimeError, ImportError, OSError) as error:
        raise InputError(f"--cluster-option: {error.__cause__ or error}") from error
    with cluster, Client(cluster) as client, closing(_Jobs(system, cluster, loopback)) as jobs:
        _log.info("Asking %s for %d job(s). They may have to queue.", system, count)
        if loopback:
            _log.info(
                "The scheduler listens on loopback, so only jobs on this machine can reach it. "
                "For other nodes, add --cluster-option interface=NAME, such as ib0 or eth0."
            )
        for _ in range(count):
            jobs.submit()
        yield Cluster(client, jobs.supervise)


@dataclass
class _Slot:
    """A job, and the record of those that it replaces."""

    job: Any
    failures: int
    connected_at: int | None = None  # the tasks that had finished when its worker was first seen


class _Jobs:
    """dask-jobqueue submits a job and forgets it. This asks the batch system what became of it."""

    def __init__(self, system: str, cluster: Any, loopback: bool) -> None:
        self._system, self._cluster, self._loopback = system, cluster, loopback
        self._slots: dict[str, _Slot] = {}  # by the name of the job's workers
        self._submitted, self._finished = 0, 0
        self._pause, self._asked = _FIRST_PAUSE, time.monotonic()

    def submit(self, failures: int = 0) -> None:
        self._submitted += 1
        name, spec = f"mnpl-{self._submitted}", self._cluster.new_spec

        async def start() -> None:
            job = spec["cls"](self._cluster.scheduler.address, name=name, **spec["options"])
            self._slots[name] = _Slot(job, failures)
            await job

        try:
            self._cluster.sync(start)
        except (OSError, RuntimeError, ValueError) as error:
            raise MnplError(f"--cluster: could not submit a job: {error}\n{RESUME}") from error

    def close(self) -> None:
        for slot in self._slots.values():
            with suppress(OSError):
                self._cluster.sync(slot.job.close)

    def _live(self) -> set[str] | None:
        """The numbers of this user's queued and running jobs, if the batch system will say."""
        command = [*_SYSTEMS[self._system].listing, getpass.getuser()]
        try:
            listed = subprocess.run(command, capture_output=True, text=True, timeout=60)
        except (OSError, subprocess.TimeoutExpired):
            return None
        if listed.returncode and "job found" not in listed.stderr:  # LSF, when there are none
            return None
        return set(re.findall(r"^\s*(\d+)", listed.stdout, re.M))

    def supervise(self, finished: int) -> None:
        workers = list(self._cluster.scheduler.workers.values())
        connected = {"-".join(str(worker.name).split("-")[:2]) for worker in workers}
        for name in connected & self._slots.keys():
            if self._slots[name].connected_at is None:
                self._slots[name].connected_at = self._finished
        self._finished = finished
        absent = [name for name in self._slots if name not in connected]
        if not absent:
            self._pause = _FIRST_PAUSE
        elif time.monotonic() > self._asked + self._pause:
            live = self._live()
            self._pause, self._asked = min(1.3 * self._pause, _LONGEST_PAUSE), time.monotonic()
            for name in absent:
                if live is not None and self._slots[name].job.job_id not in live:
                    self._replace(self._slots.pop(name))

    def _replace(self, slot: _Slot) -> None:
        self._cluster.sync(slot.job.close)  # in case the listing merely left it out
        self._pause, number = _FIRST_PAUSE, slot.job.job_id
        useful = slot.connected_at is not None and self._finished > slot.connected_at
        failures, log = (0, "") if useful else (slot.failures + 1, _last_lines(slot.job))
        cause = "Its jobs keep ending before they finish any work."
        if slot.connected_at is None and _UNREACHED.search(log):
            cause = f"Its workers cannot reach the scheduler at {self._cluster.scheduler.address}. "
            if self._loopback:
                failures = _TRIES
                cause += "That is a loopback address, which other nodes cannot use. "
            cause += "Name a network that the nodes share: --cluster-option interface=NAME."
        elif slot.connected_at is not None:
            cause += " They may need a longer walltime or more memory, set with --cluster-option."
        if failures < _TRIES:
            _log.info("Job %s has ended. Submitting another.", number)
            self.submit(failures)
        elif self._slots:
            _log.info("Job %s has failed, and will not be replaced.", number)
        else:
            raise MnplError(f"--cluster {self._system}: {cause}\n{log}\n{RESUME}")


def _last_lines(job: Any) -> str:
    """Of the files that a batch system names after the job, as in slurm-7.out or worker.e7."""
    folder = Path(job.log_directory or ".")
    named = re.compile(rf"-{job.job_id}\.(out|err)$|\.[oe]{job.job_id}$")
    parts = []
    for file in sorted(folder.glob(f"*{job.job_id}*")):
        with suppress(OSError), file.open("rb") as opened:
            opened.seek(max(0, file.stat().st_size - 16_384))
            lines = opened.read().decode(errors="replace").splitlines()[-_LOG_LINES:]
            if lines and named.search(file.name):
                parts += [f"The end of {file}:", *(f"  {line}" for line in lines)]
    return "\n".join(parts) or (
        f"Job {job.job_id} left no log in {folder.resolve()}. Name a folder that the nodes share: "
        "--cluster-option log_directory=FOLDER."
    )
