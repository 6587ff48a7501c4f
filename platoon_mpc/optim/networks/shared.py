"""Coupled costs under a constraint that all nodes share (Xiao, 2019, ch. 5)."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import checks
from ..checks import Array
from ..node import Node, Steps, network_mean
from ..result import Result
from ..sets import Polyhedron
from .averaged import checked_steps
from .iteration import Method, NetworkOptions, Residuals, Start, solve
from .local import minimiser, with_slack
from .prices import Share, shares_of
from .problem import CoupledProblem, SharedConstraint, consecutive

if TYPE_CHECKING:
    from typing_extensions import Unpack


def with_constraint_node(problem: CoupledProblem, constraint: SharedConstraint) -> CoupledProblem:
    """The problem with one more node, which reads all the others and holds the whole constraint.

    Any method for a CoupledProblem then solves it, but that node learns every node's columns.
    """
    shares = shares_of(problem, constraint)
    rows = np.zeros((constraint.rows, problem.size))
    for node, share in enumerate(shares):
        rows[:, problem.columns(node)] += share.matrix
    limit = constraint.shares.sum(axis=0)
    held = Polyhedron(
        rows, row_lower=np.where(constraint.equality, limit, -np.inf), row_upper=limit
    )
    return CoupledProblem(
        [*problem.costs, held], [*problem.sizes, 0], [*problem.reads, range(problem.nodes)]
    )


def coordinated_douglas_rachford(
    problem: CoupledProblem,
    constraint: SharedConstraint,
    *,
    step: float = 1.0,
    relaxation: float = 0.8,
    **options: Unpack[NetworkOptions],
) -> Result:
    """Meet a shared constraint through a coordinator that only averages prices: Xiao's (5.6).

    With v = 2z̄ − z, μ = 2λ̄ − λ and ρ the `step`, each node computes

        x = argmin f(x) + ‖[μ + ρ(Fx − c)]₊‖²/2ρ + ‖x − v‖²/2ρ;    λ' = [μ + ρ(Fx − c)]₊
        z ← z + 2α·(x − z̄);    λ ← λ + 2α·(λ' − λ̄)

    The source omits [·]₊ in the first line, which is right only for equalities. The coordinator
    is the middle node of the graph, and prices are relayed to it and back. Costs must be
    quadratic or polyhedral. `extras["prices"]` holds each node's multipliers of the rows.
    """
    shares = shares_of(problem, constraint)
    method = partial(_Coordinated, shares=shares, **checked_steps(step, relaxation))
    return solve(problem, method, **options)


def preconditioned_douglas_rachford(
    problem: CoupledProblem,
    constraint: SharedConstraint,
    *,
    step: float = 0.3,
    relaxation: float = 0.8,
    **options: Unpack[NetworkOptions],
) -> Result:
    """Meet a shared constraint between neighbours alone, by Algorithm 10 of Xiao (2019).

    Every node keeps its own prices λ, and multipliers ξ that drive them to agree along the edges
    of the graph. An iteration takes four exchanges and one prox of any cost. Node i steps by
    `step`/‖Fᵢ‖, for a `step` in (0, 1), and finds its other step lengths from its degree.
    `extras["prices"]` holds each node's multipliers of the rows.
    """
    shares = shares_of(problem, constraint)
    steps = checked_steps(checks.number("step", step, below=1), relaxation)
    return solve(problem, partial(_Preconditioned, shares=shares, **steps), **options)


class _Priced(Method):
    """Keeps the latest local solution, and the prices and subgradient that go with it."""

    def __init__(
        self,
        problem: CoupledProblem,
        node: Node,
        start: Start,
        *,
        shares: list[Share],
        step: float,
        relaxation: float,
    ) -> None:
        super().__init__(problem, node, start)
        self.share, self.step, self.relaxation = shares[node.index], step, relaxation
        self.start = start
        self.solution = self.slope = start.local
        self.prices = np.zeros_like(self.share.limit)

    def residuals(self) -> Steps[Residuals]:
        copies = yield from self.agreement(self.solution, self.slope)
        rows = yield from self.share.residuals(self.node, self.cost, self.solution, self.prices)
        return copies + rows

    def extras(self) -> dict[str, Any]:
        return {"prices": self.prices}


class _Coordinated(_Priced):
    def __init__(self, *place: Any, **settings: Any) -> None:
        super().__init__(*place, **settings)
        self.state = self.start.get("z", self.start.local)
        self.price_state = self.start.get("price_state", self.prices)
        name = f"costs[{self.node.index}]"
        cost, self.matrix = with_slack(name, self.cost, self.share.matrix, self.share.equality)
        self.padding = np.zeros(self.matrix.shape[1] - self.state.size)
        proximity = np.diag(np.append(np.ones(self.state.size), self.padding)) / self.step
        self.minimise = minimiser(name, cost, proximity + self.step * self.matrix.T @ self.matrix)

    def advance(self, iteration: int) -> Steps[None]:
        agreed = yield from self.copies.average(self.state)
        mean_price = yield from network_mean(self.node, self.price_state)
        point = 2 * agreed - self.state
        offset = 2 * mean_price - self.price_state - self.step * self.share.limit
        extended = np.append(point, self.padding)
        linear = self.matrix.T @ offset - extended / self.step
        extended = self.attempt(partial(self.minimise, linear), extended)
        self.solution = extended[: point.size]
        self.prices = offset + self.step * self.matrix @ extended
        self.slope = (point - self.solution) / self.step
        self.state = self.state + 2 * self.relaxation * (self.solution - agreed)
        self.price_state = self.price_state + 2 * self.relaxation * (self.prices - mean_price)
        self.x = agreed[self.copies.own]

    def saved(self) -> dict[str, Array]:
        return {"z": self.state, "price_state": self.price_state}


class _Preconditioned(_Priced):
    """s̄ = J_average(s);  s̃ = J_prox(2s̄ − s);  s ← s + 2α·(s̃ − s̄), for s = (x, ξ, λ)."""

    def __init__(self, *place: Any, **settings: Any) -> None:
        super().__init__(*place, **settings)
        matrix, local = self.share.matrix, self.start.local
        norm = (float(np.linalg.norm(matrix, 2)) if matrix.size else 0.0) or 1.0
        self.degree = len(self.node.neighbours)
        # Just inside the limits that keep the preconditioner positive definite.
        self.step /= norm
        self.flow_step = 0.99 / (2 * max(self.degree, 1))
        self.price_step = 0.99 / (norm + 2 * self.degree)
        self.parts = consecutive([local.size, len(matrix), len(matrix)])
        self.state = self.start.get("s", np.concatenate([local, self.prices, self.prices]))

    def prepare(self) -> Steps[None]:
        self.mean_weight = yield from self.copies.gather(np.full(self.solution.size, 1 / self.step))

    def advance(self, iteration: int) -> Steps[None]:
        local, flow, price = (self.state[part] for part in self.parts)
        flow_spread, _ = yield from self._exchange(flow, {})
        new_price, pull = self._price_step(local, price, flow_spread)
        weighted = local / self.step - self.share.matrix.T @ pull
        pull_spread, held = yield from self._exchange(pull, self.copies.to_owners(weighted))
        new_flow = flow - self.flow_step * pull_spread
        self.x = self.copies.mean(weighted, held) / self.mean_weight
        flow = 2 * new_flow - flow
        flow_spread, means = yield from self._exchange(flow, self.copies.to_holders(self.x))
        averaged = np.concatenate([self.copies.assemble(self.x, means), new_flow, new_price])

        local, _, price = ((2 * averaged - self.state)[part] for part in self.parts)
        self.prices, pull = self._price_step(local, price, flow_spread)
        pull_spread, _ = yield from self._exchange(pull, {})
        point = local - self.step * self.share.matrix.T @ pull
        self.solution = self.prox(point, 2 * self.step)
        self.slope = (point - self.solution) / (2 * self.step) + self.share.matrix.T @ self.prices
        proximal = np.concatenate([self.solution, flow - self.flow_step * pull_spread, self.prices])
        self.state = self.state + 2 * self.relaxation * (proximal - averaged)

    def _price_step(self, local: Array, price: Array, flow_spread: Array) -> tuple[Array, Array]:
        """The next prices, and their reflection."""
        moved = price + self.price_step * (self.share.excess(local) + flow_spread)
        new_price = self.share.admissible(moved)
        return new_price, 2 * new_price - price

    def _exchange(
        self, value: Array, blocks: dict[int, Array]
    ) -> Steps[tuple[Array, dict[int, Array]]]:
        """Σ(value − a neighbour's value), with `blocks` riding along in the same messages."""
        received = yield {
            other: np.concatenate([value, blocks[other]]) if other in blocks else value
            for other in self.node.neighbours
        }
        spread = self.degree * value - sum(message[: value.size] for message in received.values())
        return spread, {other: message[value.size :] for other, message in received.items()}

    def saved(self) -> dict[str, Array]:
        return {"s": self.state}
