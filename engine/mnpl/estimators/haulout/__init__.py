"""When seals haul out, from tide, current and sun (Hayward et al. 2005)."""

from mnpl.estimators.haulout.fit import fit_haulout
from mnpl.estimators.haulout.result import HauloutFit

__all__ = ["HauloutFit", "fit_haulout"]
