"""The examples in the docs run, and the links lead somewhere."""

import re
import shlex
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def examples(page):
    return re.findall(r"^```(sh|python)\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)


@pytest.mark.parametrize(
    "page", [page for page in PAGES if examples(page)], ids=lambda page: page.stem
)
def test_examples_run(page, cli, tmp_path):
    for name in ("scans", "docs"):
        (tmp_path / name).symlink_to(ROOT / name)
    names = {}
    for language, code in examples(page):
        if language == "python":
            exec(code, names)
        for line in code.replace("\\\n", " ").splitlines():
            if language == "sh" and line.startswith("mnpl "):
                words = shlex.split(line, comments=True)[1:]
                target = words.pop() if ">" in words else None
                outcome = cli(*(word for word in words if word != ">"))
                assert outcome.status == 0, (line, outcome.err)
                if target:
                    Path(target).write_text(outcome.out, "utf-8")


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
