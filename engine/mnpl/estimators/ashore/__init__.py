"""The proportion of animals ashore, from radio tags (Jeffries et al. 2003)."""

from mnpl.estimators.ashore.fit import fit_ashore
from mnpl.estimators.ashore.result import AshoreFit

__all__ = ["AshoreFit", "fit_ashore"]
