"""Running node programs: the common part, and the runner for one process."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Generic

import numpy as np

from . import checks
from .graph import Graph
from .node import Collective, Node, Program, Reliable, Report, Steps, T, Traffic

Observer = Callable[[list[Any]], Any]


@dataclass(frozen=True)
class Run(Generic[T]):
    """What each node's program returned, and the communication that it took.

    `exchanges` counts the rounds that the programs yielded themselves, and `collectives` the
    network-wide sums, maxima and averages.
    """

    values: list[T]
    exchanges: Traffic
    collectives: Traffic

    @property
    def traffic(self) -> Traffic:
        return self.exchanges + self.collectives

    def counts(self) -> dict[str, Any]:
        """The traffic fields of a Result."""
        total = self.traffic
        return {"rounds": total.rounds, "messages": total.messages, "bytes": total.bytes}


class Runner(ABC):
    """Carries messages between node programs, losing each with probability `loss`.

    The same `seed` loses the same messages on every runner.
    """

    def __init__(self, *, loss: float = 0.0, seed: int = 0) -> None:
        self.loss = checks.number("loss", loss, at_least=0, below=1)
        self.seed = checks.integer("seed", seed, at_least=0)

    @property
    def size(self) -> int | None:
        """The number of nodes, if the runner dictates it."""
        return None

    @abstractmethod
    def run(self, graph: Graph, program: Program[T], observer: Observer | None = None) -> Run[T]:
        """Run `program(node)` on every node until all have returned."""


class Port:
    """One node's program, with the checks, counts and losses of what it sends."""

    def __init__(self, node: Node, program: Program[Any], runner: Runner, unroll: bool) -> None:
        self.node = node
        self.exchanges, self.collectives = Traffic(), Traffic()
        self.finished = False
        self.value: Any = None
        self._steps = program(node)
        self._unroll = unroll
        self._collective: Steps[Any] | None = None
        self._neighbours = frozenset(node.neighbours)
        self._loss = runner.loss
        self._random = np.random.default_rng([runner.seed, node.index])

    def resume(self, reply: Any) -> Any:
        """The program's next request, or None once it has returned."""
        while True:
            try:
                request = (self._collective or self._steps).send(reply)
            except StopIteration as stop:
                if self._collective is None:
                    self.finished, self.value = True, stop.value
                    return None
                self._collective, reply = None, stop.value
                continue
            if not (self._unroll and isinstance(request, Collective)):
                return request
            self._collective, reply = request.steps(self.node), None

    def transmit(self, outbox: Any) -> dict[int, np.ndarray]:
        """Copies of the messages of this round that will arrive."""
        if not isinstance(outbox, Mapping):
            raise RuntimeError(
                f"node {self.node.index} yielded {type(outbox).__name__} in a round of messages; "
                "nodes yield {neighbour: array}, and begin collectives and reports all together"
            )
        traffic = self.exchanges if self._collective is None else self.collectives
        lossy = self._loss > 0 and self._collective is None and not isinstance(outbox, Reliable)
        traffic.rounds += 1
        arriving = {}
        for receiver, payload in outbox.items():
            if receiver not in self._neighbours:
                raise ValueError(f"node {self.node.index} cannot send to {receiver}: no such edge")
            message = np.array(payload)
            if message.dtype.kind not in "biuf":
                raise ValueError(f"node {self.node.index} sent something other than numbers")
            traffic.messages += 1
            traffic.bytes += message.nbytes
            if lossy and self._random.random() < self._loss:
                traffic.lost += 1
            else:
                arriving[receiver] = message
        return arriving


def side_by_side(parts: Sequence[Traffic]) -> Traffic:
    """The total of nodes that took their rounds at the same time."""
    total = sum(parts, Traffic())
    total.rounds = max(part.rounds for part in parts)
    return total


class InProcess(Runner):
    """Runs all nodes in this process, in step.

    With `batch`, the rounds of a network-wide sum or average are computed for all nodes at once.
    Without it every one of their messages is delivered singly, as on MPI: slower, with the same
    counts and, up to rounding, the same numbers.
    """

    def __init__(self, *, loss: float = 0.0, seed: int = 0, batch: bool = True) -> None:
        super().__init__(loss=loss, seed=seed)
        self.batch = batch

    def run(self, graph: Graph, program: Program[T], observer: Observer | None = None) -> Run[T]:
        ports = [Port(Node(i, graph), program, self, not self.batch) for i in range(graph.size)]
        batched = Traffic()
        replies: Sequence[Any] = [None] * graph.size
        while True:
            requests = [
                None if port.finished else port.resume(reply)
                for port, reply in zip(ports, replies, strict=True)
            ]
            if all(port.finished for port in ports):
                break
            kind = type(requests[0])
            unanimous = all(type(request) is kind for request in requests)
            if unanimous and kind is Report:
                values = [request.value for request in requests if request]
                replies = [observer(values) if observer else None] * graph.size
            elif unanimous and issubclass(kind, Collective):
                replies, traffic = kind.together(graph, requests)
                batched += traffic
            else:
                replies = [{} for _ in ports]
                for sender, port in enumerate(ports):
                    if not port.finished:
                        for receiver, message in port.transmit(requests[sender]).items():
                            replies[receiver][sender] = message
        return Run(
            [port.value for port in ports],
            side_by_side([port.exchanges for port in ports]),
            side_by_side([port.collectives for port in ports]) + batched,
        )


def as_runner(runner: Runner | None, *, tolerates_loss: bool = False) -> Runner:
    """A solver's `runner` argument. None means one process, without loss."""
    if runner is None:
        return InProcess()
    if not isinstance(runner, Runner):
        raise ValueError(f"runner must be InProcess(…) or MPI(…), got {runner!r}")
    if runner.loss > 0 and not tolerates_loss:
        raise ValueError("runner loses messages, but this method needs reliable links")
    return runner
