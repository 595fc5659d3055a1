"""From a count of animals ashore to abundance."""

import math

from mnpl.errors import InputError


def check_correction(correction: float, correction_se: float) -> None:
    if not 1 <= correction < math.inf:
        raise InputError(
            f"The correction factor is {correction:g}, but must be at least 1. "
            "Give 1 divided by the proportion ashore."
        )
    if not 0 <= correction_se < correction:
        raise InputError(
            f"The correction factor's standard error is {correction_se:g}. "
            f"Give one that is at least 0 and below the factor, {correction:g}."
        )


def corrected_abundance(
    count: float, count_se: float, correction: float, correction_se: float
) -> tuple[float, float]:
    """Abundance and its standard error, by Goodman's variance of a product of independent terms."""
    check_correction(correction, correction_se)
    variance = (
        (count_se * correction) ** 2
        + (count * correction_se) ** 2
        - (count_se * correction_se) ** 2
    )
    return count * correction, math.sqrt(variance)
