"""Measure how many small deliberate errors the tests catch.

mutmut makes the mutants. Its own runner passes over decorated functions, which all kernels are,
and builds the tests' stores again for each mutant. Here the tests run once, and then each mutant is
swapped into a fork of that process: no source file changes. Stores that tests share stay as the
right code built them, and a mutant meets only the quickest tests of its line. So the score is a
lower bound.

The text of messages is left alone. The kernel and the sampler get a fixed random sample, and each
mutated kernel is compiled anew and held to the plain model and to SciPy's likelihoods.

A first pass gives each mutant two seconds of tests, so it leaves more survivors. Go over them again
with `python -m validation.faults.mutants status --again --budget 9`. Each outcome is in
out/mutants.jsonl; delete it to start afresh.
"""

import argparse
import difflib
import gc
import inspect
import json
import os
import pickle
import random
import re
import resource
import shutil
import signal
import sys
import tempfile
import threading
import time
from collections import Counter
from collections.abc import Callable, Iterator
from importlib import import_module
from pathlib import Path
from textwrap import dedent
from types import CodeType, SimpleNamespace
from typing import Any, NamedTuple

import libcst
import pytest
from _pytest.runner import runtestprotocol
from _pytest.scope import Scope
from mutmut.mutation.file_mutation import create_mutations

ENGINE = Path(__file__).resolve().parents[2] / "engine" / "mnpl"
TESTS = [
    f"tests/{name}" for name in ("analysis", "management", "kernels", "sampling", "simulation")
]
# Each is a module, or some of its functions.
GROUPS = {
    "status": "management.status management.present management.outlook management.recovery "
    "simulation.equilibrium",
    "weights": "analysis.weights analysis.distributions analysis.selection analysis.evidence "
    "sampling.diagnostics store.posterior",
    "likelihoods": "analysis.fit simulation.arrays:observed_series,_observations,_criteria,"
    "bounds_of simulation.inputs:series_value,_series_row simulation.projector:_likelihoods,follow",
    "kernel": "kernels.criteria",
    "sampler": "sampling.pilot sampling.adaptation sampling.search sampling.pool sampling.target "
    "sampling.proposal sampling.fitting sampling.draws sampling.bends sampling.anchor",
}
_OURS = ("mnpl.", "tests.")
# Compiled lines leave no trace, so a mutated kernel meets these tests, and all of them.
_OF_KERNELS = re.compile("test_kernel_agrees_with_plain_model|test_likelihoods_are_scipy_s")
_COMPILING = 120  # seconds that a test may spend on a mutated kernel


class Mutant(NamedTuple):
    module: str
    owner: str  # the class of a method
    name: str  # of the function or the constant
    line: int
    lines: range | list[int]  # a test that runs none of these cannot catch it
    before: str
    after: str

    @property
    def change(self) -> str:
        old, new = self.before.splitlines(), self.after.splitlines()
        changed = [*difflib.unified_diff(old, new, n=0, lineterm="")][2:]
        return "\n".join(" ".join([one[0], *one[1:].split()]) for one in changed)


def _lines_of(code: CodeType) -> set[int | None]:
    """Those that a trace can see. A tuple of constants, say, has only its first."""
    inner = (_lines_of(one) for one in code.co_consts if isinstance(one, CodeType))
    return {line for *_, line in code.co_lines()}.union(*inner)


def mutants_of(target: str) -> Iterator[Mutant]:
    """Without those of sentences, which would only hold the tests to today's wording."""
    module, _, only = target.partition(":")
    path = ENGINE / f"{module.replace('.', '/')}.py"
    source = re.sub(r"(?m)^( *)@", r"\1# @", path.read_text())
    running = _lines_of(compile(source, path, "exec"))
    tree, mutations, *_ = create_mutations(str(path), source)
    spans = libcst.MetadataWrapper(tree, unsafe_skip_copy=True).resolve(
        libcst.metadata.PositionProvider
    )
    parts = [("", node) for node in tree.body if not isinstance(node, libcst.ClassDef)]
    for node in tree.body:
        if isinstance(node, libcst.ClassDef):
            methods = (one for one in node.body.body if isinstance(one, libcst.FunctionDef))
            parts += [(node.name.value, method) for method in methods]
    for mutation in mutations:
        old, span = mutation.original_node, mutation.source_span
        if isinstance(old, libcst.SimpleString) and " " in old.value:
            continue
        for owner, part in parts:
            whole = range(spans[part].start.line, spans[part].end.line + 1)
            if span.start_line not in whole:
                continue
            before = tree.code_for_node(part)
            lines: range | list[int] = range(span.start_line, span.end_line + 1)
            if isinstance(part, libcst.FunctionDef):
                name, in_body = part.name.value, span.start_line >= spans[part.body].start.line
                lines = lines if in_body and running & {*lines} else whole
            else:
                name = source.splitlines()[whole[0] - 1].split(" =")[0]
                used = re.compile(rf"\s.*({name.replace(', ', '|')})")
                lines = [n for n, text in enumerate(source.splitlines(), 1) if used.match(text)]
                lines = lines or range(len(source))
            if not only or name in only.split(","):
                after = tree.code_for_node(part.deep_replace(old, mutation.mutated_node))
                yield Mutant(module, owner, name, span.start_line, lines, before, after)


