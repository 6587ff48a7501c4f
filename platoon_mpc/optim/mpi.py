"""Running node programs on MPI, one rank for each node."""

from __future__ import annotations

import os
import time
from typing import Any

from .graph import Graph
from .node import Node, Program, Report, T
from .runners import Observer, Port, Run, Runner, side_by_side

_FINISHED, _FAILED = "finished", "failed"
_POLLS_BEFORE_SLEEP = 200


class _NeighbourFailed(Exception):
    """Another rank raised an exception, so this one stops too."""


class MPI(Runner):
    """Runs node i on rank i of `communicator` (default: the world). Needs the extra `mpi`.

    Every rank makes the same solver call. While the nodes run, ranks talk only to their
    neighbours. At the end the answers are gathered, so every rank gets the whole result; an
    exception on one rank is raised on all.
    """

    def __init__(self, communicator: Any = None, *, loss: float = 0.0, seed: int = 0) -> None:
        super().__init__(loss=loss, seed=seed)
        if communicator is None:
            try:
                from mpi4py.MPI import COMM_WORLD
            except (ImportError, RuntimeError) as error:
                raise ImportError('the MPI runner needs: pip install ".[mpi]"') from error
            communicator = COMM_WORLD
        self.communicator = communicator

    @property
    def rank(self) -> int:
        """The node that this process runs."""
        return self.communicator.Get_rank()

    @property
    def size(self) -> int:
        return self.communicator.Get_size()

    def run(self, graph: Graph, program: Program[T], observer: Observer | None = None) -> Run[T]:
        if graph.size != self.size:
            raise ValueError(f"runner has {self.size} MPI ranks, but there are {graph.size} nodes")
        node = Node(self.rank, graph)
        # A private communicator keeps our messages apart from the application's.
        communicator = self.communicator.Dup()
        links = _Links(communicator, node)
        observed = any(communicator.allgather(observer is not None))
        failure, outcome = None, None
        try:
            port = Port(node, program, self, unroll=True)
            request = port.resume(None)
            while not port.finished:
                if isinstance(request, Report):
                    reply = links.report(request.value, observer) if observed else None
                else:
                    reply = links.exchange(port.transmit(request))
                request = port.resume(reply)
            outcome = (port.value, port.exchanges, port.collectives)
        except _NeighbourFailed:
            pass
        except Exception as error:
            failure = error
        links.close(_FAILED if outcome is None else _FINISHED)
        gathered = communicator.allgather((outcome, failure and _portable(failure, self.rank)))
        communicator.Free()
        for raised in (failure, *(raised for _, raised in gathered)):
            if raised is not None:
                raise raised
        values, exchanges, collectives = zip(*(outcome for outcome, _ in gathered), strict=True)
        return Run(list(values), side_by_side(exchanges), side_by_side(collectives))


class _Links:
    """Rounds with the neighbours that still run. Silence is sent too, to keep them in step."""

    def __init__(self, communicator: Any, node: Node) -> None:
        self.communicator = communicator
        self.node = node
        self.running = list(node.neighbours)

    def exchange(self, outbox: dict[int, Any]) -> dict[int, Any]:
        sends = [self.communicator.isend(outbox.get(other), other) for other in self.running]
        inbox = {other: self._receive(other) for other in self.running}
        for send in sends:
            send.wait()
        ended = {other: word for other, word in inbox.items() if isinstance(word, str)}
        self.running = [other for other in self.running if other not in ended]
        if _FAILED in ended.values():
            raise _NeighbourFailed
        return {other: inbox[other] for other in self.running if inbox[other] is not None}

    def report(self, value: Any, observer: Observer | None) -> Any:
        """Show all values to each rank's observer. The first answer that is not None holds."""
        values = self._flood(value)
        answers = self._flood(observer(values) if observer else None)
        return next((answer for answer in answers if answer is not None), None)

    def close(self, word: str) -> None:
        """Tell the neighbours, and take whatever they still send so that none of them blocks."""
        sends = [self.communicator.isend(word, other) for other in self.running]
        while self.running:
            self.running = [o for o in self.running if not isinstance(self._receive(o), str)]
        for send in sends:
            send.wait()

    def _flood(self, value: Any) -> list[Any]:
        known = {self.node.index: value}
        news = dict(known)
        for _ in range(2 * self.node.graph.spanning_tree.height):
            heard = self.exchange(dict.fromkeys(self.running, news)).values()
            news = {key: item for part in heard for key, item in part.items() if key not in known}
            known.update(news)
        return [known[index] for index in range(self.node.graph.size)]

    def _receive(self, sender: int) -> Any:
        # A blocking receive spins, which starves the sender when ranks outnumber cores.
        polls = 0
        while (message := self.communicator.improbe(sender)) is None:
            polls += 1
            if polls < _POLLS_BEFORE_SLEEP and hasattr(os, "sched_yield"):
                os.sched_yield()
            else:
                time.sleep(1e-4)
        return message.recv()


def _portable(error: Exception, rank: int) -> Exception:
    """A stand-in for the other ranks, since not every exception can be pickled."""
    kind = ValueError if isinstance(error, ValueError) else RuntimeError
    return kind(f"node {rank} failed with {type(error).__name__}: {error}")
