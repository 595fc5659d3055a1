"""A trial's results on a terminal, or as JSON."""

from typing import TYPE_CHECKING

from mnpl.cli.reading import show_doubts
from mnpl.cli.summary_text import show_grave, show_notes
from mnpl.cli.text import show, show_json, show_wrapped, table
from mnpl.management.trials import statements

if TYPE_CHECKING:
    import xarray as xr


def show_trials(trials: "xr.Dataset", as_json: bool) -> None:
    cases, about = statements.records(trials), trials.attrs
    notes, doubts = [*statements.notes(trials, cases)], about["doubts"].splitlines()
    if as_json:
        described = {key: about[key] for key in ("name", "selection", "mnpl_method")}
        marked = about["unverified"].split(", ") if about["unverified"] else []
        described |= {"tune": about["tune"] or None, "usable": bool(about["usable"])}
        show_json(
            described | {"cases": cases, "notes": notes, "doubts": doubts, "unverified": marked}
        )
        return
    show_grave(notes)
    show_doubts(doubts)
    show(about["name"] + (f": {about['selection']}\n" if about["runs"] > 1 else "\n"))
    for line in statements.preamble(trials, cases):
        show_wrapped(line)
    show(f"\n{table(statements.rows(cases, about['tune']), left=[0] if 'trial' in trials else [])}")
    if (hidden := len(cases) - statements.MOST_SHOWN) > 0:
        show(f"... and {hidden:,} more. --csv or --json gives them all.")
    show()
    show_wrapped(statements.LEGEND)
    show_notes(notes)
    if about["unverified"]:
        show()
        show_wrapped(f"These figures rest on unverified inputs: {about['unverified']}.")
