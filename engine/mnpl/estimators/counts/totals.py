"""Raw, adjusted and corrected totals by year and zone."""

import numpy as np
from numpy.typing import NDArray

from mnpl.estimators.counts.correction import corrected_abundance
from mnpl.estimators.counts.observations import YEAR, Observations, Values
from mnpl.estimators.counts.prediction import Sites
from mnpl.estimators.counts.result import Total


def _rows(
    values: Values, levels: dict[str, tuple[str, ...]], wanted: dict[str, str]
) -> NDArray[np.bool_]:
    rows = np.ones(len(next(iter(values.values()))), dtype=np.bool_)
    for name, label in wanted.items():
        rows &= values[name] == (levels[name].index(label) if label in levels[name] else -1)
    return rows


def sum_sites(
    everything: Observations,
    fitted: Observations,
    sites: Sites,
    conditions: Values,
    years: tuple[str, ...],
    correction: tuple[float, float] | None,
) -> tuple[Total, ...]:
    """For each of `years`, or once if there are none: each zone's total, and then the whole's."""
    mean, columns = sites.expected(conditions)
    zone = everything.zone or ""
    totals = []
    for year in years or (None,):
        for name in (*everything.levels.get(zone, ()), None):
            wanted = {key: label for key, label in ((YEAR, year), (zone, name)) if label}
            rows = _rows(everything.values, everything.levels, wanted)
            _, site = np.unique(everything.codes(everything.site)[rows], return_inverse=True)
            maxima = np.zeros(len(np.unique(site)))
            np.maximum.at(maxima, site, everything.count[rows])
            adjusted = sites.total(mean, columns, _rows(sites.values, fitted.levels, wanted))
            abundance = corrected_abundance(*adjusted, *correction) if correction else (None, None)
            totals.append(
                Total(
                    int(year) if year else None,
                    name,
                    len(maxima),
                    float(maxima.sum()),
                    float(np.sum(np.bincount(site, everything.count[rows]) / np.bincount(site))),
                    *adjusted,
                    *abundance,
                )
            )
    return tuple(totals)
