"""The tables on the pages about real stocks are rows that the validation scripts wrote."""

from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


@pytest.mark.parametrize(
    ("page", "results", "quoted"),
    [
        ("thesis", "thesis", 1),
        ("st-paul-today", "st-paul-today", 1),
        ("published", "assessments", 1),
    ],
)
def test_a_page_quotes_its_results(page, results, quoted):
    text = (ROOT / "docs" / "stocks" / f"{page}.md").read_text("utf-8")
    written = (ROOT / "results" / results / "comparison.md").read_text("utf-8")
    parts = [part.splitlines() for part in text.split("\n\n")]
    tables = [lines for lines in parts if lines[0].startswith("|") and "---:" in lines[1]]
    assert len(tables) == quoted and "nan" not in written.split()
    assert [line for lines in tables for line in lines if line not in written.splitlines()] == []
