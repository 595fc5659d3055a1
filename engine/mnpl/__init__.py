"""Maximum net productivity level and carrying capacity of marine mammal populations."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from mnpl.errors import InputError, MnplError, MnplWarning

if TYPE_CHECKING:
    from mnpl.analysis.summary import summarize
    from mnpl.api import diagnose, evaluate, load_scan, open_results, project, run, trial
    from mnpl.management.comparison import compare
    from mnpl.management.pbr import pbr
    from mnpl.management.status import status
    from mnpl.scan.schema import Scan

__version__ = "0.3.0"
__all__ = [
    "InputError",
    "MnplError",
    "MnplWarning",
    "Scan",
    "compare",
    "diagnose",
    "evaluate",
    "load_scan",
    "open_results",
    "pbr",
    "project",
    "run",
    "status",
    "summarize",
    "trial",
]

# Imported on first use, so that `import mnpl` and `mnpl --help` load none of the heavy libraries.
_HOMES = {
    "Scan": "mnpl.scan.schema",
    "compare": "mnpl.management.comparison",
    "diagnose": "mnpl.api",
    "evaluate": "mnpl.api",
    "load_scan": "mnpl.api",
    "open_results": "mnpl.api",
    "pbr": "mnpl.management.pbr",
    "project": "mnpl.api",
    "run": "mnpl.api",
    "status": "mnpl.management.status",
    "summarize": "mnpl.analysis.summary",
    "trial": "mnpl.api",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'mnpl' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
