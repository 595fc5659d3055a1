import shlex
import shutil
from base64 import b64decode
from html.parser import HTMLParser
from pathlib import Path
from xml.etree import ElementTree

import pytest

import mnpl
from mnpl.analysis import select
from mnpl.report import write_report
from mnpl.report.answers import rounded
from tests.analysis.stores import FORMULA_TABLE, HOSTILE
from tests.plots.stores import history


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
    monkeypatch.setattr("mnpl.report.page.pictures", lambda *_: [])


@pytest.mark.slow
def test_a_report_is_self_contained_and_shows_users_text_as_text(store_of, tmp_path):
    store, path = store_of("structural"), tmp_path / "report.html"
    write_report(store, path, marks={"label": "<i>Made up</i>", "mnpl": 5e6})
    page = Page(path)
    assert not {"script", "link", "i"} & {tag for tag, _ in page.tags}
    assert f"{HOSTILE}|" in page.text and "<i>Made up</i>|MNPL|5,000,000|above|" in page.text
    sources = [attributes["src"] for _, attributes in page.tags if "src" in attributes]
    assert len(sources) >= len(page.figures) == 9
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
@pytest.mark.slow
def test_unusual_stores_get_the_figures_that_they_support(
    store_of, tmp_path, monkeypatch, kind, words, figure, absent
):
    # Fitting the panels to the page takes half the time, and does not depend on the store.
    monkeypatch.setattr("matplotlib.layout_engine.ConstrainedLayoutEngine.execute", lambda *_: None)
    write_report(store_of(kind), tmp_path / "report.html")
    page = Page(tmp_path / "report.html")
    assert words in page.text and "Not drawn" not in page.text
    assert figure in page.figures and absent not in page.figures


@pytest.mark.usefixtures("without_figures")
def test_variable_names_stand_only_beside_their_words(coarse_store, tmp_path):
    write_report(coarse_store, tmp_path / "report.html")
    text = Page(tmp_path / "report.html").text
    assert "_" not in text.partition("Sources|")[0]
    for words in (
        "provided that 'm of adult survival' is at most 'm of fecundity'.",
        "m of adult survival|0 to 1 in steps of 0.2|m_adult|",
        "|1912 to 1956|mnpl_years|",
        "|0.8, 0.9, 1|juvenile_ceilings|",
        "|no|cap_density|",
        "|Allen's|pup_survival|",
    ):
        assert words in text


def test_rounding():
    values = [966_701, 999.6, 99.96, 12.34, 0.63, 0, None]
    assert [*map(rounded, values)] == ["967,000", "1,000", "100", "12.3", "0.630", "0", "-"]


@pytest.mark.usefixtures("without_figures")
def test_it_opens_with_the_status_and_the_fit(cli, fitted_store):
    assert cli("report", fitted_store("one"), "-o", "a.html", "--year", 1975).status == 0
    text, size = " ".join(Page("a.html").text.split()), history()[1975]
    order = [
        "Status in 1975",
        f"numbers |{size:.0f}|",
        f"|{size / 1000:.3f}| of K",
        f"|{size / 1000 * 3**0.5:.2f}| times MNPL",
        "below MNPL is |under 0.1%",
        "0.12 for pinnipeds and 0.04 for cetaceans",
        "Fit of each series",
        "shore|Total abundance, as an index|3",
        "MNPL is |577|",
        "--year 1975",
    ]
    assert [words for words in order if words not in text] == []
    assert sorted(order, key=text.index) == order
    assert "Greatest possible fecundity" not in text and "Pups" not in text
    assert (
        "from 1950 to 2000"
        in cli("report", fitted_store("one"), "-o", "b.html", "--year", 2001).err
    )


@pytest.mark.usefixtures("without_figures")
def test_a_posterior_has_credible_intervals_and_diagnostics(cli, fitted_store):
    store = fitted_store("adaptive")
    marks = {"label": "A", "pups_at_k": 90, "depletion_2000": 0.1}
    write_report(store, "a.html", marks=marks)
    text, found = Page("a.html").text, cli("summary", store, "--json").json()
    assert "Status in 2000" in text and "credible intervals" in text
    assert "confidence" not in text and "combinations" not in text
    assert f"Pareto k|{found['pareto_k']:.2f}|" in text
    assert f"Log evidence|{found['log_evidence']:.3f} ±" in text
    assert f"size|{found['effective_sample_size']:,.0f} of" in text
    assert f"K (animals)|± {found['monte_carlo_errors']['k']['median']:.2g}|" in text
    assert "Pups at K|90.0|-|not a measure" in text and "K in 2000|0.100|below" in text


@pytest.mark.usefixtures("without_figures")
def test_unweighted_draws_are_not_passed_off_as_the_fit(cli, fitted_store):
    write_report(fitted_store("sobol"), "a.html")
    status, _, rest = Page("a.html").text.partition("Estimates that ignore the surveys")
    fitted, prior = (
        rounded(mnpl.summarize(fitted_store("sobol"), weight=w).k.sel(statistic="median").item())
        for w in ("surveys", None)
    )
    assert f"K (animals)|{fitted}|" in status and "credible" in status
    assert f"K is |{prior}|" in rest and "not confidence intervals" in rest


@pytest.mark.usefixtures("without_figures")
def test_a_declined_status_and_a_misfit_are_said_first(cli, fitted_store):
    write_report(fitted_store("still"), "a.html")
    text = Page("a.html").text
    assert text.index("Do not use the figures") < text.index("No status can be given: no rate")
    assert "below MNPL is" not in text
    write_report(fitted_store("falling"), "b.html")
    text = Page("b.html").text
    assert text.index("does not fit the surveys") < text.index("No status can be given: the scan")
    assert "below MNPL is" not in text and "--force" not in text


@pytest.mark.slow
def test_a_store_of_the_first_format_gets_every_figure(tmp_path, monkeypatch):
    monkeypatch.setattr("mnpl.report.gallery.embedded", lambda _: "drawn")
    shutil.unpack_archive(
        Path(__file__).parents[1] / "store/formats/version-1.zip", tmp_path / "old"
    )
    store = min((tmp_path / "old").rglob("zarr.json"), key=lambda path: len(path.parts)).parent
    write_report(store, tmp_path / "a.html")
    page, median = (
        Page(tmp_path / "a.html"),
        select(store).results.summary["measures"]["k"]["median"],
    )
    assert f"K is |{rounded(median)}|" in page.text and "Not drawn" not in page.text
    assert {"distributions", "production", "drivers"} <= page.figures
