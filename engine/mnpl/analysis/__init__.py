"""Questions put to a finished store, or to single runs."""

from mnpl.analysis.exporting import export
from mnpl.analysis.influence import drivers
from mnpl.analysis.selection import Selection, select

__all__ = ["Selection", "drivers", "export", "select"]
