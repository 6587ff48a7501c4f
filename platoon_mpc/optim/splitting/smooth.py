"""Costs that are used through their gradients."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..checks import Array
from ..costs import Cost, LocalProblemError
from ..quadratic import Quadratic
from ..sets import Box, ConvexSet, Polyhedron
from .momentum import Momentum

_MAX_PROX_STEPS = 100_000


class SmoothCost(Cost):
    """A differentiable convex function of `size` variables, perhaps confined to a set.

    Args:
        value, gradient: functions of x, defined outside the set too.
        lipschitz: a Lipschitz constant of the gradient.
        modulus: a σ for which the cost minus (σ/2)‖x‖² is still convex.
        within: a set for the first `within.size` variables, or for all if it has no size.
    """

    size: int

    def __init__(
        self,
        value: Callable[[Array], float],
        gradient: Callable[[Array], ArrayLike],
        size: int,
        *,
        lipschitz: float,
        modulus: float = 0.0,
        within: ConvexSet | None = None,
    ) -> None:
        if not (callable(value) and callable(gradient)):
            raise ValueError("value and gradient must be functions")
        self._value, self._gradient = value, gradient
        self.size = checks.integer("size", size, at_least=0)
        self.lipschitz = checks.number("lipschitz", lipschitz, at_least=0)
        self.modulus = checks.number("modulus", modulus, at_least=0, at_most=self.lipschitz)
        if not (within is None or (isinstance(within, ConvexSet) and (within.size or 0) <= size)):
            raise ValueError(f"within must be a ConvexSet of at most {size} variables")
        self.within = within
        self.confined = 0 if within is None else within.size or size
        """How many of the leading variables the set confines."""

    def value(self, x: Array) -> float:
        return float(self._value(x))

    def gradient(self, x: Array) -> Array:
        """The gradient, with the set left out."""
        slope = np.asarray(self._gradient(x), dtype=float)
        if slope.shape != x.shape:
            raise ValueError(f"gradient must return {x.size} numbers, got shape {slope.shape}")
        return slope

    def project(self, point: Array) -> Array:
        """The nearest point in the set. Variables that it does not confine may be left off."""
        if self.within is None:
            return point
        return np.concatenate([self.within.project(point[: self.confined]), point[self.confined :]])

    def steepness(self) -> float:
        return self.lipschitz or 1.0

    def violation(self, x: Array) -> float:
        return float(np.linalg.norm(x - self.project(x)))

    def prox(self, point: Array, step: float) -> Array:
        lipschitz = self.lipschitz + 1 / step
        momentum = Momentum(point, True, (self.modulus + 1 / step) / lipschitz)
        for _ in range(_MAX_PROX_STEPS):
            start = momentum.point
            new = self.project(start - (self.gradient(start) + (start - point) / step) / lipschitz)
            if not np.isfinite(new).all():
                break
            if np.linalg.norm(new - start) <= 1e-14 * np.linalg.norm([new, point]):
                return new
            momentum.advance(new)
        raise LocalProblemError("the prox of a smooth cost did not settle; is lipschitz too small?")


def as_smooth(name: str, cost: Cost) -> SmoothCost:
    """A cost that a method needs the gradient of."""
    if isinstance(cost, SmoothCost):
        return cost
    if not isinstance(cost, Quadratic):
        raise ValueError(f"{name} must be a Quadratic or a SmoothCost, got {type(cost).__name__}")
    curvatures = np.linalg.eigvalsh(cost.hessian) if cost.size else np.ones(1)
    least, most = curvatures[0], max(curvatures[-1], 0.0)
    limited = np.isfinite(cost.lower) | np.isfinite(cost.upper) | cost.rows.any(axis=0)
    confined = slice(np.flatnonzero(limited).max(initial=-1) + 1)
    lower, upper = cost.lower[confined], cost.upper[confined]
    within: ConvexSet | None = Box(lower, upper) if confined.stop else None
    if confined.stop and len(cost.rows):
        within = Polyhedron(
            cost.rows[:, confined],
            row_lower=cost.row_lower,
            row_upper=cost.row_upper,
            lower=lower,
            upper=upper,
        )
    modulus = least if least > 1e-12 * most else 0.0
    return SmoothCost(
        cost.value, cost.gradient, cost.size, lipschitz=most, modulus=modulus, within=within
    )
