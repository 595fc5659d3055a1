"""The tree of commands. A module of `commands` or `fit` is the command of its name."""

import pkgutil
from importlib import import_module
from types import ModuleType
from typing import Annotated

import typer

from mnpl import __version__
from mnpl.cli import commands, fit

_FIRST = ("init", "check", "scan", "merge", "summary", "report", "plot", "export", "project")


def _print_version(asked: bool) -> None:
    if asked:
        print(f"mnpl {__version__}")
        raise typer.Exit


def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
    debug: Annotated[bool, typer.Option("--debug", help="Add the traceback to an error.")] = False,
) -> None:
    """Estimate a marine mammal population's MNPL and carrying capacity."""


def _group(package: ModuleType) -> typer.Typer:
    group = typer.Typer(
        help=package.__doc__ if package is fit else None,
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    names = [module.name for module in pkgutil.iter_modules(package.__path__)]
    for name in sorted(names, key=lambda name: (*_FIRST, name).index(name)):
        if not name.startswith("_"):
            group.command(name)(import_module(f"{package.__name__}.{name}").command)
    return group


def build_app() -> typer.Typer:
    app = _group(commands)
    app.callback()(_options)
    app.add_typer(_group(fit), name="fit")
    return app
