"""Problems in two blocks of variables that linear equations tie together."""

from __future__ import annotations

from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..checks import Array
from ..costs import Cost
from ..networks.local import Minimiser, minimiser
from ..quadratic import Quadratic
from .smooth import as_smooth


class Split(ABC):
    """What the alternating methods need of: minimise f(v) + g(w) subject to Av + Bw = c.

    Attributes:
        left, right, target: A, B and c. A may be sparse, and a B of None stands for −I.
        second: g.
        size: how many leading entries of v are the answer.
        steepness: that of f, as for a Cost.
    """

    left: Any
    right: Array | None
    target: Array
    second: Cost
    size: int
    steepness: float

    @property
    @abstractmethod
    def lipschitz(self) -> float:
        """The Lipschitz constant of the dual gradient: one over the longest step of AMA."""

    @abstractmethod
    def first_step(self, penalty: float) -> Minimiser:
        """The map from q to argmin f(v) + (penalty/2)‖Av‖² + qᵀv."""

    @abstractmethod
    def first_value(self, first: Array) -> float:
        """f(v)."""


class SplitProblem(Split):
    """Minimise first(v) + second(w) subject to left·v + right·w = target.

    By default the equation is w = left·v. AMA needs `first` to be a Quadratic with a positive
    definite Hessian, and it may have constraints. `second` may be any cost or set if the columns
    of `right` are orthogonal and equally long; otherwise it must be quadratic or polyhedral.
    """

    def __init__(
        self,
        first: Cost,
        second: Cost,
        left: ArrayLike,
        right: ArrayLike | None = None,
        target: ArrayLike | None = None,
    ) -> None:
        for name, cost in (("first", first), ("second", second)):
            if not isinstance(cost, Cost):
                raise ValueError(f"{name} must be a Cost or a ConvexSet, got {cost!r}")
        self.first, self.second, self.steepness = first, second, first.steepness()
        self.left = checks.matrix("left", left, second.size if right is None else None, first.size)
        rows, self.size = self.left.shape
        self.right = None if right is None else checks.matrix("right", right, rows, second.size)
        self.target = np.zeros(rows) if target is None else checks.vector("target", target, rows)

    @cached_property
    def lipschitz(self) -> float:
        if not (isinstance(self.first, Quadratic) and as_smooth("first", self.first).modulus):
            raise ValueError(
                "first must be a Quadratic with a positive definite Hessian; admm does without"
            )
        return largest_eigenvalue(self.left @ np.linalg.solve(self.first.hessian, self.left.T))

    def first_step(self, penalty: float) -> Minimiser:
        return minimiser("first", self.first, penalty * self.left.T @ self.left)

    def first_value(self, first: Array) -> float:
        return self.first.value(first)


def largest_eigenvalue(matrix: Array) -> float:
    """Of a positive semidefinite matrix; or 1, which is as valid a bound, if that is zero."""
    return float(np.linalg.eigvalsh(matrix).max(initial=0)) or 1.0
