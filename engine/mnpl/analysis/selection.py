"""Some of a store's accepted runs, perhaps weighted. The runs stay on disk."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from copy import copy
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

from mnpl.analysis.conditions import Condition, labels_of, read_conditions
from mnpl.analysis.weights import POSTERIOR, WEIGHTINGS, require_observations
from mnpl.arguments import coerced
from mnpl.errors import InputError, suggest
from mnpl.execution.plan import default_workers
from mnpl.model.variables import DEVIATION, Variable
from mnpl.sampling.space import Points, Space, prior_space
from mnpl.scan.schema import given, run_variables, steering_of, unverified, years_of
from mnpl.store.reading import Results, Source
from mnpl.typing import Floats, Integers

if TYPE_CHECKING:
    import xarray as xr

Runs: TypeAlias = "Source | Selection"
Chunk: TypeAlias = dict[str, NDArray[Any]]
T = TypeVar("T")

WEIGHT = Variable("Share of the selection's weight", "1")
_MOST_THREADS = 4  # each holds a few copies of a chunk


class _Part(NamedTuple):
    """The selected runs of one of a store's chunks."""

    number: int
    mask: NDArray[np.bool_] | None  # None for all of them
    places: slice  # among the selected runs


def _in_threads(work: Callable[[Any], T], items: Sequence[Any]) -> list[T]:
    """The results keep the items' order, so sums of them do not depend on the threads."""
    if len(items) < 2:
        return [work(item) for item in items]
    with ThreadPoolExecutor(min(_MOST_THREADS, default_workers())) as pool:
        return list(pool.map(work, items))


