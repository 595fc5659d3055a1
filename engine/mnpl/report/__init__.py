"""One self-contained HTML page on a store or a selection, and its yearly table."""

from mnpl.management.yearly import fitted_years
from mnpl.report.page import write_report

__all__ = ["fitted_years", "write_report"]
