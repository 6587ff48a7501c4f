"""When an iteration ends, and the Result that says why."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any, TypedDict

import numpy as np

from .. import checks
from ..checks import Array
from ..result import Result, warn_unless_converged

Callback = Callable[[Result], Any]
Residual = tuple[float, float, float]


class Options(TypedDict, total=False):
    """The keywords of `Stopping`, which every solver takes."""

    tolerance: float
    max_iterations: int
    check_every: int
    callback: Callback | None


class Stopping:
    """The stop rule.

    Args:
        tolerance: for the largest residual of the optimality conditions. Each is divided by the
            size of the terms that it compares, but at least by 1 or, if that is less, by the
            size of the costs' or rows' coefficients.
        check_every: iterations between tests, each of which costs a few network-wide rounds.
        callback: gets a `Result` at each test, and returns True to stop.
    """

    def __init__(
        self,
        tolerance: float = 1e-8,
        max_iterations: int = 20_000,
        check_every: int = 10,
        callback: Callback | None = None,
        **unknown: Any,
    ) -> None:
        for name in unknown:
            raise TypeError(f"this method has no option {name!r}")
        self.tolerance = checks.number("tolerance", tolerance, at_least=0)
        self.max_iterations = checks.integer("max_iterations", max_iterations)
        self.check_every = checks.integer("check_every", check_every)
        if not (callback is None or callable(callback)):
            raise ValueError(f"callback must be a function, got {callback!r}")
        self.callback = callback

    def due(self, iteration: int) -> bool:
        """Whether this iteration ends with a test."""
        return iteration % self.check_every == 0 or iteration == self.max_iterations

    def show(self, iteration: int, gap: float, x: Array, objective: float) -> bool:
        """Call the callback, and say whether it asks to stop."""
        state = Result(
            x=x.copy(),
            objective=objective,
            gap=gap,
            converged=False,
            reason="still running",
            iterations=iteration,
        )
        return bool(self.callback and self.callback(state))

    def settled(self, gap: float) -> bool:
        """Whether going on is pointless."""
        return gap <= self.tolerance or not math.isfinite(gap)

    def result(
        self,
        tests: Sequence[tuple[int, float]],
        interrupted: bool,
        failure: str = "",
        **fields: Any,
    ) -> Result:
        """The Result after these (iteration, gap) tests. It warns unless they converged."""
        iterations, gap = tests[-1]
        converged = gap <= self.tolerance and not failure
        if failure or converged:
            reason = failure or f"the gap is within the tolerance of {self.tolerance:g}"
        elif not math.isfinite(gap):
            reason = "the iteration diverged"
        elif interrupted:
            reason = "stopped by the callback"
        else:
            reason = (
                f"max_iterations ({iterations}) was reached at a gap of {gap:.2g}; if the gap has "
                "stopped falling, the problem may be infeasible or unbounded"
            )
        history = dict(
            zip(("iteration", "gap"), map(np.array, zip(*tests, strict=True)), strict=True)
        )
        result = Result(
            gap=gap,
            converged=converged,
            reason=reason,
            iterations=iterations,
            history=history,
            **fields,
        )
        return warn_unless_converged(result)


def residual(difference: Array, *terms: Array, unit: float = 1.0) -> Residual:
    """The largest entry of a residual and of the terms that it compares, and the data's unit."""
    error, *sizes = (float(np.abs(part).max(initial=0)) for part in (difference, *terms))
    return error, max(sizes, default=0.0), unit


def floor(units: Any) -> Array:
    """The least size that terms count as having. A unit of zero means that there are no data."""
    return np.where((units > 0) & (units < 1), units, 1.0)


def worst(residuals: Any) -> float:
    """The largest relative value among those that `residual` made."""
    errors, sizes, units = np.transpose(residuals)
    with np.errstate(invalid="ignore"):
        return float(np.max(errors / np.maximum(sizes, floor(units))))
