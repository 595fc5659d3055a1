"""The widths of the measures' bins, settled before the scan so that partitions agree."""

import math

import numpy as np

from mnpl.errors import suggest
from mnpl.model import limits
from mnpl.model.stock import Stock, Values
from mnpl.model.variables import EQUILIBRIUM_MEASURES, MEASURES, describe
from mnpl.sampling.space import prior_space
from mnpl.scan.schema import EntryError, Prior, Scan, measures, removal_streams, stocks


def round_width(width: float) -> float:
    """The nearest of 1, 2 and 5 times a power of ten."""
    power = math.floor(math.log10(width))
    choices = (float(f"{digit}e{power}") for digit in (1, 2, 5, 10))
    return min(choices, key=lambda choice: abs(math.log(choice / width)))


def with_guess_of_k(scan: Scan, stock: Stock, values: Values) -> Values:
    """Where K is solved for, the values with a first guess: growth made good most removals."""
    if "abundance" not in stock.given:
        return values
    removed = sum(math.fsum(table.number) for table in removal_streams(scan).values())
    start = stock.value("initial_depletion", values)
    guess = stock.value("abundance", values) / (1 if start is None else np.sqrt(start))
    return {**values, "k": guess + removed / 4}


def bin_widths(scan: Scan) -> dict[str, float]:
    given = scan.output.bin_widths
    probe = prior_space(scan).probe()
    pairs = []
    for stock in stocks(scan):
        found = stock.equilibrium(with_guess_of_k(scan, stock, probe))
        pairs.append(np.broadcast_arrays(np.ravel(found.of(stock.counted)), found.of("pups")))
    k, pups = np.concatenate(pairs, axis=1)
    has_pups = not np.isnan(pups).all()
    by_units = {"animals": np.nanmedian(k), "pups": np.nanmedian(pups) if has_pups else 1}
    names = [*MEASURES, *EQUILIBRIUM_MEASURES, *measures(scan)]
    typical = {name: float(by_units.get(describe(name).units, 1)) for name in names}
    typical["min_abundance"] = typical["k"] / 10
    for name, width in given.items():
        if name not in typical:
            raise EntryError(
                "output", "bin_widths", f"no measure '{name}'. {suggest(name, typical)}"
            )
        if width < typical[name] / limits.BINS:
            problem = f"{name} = {width:g} makes more than {limits.BINS:,} bins. Widen it."
            raise EntryError("output", "bin_widths", problem)

    widths = {name: round_width(value / 100) for name, value in typical.items()}
    widths |= {"max_growth_rate": 0.002} | (scan.pilot.bin_widths if scan.pilot else {})
    scanned, other = ("pups_at_k", "k") if "k" not in scan.parameters else ("k", "pups_at_k")
    axis = scan.parameters.get(scanned, ())
    if not isinstance(axis, Prior) and len(axis) > 1:
        # Any other width than an even axis's step would catch its values unevenly.
        steps = np.diff(np.sort(np.array(axis, dtype=float)))
        if np.allclose(steps, steps[0]):
            widths[scanned] = float(f"{steps[0]:.12g}")
    widths |= given
    ratios = k / pups if other == "k" else pups / k
    if has_pups and other not in given and np.nanmax(ratios) < np.nanmin(ratios) * (1 + 1e-9):
        widths[other] = float(f"{widths[scanned] * np.nanmedian(ratios):.12g}")
    return {name: widths[name] for name in measures(scan)}
