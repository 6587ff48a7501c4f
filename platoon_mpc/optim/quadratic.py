"""Quadratic costs with linear constraints."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from . import checks
from .checks import Array
from .costs import Cost, LocalProblemError

_DAQP_EQUALITY = 5
_DAQP_FAILURES = {-1: "is infeasible", -3: "is unbounded", -6: "has conflicting equalities"}


class Quadratic(Cost):
    """½xᵀ·hessian·x + linearᵀx + constant, subject to optional limits.

    The limits are lower ≤ x ≤ upper and row_lower ≤ rows·x ≤ row_upper; equal ends make an
    equality. The Hessian must be symmetric and positive semidefinite. `linear` and the limits
    may be replaced between solves; the matrices may not.
    """

    size: int

    def __init__(
        self,
        hessian: ArrayLike,
        linear: ArrayLike | None = None,
        constant: float = 0.0,
        *,
        lower: ArrayLike | None = None,
        upper: ArrayLike | None = None,
        rows: ArrayLike | None = None,
        row_lower: ArrayLike | None = None,
        row_upper: ArrayLike | None = None,
    ) -> None:
        square = checks.matrix("hessian", hessian)
        self.size = size = len(square)
        tolerance = 1e-9 * np.abs(square).max(initial=0)
        if square.shape != (size, size) or (np.abs(square - square.T) > tolerance).any():
            raise ValueError("hessian must be square and symmetric")
        self.hessian = (square + square.T) / 2
        self._curvatures, self._axes = np.linalg.eigh(self.hessian)
        if (self._curvatures < -tolerance).any():
            raise ValueError("hessian must be positive semidefinite")
        self.linear = np.zeros(size) if linear is None else checks.vector("linear", linear, size)
        self.constant = checks.number("constant", constant)
        self.lower, self.upper = checks.bounds(lower, upper, size)
        if (rows is None) != (row_lower is None and row_upper is None):
            raise ValueError("rows must come with row_lower or row_upper, and they with rows")
        self.rows = np.zeros((0, size)) if rows is None else checks.matrix("rows", rows, None, size)
        self.row_lower, self.row_upper = checks.bounds(
            row_lower, row_upper, len(self.rows), ("row_lower", "row_upper")
        )

    def prox(self, point: Array, step: float) -> Array:
        gradient = self.linear - point / step
        free = -self._axes @ (gradient @ self._axes / (self._curvatures + 1 / step))
        if self.violation(free) == 0:
            return free
        return self._solve(self.hessian + np.eye(self.size) / step, gradient)

    def minimise(self, linear: Array | None = None, hessian: Array | None = None) -> Array:
        """The minimiser once ½xᵀ·hessian·x + linearᵀx is added to the cost."""
        return self._solve(
            self.hessian if hessian is None else self.hessian + hessian,
            self.linear if linear is None else self.linear + linear,
        )

    def value(self, x: Array) -> float:
        return float(x @ (self.hessian @ x / 2 + self.linear) + self.constant)

    def gradient(self, x: Array) -> Array:
        """The gradient of the cost, with the constraints left out."""
        return self.hessian @ x + self.linear

    def steepness(self) -> float:
        return float(max(self._curvatures.max(initial=0), np.abs(self.linear).max(initial=0)))

    def violation(self, x: Array) -> float:
        image = self.rows @ x
        excess = (self.lower - x, x - self.upper, self.row_lower - image, image - self.row_upper)
        return float(np.concatenate(excess).max(initial=0.0))

    def _solve(self, hessian: Array, linear: Array) -> Array:
        import daqp

        if self.size == 0:
            return np.zeros(0)
        lower = np.concatenate([self.lower, self.row_lower])
        upper = np.concatenate([self.upper, self.row_upper])
        sense = np.where(lower == upper, _DAQP_EQUALITY, 0).astype(np.intc)
        # DAQP's tolerances are absolute, so give it a cost of unit size.
        scale = hessian.diagonal().max() or 1.0
        problem = (hessian / scale, linear / scale, np.ascontiguousarray(self.rows), upper, lower)
        x, _, status, _ = daqp.solve(*problem, sense.copy(), primal_tol=1e-10)
        if status < 0:
            # Proximal iterations cope with a singular Hessian.
            x, _, status, _ = daqp.solve(
                *problem, sense, primal_tol=1e-9, eps_prox=1e-4, eta_prox=1e-11
            )
        if status < 0:
            failure = _DAQP_FAILURES.get(status, f"is unbounded or ill-posed (DAQP code {status})")
            raise LocalProblemError(f"a node's quadratic programme {failure}")
        return np.asarray(x)
