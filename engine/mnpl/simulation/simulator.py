"""The door between sampling and simulation: named points in, verdicts and results out."""

from collections.abc import Iterator, Sequence

import numpy as np

from mnpl.model.stock import Values
from mnpl.sampling.axes import make_axis
from mnpl.scan.schema import Scan, Steering, steering_of, stocks, structural_axes
from mnpl.simulation.projector import Columns, Followed, Projector, Screened, Selected
from mnpl.typing import Floats, Integers

_CELLS = 1 << 21  # of the tables of inputs in one call, where runs have rates or noise of their own


class Simulator:
    """Runs points of a scan, whatever their structures. Each thread needs its own.

    Points are arrays by name: one for each of the scan's parameters, in which a label is its
    code, and "run", the index from which a run's noise follows. A stored run whose noise was
    steered brings that noise along instead, as "process_deviation" [run, year].
    """

    def __init__(self, scan: Scan, steering: Steering | None = None) -> None:
        """Noise is steered as `steering` says, or else as the scan's pilot does, if it does."""
        self._steering = steering or steering_of(scan)
        self.scan, self._stocks = scan, stocks(scan)
        self._axes = [make_axis(name, levels) for name, levels in structural_axes(scan).items()]
        self._projectors: dict[int, Projector] = {}

    def structures(self, points: Values) -> Iterator[tuple[Projector, Integers, Values]]:
        """The points in parts that one kernel call can take: which they are, and their values."""
        total = len(points["run"])
        groups = [(0, np.arange(total))]
        if len(self._stocks) > 1 and total:
            numbers = np.zeros(total, np.int16)
            for axis in self._axes:
                found = axis.levels_of(points[axis.name])
                numbers = numbers * len(axis.levels) + found.astype(np.int16)
            order = np.argsort(numbers, kind="stable")
            parts = np.split(order, np.flatnonzero(np.diff(numbers[order])) + 1)
            groups = [(int(numbers[part[0]]), part) for part in parts]
        for number, places in groups:
            if number not in self._projectors:
                if len(self._projectors) >= 64:  # each holds up to a few megabytes
                    self._projectors.popitem()
                self._projectors[number] = Projector(
                    self.scan, self._stocks[number], self._steering
                )
            projector = self._projectors[number]
            step = _CELLS // max(1, projector.model.rows - projector.model.table_row)
            for start in range(0, max(1, len(places)), step):
                part = places[start : start + step]
                yield projector, part, points if len(part) == total else Selected(points, part)

    def screen(self, points: Values, originals: Integers | None = None) -> Screened:
        """Reject points at their first failed criterion, and measure the others.

        `originals`, from the space, lets a run that occurs several times be projected once.
        """
        total = len(points["run"])
        copies = None if originals is None else np.bincount(originals, None, total).astype(float)
        parts = []
        for projector, places, values in self.structures(points):
            own = copies if copies is None or len(places) == total else copies[places]
            screened = projector.screen(values, own)
            parts.append(screened._replace(points=places[screened.points]))
        accepted = np.concatenate([part.points for part in parts])
        columns = _in_order(accepted, [part.columns for part in parts])
        accepted = accepted if len(parts) == 1 else np.sort(accepted)
        if originals is not None:
            slots = np.full(total, -1, np.int32)
            slots[accepted] = np.arange(len(accepted))
            slots = slots.take(originals)
            accepted = np.flatnonzero(slots >= 0)
            sources = slots[accepted].astype(np.intp)
            columns = {name: column.take(sources) for name, column in columns.items()}
        rejected = np.sum([part.rejected for part in parts], axis=0)
        return Screened(accepted, columns, rejected, sum(part.run_years for part in parts))

    def follow(self, points: Values, censuses: bool = True, measures: bool = True) -> Followed:
        """Take every point to the last year, whatever the criteria say.

        Without `measures`, the columns have only K, the statistics and the likelihoods.
        """
        parts = [
            (at, one.follow(values, censuses, measures))
            for one, at, values in self.structures(points)
        ]
        places = np.concatenate([at for at, _ in parts])
        columns, passed, counted = zip(*(followed for _, followed in parts), strict=True)
        return Followed(
            _in_order(places, columns), _in_order(places, passed), _in_order(places, counted, 1)
        )

    def rmax(self, points: Values) -> Floats:
        """Each run's greatest growth rate, at any density. Where K is solved for, give "k"."""
        found = np.empty(len(points["run"]))
        for projector, places, values in self.structures(points):
            found[places] = projector.equilibria(values).rmax()
        return found


def _in_order(places: Integers, parts: Sequence[Columns], axis: int = 0) -> Columns:
    """The parts' arrays, joined along the points' axis and sorted by place."""
    if len(parts) == 1:
        return parts[0]
    order = np.argsort(places, kind="stable")
    return {
        n: np.concatenate([part[n] for part in parts], axis).take(order, axis) for n in parts[0]
    }
