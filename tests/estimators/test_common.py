import inspect
import math
import re
from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np
import pytest

from mnpl import estimators
from mnpl.errors import InputError
from mnpl.estimators.common.bootstrap import check_size
from mnpl.estimators.common.fitting import hessian, jacobian
from mnpl.estimators.common.options import Within, checked
from mnpl.estimators.common.results import Candidate, Estimate, Result, qaicc, rank

FITS = [name[4:] for name in estimators.__all__ if name.startswith("fit_")]


@dataclass(frozen=True)
class Curve(Candidate, criterion="aicc"):
    name: str


@dataclass(frozen=True)
class Fit(Result):
    shown = "k curves"

    k: Estimate
    curves: tuple[Curve, ...]
    notes: list[str]


def test_derivatives_at_one_point_and_at_many():
    def both(points):
        x, y = points.T
        return np.stack([x**2 * y, np.sin(y), x], axis=1)

    points = np.array([[2.0, 3.0], [-1.0, 0.5]])
    expected = [[[2 * x * y, x**2], [0, math.cos(y)], [1, 0]] for x, y in points]
    np.testing.assert_allclose(jacobian(both, points), expected, atol=1e-7)
    np.testing.assert_allclose(jacobian(both, points[1]), expected[1], atol=1e-7)
    curvature = hessian(lambda rows: both(rows)[:, 0], points[0])
    np.testing.assert_allclose(curvature, [[6, 4], [4, 0]], atol=1e-5)


def test_ranking_sets_aside_what_did_not_converge():
    curves = [Curve("a", score=12), Curve("b", score=3, converged=False), Curve("c", score=10)]
    assert [curve.name for curve in rank(curves)] == ["b", "c", "a"]
    ranked = rank(curves, converged_only=True)
    assert [(curve.name, curve.delta_aicc) for curve in ranked] == [("c", 0), ("a", 2), ("b", -7)]
    assert [curve.weight for curve in ranked] == pytest.approx([0.73106, 0.26894, 0], abs=1e-5)


def test_qaicc_counts_the_dispersion_as_a_parameter():
    assert qaicc(-100, 3, 45, 2) == pytest.approx(100 + 8 + 40 / 40)


def test_intervals_on_the_log_and_logit_scales():
    size, share = Estimate.positive(100, 20), Estimate.probability(0.9, 0.045)
    assert (size.low, size.high) == pytest.approx((67.571, 147.993), abs=1e-3)
    assert (share.low, share.high) == pytest.approx((0.77158, 0.95997), abs=1e-5)


def test_a_result_as_json_and_in_a_notebook():
    fit = Fit(Estimate(4027.0, 90.0, 3850.0, math.inf), (Curve("<b>", score=1.5),), ["a < b"])
    assert fit.to_json()["curves"] == [
        {"aicc": 1.5, "delta_aicc": 0, "weight": 1, "converged": True, "name": "<b>"}
    ]
    page = fit._repr_html_()
    assert "<td>k</td><td>4,027</td><td>90</td><td>3,850</td>" in page
    assert "<td>&lt;b&gt;</td>" in page
    assert "<li>a &lt; b</li>" in page


def test_a_bootstrap_too_big_for_memory_is_refused():
    check_size(1000, 1000)
    with pytest.raises(InputError, match=r"needs about 16,000\.0 GB"):
        check_size(100_000, 10_000_000)


@pytest.mark.parametrize("command", [*(("fit", name) for name in FITS), ("stages",)])
def test_a_command_has_an_option_for_each_argument_and_says_what_it_means(cli, command):
    function = getattr(estimators, "stage_model" if len(command) == 1 else "_".join(command))
    shown = cli(*command, "--help").out
    for name in [*inspect.signature(function).parameters][1:]:
        option = "--" + name.replace("_", "-").removesuffix("s")
        assert re.search(rf"^  {option}s?\b.*(\n  )? {{2,}}[A-Za-z1]", shown, re.M), name


def test_an_option_outside_its_range_or_its_choices_is_refused():
    @checked
    def fit(*, c_hat: Annotated[float | None, Within(1, 4)] = None, scale: Literal["log"] = "log"):
        return c_hat

    assert [fit(c_hat=value) for value in (1, 4, None)] == [1, 4, None]
    for value in (0.99, 4.01):
        with pytest.raises(InputError, match=f"`c_hat` is {value}. Give a value from 1 to 4"):
            fit(c_hat=value)
    with pytest.raises(InputError, match=r"`scale` is 'logs'\. Did you mean 'log'"):
        fit(scale="logs")
