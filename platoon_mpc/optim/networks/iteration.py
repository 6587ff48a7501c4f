"""The loop that every method on a CoupledProblem runs at each node."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..checks import Array
from ..costs import LocalProblemError
from ..node import Node, Report, Steps, network_max
from ..result import Result
from ..runners import Runner, as_runner
from .copies import Copies
from .problem import CoupledProblem, per_node
from .stopping import Options, Residual, Stopping, residual, worst

TOLERATES_LOSS = True
Residuals = list[Residual]


class NetworkOptions(Options, total=False):
    """The keywords that every method on a network takes."""

    runner: Runner | None
    warm_start: Result | ArrayLike | None


@dataclass(frozen=True)
class Start:
    """A node's part of a warm start: a local vector, and what it kept from an earlier run."""

    local: Array
    saved: dict[str, Array]

    def get(self, name: str, default: Array) -> Array:
        """What was kept under this name, or else the default."""
        return checks.vector("warm_start", self.saved.get(name, default), default.size)


class Method(ABC):
    """One node's side of an iterative method. It uses its own cost and its messages only.

    Attributes:
        x: the current value of the node's own variables.
    """

    def __init__(self, problem: CoupledProblem, node: Node, start: Start) -> None:
        self.node = node
        self.cost = problem.costs[node.index]
        self.copies = Copies(problem, node.index)
        self.x = start.local[self.copies.own]
        self.failure = ""

    def prepare(self) -> Steps[None]:
        """The exchanges that come before the first iteration."""
        yield from ()

    @abstractmethod
    def advance(self, iteration: int) -> Steps[None]:
        """One iteration. They count from 1."""

    @abstractmethod
    def residuals(self) -> Steps[Residuals]:
        """The node's residuals of the optimality conditions, found over reliable links."""

    def saved(self) -> dict[str, Array]:
        """What a later run needs to go on from here."""
        return {}

    def extras(self) -> dict[str, Any]:
        """The node's entries in `Result.extras`."""
        return {}

    def attempt(self, solve: Callable[[], Array], fallback: Array) -> Array:
        """Solve a local problem. A failure waits for the next test, which stops all nodes."""
        try:
            return solve()
        except LocalProblemError as error:
            self.failure = f"node {self.node.index}: {error}"
            return fallback

    def prox(self, point: Array, step: float) -> Array:
        """The proximal point of the node's cost."""
        return self.attempt(lambda: self.cost.prox(point, step), point)

    def agreement(self, local: Array, slope: Array) -> Steps[Residuals]:
        """At an optimum, all copies agree and the subgradients for each variable add up to zero."""
        owners = yield from self.copies.share(self.x)
        mean_slope = yield from self.copies.gather(slope)
        unit = self.cost.steepness()
        return [residual(local - owners, owners), residual(mean_slope, slope, unit=unit)]


def as_problem(problem: CoupledProblem) -> CoupledProblem:
    """A solver's `problem` argument."""
    if not isinstance(problem, CoupledProblem):
        raise ValueError(f"problem must be a CoupledProblem, got {type(problem).__name__}")
    return problem


def solve(
    problem: CoupledProblem,
    method: Callable[[CoupledProblem, Node, Start], Method],
    tolerates_loss: bool = False,
    /,
    *,
    runner: Runner | None = None,
    warm_start: Result | ArrayLike | None = None,
    **options: Any,
) -> Result:
    """Run `method` on every node until the stop rule ends it."""
    runner = as_runner(runner, tolerates_loss=tolerates_loss)
    stopping = Stopping(**options)
    starts = _starts(as_problem(problem), warm_start)

    def observer(reports: list[tuple[int, float, Array]]) -> bool | None:
        iteration, gap, _ = reports[0]
        x = np.concatenate([block for _, _, block in reports])
        objective = sum(cost.value(x[problem.columns(i)]) for i, cost in enumerate(problem.costs))
        return stopping.show(iteration, gap, x, objective) or None

    def program(node: Node) -> Steps[_Outcome]:
        return _iterate(method(problem, node, starts[node.index]), stopping)

    run = runner.run(problem.graph, program, observer if stopping.callback else None)
    first = run.values[0]
    extras: dict[str, Any] = {
        name: [outcome.extras[name] for outcome in run.values] for name in first.extras
    }
    extras["violation"] = max(outcome.violation for outcome in run.values)
    return stopping.result(
        first.tests,
        first.interrupted,
        next((outcome.failure for outcome in run.values if outcome.failure), ""),
        x=np.concatenate([outcome.x for outcome in run.values]),
        objective=sum(outcome.objective for outcome in run.values),
        extras=extras,
        **run.counts(),
    )


@dataclass(frozen=True)
class _Outcome:
    tests: list[tuple[int, float]]
    interrupted: bool
    failure: str
    x: Array
    objective: float
    violation: float
    extras: dict[str, Any]


def _iterate(method: Method, stopping: Stopping) -> Steps[_Outcome]:
    yield from method.prepare()
    tests = []
    for iteration in range(1, stopping.max_iterations + 1):
        yield from method.advance(iteration)
        if stopping.due(iteration):
            residuals = yield from method.residuals()
            if method.failure:
                residuals[0] = (np.inf, 1.0, 1.0)
            gap = worst((yield from network_max(residuals)))
            tests.append((iteration, gap))
            interrupted = bool((yield Report((iteration, gap, method.x))))
            if interrupted or stopping.settled(gap):
                break
    local = yield from method.copies.share(method.x)
    usable = np.isfinite(gap)
    return _Outcome(
        tests,
        interrupted,
        method.failure,
        method.x,
        objective=method.cost.value(local) if usable else np.nan,
        violation=method.cost.violation(local) if usable else np.inf,
        extras={"state": method.saved(), **method.extras()},
    )


def _starts(problem: CoupledProblem, warm_start: Result | ArrayLike | None) -> list[Start]:
    saved: list[dict[str, Array]] = [{}] * problem.nodes
    if isinstance(warm_start, Result):
        saved = list(per_node("warm_start", warm_start.extras.get("state", saved), problem.nodes))
        warm_start = warm_start.x
    x = np.zeros(problem.size) if warm_start is None else warm_start
    x = checks.vector("warm_start", x, problem.size)
    return [Start(x[problem.columns(node)], saved[node]) for node in range(problem.nodes)]
