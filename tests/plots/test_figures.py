from pathlib import Path

import pytest

from mnpl import plots
from mnpl.analysis import select
from mnpl.plots.figures import FIGURES


@pytest.mark.parametrize(
    ("name", "start"), [("a.png", b"\x89PNG"), ("a.svg", b"<?xml"), ("a.pdf", b"%PDF")]
)
def test_the_suffix_chooses_the_format(cli, store_of, name, start):
    """This scan's name would fail to typeset if it were taken for mathematics."""
    assert cli("plot", store_of("structural"), "funnel", "-o", name).status == 0
    assert Path(name).read_bytes().startswith(start)


def test_an_overlay_and_marks_reach_the_figure(cli, coarse_store, store_of):
    Path("fit.json").write_text('{"point_estimates": [{"label": "_Made up", "k": 1.5e6}]}')
    more = ("--compare", store_of("binned"), "--mark", "fit.json", "--show", "k")
    assert cli("plot", coarse_store, "-o", "a.svg", *more).status == 0
    for words in ("binned.zarr", "_Made up", "Unverified inputs: removals"):
        assert words in Path("a.svg").read_text()


@pytest.mark.parametrize("kind", [kind for kind in FIGURES if kind not in ("residuals", "noise")])
def test_every_figure_of_an_empty_selection_is_titled_as_such(store_of, kind):
    nothing = select(store_of("structural"), "z_juvenile > 9", weight="pup_error")
    assert "z_juvenile > 9" in plots.figure(nothing, kind).get_suptitle()


@pytest.mark.parametrize(
    ("kind", "arguments", "words"),
    [
        ("structural", ["fan"], "Choose from"),
        ("structural", ["--show", "mnlp"], "Did you mean 'mnpl'"),
        ("structural", ["funnel", "--at", "0.3"], "only for: shape"),
        ("structural", ["shape", "--at", "0.3"], "did not try m_juvenile = 0.3"),
        ("structural", ["shape", "--show", "pups"], "no such rate"),
        ("structural", ["pairs", "--show", "mnpl", "--show", "k"], "not a parameter"),
        ("structural", ["rejected", "--show", "peak"], "not a criterion"),
        ("structural", ["trajectories", "--show", "males"], "no series"),
        ("single", ["pairs"], "varied parameters"),
        ("single", ["residuals"], "no surveys"),
        ("bare", ["rejected"], "no criteria"),
        ("binned", ["pairs"], "output.keep=runs"),
    ],
)
def test_figures_that_cannot_be_drawn(cli, store_of, kind, arguments, words):
    outcome = cli("plot", store_of(kind), *arguments, "-o", "a.png")
    assert outcome.status == 2 and words in outcome.err and not Path("a.png").exists()


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("MNPL 900", "not valid JSON"),
        ("[1]", "point_estimates"),
        ('{"point_estimates": [{"k": 1}]}', "label"),
        ('{"point_estimates": [{"label": "a", "k": "big"}]}', "finite number"),
        ('{"point_estimates": [{"label": "a", "K": 1}]}', "needs one of"),
    ],
)
def test_bad_marks_are_explained(cli, store_of, text, words):
    Path("fit.json").write_text(text)
    outcome = cli("plot", store_of("single"), "-o", "a.png", "--mark", "fit.json")
    assert outcome.status == 2 and "fit.json" in outcome.err and words in outcome.err
