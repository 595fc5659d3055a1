"""Write the pages of commands and functions from the code: `python -m docs.tooling.reference`."""

import inspect
import re
from collections.abc import Callable, Iterator
from importlib import import_module
from typing import Any

from typer.main import get_command

from docs.tooling import ROOT
from mnpl.cli.app import build_app

_PUBLIC = ("mnpl", "mnpl.analysis", "mnpl.plots", "mnpl.report", "mnpl.estimators")
_NOTICE = (
    "<!-- Written by `python -m docs.tooling.reference`. Change the code, and run that again. -->"
)


def _prose(text: str) -> str:
    """Help text as one line, in which Markdown finds no markup but code."""
    parts = " ".join(text.split()).split("`")
    parts[::2] = [
        re.sub(r"(?<![\w-])--\w[\w-]*", r"`\g<0>`", part).replace("*", r"\*").replace("<", "&lt;")
        for part in parts[::2]
    ]
    return "`".join(parts)


def _paragraphs(text: str) -> Iterator[str]:
    for paragraph in filter(None, text.split("\n\n")):
        if re.match(r"(Args|Attributes):\n", paragraph):
            entries = re.findall(r"^    (\S[^:]*):(.*(?:\n     +.*)*)", paragraph, re.M)
            yield "\n".join(f"- `{name}`: {_prose(meaning)}" for name, meaning in entries)
        elif paragraph.startswith("\b"):  # laid out by hand
            yield f"```text{paragraph[1:]}\n```"
        else:
            yield _prose(paragraph)


def _argument(parameter: Any) -> str:
    name: str = parameter.metavar or parameter.name.upper()
    return name + "..." * (parameter.nargs < 0 and not name.endswith("..."))


def _parameter(parameter: Any) -> str:
    words = _prose(parameter.help or "")
    if parameter.param_type_name == "argument":
        form = _argument(parameter)
    else:
        form = ", ".join(sorted([*parameter.opts, *parameter.secondary_opts], key=len))
        if not parameter.is_flag:
            form += f" {parameter.metavar or 'VALUE'}"
        words += " Required." * parameter.required
    if type(parameter.default) in (int, float, str) and parameter.show_default:
        words += f" Default: `{parameter.default}`."
    return f"- `{form}`: {words.strip()}".removesuffix(": ")


def _command(name: str, command: Any) -> Iterator[str]:
    if hasattr(command, "commands"):
        for word, each in command.commands.items():
            yield from _command(f"{name} {word}", each)
        return
    shown = [each for each in command.params if not each.hidden]
    arguments = [
        _argument(each) if each.required else f"[{_argument(each)}]"
        for each in shown
        if each.param_type_name == "argument"
    ]
    yield f"## {name}"
    yield f"`{' '.join([name, *arguments])} [OPTIONS]`"
    yield from _paragraphs(command.help)
    yield "\n".join(map(_parameter, shown))


def commands_page() -> Iterator[str]:
    yield "# Commands"
    yield (
        "Every command and option, as `--help` gives them. [Running a scan](../how-to/running.md) "
        "shows how "
        "they fit together. `mnpl --version` prints the version."
    )
    yield from _command("mnpl", get_command(build_app()))


def _call(name: str, function: Callable[..., Any]) -> str:
    """Without annotations, which name internal types and differ between versions of Python."""
    signature = inspect.signature(function)
    bare = [
        each.replace(annotation=each.empty)
        for each in signature.parameters.values()
        if each.name != "self"
    ]
    parts = re.split(r", (?=[*/]|\w+=)", str(inspect.Signature(bare)))
    lines = [name + parts[0]]
    for part in parts[1:]:
        if len(lines[-1] + part) > 76:
            lines[-1] += ","
            lines.append(f"    {part}")
        else:
            lines[-1] += f", {part}"
    return "\n".join(["```text", *lines, "```"])


def _member(name: str, member: Any) -> Iterator[str]:
    yield f"### {name}"
    if not inspect.isclass(member):
        yield _call(name, member)
    yield from _paragraphs(inspect.getdoc(member) or "")


def api_page() -> Iterator[str]:
    yield "# Python functions"
    yield (
        "Every public name, with its arguments and their defaults. Arguments after a `*` must be "
        "given by name. [Using mnpl from Python](../how-to/python.md) has an example. "
        "Import a subpackage "
        "before using it, as in `import mnpl.plots`."
    )
    for name in _PUBLIC:
        module = import_module(name)
        yield f"## {name}"
        yield from _paragraphs(inspect.getdoc(module) or "")
        for member in sorted(module.__all__, key=lambda member: (member[0].isupper(), member)):
            yield from _member(f"{name}.{member}", getattr(module, member))


def pages() -> dict[str, str]:
    made = {"commands.md": commands_page(), "api.md": api_page()}
    return {name: "\n\n".join([*parts, _NOTICE]) + "\n" for name, parts in made.items()}


if __name__ == "__main__":
    for name, text in pages().items():
        (ROOT / "docs" / "reference" / name).write_text(text, "utf-8", newline="\n")
