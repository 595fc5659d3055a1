"""Run as `python -m validation.estimators.accuracy [ESTIMATOR ...] [--write]`."""

import argparse
import pkgutil
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryDirectory

from mnpl.outputs.drawing import BLUE, GREY, VERMILION, new_axes, save_figure
from validation.estimators.accuracy import COVERAGE, HEADINGS, MOST_BIAS, rows

PAGE = Path(__file__).parents[3] / "results" / "accuracy.md"
PICTURE = PAGE.with_suffix(".png")
ESTIMATORS = [
    m.name for m in pkgutil.iter_modules([str(Path(__file__).parent)]) if m.name[0] != "_"
]


def measure(estimator: str, case: str, simulations: int | None) -> list[str]:
    lines = []
    for trial in import_module(f"{__package__}.{estimator}").TRIALS:
        if case not in trial.case:
            continue
        with TemporaryDirectory() as folder:
            seeds = range(simulations or trial.simulations)
            outcomes = [trial.simulate(seed, Path(folder)) for seed in seeds]
        for cells in rows(outcomes):
            lines.append(f"| {' | '.join([estimator, trial.case, *cells])} |")
            print(lines[-1], flush=True)
    return lines


def write(estimator: str, case: str, lines: list[str]) -> None:
    """Put the lines in the page's table, in place of those of the same cases."""
    page = PAGE.read_text("utf-8").splitlines()
    start = page.index(f"| {' | '.join(HEADINGS)} |") + 2
    end = next((n for n in range(start, len(page)) if not page[n].startswith("|")), len(page))
    cells = {line: line[2:].split(" | ") for line in page[start:end]}
    kept = [line for line, (name, its, *_) in cells.items() if name != estimator or case not in its]
    page[start:end] = sorted(kept + lines, key=lambda line: line.split(" | ")[0])
    PAGE.write_text("\n".join(page) + "\n", "utf-8")


def written() -> list[dict[str, str]]:
    """The rows of the page's table, by heading."""
    lines = [line[2:-2].split(" | ") for line in PAGE.read_text("utf-8").splitlines()]
    return [dict(zip(HEADINGS, row, strict=True)) for row in lines if row[0] in ESTIMATORS]


def draw() -> None:
    """Each estimate's bias and coverage. A coverage below 80% is drawn on the lower edge."""
    axes, estimates = new_axes(panel=(7.5, 4.4)), [row for row in written() if row["bias"]]
    low, high = (100 * limit for limit in COVERAGE)
    limits = -100 * MOST_BIAS, 100 * MOST_BIAS
    axes.fill_between(limits, low, high, color=GREY, alpha=0.15, lw=0, label="The limits")
    for holds, label, colour, marker in (
        ("yes", "Within the limits", BLUE, "o"),
        ("no", "Outside them, with a note", VERMILION, "^"),
    ):
        own = [row for row in estimates if row["holds"] == holds]
        bias, coverage = ([float(row[key][:-1]) for row in own] for key in ("bias", "coverage"))
        shown = [max(share, 80) for share in coverage]
        axes.plot(bias, shown, marker, color=colour, alpha=0.7, clip_on=False, label=label)
    axes.set(xlabel="Bias (%)", ylabel="Coverage of the 95% interval (%)", ylim=(80, 100))
    axes.set_yticks(range(80, 101, 4), ["80 or less", *map(str, range(84, 101, 4))])
    axes.set_title("Estimates from simulated data")
    axes.legend(frameon=False, loc="lower center")
    save_figure(axes.figure, PICTURE, overwrite=True)


def main() -> None:
    parser = argparse.ArgumentParser(description="The estimators against simulated truth.")
    parser.add_argument("estimators", nargs="*", default=ESTIMATORS, metavar="ESTIMATOR")
    parser.add_argument("--case", default="", help="only the cases whose names hold this text")
    either = parser.add_mutually_exclusive_group()
    either.add_argument("--simulations", type=int, help="fewer or more than each case's own")
    either.add_argument("--write", action="store_true", help=f"update {PAGE.name} and its plot")
    options = parser.parse_args()
    if unknown := set(options.estimators) - set(ESTIMATORS):
        parser.error(f"no trials of {', '.join(unknown)}. Choose from: {', '.join(ESTIMATORS)}")
    print(f"| {' | '.join(HEADINGS)} |")
    for estimator in options.estimators:
        lines = measure(estimator, options.case, options.simulations)
        if options.write:
            write(estimator, options.case, lines)
            draw()


if __name__ == "__main__":
    main()
