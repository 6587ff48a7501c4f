"""Mixing weights for Tracking-ADMM (Shethia, 2021, ch. 3).

Admissible weights are zero off the graph, not negative, symmetric, doubly stochastic and
positive semidefinite.
"""

from __future__ import annotations

from types import ModuleType
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..checks import Array
from ..graph import Graph, GraphLike, as_graph

MAX_SDP_NODES = 100


def metropolis_weights(graph: GraphLike) -> Array:
    """Lazy Metropolis weights, for which a node needs only its neighbours' degrees."""
    graph = as_graph(graph)
    degrees = graph.degrees
    return _matrix(graph, [0.5 / (1 + max(degrees[i], degrees[j])) for i, j in graph.edges])


def optimal_weights(graph: GraphLike) -> Array:
    """The admissible weights W that mix fastest, in the sense of the least ‖W − 11ᵀ/n‖.

    A chain takes the closed form 1/(2 + 2cos(π/n)) on every edge. Any other graph takes a
    semidefinite programme, which needs the extra `sdp` and at most 100 nodes.
    """
    graph = as_graph(graph)
    size, edges = graph.size, len(graph.edges)
    if edges == size - 1 and max(graph.degrees) <= 2:
        return _matrix(graph, [1 / (2 + 2 * np.cos(np.pi / size)) for _ in graph.edges])
    if size > MAX_SDP_NODES:
        raise ValueError(
            f"graph has {size} nodes, but optimal weights take at most {MAX_SDP_NODES}; "
            "use Metropolis weights"
        )
    cvxpy = import_cvxpy("optimal weights on a graph that is not a chain")
    incidence = _incidence(graph)
    weights, gap = cvxpy.Variable(edges, nonneg=True), cvxpy.Variable()
    laplacian = incidence @ cvxpy.diag(weights) @ incidence.T
    limits = [laplacian << np.eye(size), laplacian + 1 / size >> gap * np.eye(size)]
    solve_sdp(cvxpy.Problem(cvxpy.Maximize(gap), limits), size)
    # The solver meets the constraints only roughly, and the method relies on them.
    found = np.maximum(weights.value, 0)
    return _matrix(graph, found / np.linalg.eigvalsh((incidence * found) @ incidence.T)[-1])


def admissible(weights: ArrayLike, graph: Graph) -> Array:
    """A user's weight matrix, checked."""
    matrix = checks.matrix("weights", weights, graph.size, graph.size)
    tolerance = 1e-9
    for fault, words in (
        (np.abs(matrix - matrix.T).max(), "be symmetric"),
        (-matrix.min(), "not be negative"),
        (np.abs(matrix.sum(axis=1) - 1).max(), "have rows that add up to 1"),
        (
            np.abs(matrix[graph.adjacency() + np.eye(graph.size) == 0]).sum(),
            "be zero off the graph",
        ),
        (-np.linalg.eigvalsh(matrix)[0], "be positive semidefinite, as (I + W)/2 is"),
    ):
        if fault > tolerance:
            raise ValueError(f"weights must {words}")
    return (matrix + matrix.T) / 2


def import_cvxpy(purpose: str) -> ModuleType:
    """CVXPY, which only the offline designs need."""
    try:
        import cvxpy
    except ImportError as error:
        raise ImportError(f'CVXPY is needed for {purpose}: pip install ".[sdp]"') from error
    return cvxpy


def solve_sdp(programme: Any, order: int) -> None:
    """Solve a CVXPY problem whose matrices have that many rows."""
    if order <= 40:
        programme.solve(solver="CLARABEL")
    else:  # An interior method's work grows with the sixth power of the order.
        programme.solve(solver="SCS", eps=1e-5, max_iters=10_000)
    if programme.status not in ("optimal", "optimal_inaccurate"):
        raise ValueError(f"the semidefinite programme is {programme.status}")


def _incidence(graph: Graph) -> Array:
    incidence = np.zeros((graph.size, len(graph.edges)))
    for column, edge in enumerate(graph.edges):
        incidence[edge, column] = 1, -1
    return incidence


def _matrix(graph: Graph, edge_weights: Any) -> Array:
    matrix = np.zeros((graph.size, graph.size))
    for (first, second), weight in zip(graph.edges, edge_weights, strict=True):
        matrix[first, second] = matrix[second, first] = weight
    return matrix + np.diag(1 - matrix.sum(axis=1))
