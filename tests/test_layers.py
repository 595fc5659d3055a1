"""The packages' imports follow the order of docs/development.md."""

import ast
from pathlib import Path

import pytest

ENGINE = Path(__file__).parent.parent / "engine" / "mnpl"

# Each may import those before it.
SHARED = ["typing", "errors", "flags", "arguments", "tables"]
ORDER = [*SHARED, "model", "scan", "kernels", "sampling", "simulation", "store", "execution"]
ORDER += ["outputs", "analysis", "management", "diagnostics", "plots", "report", "api"]
ORDER += ["estimators", "cli"]
NARROWER = {"kernels": SHARED[:2], "estimators": [*SHARED, "outputs"]}
KEEPERS = {
    "numba": {"kernels"},
    "zarr": {"store"},
    "dask": {"execution"},
    "dask_jobqueue": {"execution"},
    "distributed": {"execution", "api"},  # the latter for an annotation
    "typer": {"cli"},
}


def imports(package):
    """Every module that it imports, inside functions too, as its dotted parts."""
    for path in [*ENGINE.glob(f"{package}.py"), *(ENGINE / package).rglob("*.py")]:
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Import):
                yield from ((path.name, alias.name.split(".")) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                yield from ((path.name, f"{node.module}.{a.name}".split(".")) for a in node.names)


def test_every_package_has_its_place():
    found = {path.relative_to(ENGINE).parts[0].removesuffix(".py") for path in ENGINE.rglob("*.py")}
    assert found == {*ORDER, "__init__", "__main__"}


@pytest.mark.parametrize("package", ORDER)
def test_imports_go_one_way(package):
    forbidden = set(ORDER) - {package, *NARROWER.get(package, ORDER[: ORDER.index(package)])}
    wrong = [
        f"{file} imports {'.'.join(parts)}"
        for file, parts in imports(package)
        if (parts[0] == "mnpl" and forbidden & {*parts[1:2]})
        or package not in KEEPERS.get(parts[0], [package])
    ]
    assert wrong == []
