import argparse
import sys
import tempfile
from pathlib import Path

from benchmarks import (
    contenders,
    diagnostics,
    estimators,
    large,
    last_release,
    noise,
    posterior,
    process,
    record,
    scaling,
    trials,
)
from benchmarks.timing import Row, busy_and_stolen

_PARTS = {
    "A posterior": posterior,
    "Good and bad years": noise,
    "Diagnostics": diagnostics,
    "The process": process,
    "Scaling": scaling,
    "Large scans": large,
    "Against the last release": last_release,
    "Trials of a rule": trials,
    "Estimators": estimators,
}


def main() -> None:
    parser = argparse.ArgumentParser(
        prog="python -m benchmarks", description="Keep the machine otherwise idle."
    )
    parser.add_argument("--output", type=Path, default=Path("results"), help="an existing folder")
    parser.add_argument(
        "--smoke", action="store_true", help="tiny samples: the figures mean nothing"
    )
    modules = {part.__name__.rpartition(".")[2]: part for part in _PARTS.values()}
    parser.add_argument("--only", choices=modules, help="print one part, and write nothing")
    options = parser.parse_args()
    if not options.output.is_dir():
        parser.error(f"there is no folder {options.output}")

    before = busy_and_stolen()
    with tempfile.TemporaryDirectory(prefix="mnpl-bench-") as name:
        if options.only:
            rows = modules[options.only].measure(Path(name), options.smoke)
            print(*map(record.line, rows), *record.verdicts({"": rows}), sep="\n")
            return
        print("Contenders", file=sys.stderr)
        times, ratios = contenders.measure(Path(name), options.smoke)
        sections = {"The whole st-paul scan": times, "Ratios": ratios}
        for title, part in _PARTS.items():
            print(title, file=sys.stderr)
            sections[title] = part.measure(Path(name), options.smoke)
    busy, stolen = busy_and_stolen() - before
    sections["The machine"] = [
        Row("CPU time withheld by the host", 100 * stolen / (busy + stolen), "%")
    ]
    record.write_plot(options.output / "benchmarks.png", times)
    print(record.write_page(options.output / "benchmarks.md", sections))
    print(*record.verdicts(sections), sep="\n")


if __name__ == "__main__":
    main()
