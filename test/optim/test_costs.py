"""Costs and sets, and the argument checks that they share with every solver."""

import cvxpy as cp
import numpy as np
import pytest
from network_problems import minimise

from platoon_mpc.optim import (
    L1,
    Affine,
    Ball,
    Box,
    CustomCost,
    CustomSet,
    LocalProblemError,
    Polyhedron,
    Quadratic,
    SecondOrderCone,
    Zero,
    checks,
)

ROW, FLAT = np.array([[1.0, 2, -1]]), np.diag([2.0, 1, 0])
# Each cost, and its value and constraints in CVXPY.
COSTS = {
    "zero": (Zero(), lambda x: (0 * x[0], [])),
    "l1": (L1([1, 0, 3]), lambda x: (cp.abs(x[0]) + 3 * cp.abs(x[2]), [])),
    "quadratic": (
        Quadratic(FLAT, [1, 0, -1], 2, lower=-1, rows=ROW, row_upper=0),
        lambda x: (cp.quad_form(x, FLAT) / 2 + x[0] - x[2] + 2, [x >= -1, ROW @ x <= 0]),
    ),
    "box": (Box([0, -np.inf, -1], 1), lambda x: (0 * x[0], [x[0] >= 0, x[2] >= -1, x <= 1])),
    "affine": (Affine([*ROW, *2 * ROW], [1, 2]), lambda x: (0 * x[0], [ROW @ x == 1])),
    "polyhedron": (
        Polyhedron(ROW, row_lower=1, upper=1),
        lambda x: (0 * x[0], [ROW @ x >= 1, x <= 1]),
    ),
    "custom": (CustomSet(lambda point: point.clip(0)), lambda x: (0 * x[0], [x >= 0])),
}


@pytest.mark.parametrize("name", COSTS)
def test_the_prox_and_the_value_agree_with_cvxpy(name):
    cost, stated = COSTS[name]
    for point in 3 * np.random.default_rng(0).normal(size=(3, 3)):
        value, limits = stated(x := cp.Variable(3))
        minimise(value + cp.sum_squares(x - point) / (2 * 0.7), limits)
        found = cost.prox(point, 0.7)
        assert found == pytest.approx(x.value, abs=1e-7)
        assert cost.value(found) == pytest.approx(value.value, abs=1e-6)
        assert cost.violation(found) < 1e-9


@pytest.mark.parametrize(
    ("region", "point", "nearest"),
    [
        (Ball([1, 1], 2.5), [4, 5], [2.5, 3]),
        (Ball([1, 1], 2.5), [2, 2], [2, 2]),
        (SecondOrderCone(), [3, 4, 6], [3, 4, 6]),
        (SecondOrderCone(), [3, 4, 1], [1.8, 2.4, 3]),
        (SecondOrderCone(), [1, -3], [0, 0]),
    ],
)
def test_round_sets_have_their_closed_forms(region, point, nearest):
    assert region.project(np.array(point, float)) == pytest.approx(nearest)
    assert region.violation(np.array(point, float)) == pytest.approx(
        np.linalg.norm(np.subtract(point, nearest))
    )


def test_an_empty_polyhedron_says_so():
    with pytest.raises(LocalProblemError, match="infeasible"):
        Polyhedron([[1, 1]], row_upper=-1, lower=0).project(np.zeros(2))


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: L1(-1), "weight must not be negative"),
        (lambda: Box(1, 0), "lower must not exceed upper"),
        (lambda: Box(np.inf), "lower must not be inf"),
        (lambda: Box([0, 0], [1, 1, 1]), "upper must have 2 entries"),
        (lambda: Ball([0], True), "radius must be a finite number"),
        (lambda: Ball([1j], 1), "centre must be an array of real numbers"),
        (lambda: Ball(np.ma.masked_equal([1, 2], 2), 1), "centre contains NaN or missing"),
        (lambda: Affine([[1], [1]], [0, 1]), "the set is empty"),
        (lambda: Affine([[1, 2], [3]], [0, 1]), "rows must be an array"),
        (lambda: Quadratic([1, 2]), "hessian must be two-dimensional"),
        (lambda: Quadratic([[1, 2], [0, 1]]), "symmetric"),
        (lambda: Quadratic([[-1]]), "semidefinite"),
        (lambda: Quadratic([[1]], [np.inf]), "linear contains an infinite"),
        (lambda: Polyhedron([[1]]), "row_lower or row_upper"),
        (lambda: CustomCost(lambda point, step: [0]).prox(np.zeros(2), 1), "result of prox"),
        (lambda: checks.integer("count", 2.0), "count must be an integer"),
        (lambda: checks.number("share", 1, below=1), "share must be below 1"),
        (lambda: checks.choice("kind", ["a"], "ab"), "kind must be one of 'a', 'b'"),
    ],
)
def test_bad_input_is_named(call, words):
    with pytest.raises(ValueError, match=words):
        call()
