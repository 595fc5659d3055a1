"""The examples on a page, for the tests that run them and for the pictures that they draw."""

import re
import shlex
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from docs.tooling import ROOT


class Example(NamedTuple):
    language: str
    code: str
    output: str
    """A console block directly below an example is an excerpt of what it prints."""


class Command(NamedTuple):
    words: list[str]
    redirected_to: str | None


def examples(text: str) -> list[Example]:
    pattern = r"^```(sh|python)\n(.*?)^```(?:\n\n```console\n(.*?)^```)?"
    return [Example(*parts) for parts in re.findall(pattern, text, re.M | re.S)]


def commands(example: Example) -> Iterator[Command]:
    for line in example.code.replace("\\\n", " ").splitlines():
        if example.language == "sh" and line.startswith("mnpl "):
            words = shlex.split(line, comments=True)[1:]
            yield Command(words[:-2], words[-1]) if ">" in words else Command(words, None)


def prepare(text: str, folder: Path) -> None:
    """Give the folder what the page's commands read, and each scan file headed by its name."""
    for name in ("scans", "docs"):
        (folder / name).symlink_to(ROOT / name)
    for scan, name in re.findall(r"^```toml\n(# (\w+\.toml)\n.*?)^```", text, re.M | re.S):
        (folder / name).write_text(scan, "utf-8")
