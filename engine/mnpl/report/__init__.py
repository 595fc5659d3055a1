"""One self-contained HTML page on a store or a selection."""

from mnpl.report.page import write_report

__all__ = ["write_report"]
