"""The communication graph."""

from __future__ import annotations

import reprlib
from collections.abc import Iterable, Sequence
from functools import cached_property
from itertools import combinations, pairwise
from operator import index
from typing import Any

import numpy as np

from . import checks
from .checks import Array

MAX_NODES = 2000  # Spectra come from dense matrices.


class Graph:
    """A connected, undirected graph on the nodes 0 … size − 1. It does not change.

    Attributes:
        size: the number of nodes.
        edges: sorted pairs (i, j) with i < j.
        neighbours: for each node, its neighbours in increasing order.
    """

    def __init__(self, size: int, edges: Iterable[Sequence[int]]) -> None:
        self.size = _node_count(size)
        if not np.iterable(edges):
            raise ValueError(f"edges must list pairs of nodes, got {edges!r}")
        self.edges: tuple[tuple[int, int], ...] = tuple(sorted({self._edge(e) for e in edges}))
        adjacent: list[list[int]] = [[] for _ in range(self.size)]
        for first, second in self.edges:
            adjacent[first].append(second)
            adjacent[second].append(first)
        self.neighbours = tuple(tuple(sorted(others)) for others in adjacent)
        reached = self._search(0)
        if len(reached) < self.size:
            missing = min(set(range(self.size)) - set(reached))
            raise ValueError(f"graph is not connected: no path joins node 0 to node {missing}")

    @classmethod
    def chain(cls, size: int) -> Graph:
        """Each node is joined to the next."""
        return cls(size, pairwise(range(_node_count(size))))

    @classmethod
    def cycle(cls, size: int) -> Graph:
        """A chain whose ends are joined."""
        return cls(size, [*cls.chain(size).edges, *([(0, size - 1)] if size > 2 else [])])

    @classmethod
    def star(cls, size: int) -> Graph:
        """Node 0 is joined to every other."""
        return cls(size, [(0, node) for node in range(1, _node_count(size))])

    @classmethod
    def complete(cls, size: int) -> Graph:
        """Every pair is joined."""
        return cls(size, combinations(range(_node_count(size)), 2))

    @classmethod
    def random(cls, size: int, probability: float | None = None, seed: int = 0) -> Graph:
        """Each pair is joined with `probability` (default 2·ln(size)/size), given connectedness."""
        size = _node_count(size)
        if probability is None:
            probability = 2 * np.log(max(size, 2)) / max(size, 2)
        probability = checks.number("probability", probability, above=0, at_most=1)
        generator = np.random.default_rng(checks.integer("seed", seed, at_least=0))
        for _ in range(max(10, min(1000, 10**7 // size**2))):
            joined = np.triu(generator.random((size, size)) < probability, 1)
            try:
                return cls(size, np.argwhere(joined).tolist())
            except ValueError:
                continue
        raise ValueError(f"probability {probability:g} is too small to connect {size} nodes")

    @classmethod
    def from_adjacency(cls, adjacency: Any) -> Graph:
        """Join i and j where the symmetric matrix is not zero. Its diagonal is ignored."""
        joined = checks.matrix("adjacency", adjacency) != 0
        if not np.array_equal(joined, joined.T):
            raise ValueError("adjacency must be square and symmetric")
        return cls(len(joined), np.argwhere(np.triu(joined, 1)).tolist())

    @property
    def degrees(self) -> tuple[int, ...]:
        """The number of neighbours of each node."""
        return tuple(map(len, self.neighbours))

    def adjacency(self) -> Array:
        """The symmetric matrix with a one for each edge."""
        matrix = np.zeros((self.size, self.size))
        for node, others in enumerate(self.neighbours):
            matrix[node, list(others)] = 1
        return matrix

    def laplacian(self) -> Array:
        """Degrees on the diagonal, minus the adjacency matrix."""
        return np.diag(self.degrees) - self.adjacency()

    @cached_property
    def spanning_tree(self) -> SpanningTree:
        """A breadth-first tree, rooted in the middle of a long path so that it is shallow."""
        reached = self._search(list(self._search(0))[-1])
        path = [list(reached)[-1]]
        while (parent := reached[path[-1]]) is not None:
            path.append(parent)
        return SpanningTree(self._search(path[len(path) // 2]))

    def _search(self, root: int) -> dict[int, int | None]:
        """The parent of every node that can be reached, nearest first."""
        parents: dict[int, int | None] = {root: None}
        queue = [root]
        for node in queue:
            for other in self.neighbours[node]:
                if other not in parents:
                    parents[other] = node
                    queue.append(other)
        return parents

    def _edge(self, edge: Sequence[int]) -> tuple[int, int]:
        try:
            first, second = sorted(
                checks.integer("edges", end, at_least=0, at_most=self.size - 1) for end in edge
            )
        except (TypeError, ValueError):
            first = second = 0
        if first == second:
            raise ValueError(
                f"graph edges must join two different nodes of 0 … {self.size - 1}, got {edge!r}"
            )
        return first, second

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Graph) and self.neighbours == other.neighbours

    def __hash__(self) -> int:
        return hash(self.neighbours)

    def __repr__(self) -> str:
        return f"<Graph of {self.size} nodes and {len(self.edges)} edges>"


class SpanningTree:
    """The routes of network-wide sums. `order` lists parents before their children."""

    def __init__(self, parents: dict[int, int | None]) -> None:
        self.parent = parents
        self.order = tuple(parents)
        self.children: dict[int, list[int]] = {node: [] for node in parents}
        self.depth: dict[int, int] = {}
        for node, parent in parents.items():
            self.depth[node] = 0 if parent is None else self.depth[parent] + 1
            if parent is not None:
                self.children[parent].append(node)
        self.height = max(self.depth.values())


GraphLike = Graph | str | Iterable[Sequence[int]]


def as_graph(graph: GraphLike, nodes: int | None = None) -> Graph:
    """A solver's `graph` argument: a Graph, the name of a family, or a list of edges."""
    if isinstance(graph, str):
        family = checks.choice("graph", graph, ("chain", "cycle", "star", "complete", "random"))
        if nodes is None:
            raise ValueError(f"graph needs a size here, as in Graph.{family}(5)")
        return getattr(Graph, family)(nodes)
    if not isinstance(graph, Graph):
        try:
            edges = [(index(first), index(second)) for first, second in graph]
            size = 1 + max(map(max, edges), default=0) if nodes is None else nodes
        except (TypeError, ValueError):
            raise ValueError(
                "graph must be a Graph, a name or a list of pairs of nodes (for a matrix use "
                f"Graph.from_adjacency), got {reprlib.repr(graph)}"
            ) from None
        graph = Graph(size, edges)
    if nodes is not None and graph.size != nodes:
        raise ValueError(f"graph has {graph.size} nodes, but the problem has {nodes} nodes")
    return graph


def _node_count(size: int) -> int:
    return checks.integer("nodes", size, at_most=MAX_NODES)
