"""What `fit_counts` returns."""

import json
from dataclasses import dataclass, field
from pathlib import Path
from typing import ClassVar

from mnpl.arguments import coerced
from mnpl.errors import InputError
from mnpl.estimators.common.results import Result, correction_entry
from mnpl.outputs.files import new_file, write_csv

_HEADER = ("year", "estimate", "cv")


@dataclass(frozen=True)
class Coefficient:
    """On the log scale."""

    estimate: float
    se: float


@dataclass(frozen=True)
class TermTest:
    """The rise in deviance when a term is dropped, against a chi-squared distribution."""

    term: str
    df: int
    deviance: float
    p_value: float


@dataclass(frozen=True)
class Effect:
    """How the expected count changes as one covariate leaves its standard value.

    Attributes:
        level: The kind of site to which a nested smooth applies.
        ideal: Whether the standard value is the one with most animals, rather than a given one.
        log_ratio: The log of the count at each of `values` over the count at the standard value.
        se: The standard error of `log_ratio`.
    """

    json_names: ClassVar[dict[str, None]] = {"surveyed": None}

    covariate: str
    axis_label: str
    level: str | None
    standard: float | str
    ideal: bool
    values: tuple[float, ...] | tuple[str, ...]
    log_ratio: tuple[float, ...]
    se: tuple[float, ...]
    surveyed: tuple[float, ...] = field(repr=False)


@dataclass(frozen=True)
class Total:
    """Animals, summed over a zone's sites or, where `zone` is None, over all sites.

    Attributes:
        sites: How many were counted.
        maximum: The sum of their greatest counts.
        mean: The sum of their mean counts.
        adjusted: The count expected under the standard conditions; NaN if it is not determined.
        abundance: That count times the correction factor, if one was given.
    """

    year: int | None
    zone: str | None
    sites: int
    maximum: float
    mean: float
    adjusted: float
    adjusted_se: float
    abundance: float | None
    abundance_se: float | None

    @property
    def estimate(self) -> tuple[float, float]:
        """Abundance, or else the adjusted count, with its standard error."""
        if self.abundance is None or self.abundance_se is None:
            return self.adjusted, self.adjusted_se
        return self.abundance, self.abundance_se


@dataclass(frozen=True)
class CountsFit(Result):
    """Counts adjusted for survey conditions.

    Attributes:
        model: The terms that were fitted, after any selection.
        coefficients: The intercept is the first site's, and other sites are differences from it.
        dropped: The terms that selection removed, in order.
        conditions: The standard conditions.
        comparable: Whether every year's total covers the same sites.
    """

    shown = "model theta conditions terms totals"

    table: str
    model: str
    counts: int
    sites: int
    theta: float
    theta_fixed: bool
    log_likelihood: float
    parameters: int
    aic: float
    converged: bool
    coefficients: dict[str, Coefficient]
    terms: tuple[TermTest, ...]
    dropped: tuple[TermTest, ...]
    effects: tuple[Effect, ...]
    conditions: dict[str, float | str]
    correction: float | None
    correction_se: float | None
    totals: tuple[Total, ...]
    comparable: bool
    notes: list[str]

    @coerced
    def write_surveys(self, path: str | Path, *, overwrite: bool = False) -> None:
        """Write year, estimate and cv, as a scan's `population.surveys` takes them.

        Each CV includes that of any correction factor. `write_scan` keeps the two apart.
        """
        write_csv(Path(path), _HEADER, self._surveys(path, corrected=True), overwrite)

    @coerced
    def write_scan(self, path: str | Path, *, overwrite: bool = False) -> None:
        """Write a scan file for another to extend, and beside it NAME_adjusted.csv.

        Its surveys are the adjusted counts, with the correction factor as a prior that all the
        years share. Without a factor they are an index.
        """
        path = Path(path)
        table = path.with_name(f"{path.stem}_adjusted.csv")
        scale = "relative = true"
        if self.correction:
            scale = correction_entry(self.correction, self.correction_se or 0)
        texts = {"file": table.name, "source": f"mnpl fit counts {self.table}: {self.model}"}
        lines = [f"{key} = {json.dumps(text, ensure_ascii=False)}" for key, text in texts.items()]
        with new_file(path, (".toml",), overwrite) as draft:
            replace = overwrite and table.name != Path(self.table).name  # never the counts read
            write_csv(table, _HEADER, self._surveys(path, corrected=False), replace)
            draft.write_text("\n".join(["[surveys.counts]", *lines, scale, ""]), "utf-8")

    def _surveys(self, path: str | Path, corrected: bool) -> list[tuple[int, float, str]]:
        if not self.converged:
            raise InputError(f"{path}: not written, as the fit did not converge. Remove a term.")
        if not self.comparable:
            raise InputError(
                f"{path}: not written, as the years' totals cover different sites. "
                "Use site + year in place of site*year, which fills in the sites not counted."
            )
        rows = []
        for total in (total for total in self.totals if total.zone is None):
            estimate, se = total.estimate if corrected else (total.adjusted, total.adjusted_se)
            if total.year is None:
                raise InputError(
                    f"{path}: not written, as the estimate has no year. The table needs a column "
                    "'year', and with several years the model needs the term year."
                )
            if not 0 < se <= 2 * estimate:
                raise InputError(
                    f"{path}: not written, as the counts do not determine a total above zero for "
                    f"{total.year}. Simplify the model, or remove that year."
                )
            rows.append((total.year, float(f"{estimate:.7g}"), f"{se / estimate:.5f}"))
        return rows
