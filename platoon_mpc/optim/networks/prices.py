"""One node's part of a shared constraint."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..checks import Array
from ..costs import Cost
from ..node import Node, Steps, network_sum
from .iteration import Residuals, as_problem
from .problem import CoupledProblem, SharedConstraint
from .stopping import floor, residual


@dataclass(frozen=True)
class Share:
    """The node adds matrix·(local vector) − limit to rows that must not exceed zero in total."""

    matrix: Array
    limit: Array
    equality: NDArray[np.bool_]

    def excess(self, local: Array) -> Array:
        """What the node adds to the rows."""
        return self.matrix @ local - self.limit

    def admissible(self, prices: Array) -> Array:
        """The nearest prices that are not negative for any inequality."""
        return np.where(self.equality, prices, np.maximum(prices, 0))

    def residuals(self, node: Node, cost: Cost, local: Array, prices: Array) -> Steps[Residuals]:
        """At an optimum the prices agree, the rows hold, and a row with room to spare is free."""
        used = self.matrix @ local
        units = np.abs(self.matrix).max(axis=1, initial=0), np.full(len(used), cost.steepness())
        total, size, price, row_unit, slope_unit = yield from network_sum(
            [used - self.limit, np.abs(used), prices, *units]
        )
        price_unit = floor(slope_unit / np.where(row_unit > 0, row_unit, 1))
        total, price = total / np.maximum(size, floor(row_unit)), price / node.graph.size
        unmet = np.where(self.equality, total, np.minimum(price / price_unit, -total))
        return [residual((prices - price) / price_unit, price / price_unit), residual(unmet)]


def shares_of(problem: CoupledProblem, constraint: SharedConstraint) -> list[Share]:
    """A solver's `constraint` argument, node by node."""
    if not isinstance(constraint, SharedConstraint):
        raise ValueError(f"constraint must be a SharedConstraint, got {type(constraint).__name__}")
    matrices = constraint.local_matrices(as_problem(problem))
    return [
        Share(matrix, limit, constraint.equality)
        for matrix, limit in zip(matrices, constraint.shares, strict=True)
    ]
