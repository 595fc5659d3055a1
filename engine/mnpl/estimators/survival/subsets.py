"""The model that suits a set of histories, and the part of them that it uses."""

from dataclasses import replace
from pathlib import Path
from typing import get_args

import numpy as np

from mnpl.errors import InputError, suggest
from mnpl.estimators.survival.histories import BREEDER, NON_BREEDER, UNSEEN, Histories
from mnpl.estimators.survival.result import ModelName


def choose_model(histories: Histories, asked: ModelName | None, path: Path) -> ModelName:
    breeders, weekly = bool((histories.codes == BREEDER).any()), len(histories.weeks) > 1
    if asked is None:
        return "cjs" if not breeders else "robust" if weekly else "multistate"
    if asked not in get_args(ModelName):
        raise InputError(f"--model is '{asked}'. {suggest(asked, get_args(ModelName))}")
    if asked != "cjs" and not breeders:
        raise InputError(
            f"{path}: no animal was seen as a breeder (B or 2), which the {asked} model needs. "
            "Record breeding states, or use --model cjs."
        )
    if asked == "robust" and not weekly:
        raise InputError(
            f"{path}: the robust design needs several occasions a year. Say how many with "
            "--weeks, or give the table a column 'week'."
        )
    return asked


def subset(
    histories: Histories, model: ModelName, multiparous: bool, path: Path
) -> tuple[Histories, list[str]]:
    """The histories to fit, and notes on those left out."""
    notes = []
    if multiparous:
        bred = (histories.codes == BREEDER).any(axis=2)
        later = np.cumsum(bred, axis=1) > bred
        if not bred.any():
            raise InputError(f"{path}: no animal was seen as a breeder. Leave out --multiparous.")
        histories = replace(histories, codes=histories.codes * later[..., None])
        notes.append("Each female enters after the first year in which she was seen to breed.")
    if model != "robust":
        histories = histories.yearly()
    if model == "cjs":
        histories = replace(histories, codes=(histories.codes != UNSEEN).astype(np.int8))
    else:
        histories, pooling = _females(histories)
        notes += pooling
    histories = histories.condensed()
    if len(histories.years) < 3:
        raise InputError(
            f"{path}: the usable sightings span {len(histories.years)} year(s). Survival cannot "
            "be told from detection in fewer than 3. Add years."
        )
    if (histories.first == histories.last).all():
        raise InputError(
            f"{path}: no animal was seen in more than one year, so survival cannot be estimated. "
            "Check that each animal keeps one name, or one row, throughout."
        )
    if model == "multistate" and not (histories.codes == NON_BREEDER).any():
        notes.append(
            "No animal was recorded as a non-breeder, so one sighting a year says little about "
            "the states. With several occasions a year, use the robust design (--weeks)."
        )
    return histories, notes


def _females(histories: Histories) -> tuple[Histories, list[str]]:
    """One group: the females if there are any, and otherwise everyone."""
    groups, count, notes = histories.groups, histories.count, []
    present = {groups[index] for index in histories.group[count > 0]}
    if len(present) > 1 and "female" in present:
        count = count * (histories.group == groups.index("female"))
        notes.append("Only the females were used. For survival by sex, use --model cjs.")
    elif len(present) > 1:
        notes.append("The groups were pooled, as none of them is called 'female'.")
    pooled = replace(histories, count=count, group=histories.group * 0, groups=("all",))
    return pooled, notes
