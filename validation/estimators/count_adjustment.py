"""Hold `fit counts` to published figures.

Run as `python -m validation.estimators.count_adjustment`. It reads the public data sets
bellingham_counts.csv and alaska_1996_counts.csv.
"""

import csv
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from mnpl.cli.text import table
from mnpl.estimators.counts import CountsFit, corrected_abundance, fit_counts
from mnpl.typing import Floats
from validation.public_data import public_folder
from validation.simulated.field_data import write_table

# Bankhead's fit to the Bellingham counts (github.com/bankheak/harbor-seal).
BELLINGHAM_MODEL = "seals ~ site*noise + month + time"
BELLINGHAM = {
    "intercept": 8.31830,
    "site[1]": -3.62238,
    "noise": -0.06368,
    "month": -0.18974,
    "time": -0.05820,
    "site[1]:noise": 0.05995,
    "theta": 1.738579,
    "2 ln L": -1045.269,
}

# Boveng et al. (2003), Table 2: adjusted count and SE, then population size and SE.
BOVENG_CORRECTION = (1.198, 0.039)
BOVENG = {
    "West Alaska Peninsula": (2618, 212, 3136, 274),
    "East Alaska Peninsula": (3779, 249, 4527, 333),
    "Kodiak Archipelago": (7884, 481, 9445, 653),
    "Cook Inlet": (4397, 353, 5268, 456),
    "Kenai Peninsula": (1059, 135, 1269, 167),
    "Prince William Sound A": (981, 69, 1175, 91),
    "Prince William Sound B": (3557, 474, 4261, 584),
    "Copper River Delta": (5760, 822, 6900, 1010),
    "Gulf of Alaska": (30035, 1177, 35981, 1833),
}
# The same paper's ideal conditions, theta, and adjusted count over the sum of site means.
BOVENG_PEAKS = {"day": 225, "hour": 10.97, "tide": 0}
BOVENG_THETA, BOVENG_RATIO = 3.66, 1.84
HALF_CYCLE = 6.21  # hours from a low tide to a high one


def bellingham(folder: Path) -> dict[str, float]:
    fit = fit_counts(folder / "bellingham_counts.csv", model=BELLINGHAM_MODEL, as_published=True)
    found = {name: coefficient.estimate for name, coefficient in fit.coefficients.items()}
    return found | {"theta": fit.theta, "2 ln L": 2 * fit.log_likelihood}


def gulf_rows(folder: Path) -> list[dict[str, str]]:
    """The Gulf's 1996 counts (NOAA and ADF&G, github.com/jayverhoef/HSsurv1)."""
    with (folder / "alaska_1996_counts.csv").open(encoding="utf-8") as file:
        return [row for row in csv.DictReader(file) if "G" <= row["polyid"][0] <= "N"]


def _shifts(rows: list[dict[str, str]], hours: float) -> Floats:
    return np.array([hours * (row["source"] == "NOAA9697") for row in rows])


def _from_low(rows: list[dict[str, str]], hours: float) -> Floats:
    """Hours after low tide. The file has low tide minus the survey's time."""
    return _shifts(rows, hours) - [float(row["minutes_from_low"]) / 60 for row in rows]


def share_far_from_low(rows: list[dict[str, str]], hours: float) -> float:
    """Of the counts, those more than two hours from low tide."""
    return float(np.mean(abs(_from_low(rows, hours)) > 2))


def _above_low(row: dict[str, str], hours: float) -> float:
    """Metres above low water. For a shifted time, on a cosine from that low to the nearest high."""
    low = float(row["nearest_low_height"])
    if not _shifts([row], hours)[0]:
        return round(max(float(row["tide_height"]) - low, 0), 4)
    rise = (1 - np.cos(np.pi * _from_low([row], hours)[0] / HALF_CYCLE)) / 2
    return round(float(rise) * (float(row["nearest_high_height"]) - low), 4)


def fit_gulf(rows: list[dict[str, str]], scratch: Path, hours: float) -> CountsFit:
    """With `hours` added to the times of the source NOAA9697."""
    columns = {
        "site": [row["polyid"] for row in rows],
        "zone": [row["stockname"] for row in rows],
        "count": [row["count"] for row in rows],
        # The file counts days from 0, and rounds solar time down to the hour.
        "day (of year)": [int(row["yday"]) + 1 for row in rows],
        "hour (solar)": (_shifts(rows, hours) + [int(row["solhr"]) + 0.5 for row in rows]) % 24,
        "tide (m above low)": [_above_low(row, hours) for row in rows],
    }
    path = write_table(scratch / "gulf.csv", columns)
    return fit_counts(path, model="count ~ site + s(day) + s(hour) + s(tide)")


def _peaks(name: str, counts: list[dict[str, str]], scratch: Path, hours: float) -> str:
    fit = fit_gulf(counts, scratch, hours)
    rows = [[f"{name}, {fit.counts} counts", "published", "mnpl", "log ratio there (SE)"]]
    for effect in fit.effects:
        peak = BOVENG_PEAKS[effect.covariate]
        ratio, se = (
            np.interp(peak, np.array(effect.values), y, np.nan, np.nan)
            for y in (effect.log_ratio, effect.se)
        )
        rows.append(
            [effect.covariate, f"{peak}", f"{effect.standard:.2f}", f"{ratio:.2f} ({se:.2f})"]
        )
    whole = fit.totals[-1]
    rows.append(["theta", f"{BOVENG_THETA}", f"{fit.theta:.2f}", ""])
    rows.append(["adjusted / mean", f"{BOVENG_RATIO}", f"{whole.adjusted / whole.mean:.2f}", ""])
    far = share_far_from_low(counts, hours)
    return f"{table(rows)}\n{far:.0%} of the counts are over 2 h from low tide\n"


def main(folder: Path, scratch: Path) -> None:
    found = bellingham(folder)
    rows = [[name, f"{value}", f"{found[name]:.6f}"] for name, value in BELLINGHAM.items()]
    print(table([["Bellingham", "published", "mnpl"], *rows]), end="\n\n")

    rows = [["Boveng et al., Table 2", "published", "SE", "mnpl", "SE"]]
    for zone, (count, se, *published) in BOVENG.items():
        ours = corrected_abundance(count, se, *BOVENG_CORRECTION)
        rows.append([zone, *map(str, published), *(f"{value:.1f}" for value in ours)])
    print(table(rows), end="\n\n")

    gulf = gulf_rows(folder)
    print(_peaks("Gulf of Alaska as recorded", gulf, scratch, 0))
    # The paper's flights were within two hours of low tide. One source's times fit that plan
    # only with two hours added, which is an inference and not a known correction.
    print(_peaks("NOAA9697 two hours later", gulf, scratch, 2))


if __name__ == "__main__":
    with TemporaryDirectory() as temporary:
        main(public_folder(), Path(temporary))
