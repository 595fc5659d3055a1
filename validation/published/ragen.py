"""The figures that Ragen (1990) prints, and the query on a store that answers to each."""

import tomllib
from pathlib import Path
from typing import Any

from mnpl.analysis import Selection, select

PUBLISHED: dict[str, Any] = tomllib.loads(Path(__file__).with_suffix(".toml").read_text("utf-8"))

_FIFTHS = "0,0.2,0.4,0.6,0.8,1"

# By the name of a section of published.toml, the arguments of `select`.
QUERIES: dict[str, dict[str, Any]] = {
    "all": {},
    "growth_0_06_to_0_10": {"where": "0.06 <= early_growth <= 0.1"},
    "levelling_off_0_01": {"where": "levelling_off <= 0.01"},
    "peak_pups_381000": {"where": "peak_pups >= 381000"},
    "coarse_m_adult_m_fecundity": {"where": [f"m_adult in {_FIFTHS}", f"m_fecundity in {_FIFTHS}"]},
    "weighted": {"weight": "pup_error"},
    "lowest_tenth_of_error_range": {"lowest_error": 0.1, "weight": "pup_error"},
    **{
        f"m_adult_0_{m}_z_{z}": {"where": [f"m_adult == 0.{m}", f"z_adult == {z}"]}
        for m in (3, 7)
        for z in (1, 5)
    },
}


def query(runs: Selection, name: str) -> Selection:
    return select(runs, **QUERIES[name])