class Selection:
    """Accepted runs that meet some conditions. Make one with `select`.

    `count` is their number, `effective_sample_size` what their weights leave of it, and
    `to_xarray` reads them. It stands wherever a store does, in summaries, plots and reports.
    """

    def __init__(self, results: Results) -> None:
        self.results = results
        self.scan = results.scan
        self.count: int = results.summary["accepted"]
        self.where: tuple[str, ...] = ()
        self.weight = POSTERIOR if self.scan.pilot else None
        self.lowest_error: float | None = None
        self.conditions: tuple[Condition, ...] = ()
        self.excluded: dict[str, int] = {}  # by each step in turn
        self.answers: dict[Any, Any] = {}  # what several figures would each read the runs for
        self._mask: NDArray[np.bool_] | None = None

    def __repr__(self) -> str:
        return f"<Selection of {self.count:,} runs of {self.results.path}: {self.description}>"

    @property
    def is_whole(self) -> bool:
        """Whether the figures that the store keeps are this selection's."""
        return not self.excluded and self.weight in (None, POSTERIOR)

    @property
    def is_posterior(self) -> bool:
        """Whether the weighted runs stand for prior x likelihood x criteria."""
        return self.weight in (POSTERIOR, "surveys")

    @property
    def description(self) -> str:
        weighted = [f"weighted by {WEIGHTINGS[self.weight].description}"] if self.weight else []
        return "; ".join([*self.excluded, *weighted]) or "all accepted runs"

    @property
    def flags(self) -> list[str]:
        """The command line's words for this selection."""
        words = [word for text in self.where for word in ("--where", text)]
        words += ["--lowest-error", repr(self.lowest_error)] if self.lowest_error else []
        return words + (
            ["--weight", self.weight] if self.weight and self.weight != POSTERIOR else []
        )

    @property
    def effective_sample_size(self) -> float:
        """Kish's: the square of the weights' sum over the sum of their squares."""
        if self._weights is None or not self.count:
            return float(self.count)
        if "effective size" not in self.answers:
            self.answers["effective size"] = 1 / (self._weights @ self._weights)
        return float(self.answers["effective size"])

    @cached_property
    def space(self) -> Space:
        """What was tried or, for an adaptive scan, its prior."""
        return prior_space(self.scan)

    @property
    def variables(self) -> dict[str, Variable]:
        return run_variables(self.scan) | ({"weight": WEIGHT} if self.weight else {})

    def _parts(self) -> list[_Part]:
        """The chunks that hold any of these runs."""
        parts = []
        before = 0
        for number, (start, stop) in enumerate(self.results.chunk_bounds):
            mask = None if self._mask is None else self._mask[start:stop]
            if count := stop - start if mask is None else int(np.count_nonzero(mask)):
                places = slice(before, before := before + count)
                parts.append(_Part(number, mask if count < stop - start else None, places))
        return parts

    def _read(self, names: Sequence[str], part: _Part, weights: Floats | None = None) -> Chunk:
        kept = slice(None) if part.mask is None else np.flatnonzero(part.mask)
        chunk = {name: self.results.chunk(name, part.number)[kept] for name in names}
        return chunk if weights is None else chunk | {"weight": weights[part.places]}

    def _stored_chunks(self, names: Sequence[str]) -> Iterator[Chunk]:
        return (self._read(names, part) for part in self._parts())

    def chunks(self, names: Sequence[str]) -> Iterator[Chunk]:
        """Some variables, in order, and "weight" if the runs have one. No chunk is empty."""
        stored = [name for name in names if name != "weight"] or ["run"]
        return (self._read(stored, part, self._weights) for part in self._parts())

    def map_chunks(self, names: Sequence[str], work: Callable[[Chunk], T]) -> list[T]:
        """What `work` makes of each of `chunks`, in order. It runs on several threads."""
        weights = self._weights
        return _in_threads(lambda part: work(self._read(names, part, weights)), self._parts())

    def _stored_column(self, name: str) -> NDArray[Any]:
        kind = {"run": np.int64, "mnpl_at_edge": np.bool_}.get(name, np.float64)
        values: NDArray[Any] = np.empty(self.count, kind)

        def fill(part: _Part) -> None:
            values[part.places] = self._read([name], part)[name]

        _in_threads(fill, self._parts())
        return values

    def column(self, name: str) -> NDArray[Any]:
        if name == "weight" and self._weights is not None:
            return self._weights.copy()
        return self._stored_column(name)

    def places_at(self, shares: Floats) -> Integers:
        """Which runs lie at these shares of the cumulative weight, or of the count."""
        if self._weights is None:
            return (shares * self.count).astype(np.int64)
        cumulative = np.cumsum(self._weights)
        return np.asarray(cumulative.searchsorted(shares * cumulative[-1]))

    def points(self, places: Integers, *more: str) -> Points:
        """The stored parameters, and `more` variables, of the runs at these places.

        With them comes whatever else a `Simulator` needs to replay them: any steered noise.
        """
        steered = steering_of(self.scan)
        names = list(dict.fromkeys(("run", *self.scan.parameters, *more)))
        if steered and "abundance" in given(self.scan) and "k" not in names:
            names.append("k")
        found: Points = {n: np.empty(len(places), np.int64 if n == "run" else float) for n in names}
        if steered:
            names.append(DEVIATION)
            found[DEVIATION] = np.empty((len(places), len(years_of(self.scan)) - 1), np.float32)
        start = 0
        for chunk in self._stored_chunks(names):
            here = np.flatnonzero((start <= places) & (places < start + len(chunk["run"])))
            for name in names:
                found[name][here] = chunk[name][places[here] - start]
            start += len(chunk["run"])
        return found

    @coerced
    def to_xarray(self, *names: str) -> "xr.Dataset":
        """These variables of the runs, or else all, in memory, with labels in place of codes."""
        import xarray as xr

        known = self.variables
        labels = labels_of(self.scan)
        found = {}
        for name in ("run", *(names or known)):
            if name not in known:
                raise InputError(f"There is no variable '{name}'. {suggest(name, known)}")
            values = self.column(name)
            if name in labels and name in self.scan.parameters:
                values = np.array(labels[name], object)[values.astype(int)]
            found[name] = ("run", values, known[name]._asdict())
        return xr.Dataset(found, attrs=self.attributes)

    @property
    def attributes(self) -> dict[str, str]:
        return {
            "name": self.scan.name,
            "selection": self.description,
            "unverified": ", ".join(unverified(self.scan)),
        }

    def part(self, condition: Condition) -> "Selection":
        """For a condition that is already in codes, whatever its labels' spelling."""
        return self._narrowed({condition.text or condition.name: [condition]}, None, None)

    def _keep(self, step: str, conditions: Sequence[Condition]) -> None:
        results = self.results
        names = {name for c in conditions for name in c.names}
        whole = results.summary["accepted"]
        bounds = results.chunk_bounds
        mask = np.ones(whole, bool) if self._mask is None else self._mask.copy()

        def narrow(part: _Part) -> None:
            chunk = {name: results.chunk(name, part.number) for name in names}
            for condition in conditions:
                mask[slice(*bounds[part.number])] &= condition.holds(chunk)

        _in_threads(narrow, self._parts())
        left = int(np.count_nonzero(mask))
        self.excluded = self.excluded | {step: self.excluded.get(step, 0) + self.count - left}
        self._mask, self.count = mask, left
        self.conditions = (*self.conditions, *conditions)

    def _keep_lowest_errors(self, share: float) -> None:
        errors = self.column("pup_error")
        finite = np.isfinite(errors)
        least, most = errors.min(where=finite, initial=np.inf), errors.max(where=finite, initial=0)
        cut = float(most if share == 1 or least > most else least + share * (most - least))
        step = f"lowest {100 * share:.4g}% of the range of pup_error"
        self._keep(step, [Condition("pup_error", "<=", (cut,))])
        self.lowest_error = share

    @cached_property
    def _weights(self) -> Floats | None:
        if not self.weight:
            return None
        weighting = WEIGHTINGS[self.weight]
        weights = weighting.weigh(self._stored_column(weighting.variable))
        if self.scan.pilot and self.weight != POSTERIOR:
            weights *= self._stored_column("weight")
        if self.count and not weights.any():
            raise InputError(
                f"No selected run has any weight, as {weighting.variable} is 0 or not finite in "
                "all of them. Select others, or leave --weight out."
            )
        weights /= weights.sum() or 1
        return weights

    def _narrowed(
        self, steps: dict[str, list[Condition]], weight: str | None, lowest_error: float | None
    ) -> "Selection":
        new = copy(self)
        new.answers = {}
        new.weight = weight or self.weight
        vars(new).pop("_weights", None)
        if self.lowest_error and (steps or lowest_error):
            # The cut was made on the range of the runs as they were then, and stays there.
            cut = f"pup_error <= {self.conditions[-1].numbers[0]!r}"
            new.where = (*self.where, cut)
            new.lowest_error = None
        new.where += tuple(steps)
        for text, conditions in steps.items():
            new._keep(text, conditions)
        if lowest_error:
            new._keep_lowest_errors(lowest_error)
        new._weights  # noqa: B018 (refuses runs that have no weight)
        return new


