"""The other routes to MNPL, and estimators of a scan's inputs. The scan never imports these."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from mnpl.estimators.ashore import fit_ashore
    from mnpl.estimators.counts import fit_counts
    from mnpl.estimators.haulout import fit_haulout
    from mnpl.estimators.logistic import fit_logistic
    from mnpl.estimators.records import fit_records
    from mnpl.estimators.recruitment import fit_recruitment
    from mnpl.estimators.stages import stage_model
    from mnpl.estimators.survival import fit_survival

__all__ = [
    "fit_ashore",
    "fit_counts",
    "fit_haulout",
    "fit_logistic",
    "fit_records",
    "fit_recruitment",
    "fit_survival",
    "stage_model",
]


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    home = "stages" if name == "stage_model" else name.removeprefix("fit_")
    return getattr(import_module(f"{__name__}.{home}"), name)
