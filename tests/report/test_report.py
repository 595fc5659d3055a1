import shlex
from base64 import b64decode
from html.parser import HTMLParser
from pathlib import Path
from xml.etree import ElementTree

import pytest

import mnpl
from mnpl.report import write_report
from mnpl.report.answers import rounded
from mnpl.report.gallery import Picture
from tests.analysis.stores import FORMULA_TABLE, HOSTILE


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(Path(path).read_text("utf-8"))
        self.figures = {attributes["id"] for tag, attributes in self.tags if tag == "figure"}

    def handle_starttag(self, tag, attrs):
        self.tags.append((tag, dict(attrs)))

    def handle_data(self, data):
        self.text += data + "|" * bool(data.strip())


@pytest.fixture
def without_figures(monkeypatch):
    """Drawing is nearly all of a report's time."""
    monkeypatch.setattr("mnpl.report.page.pictures", lambda *_: [Picture("", "", "", "")])


def test_a_report_is_self_contained_and_shows_users_text_as_text(store_of, tmp_path):
    store, path = store_of("structural"), tmp_path / "report.html"
    write_report(store, path, marks={"label": "<i>Made up</i>", "mnpl": 5e6})
    page = Page(path)
    assert not {"script", "link", "i"} & {tag for tag, _ in page.tags}
    assert f"{HOSTILE}|" in page.text and "<i>Made up</i>|MNPL|5,000,000|above|" in page.text
    sources = [attributes["src"] for _, attributes in page.tags if "src" in attributes]
    assert len(sources) == 9
    for source in sources:
        svg = b64decode(source.removeprefix("data:image/svg+xml;base64,"), validate=True)
        assert ElementTree.fromstring(svg).tag.endswith("svg")
    median = rounded(mnpl.summarize(store).mnpl.sel(statistic="median").item())
    order = [f"MNPL is |{median}", "unverified inputs", "Figures|", "Sources|", "mnpl scan"]
    assert sorted(order, key=page.text.index) == order


@pytest.mark.usefixtures("without_figures")
def test_the_answer_is_split_by_structure(store_of, tmp_path):
    write_report(store_of("structural"), tmp_path / "report.html")
    text = Page(tmp_path / "report.html").text
    for name, level in (("density_lag", 0), ("density_lag", 1), ("life_table", FORMULA_TABLE)):
        part = mnpl.summarize(store_of("structural"), f"{name} == {level!r}")
        count, median = part.accepted.item(), part.mnpl.sel(statistic="median").item()
        assert f"{level}|{count} ({count / 18:.1%})|{rounded(median)}" in text


@pytest.mark.usefixtures("without_figures")
def test_its_commands_repeat_it(cli, coarse_store):
    flags = ("--where", "peak_pups >= 381000", "--weight", "pup_error", "--lowest-error", "0.5")
    assert cli("report", coarse_store, "-o", "first.html", *flags).status == 0
    before, _, rest = Page("first.html").text.partition("mnpl scan")
    for command in ("mnpl scan" + rest.partition("|")[0]).splitlines():
        assert cli(*shlex.split(command)[1:]).status == 0
    assert Page("coarse-again.html").text.startswith(before)


@pytest.mark.parametrize(
    ("kind", "words", "figure", "absent"),
    [
        ("empty", "no estimate", "rejected", "distributions"),
        ("single", "too few", "production", "parameters"),
        ("bare", "no criteria", "trajectories", "rejected"),
        ("binned", "Runs were not kept", "trajectories", "pairs"),
        ("sampled", "4,096 points were drawn", "shape", "none"),
    ],
)
def test_unusual_stores_get_the_figures_that_they_support(
    store_of, tmp_path, monkeypatch, kind, words, figure, absent
):
    # Fitting the panels to the page takes half the time, and does not depend on the store.
    monkeypatch.setattr("matplotlib.layout_engine.ConstrainedLayoutEngine.execute", lambda *_: None)
    write_report(store_of(kind), tmp_path / "report.html")
    page = Page(tmp_path / "report.html")
    assert words in page.text and "Not drawn" not in page.text
    assert figure in page.figures and absent not in page.figures


def test_rounding():
    values = [966_701, 999.6, 99.96, 12.34, 0.63, 0, None]
    assert [*map(rounded, values)] == ["967,000", "1,000", "100", "12.3", "0.630", "0.00", "-"]
