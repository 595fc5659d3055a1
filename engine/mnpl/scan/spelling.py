"""What scientists write in a scan file that TOML, or mnpl, spells otherwise."""

import re
from collections.abc import Callable
from decimal import Decimal

_TEXT_OR_REMARK = re.compile(r""""[^"]*"|'[^']*'|#.*""")
_SLIPS: dict[str, Callable[[str], str]] = {
    r"(?<![\w.])\d*\.?\d+ ?%": lambda text: f"{Decimal(text.strip('% ')) / 100:f}",
    r"(?<![\w.,])[1-9]\d{0,2}(?:[, ]\d{3})+(?!\d)": lambda text: re.sub("[, ]", "_", text),
    r"(?<![\w.])\.\d+": lambda text: f"0{text}",
    r"(?<![\w.])\d+\.(?![\w.])": lambda text: f"{text}0",
    r"\b(?:TRUE|True|T|[Yy]es)\b": lambda _: "true",
    r"\b(?:FALSE|False|F|[Nn]o)\b": lambda _: "false",
    r"\bc\([^()]*\)": lambda text: f"[{text[2:-1]}]",
    r"(?<==) ?\d+,\d+(?= *(?:[,}]|$))": lambda text: text.replace(",", "."),
    r"(?<==) ?(?!true|false|inf|nan)[A-Za-z][\w./-]*(?= *(?:[,}]|$))": lambda t: f'"{t.strip()}"',
}
_KEYS = {
    "max_growth_rate": ("rmax", "r", "maxgrowth", "growthrate"),
    "k": ("carryingcapacity",),
    "z": ("theta", "shape"),
    "initial_depletion": ("n0/k", "depletion"),
}
_SPLIT_IN_A_LIST = re.compile(r"\[(?=[\d,. ]*, )[\d,. ]*?(?<![\d.,])\d{1,3},\d{3}(?=, | *\])")


def correction(line: str) -> str:
    """For a line that is not TOML, what to write instead, if it has one of the usual slips."""
    bare = _TEXT_OR_REMARK.sub('""', line[:1000]).removesuffix('""' if "#" in line else "")
    value = bare[max(bare.find("="), 0) :]
    for pattern, mend in _SLIPS.items():
        if found := re.search(pattern, value):
            return f" Write {mend(found[0]).strip()} in place of {found[0].strip()}."
    return ""


def splits_a_number(line: str) -> bool:
    """Whether a line is TOML only by chance: [60,500, 70,500] is four numbers."""
    return _SPLIT_IN_A_LIST.search(_TEXT_OR_REMARK.sub("", line[:1000])) is not None


def parameter_meant(key: str) -> str | None:
    """mnpl's name for a parameter that the literature calls otherwise, such as Rmax."""
    plain = key.lower().replace("_", "")
    return next((name for name, others in _KEYS.items() if plain in others), None)