def swap_in(mutant: Mutant) -> None:
    """Change the function itself, so that all who hold it run the mutant."""
    module, made = import_module(f"mnpl.{mutant.module}"), dict[str, Any]()
    exec(dedent(mutant.after), vars(module), made)
    ours = [vars(one) for name, one in sys.modules.items() if name.startswith(_OURS)]
    for name, new in made.items():
        old = vars(getattr(module, mutant.owner) if mutant.owner else module)[name]
        if inspect.isfunction(new):
            inner = (getattr(old, held, None) for held in ("py_func", "fget", "func"))
            old = inspect.unwrap(next(filter(None, inner), old))
            old.__code__, old.__defaults__ = new.__code__, new.__defaults__
            old.__kwdefaults__ = new.__kwdefaults__
        else:
            for names in ours:
                if names.get(name) is old:
                    names[name] = new
    _forget_results(mutant.module)
    if mutant.module.startswith("kernels."):
        _forget_compiled({*made}, [one for names in ours for one in names.values()])


def _forget_results(module: str) -> None:
    for one in vars(import_module(f"mnpl.{module}")).values():
        if hasattr(one, "cache_clear"):
            one.cache_clear()


def _forget_compiled(stale: set[str], everything: list[Any]) -> None:
    """Of all that uses these names, however indirectly, in memory and on disk."""
    from numba.core.caching import NullCache

    left = {one for one in everything if hasattr(type(one), "get_call_template")}
    while found := {f for f in left if stale & {f.__name__, *f.py_func.__code__.co_names}}:
        for function in found:
            function._cache = NullCache()
            function._make_finalizer()()
            function._reset_overloads()
        stale, left = stale | {function.__name__ for function in found}, left - found


def _in_fork(work: Callable[[], Any]) -> tuple[Any, int]:
    """What the work returns, and the signal that ended it, if one did."""
    reading, writing = os.pipe()
    if not (child := os.fork()):
        try:
            resource.setrlimit(resource.RLIMIT_DATA, (6 << 30, 6 << 30))
            with os.fdopen(writing, "wb") as pipe:
                pickle.dump(work(), pipe)
        finally:
            os._exit(0)
    os.close(writing)
    with os.fdopen(reading, "rb") as pipe:
        answer = pipe.read()
    return pickle.loads(answer) if answer else None, os.WTERMSIG(os.waitpid(child, 0)[1])


class Trials:
    """A pytest plugin, in place of its loop over the tests."""

    def __init__(self, mutants: list[Mutant], budget: float, record: Callable[..., None]) -> None:
        self.mutants, self.budget, self.record = mutants, budget, record
        self.files = {str(ENGINE / f"{m.module.replace('.', '/')}.py"): m.module for m in mutants}
        self.seconds: dict[str, float] = {}
        self.covered: dict[str, set[tuple[str, int]]] = {}
        self.kills = Counter[tuple[str, Any, str]]()

    @pytest.hookimpl(tryfirst=True)
    def pytest_runtest_makereport(self, call: Any) -> Any:
        """A true report takes longer to write than most tests take to run."""
        failed = bool(call.excinfo) and not call.excinfo.errisinstance(pytest.skip.Exception)
        return SimpleNamespace(
            passed=not call.excinfo, failed=failed, skipped=False, when=call.when
        )

    def passes(self, test: str) -> bool:
        item = self.items[test]
        reports = runtestprotocol(item, log=False, nextitem=item.session)
        return not any(report.failed for report in reports)

    def measure(self, test: str) -> None:
        """Its lines and CPU time, once a first run has built and compiled what it needs."""
        lines = self.covered[test] = set()

        def trace(frame: Any, *_: Any) -> Any:
            if module := self.files.get(frame.f_code.co_filename):
                lines.add((module, frame.f_lineno))
            return trace if module else None

        if not self.passes(test):
            pytest.exit(f"{test} fails without any mutant.", 1)
        for module in self.files.values():
            _forget_results(module)
        start = time.process_time()
        threading.settrace(trace)
        sys.settrace(trace)
        self.passes(test)
        sys.settrace(None)
        threading.settrace(None)
        self.seconds[test] = max(time.process_time() - start, 0.001)

    def tests_for(self, mutant: Mutant) -> Iterator[str]:
        """First those that have caught its neighbours, that are quick, and that are unalike."""
        module, lines = mutant.module, {(mutant.module, line) for line in mutant.lines}
        promise, cases, spent = {}, Counter[str](), 0.0
        compiled = module.startswith("kernels.")
        for test in sorted(self.seconds, key=self.seconds.__getitem__):
            if _OF_KERNELS.search(test) if compiled else lines & self.covered[test]:
                cases[function := test.partition("[")[0]] += 1
                near = self.kills[module, mutant.name, test]
                near += 5 * self.kills[module, mutant.line, test]
                promise[test] = (cases[function] ** -2 + min(near, 20)) / self.seconds[test]
        for test in sorted(promise, key=promise.__getitem__, reverse=True):
            if compiled or spent < self.budget:
                spent += self.seconds[test]
                yield test

    def first_failure(self, mutant: Mutant, tests: list[str]) -> str:
        try:
            swap_in(mutant)
        except Exception:
            return "import"
        for test in tests:
            limit = 2 + 5 * self.seconds[test] + _COMPILING * mutant.module.startswith("kernels.")
            signal.setitimer(signal.ITIMER_PROF, limit)
            signal.alarm(int(10 * limit))
            if not self.passes(test):
                return test
        return ""

    def trial(self, mutant: Mutant, folder: Path) -> tuple[str, str]:
        tests, kept = [*self.tests_for(mutant)], {*folder.iterdir()}
        test, ending = _in_fork(lambda: self.first_failure(mutant, tests))
        for path in {*folder.iterdir()} - kept:
            path.unlink() if path.is_symlink() else shutil.rmtree(path)
        if ending in (signal.SIGPROF, signal.SIGALRM):
            return "timed out", ""
        self.kills.update((mutant.module, place, test) for place in (mutant.line, mutant.name))
        return ("survived", "") if test == "" else ("killed", test or "crash")

    def pytest_runtestloop(self, session: Any) -> bool:
        self.items = {item.nodeid: item for item in session.items}
        for item in session.items:
            for *_, fixture in item._fixtureinfo.name2fixturedefs.values():
                if fixture.scope == "module":  # those with parameters are built for each test
                    fixture._scope = Scope.Function if fixture.params else Scope.Session
        for test in self.items:
            self.measure(test)
        gc.freeze()
        folder, checked = session.config._tmp_path_factory.getbasetemp(), set()
        for mutant in self.mutants:
            if mutant.module not in checked:  # a swap that changes nothing must not be caught
                checked.add(mutant.module)
                control = self.trial(mutant._replace(after=mutant.before), folder)
                if control[0] != "survived":
                    pytest.exit(f"The unchanged {mutant.name} did not pass: {control}", 1)
            start = time.monotonic()
            self.record(mutant, *self.trial(mutant, folder), time.monotonic() - start)
        return True


