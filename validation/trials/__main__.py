"""python -m validation.trials: Wade's trials against a separate program's. It takes a minute."""

from pathlib import Path

from validation.markdown import table
from validation.published import writing
from validation.trials import wade


def write(stores: Path, output: Path, overwrite: bool) -> None:
    cases, tunings = list(wade.cases()), list(wade.tunings())
    keys = ("taxon", "trial", "cv", "fr", "start", "years")
    rows = [
        [
            *(given[key] for key in keys),
            f"{100 * found['probability']:.2f}",
            f"{100 * float(given['p_above']):.2f}",
            *(f"{score:.1f}" for score in scores.values()),
        ]
        for given, found, scores in cases
    ]
    tuned = [
        [
            *(row[key] for key in ("goal", "taxon", "trial", "cv", "solved_for")),
            f"{value:.3f}",
            row["value"],
        ]
        for row, value in tunings
    ]
    worst = max(abs(score) for case in cases for score in case.scores.values())
    furthest = max(abs(value - float(row["value"])) for row, value in tunings)
    summary = [
        ["Cases", f"{len(cases)}"],
        ["Greatest difference, in standard errors", f"{worst:.1f}"],
        ["Tuned values", f"{len(tunings)}"],
        ["Greatest difference of a tuned value", f"{furthest:.3f}"],
    ]
    header = ["Stock", "Trial", "CV", "Fr", "Start", "Years", "mnpl, %", "Other, %"]
    parts = [
        "# Wade's trials against a separate program",
        "Written by `python -m validation.trials`. All these figures are simulated.",
        table(["", "figure"], summary),
        f"## The chance of ending at or above MNPL\n\nBoth have {wade.REPLICATES:,} replicates. "
        "The last three columns are the differences, in combined standard errors,\nof that chance "
        "and of the median and the 5th percentile of the final N/K.",
        table([*header, "Chance", "Median", "5%"], rows, 2),
        "## Tuned values",
        table(["Goal", "Stock", "Trial", "CV", "Tuned", "mnpl", "Other"], tuned, 5),
    ]
    (output / writing.TABLES).write_text("\n\n".join(parts) + "\n", "utf-8")


if __name__ == "__main__":
    writing.main("trials", __doc__, write)
