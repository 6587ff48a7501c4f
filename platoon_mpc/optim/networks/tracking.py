"""Tracking-ADMM (Falsone et al., 2020; Shethia, 2021)."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..checks import Array
from ..graph import Graph
from ..node import Node, Steps
from ..result import Result
from .iteration import TOLERATES_LOSS, Method, NetworkOptions, Residuals, Start, solve
from .local import minimiser, with_slack
from .prices import Share, shares_of
from .problem import CoupledProblem, SharedConstraint
from .weights import admissible, metropolis_weights, optimal_weights

if TYPE_CHECKING:
    from typing_extensions import Unpack


def tracking_admm(
    problem: CoupledProblem,
    constraint: SharedConstraint,
    *,
    penalty: float = 1.0,
    weights: str | ArrayLike = "metropolis",
    **options: Unpack[NetworkOptions],
) -> Result:
    """Minimise separate costs under a shared constraint, with one exchange in each iteration.

    Each node tracks the mean excess d of the rows, and prices λ. With ρ the `penalty`:

        δ = Σ w·d;    l = Σ w·λ                        over the node and its neighbours
        x⁺ = argmin f(y) + lᵀAy + (ρ/2)·‖Ay − Ax + δ‖²
        d⁺ = δ + A(x⁺ − x);    λ⁺ = l + ρ·d⁺

    Nodes send running sums of w·d, so what a lost message carried arrives with the next one.
    `extras["prices"]` holds each node's multipliers of the rows.

    Args:
        penalty: the speed depends on it more than on anything else; try it in factors of 3.
        weights: "metropolis", "optimal", an admissible matrix, or several to be used in turn.
            Switching weights can diverge although each alone converges, contrary to
            Theorems 5.3.5 and 5.3.6 of Shethia (2021).
    """
    shares = shares_of(problem, constraint)
    if any(problem.reads):
        raise ValueError("problem must have separate costs for Tracking-ADMM, but it has reads")
    method = partial(
        _Tracking,
        shares=shares,
        penalty=checks.number("penalty", penalty, above=0),
        weights=_schedule(weights, problem.graph),
    )
    return solve(problem, method, TOLERATES_LOSS, **options)


def _schedule(weights: str | ArrayLike, graph: Graph) -> list[Array]:
    if isinstance(weights, str):
        rules = {"metropolis": metropolis_weights, "optimal": optimal_weights}
        return [rules[checks.choice("weights", weights, rules)](graph)]
    array = checks.real_array("weights", weights)
    matrices = [admissible(matrix, graph) for matrix in (array if array.ndim == 3 else [array])]
    try:
        Graph.from_adjacency(sum(matrices))
    except ValueError as error:
        raise ValueError(f"weights must connect all nodes: their {error}") from None
    return matrices


class _Tracking(Method):
    def __init__(
        self,
        problem: CoupledProblem,
        node: Node,
        start: Start,
        *,
        shares: list[Share],
        penalty: float,
        weights: list[Array],
    ) -> None:
        super().__init__(problem, node, start)
        self.share, self.penalty = shares[node.index], penalty
        self.weights = [
            {other: row[other] for other in node.neighbours if row[other] > 0}
            for row in (matrix[node.index] for matrix in weights)
        ]
        name = f"costs[{node.index}]"
        cost, self.matrix = with_slack(name, self.cost, self.share.matrix, self.share.equality)
        self.minimise = minimiser(name, cost, penalty * self.matrix.T @ self.matrix)
        slack = start.get("slack", np.zeros(self.matrix.shape[1] - self.x.size))
        self.solution = np.append(self.x, slack)
        self.excess = self.matrix @ self.solution - self.share.limit
        self.prices = start.get("prices", np.zeros_like(self.excess))
        self.sent = dict.fromkeys(node.neighbours, np.zeros_like(self.excess))
        self.taken = dict(self.sent)

    def advance(self, iteration: int) -> Steps[None]:
        weights = self.weights[(iteration - 1) % len(self.weights)]
        for other, weight in weights.items():
            self.sent[other] = self.sent[other] + weight * self.excess
        received = yield {other: np.array([self.sent[other], self.prices]) for other in weights}
        excess, prices = (1 - sum(weights.values())) * self.excess, self.prices
        for other, (total, their_prices) in received.items():
            excess = excess + (total - self.taken[other])
            self.taken[other] = total
            prices = prices + weights[other] * (their_prices - self.prices)

        others = excess - self.matrix @ self.solution
        linear = self.matrix.T @ (prices + self.penalty * others)
        self.solution = self.attempt(partial(self.minimise, linear), self.solution)
        self.excess = others + self.matrix @ self.solution
        self.prices = prices + self.penalty * self.excess
        self.x = self.solution[: self.x.size]

    def residuals(self) -> Steps[Residuals]:
        # Each x minimises the node's Lagrangian at its new prices, so only the rows remain.
        return self.share.residuals(self.node, self.cost, self.x, self.prices)

    def saved(self) -> dict[str, Array]:
        return {"prices": self.prices, "slack": self.solution[self.x.size :]}

    def extras(self) -> dict[str, Any]:
        return {"prices": self.prices, "excess": self.excess}