@coerced
def select(
    results: Runs,
    where: str | Sequence[str] | None = None,
    *,
    weight: str | None = None,
    lowest_error: float | None = None,
) -> Selection:
    """The accepted runs of a store, or of another selection, that meet every `where`.

    `lowest_error` then keeps those in this lowest share of their range of `pup_error`. `weight` is
    "pup_error", for its inverse (eq. 17), or "surveys", for the surveys' likelihood. The runs of
    an adaptive scan are always weighted, by that likelihood too.
    """
    selection = results if isinstance(results, Selection) else Selection(Results.of(results))
    if weight is not None:
        require_observations(selection.scan, weight, "--weight")
        if weight == "surveys" and selection.scan.pilot:  # whose weights hold them already
            weight = None if selection.weight == POSTERIOR else POSTERIOR
    if lowest_error is not None:
        if not 0 < lowest_error <= 1:
            raise InputError(
                f"--lowest-error {lowest_error:g}: give a share above 0 and up to 1, such as 0.1."
            )
        require_observations(selection.scan, "pup_error", "--lowest-error")
    texts = [where] if isinstance(where, str) else list(where or ())
    if not (texts or weight or lowest_error):
        return selection
    steps = {text.strip(): read_conditions(selection.results, text) for text in texts}
    return selection._narrowed(steps, weight, lowest_error)