def main() -> int:
    parser = argparse.ArgumentParser(
        prog="python -m validation.faults.mutants", description=__doc__
    )
    parser.add_argument("groups", nargs="*", metavar="GROUP[=SAMPLE]", help=", ".join(GROUPS))
    parser.add_argument("--log", type=Path, default=Path("out/mutants.jsonl"))
    parser.add_argument("--again", action="store_true", help="retry the log's survivors")
    parser.add_argument("--budget", type=float, default=2, help="seconds of tests for a mutant")
    parser.add_argument("--tests", nargs="+", default=TESTS)
    parser.add_argument("-k", default="not slow", help="of those tests, as pytest's -k")
    given = parser.parse_args()
    given.log.parent.mkdir(exist_ok=True)
    given.log.touch()
    known = {one["key"]: one for one in map(json.loads, given.log.read_text().splitlines())}

    def key(m: Mutant) -> str:
        return f"{m.module} {m.owner}.{m.name}\n{m.change}"

    def record(mutant: Mutant, outcome: str, test: str, seconds: float) -> None:
        entry = {"key": key(mutant), "line": mutant.line, "outcome": outcome, "test": test}
        known[entry["key"]] = entry
        with given.log.open("a") as log:
            print(json.dumps(entry | {"seconds": round(seconds, 2)}), file=log)

    chosen, made = dict[str, list[Mutant]](), {}
    for group, _, sample in (text.partition("=") for text in given.groups or GROUPS):
        every = {key(m): m for target in GROUPS[group].split() for m in mutants_of(target)}
        # A mutant's place in the sample follows from its own text, whatever else changes.
        drawn = sorted(every, key=lambda text: random.Random(text).random())[: int(sample or 1e9)]
        chosen[group], made[group] = [every[k] for k in every if k in drawn], len(every)
    settled = {k for k, one in known.items() if not (given.again and one["outcome"] == "survived")}
    left, status = [m for some in chosen.values() for m in some if key(m) not in settled], 0
    if left:
        with tempfile.TemporaryDirectory() as folder:
            options = ["-q", "--assert=plain", f"--basetemp={folder}/tests"]
            options += ["-p", "no:cacheprovider", "-p", "no:faulthandler", "-k", given.k]
            status = pytest.main([*given.tests, *options], [Trials(left, given.budget, record)])
    for group, mutants in chosen.items():
        counts = Counter(known[key(m)]["outcome"] for m in mutants if key(m) in known)
        shown = ", ".join(f"{counts[one]} {one}" for one in ("killed", "timed out", "survived"))
        print(f"{group}: {made[group]} made, {counts.total()} run, {shown}")
    return status


if __name__ == "__main__":
    sys.exit(main())
