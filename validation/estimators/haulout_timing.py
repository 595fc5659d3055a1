"""Hold `fit haulout` to Hayward et al. (2005), whose counts are not available.

Run as `python -m validation.estimators.haulout_timing`. It reads other people's
juan_de_fuca_counts_tide.csv and noaa_tide_monterey_9413450.txt.
"""

from pathlib import Path

import numpy as np
from scipy.integrate import solve_ivp

from mnpl.cli.text import table
from mnpl.estimators.haulout import HauloutFit, fit_haulout
from mnpl.estimators.haulout.model import hauled_out
from validation.public_data import public_folder
from validation.simulated.field_data import (
    HAYWARD,
    Floats,
)

MODEL = "Ce^q/T^r"


def departure_from_equation_2(arrival_rate: float) -> float:
    """The greatest gap between equations 4 and 2 over two days, as a share of beta.

    The rates are those of equation 8, and `arrival_rate` is a, per hour.
    """
    p = HAYWARD

    def cycles(hours: Floats) -> dict[str, Floats]:
        phase = 2 * np.pi * hours / 12.42
        return {"T": 1.5 + 0.5 * np.cos(phase), "Ce": 1.5 - 0.5 * np.sin(phase)}

    def change(hour: Floats, ashore: Floats) -> Floats:
        now = cycles(hour)
        ceiling = p["beta"] * np.exp(-p["gamma"] * (205 + hour / 24 - p["delta"]) ** 2)
        arriving = arrival_rate * now["T"] ** p["r"] * (ceiling - ashore)
        return np.asarray(arriving - p["alpha"] * arrival_rate * now["Ce"] ** p["q"] * ashore)

    hours = np.linspace(24, 72, 400)
    integrated = solve_ivp(change, (0, 72), [0.0], "LSODA", hours, rtol=1e-8, atol=1e-8).y[0]
    algebraic = hauled_out(MODEL, p, 205 + hours / 24, cycles(hours))
    return float(abs(integrated - algebraic).max() / p["beta"])


def juan_de_fuca(folder: Path) -> dict[str, HauloutFit]:
    # Monterey's tides are not these sites'. They only show that NOAA's layout is read.
    tides = folder / "noaa_tide_monterey_9413450.txt"
    return {
        site: fit_haulout(folder / "juan_de_fuca_counts_tide.csv", site=site, tides=tides)
        for site in ("7.02", "7.03", "7.05", "7.06", "7.07", "7.08")
    }


def main(folder: Path) -> None:
    rows = [[f"{a:g}", f"{departure_from_equation_2(a):.3%}"] for a in (0.01, 0.1, 1, 10)]
    print(table([["a, per hour", "equation 4 less equation 2, of beta"], *rows]), end="\n\n")

    rows = [
        ["Juan de Fuca", "counts", "least AIC", "reported", "R squared", "delta", "census days"]
    ]
    for site, fit in juan_de_fuca(folder).items():
        figures = [f"{fit.r_squared:.2f}", f"{fit.parameters['delta']:.0f}", str(len(fit.census))]
        rows.append([site, str(len(fit.observed)), fit.models[0].model, fit.model, *figures])
    print(table(rows))


if __name__ == "__main__":
    main(public_folder())
