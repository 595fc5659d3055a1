"""An estimator's command, made from its function, so that each option is declared once."""

import inspect
import re
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Annotated, Any, Literal, TypeVar, get_args, get_origin

import typer

from mnpl.arguments import members_of
from mnpl.cli.fit._text import show_result
from mnpl.cli.options import JsonOption, OverwriteOption, PlotOption
from mnpl.cli.reading import ColumnsOption, RowsOption, SheetOption, TableChoices
from mnpl.cli.text import show_json, tell
from mnpl.errors import InputError
from mnpl.flags import flag

T = TypeVar("T")
Option = partial(inspect.Parameter, kind=inspect.Parameter.KEYWORD_ONLY)
_SHARED = (
    Option("columns", annotation=ColumnsOption, default=None),
    Option("sheet", annotation=SheetOption, default=None),
    Option("rows", annotation=RowsOption, default=None),
    Option("as_json", annotation=JsonOption, default=False),
    Option("plot", annotation=PlotOption, default=None),
    Option("overwrite", annotation=OverwriteOption, default=False),
)


def complete(module: Any) -> Callable[..., None]:
    """Add to a module's `command` every argument of the function that its `ESTIMATOR` names.

    Their types, defaults and help come from that function. `METAVARS` may name their values, and
    with NAME,... asks for numbers between commas. `command` declares the options that are written
    differently, perhaps in the singular, and returns them as the function takes them. `FILES` has
    the result's method for each option that names a file to write, and `describe` prints a result.
    """
    function = getattr(import_module("mnpl.estimators"), module.ESTIMATOR)
    own, files = inspect.signature(module.command).parameters, getattr(module, "FILES", {})
    table, *rest = inspect.signature(function).parameters.values()
    taken = {*own, *(f"{name}s" for name in own), "columns", "sheet"}
    derived = [p for p in rest if p.name not in taken]

    def run(
        path: Path | None, as_json: bool, plot: Path | None, overwrite: bool, **given: Any
    ) -> None:
        from mnpl.outputs.drawing import FIGURE_SUFFIXES, save_figure
        from mnpl.outputs.files import check_output

        options = {p.name: given[p.name] for p in derived}
        options |= module.command(**{name: given[name] for name in own})
        others = {name: value for name, value in options.items() if _names_files(value)}
        tables = TableChoices(given["columns"], given["sheet"], given["rows"], **others)
        for name, value in others.items():
            options[name] = tables.one(name) if isinstance(value, Path) else tables.all(name)
        outputs = [(given[name], *files[name]) for name in files if given[name]]
        for file, suffix, _ in outputs:
            if path and file.resolve() == path.resolve():
                raise InputError(f"{file}: this is the table to be read. Choose another name.")
            check_output(file, (suffix,), overwrite)
        if plot:
            check_output(plot, FIGURE_SUFFIXES, overwrite)
        result = function(path and tables.main(path), **options)
        for file, _, method in outputs:
            getattr(result, method)(file, overwrite=overwrite)
            tell(f"Wrote {file}")
        if as_json:
            show_json(result.to_json())
        else:
            show_result(result, module.describe)
        if plot:
            save_figure(result.plot(), plot, overwrite)
            tell(f"Wrote {plot}")

    helps = _helps(function)
    metavars = {"correction": "FACTOR", "correction_se": "SE", "settled": "NAME"}
    metavars |= getattr(module, "METAVARS", {})
    argument = typer.Argument(metavar="TABLE", help=helps.get(table.name))
    options = [Option("path", annotation=Annotated[Path | None, argument], default=table.default)]
    options += [p.replace(kind=p.KEYWORD_ONLY) for p in own.values()]
    options += [_option(p, helps.get(p.name, ""), metavars.get(p.name, "N")) for p in derived]
    vars(run)["__signature__"] = inspect.Signature([*options, *_SHARED])
    run.__annotations__ = {p.name: p.annotation for p in (*options, *_SHARED)}
    run.__doc__ = module.command.__doc__
    return run


def _names_files(value: object) -> bool:
    return isinstance(value[0] if isinstance(value, list) and value else value, Path)


def _helps(function: Callable[..., Any]) -> dict[str, str]:
    """From the docstring's Args, with flags in place of the names of other arguments."""
    text = (inspect.getdoc(function) or "").partition("Args:")[2]
    found = dict(re.findall(r"^    (\w+):(.*(?:\n     +.*)*)", text, re.MULTILINE))
    for name, words in found.items():
        found[name] = re.sub(r"`(\w+)`", lambda m: flag(m[1]) if m[1] in found else m[1], words)
    return {name: " ".join(words.split()) for name, words in found.items()}


def _option(parameter: inspect.Parameter, words: str, metavar: str) -> inspect.Parameter:
    from mnpl.tables import TableSource

    members = members_of(parameter.annotation)
    kind = members[0]
    parser = None
    if get_origin(kind) is Literal:  # the function checks the word, and suggests the right one
        kind, metavar = str, "|".join(get_args(kind))
    elif TableSource in members:
        kind, metavar = Path, "FILE"
    elif get_origin(kind) is Sequence and metavar.endswith(",..."):
        kind, parser = object, _numbers(get_args(kind)[0])
    elif get_origin(kind) is Sequence:
        kind, words = list.__class_getitem__(get_args(kind)), f"{words} Repeatable."
    option = typer.Option(flag(parameter.name), metavar=metavar, help=words, parser=parser)
    default = None if parameter.default == () else parameter.default
    return Option(parameter.name, annotation=Annotated[kind, option], default=default)


def _numbers(kind: Callable[[str], T]) -> Callable[[str], list[T]]:
    def numbers(text: str) -> list[T]:
        try:
            return [kind(part) for part in text.replace(",", " ").split()]
        except ValueError:
            raise typer.BadParameter(f"'{text}' is not numbers with commas between them.") from None

    return numbers


def assignments(
    option: str, texts: Iterable[str] | None, example: str, convert: Callable[[str], T]
) -> list[tuple[str, T]]:
    """The names and values of a repeatable option that is written NAME=VALUE."""
    pairs = []
    for text in texts or ():
        name, _, value = (part.strip() for part in text.rpartition("="))
        try:
            if not (name and value):
                raise ValueError(text)
            pairs.append((name, convert(value)))
        except ValueError:
            raise InputError(f"{option} is '{text}'. Write it as in {example}.") from None
    return pairs


def lists(option: str, texts: Iterable[str] | None, example: str) -> dict[str, list[str]]:
    """By name, the words of a repeatable option that is written NAME=WORD,WORD."""
    found: dict[str, list[str]] = {}
    for name, words in assignments(option, texts, example, str):
        found.setdefault(name, []).extend(word.strip() for word in words.split(","))
    return found
