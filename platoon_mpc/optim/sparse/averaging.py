"""Network means of a vector that changes a little from one iteration to the next."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from scipy import sparse
from scipy.linalg.blas import dgemm

from ..checks import Array
from ..graph import Graph
from ..node import Collective, Node, Steps, Traffic, network_mean

AVERAGINGS = ("chebyshev", "plain", "tree", "central")
_DENSE_UP_TO = 64


@dataclass(frozen=True, eq=False)
class Mixing:
    """Rounds of z ← z + edge_weight·Σ(z_j − z), each extrapolated by its momentum."""

    edge_weight: float
    momenta: tuple[float, ...]
    matrix: Any


@lru_cache(maxsize=8)
def design_mixing(graph: Graph, accuracy: float, chebyshev: bool) -> Mixing:
    """The fewest rounds that shrink any disagreement by `accuracy` (Xiao and Boyd's weight)."""
    laplacian = graph.laplacian()
    slowest, fastest = np.linalg.eigvalsh(laplacian)[[1, -1]]
    edge_weight = 2 / (slowest + fastest)
    rate = (fastest - slowest) / (fastest + slowest)
    if rate <= accuracy:
        momenta = [1.0]
    elif chebyshev:
        momenta = [1.0, 2 / (2 - rate**2)]
        while len(momenta) < math.acosh(1 / accuracy) / math.acosh(1 / rate):
            momenta.append(1 / (1 - rate**2 * momenta[-1] / 4))
    else:
        momenta = [1.0] * math.ceil(math.log(accuracy) / math.log(rate))
    matrix = np.eye(graph.size) - edge_weight * laplacian
    return Mixing(
        edge_weight,
        tuple(momenta),
        matrix if graph.size <= _DENSE_UP_TO else sparse.csr_array(matrix),
    )


@dataclass
class Mix(Collective):
    """Every round of a Mixing, in which each node sends its value to each neighbour."""

    value: Array
    mixing: Mixing

    def steps(self, node: Node) -> Steps[Array]:
        value = previous = self.value
        for momentum in self.mixing.momenta:
            received = yield node.to_all(value)
            pull = sum(received.values()) - len(received) * value
            mixed = value + self.mixing.edge_weight * pull
            value, previous = previous + momentum * (mixed - previous), value
        return value

    @classmethod
    def together(cls, graph: Graph, parts: Sequence[Mix]) -> tuple[list[Array], Traffic]:
        mixing = parts[0].mixing
        values = np.array([part.value for part in parts])
        previous, matrix = values.copy(), mixing.matrix
        for momentum in mixing.momenta:
            # Row i of the matrix is zero except at i and its neighbours.
            if isinstance(matrix, np.ndarray):
                mixed = dgemm(momentum, values.T, matrix.T, 1 - momentum, previous.T, 0, 0, 1).T
            else:
                mixed = previous + momentum * (matrix @ values - previous)
            values, previous = mixed, values
        rounds = len(mixing.momenta)
        messages = rounds * 2 * len(graph.edges)
        return list(values), Traffic(rounds, messages, messages * values[0].nbytes)


@dataclass
class CentralMean(Collective):
    """The shortcut: the mean appears at every node, and no message is sent or counted."""

    value: Array

    def steps(self, node: Node) -> Steps[Array]:
        raise ValueError('averaging "central" sends no messages, so it needs the default runner')

    @classmethod
    def together(cls, graph: Graph, parts: Sequence[CentralMean]) -> tuple[list[Array], Traffic]:
        mean = np.mean([part.value for part in parts], axis=0)
        return [mean.copy() for _ in parts], Traffic()


class MeanTracker:
    """One node's estimate of the network mean.

    Mixing starts from the last estimate plus the change in the node's own value. That keeps the
    mean exact and lets the error vanish as the values settle, though the rounds are few.
    """

    def __init__(self, node: Node, averaging: str, accuracy: float) -> None:
        self._node = node
        self._central = averaging == "central"
        self._mixing = None
        if averaging in ("chebyshev", "plain") and node.graph.size > 1:
            self._mixing = design_mixing(node.graph, accuracy, averaging == "chebyshev")
        self._correction: Array | None = None

    def forget(self) -> None:
        """Announce a jump in the values. The next mean is taken exactly, along the tree."""
        self._correction = None

    def mean(self, value: Array) -> Steps[Array]:
        if self._central:
            return (yield CentralMean(value))
        if self._mixing is None or self._correction is None:
            estimate = yield from network_mean(self._node, value)
        else:
            estimate = yield Mix(value + self._correction, self._mixing)
        self._correction = estimate - value
        return estimate
