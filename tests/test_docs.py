"""The manual's examples run and print what it says, and its links and generated pages are right."""

import re
from pathlib import Path

import pytest

from docs.tooling import PAGES, ROOT, reference
from docs.tooling.examples import commands, examples, prepare
from docs.tooling.pictures import pictures
from tests.quoted_figures import by_page

TEXTS = {page: page.read_text("utf-8") for page in PAGES}
README = TEXTS[ROOT / "README.md"]
OF_EXAMPLES, OF_PUBLIC_DATA, OF_FILES = map(by_page, ("examples", "public_data", "written"))


def prose_by_page():
    """Each page on one line, together with the results that belong to it."""
    texts = {page.stem.lower(): text for page, text in TEXTS.items()}
    for name in ("thesis", "model"):
        texts[name] += (ROOT / "results/thesis-differences.md").read_text("utf-8")
    texts["public-data"] = (ROOT / "validation/public-data.md").read_text("utf-8")
    for section in (ROOT / "results/estimators.md").read_text("utf-8").split("\n## ")[1:]:
        heading, _, text = section.partition("\n")
        texts[heading.split()[-1]] += text
    return {name: " ".join(text.split()) for name, text in texts.items()}


PROSE = prose_by_page()


def words(line):
    pieces = re.split(r"(\d+(?:[.,]\d+)*)", " ".join(line.split()))
    return pieces[::2], pieces[1::2]


def missing(excerpt, printed, within=0):
    """The excerpt's lines that were not printed. Spacing is free, and `...` skips lines."""
    lines = [words(line) for line in printed.splitlines()]

    def near(shown, real):
        return shown == real or float(shown.replace(",", "")) == pytest.approx(
            float(real.replace(",", "")), rel=within, abs=0
        )

    def is_printed(text, figures):
        return any(text == real and all(map(near, figures, its)) for real, its in lines)

    shown = [line for line in excerpt.splitlines() if line.strip() not in ("", "...")]
    return [line for line in shown if not is_printed(*words(line))]


def unsaid(phrases, prose):
    """The phrases that are not there. One may not start or end in the middle of a number."""
    patterns = {phrase: rf"(?<!\d)(?<!\d[.,]){re.escape(phrase)}(?![.,]?\d)" for phrase in phrases}
    assert patterns
    return [phrase for phrase, pattern in patterns.items() if not re.search(pattern, prose)]


def test_a_phrase_must_match_whole_numbers():
    phrases = ["is 1.3", "1.35 s", "35 s", "40 MB", "340 MB", "is 2"]
    assert unsaid(phrases, "It is 1.35 s, in 340 MB. It is 2.") == ["is 1.3", "35 s", "40 MB"]


def test_an_excerpt_must_match():
    excerpt, printed = "K  1,500\n...\nz 2\nM 3", "K 1,510\nN 3\nz   2"
    assert missing(excerpt, printed) == ["K  1,500", "M 3"]
    assert missing(excerpt, printed, within=0.01) == ["M 3"]


@pytest.mark.slow
@pytest.mark.parametrize(
    "page", [page for page in PAGES if examples(TEXTS[page])], ids=lambda page: page.stem
)
def test_examples_run(page, cli, tmp_path):
    prepare(TEXTS[page], tmp_path)
    names = {}
    for example in examples(TEXTS[page]):
        if example.language == "python":
            exec(example.code, names)
            continue
        printed = ""
        for command in commands(example):
            outcome = cli(*command.words)
            assert outcome.status == 0, (command.words, outcome.err)
            printed += outcome.out
            if command.redirected_to:
                Path(command.redirected_to).write_text(outcome.out, "utf-8")
        # The README shows a posterior. Other draws, as on another processor, move it by 1%.
        assert missing(example.output, printed, 0.01 * (page.stem == "README")) == [], printed
    assert all(Path(drawn).exists() for drawn in pictures(TEXTS[page]).values())
    if page.stem in OF_EXAMPLES:
        assert unsaid(OF_EXAMPLES[page.stem](), PROSE[page.stem]) == []


def test_figures_that_need_examples_belong_to_pages_that_have_them():
    assert OF_EXAMPLES.keys() <= {page.stem for page in PAGES if examples(TEXTS[page])}


@pytest.mark.slow
@pytest.mark.parametrize("page", OF_PUBLIC_DATA)
def test_figures_from_public_data(page, public_data, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert unsaid(OF_PUBLIC_DATA[page](public_data), PROSE[page]) == []


@pytest.mark.parametrize("page", OF_FILES)
def test_figures_from_written_files(page):
    assert unsaid(OF_FILES[page](), PROSE[page]) == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links(page):
    broken = []
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / (path or page.name)
        headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.M) if anchor else []
        slugs = [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]
        if not target.exists() or (anchor and anchor not in slugs):
            broken.append(f"{path}#{anchor}")
    assert broken == []


def test_the_generated_pages_are_current():
    for name, text in reference.pages().items():
        assert TEXTS[ROOT / "docs/reference" / name] == text, (
            "Run: python -m docs.tooling.reference"
        )


def test_the_readme_lists_every_page():
    table = README.partition("## The manual")[2]
    names = [page.relative_to(ROOT).as_posix() for page in PAGES[1:]]
    assert [name for name in names if f"({name})" not in table] == []


def test_every_picture_is_shown_once_and_has_its_command():
    shown = [name for page in PAGES[1:] for name in pictures(TEXTS[page])]
    assert sorted(shown) == sorted(f"../images/{png.name}" for png in ROOT.glob("docs/images/*"))


def test_each_table_stands_once():
    tables = [part for text in TEXTS.values() for part in text.split("\n\n") if part[:1] == "|"]
    assert [table for table in tables if tables.count(table) > 1] == []
