"""Redraw docs/images: `python -m docs.tooling.pictures [PAGE ...]`, as in `... logistic counts`.

A picture on a page is the PNG that the nearest command above it wrote.
"""

import re
import sys
from contextlib import chdir, redirect_stdout
from io import StringIO
from pathlib import Path
from tempfile import TemporaryDirectory

from PIL import Image

from docs.tooling import PAGES
from docs.tooling.examples import commands, examples, prepare
from mnpl.cli import run_command

_WIDTH = 1000


def pictures(text: str) -> dict[str, str]:
    """For each picture in docs/images that a page shows, the file that its command writes."""
    sources = {}
    for shown in re.finditer(r"!\[[^\]]*\]\((\.\./images/[^)]+)\)", text):
        above = [each for example in examples(text[: shown.start()]) for each in commands(example)]
        sources[shown[1]] = [word for each in above for word in each.words if ".png" in word][-1]
    return sources


def _shrink(source: Path, target: Path) -> None:
    with Image.open(source) as drawn:
        picture = drawn.convert("RGB")
    picture.thumbnail((_WIDTH, 3 * _WIDTH), Image.Resampling.LANCZOS)
    picture.quantize(256, dither=Image.Dither.NONE).save(target, optimize=True)


def redraw(page: Path) -> None:
    text = page.read_text("utf-8")
    wanted = pictures(text)
    with TemporaryDirectory() as folder, chdir(folder):
        prepare(text, Path(folder))
        for command in (each for example in examples(text) for each in commands(example)):
            if all(Path(name).exists() for name in wanted.values()):
                break
            with redirect_stdout(StringIO()) as printed:
                if run_command(command.words):
                    sys.exit(f"{page.name}: mnpl {' '.join(command.words)} failed")
            if command.redirected_to:
                Path(command.redirected_to).write_text(printed.getvalue(), "utf-8")
        for shown, name in wanted.items():
            _shrink(Path(name), page.parent / shown)


if __name__ == "__main__":
    for page in PAGES:
        if page.stem in sys.argv[1:] or not sys.argv[1:]:
            redraw(page)
