"""MkDocs hooks that lay the site out as the repository is, so that one link works in both.

The README is the first page. Whatever the pages link to comes along, and a source file or a folder
gets a page that shows it.
"""

import posixpath
import re
import shutil
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files
from mkdocs.structure.pages import Page

_ROOT = Path(__file__).parents[2]
_PAGES = sorted(_ROOT.glob("docs/**/*.md"))
_LINK = re.compile(r"(?<=\]\()(?!\w+:)[^)#\s]+")
_COPIED = (".css", ".png")


def _target(page: str, link: str) -> str:
    return posixpath.normpath(posixpath.join(posixpath.dirname(page), link))


def _page_for(name: str) -> str:
    if (_ROOT / name).is_dir():
        return f"{name}/index.md"
    return name if name.endswith((".md", *_COPIED)) else f"{name}.md"


def _markdown(path: Path) -> str:
    title = f"# {path.relative_to(_ROOT).as_posix()}\n\n"
    if path.is_dir():
        names = sorted(entry.name for entry in path.iterdir() if entry.name[0] not in "._")
        return title + "".join(f"- [{name}]({name})\n" for name in names)
    text = path.read_text("utf-8")
    return text if path.suffix == ".md" else f"{title}````{path.suffix[1:]}\n{text}\n````\n"


def on_files(files: Files, config: MkDocsConfig) -> Files:
    site = Files([file for file in files if file.src_dir != config.docs_dir])  # the theme's
    waiting = ["README.md", *(page.relative_to(_ROOT).as_posix() for page in _PAGES)]
    waiting += config.extra_css
    while waiting:
        name = waiting.pop()
        path, page = _ROOT / name, _page_for(name)
        if page in site.src_uris or not path.exists():  # MkDocs reports a broken link
            continue
        if path.suffix in _COPIED:
            site.append(File.generated(config, page, abs_src_path=str(path)))
            continue
        text = _markdown(path)
        site.append(File.generated(config, page, content=text))
        if path.is_dir() or path.suffix == ".md":
            waiting += [_target(page, link) for link in _LINK.findall(text)]
    return site


def on_page_markdown(markdown: str, page: Page, config: MkDocsConfig, files: Files) -> str:
    here = page.file.src_uri
    if not (_ROOT / here).exists() and not page.is_index:  # a source file's text stays as it is
        return markdown
    folder = posixpath.dirname(here) or "."
    return _LINK.sub(
        lambda link: posixpath.relpath(_page_for(_target(here, link[0])), folder), markdown
    )


def on_post_build(config: MkDocsConfig) -> None:
    """Put in a search that also works when the site is opened from disk."""
    folder = Path(config.site_dir, "search")
    index = (folder / "search_index.json").read_text("utf-8")
    (folder / "search_index.js").write_text(f"const searchIndex = {index};\n", "utf-8")
    shutil.copyfile(Path(__file__).with_name("search.js"), folder / "main.js")
