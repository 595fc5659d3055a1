"""python -m validation.diagnostics [--stocks N] [--faulty N]

It rewrites results/diagnostics.md. Each outcome is kept in out/diagnostics.jsonl, from which a
second run goes on; delete that to start afresh.
"""

import argparse
import json
import tempfile
from pathlib import Path
from typing import Any

from mnpl.diagnostics.checks import DESCRIPTIONS
from mnpl.diagnostics.diagnosis import diagnosis_of
from mnpl.execution.memory import HeldResults
from validation.diagnostics.stocks import CASES, simulated
from validation.markdown import table

_ROOT = Path(__file__).parents[2]
_KEPT, _RESULTS = _ROOT / "out" / "diagnostics.jsonl", _ROOT / "results" / "diagnostics.md"
_ROWS = {name: f"`{name}`" for name in DESCRIPTIONS}
_ROWS |= {"any": "Any of the six", "follows_prior": "A figure follows the prior"}


def outcome(case: str, seed: int) -> dict[str, Any]:
    """`alarms` has None for a check that was not made."""
    with tempfile.TemporaryDirectory() as folder:
        found = diagnosis_of(HeldResults(simulated(case, seed, Path(folder))), workers=1)
    alarms = {n: None if one.passed is None else not one.passed for n, one in found.checks.items()}
    alarms["any"] = any(alarms.values())
    alarms["follows_prior"] = bool(found.base.standing.follows_prior)
    return {"case": case, "seed": seed, "alarms": alarms, "found": found.to_json()}


def _page(outcomes: list[dict[str, Any]]) -> str:
    by_case = {case: [one["alarms"] for one in outcomes if one["case"] == case] for case in CASES}

    def cell(name: str, alarms: list[dict[str, bool | None]]) -> str:
        made = [one[name] for one in alarms if one[name] is not None]
        return f"{made.count(True) / len(made):.0%} of {len(made)}" if made else "-"

    rows = [
        [words, *(cell(name, own) for own in by_case.values())] for name, words in _ROWS.items()
    ]
    return (
        "# How often the checks raise an alarm\n\nWritten by `python -m validation.diagnostics`. "
        "The stocks are simulated and logistic, hunted down from K and then left to\nrecover. Each "
        "has 21 counts and 20 values of an index, with CVs of 0.15. Abundance and the growth rate\n"
        "have priors, as does MNPL/K in one stock in four. "
        "A cell is the share of alarms among the stocks for which that\ncheck could be "
        f"made.\n\n{table(['Check', *CASES.values()], rows)}\n"
    )


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m validation.diagnostics", description=__doc__)
    parser.add_argument("--stocks", type=int, default=200, help="of the true model")
    parser.add_argument("--faulty", type=int, default=20, help="with each fault")
    options = parser.parse_args()
    _KEPT.parent.mkdir(exist_ok=True)
    _KEPT.touch()
    kept = map(json.loads, _KEPT.read_text("utf-8").splitlines())
    done = {(one["case"], one["seed"]): one for one in kept}
    counts = dict.fromkeys(CASES, options.faulty) | {"true": options.stocks}
    wanted = sorted((seed, case) for case, count in counts.items() for seed in range(count))
    for seed, case in wanted:
        if (case, seed) not in done:
            done[case, seed] = outcome(case, seed)
            with _KEPT.open("a", encoding="utf-8") as file:
                file.write(json.dumps(done[case, seed]) + "\n")
    _RESULTS.write_text(page := _page([done[case, seed] for seed, case in wanted]), "utf-8")
    print(page)


if __name__ == "__main__":
    main()
