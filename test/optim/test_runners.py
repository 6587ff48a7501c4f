import numpy as np
import pytest

from platoon_mpc.optim import Graph, InProcess, network_max, network_mean, network_sum
from platoon_mpc.optim.node import Reliable, network_digest


@pytest.mark.parametrize("batch", [True, False])
def test_reductions_reach_every_node_with_two_messages_for_each_tree_edge(batch):
    digests = []

    def digest(total):
        digests.append(total)
        return 2 * total

    def program(node):
        value = np.array([node.index, -1.0])
        return [
            (yield from network_sum(value)),
            (yield from network_max(value)),
            (yield from network_mean(node, value)),
            (yield from network_digest(value, digest)),
        ]

    run = InProcess(loss=0.9, batch=batch).run(Graph.chain(5), program)
    np.testing.assert_array_equal(run.values, [[[10, -5], [4, -1], [2, -1], [20, -10]]] * 5)
    assert run.counts() == {"rounds": 4 * 4, "messages": 4 * 8, "bytes": 4 * 8 * 16}
    assert len(digests) == 1


def test_loss_is_seeded_has_its_rate_and_spares_reliable_messages():
    def arrivals(seed, wrap=dict):
        def program(node):
            heard = []
            for _ in range(1000):
                heard.append(len((yield wrap(node.to_all(np.zeros(1))))))
            return heard

        run = InProcess(loss=0.3, seed=seed).run(Graph.chain(2), program)
        assert run.traffic.messages == 2000 == run.traffic.lost + np.sum(run.values)
        return run.values

    assert arrivals(1) == arrivals(1) != arrivals(2)
    assert np.mean(arrivals(1)) == pytest.approx(0.7, abs=0.04)
    assert np.min(arrivals(1, Reliable)) == 1


def test_a_receiver_cannot_change_the_senders_data():
    def program(node):
        own = np.array([float(node.index)])
        for message in (yield node.to_all(own)).values():
            message += 10
        yield {}
        return own[0]

    assert InProcess().run(Graph.cycle(3), program).values == [0, 1, 2]


@pytest.mark.parametrize(
    ("outbox", "error", "words"),
    [
        ({2: np.zeros(1)}, ValueError, "no such edge"),
        ({1: "text"}, ValueError, "other than numbers"),
        ([1], RuntimeError, "yielded list"),
    ],
)
def test_only_numbers_travel_and_only_along_edges(outbox, error, words):
    def program(node):
        yield outbox if node.index == 0 else {}

    with pytest.raises(error, match=words):
        InProcess().run(Graph.chain(3), program)
