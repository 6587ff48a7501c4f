import numpy as np
import pytest
from scipy.sparse.csgraph import shortest_path

from platoon_mpc.optim import Graph
from platoon_mpc.optim.graph import as_graph

ANGLES = np.pi * np.arange(6) / 6


@pytest.mark.parametrize(
    ("family", "spectrum"),
    [
        ("chain", 2 - 2 * np.cos(ANGLES)),
        ("cycle", 2 - 2 * np.cos(2 * ANGLES)),
        ("star", [0, 1, 1, 1, 1, 6]),
        ("complete", [0, 6, 6, 6, 6, 6]),
    ],
)
def test_each_family_has_its_known_spectrum(family, spectrum):
    graph = as_graph(family, 6)
    assert np.linalg.eigvalsh(graph.laplacian()) == pytest.approx(np.sort(spectrum), abs=1e-12)
    assert Graph.from_adjacency(graph.adjacency()) == as_graph(np.array(graph.edges)) == graph
    assert [len(as_graph(family, size).edges) for size in (1, 2)] == [0, 1]


def test_the_spanning_tree_takes_shortest_paths_from_the_middle():
    assert Graph.chain(9).spanning_tree.height == 4
    graph = Graph.random(30, 0.12, seed=3)
    assert graph == Graph.random(30, 0.12, seed=3) != Graph.random(30, 0.12, seed=4)
    tree = graph.spanning_tree
    distances = shortest_path(graph.adjacency())[tree.order[0]]
    assert [tree.depth[node] for node in range(30)] == distances.tolist()
    assert all(tree.parent[node] in graph.neighbours[node] for node in tree.order[1:])


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: Graph(3, [(0, 1)]), "not connected.* node 2"),
        (lambda: Graph(2, [(0, 0)]), "two different nodes"),
        (lambda: Graph(2, [(0, 2)]), "two different nodes"),
        (lambda: Graph(2, None), "edges"),
        (lambda: Graph.complete(10**6), "nodes must be at most"),
        (lambda: Graph.random(20, 1e-9), "probability"),
        (lambda: Graph.from_adjacency([[0, 1], [0, 0]]), "symmetric"),
        (lambda: as_graph(np.ones((3, 3))), "from_adjacency"),
        (lambda: as_graph("chain"), "graph needs a size"),
        (lambda: as_graph(Graph.chain(3), 4), "graph has 3 nodes"),
    ],
)
def test_a_bad_graph_is_named(call, words):
    with pytest.raises(ValueError, match=words):
        call()
