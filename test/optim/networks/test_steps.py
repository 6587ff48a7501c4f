"""Two nodes share one vector: minimise ½‖x − a‖² + (3/2)‖x − b‖² in a box."""

import numpy as np
import pytest

from platoon_mpc.optim.networks import AcceleratedDavisYin, davis_yin_step, douglas_rachford_step

TARGETS = np.array([[4.0, -1.0], [2.0, 1.0]])
WEIGHTS = np.array([[1.0], [3.0]])
OPTIMUM = [1.0, 0.5]


def project(points):
    return np.clip(points, -1, 1)


def gradient(points):
    return WEIGHTS * (points - TARGETS)


def average(points):
    return np.tile(points.mean(axis=0), (2, 1))


def prox(points):
    return project((points + WEIGHTS * TARGETS) / (1 + WEIGHTS))


@pytest.mark.parametrize(
    "advance",
    [
        lambda state: douglas_rachford_step(state, average(state), prox, 0.9),
        lambda state: davis_yin_step(state, average(state), project, gradient, 1.9 / 3, 0.52),
    ],
)
def test_the_average_reaches_the_optimum(advance):
    state = np.zeros((2, 2))
    for _ in range(200):
        state = advance(state)
    assert average(state)[0] == pytest.approx(OPTIMUM, abs=1e-9)


def test_accelerated_steps_shrink_like_one_over_k_and_reach_the_optimum():
    node = AcceleratedDavisYin(np.zeros((2, 2)), step=1.9 * 0.8 / 3, modulus=0.2)
    for _ in range(3000):
        node.advance(average(node.proposal), project, gradient)
    assert node.step * 3000 == pytest.approx(1 / 0.2, rel=0.01)
    assert average(node.state)[0] == pytest.approx(OPTIMUM, abs=1e-6)
