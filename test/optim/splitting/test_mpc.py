"""One follower: gap error, relative speed and lagged acceleration."""

from functools import cache

import cvxpy as cp
import numpy as np
import pytest
from network_problems import assert_solves, iterates
from scipy.linalg import solve_discrete_are

from platoon_mpc.optim import Ball, Box, ConvergenceWarning, Polyhedron, SecondOrderCone
from platoon_mpc.optim.splitting import Constraint, LinearMPC, admm

unfinished = pytest.mark.filterwarnings("ignore::platoon_mpc.optim.ConvergenceWarning")

A, B = np.array([[1, 0.2, -0.02], [0, 1, -0.2], [0, 0, 0.6]]), np.array([[0], [0], [0.4]])
Q, R, STEPS = np.diag([1, 1, 0.5]), np.eye(1), 12
P = solve_discrete_are(A, B, Q, R)
GAIN = -np.linalg.solve(R + B.T @ P @ B, B.T @ P @ A)
LIMITS = np.array([4, 1.0, 1.2])
SHAPE = np.diag([1.0, 2.0, 3.0])
STATE = np.array([2.0, 0.3, 0.0])


def follower(**options):
    limits = {"state_limits": Box(-LIMITS, LIMITS), "input_limits": Box(-1.5, 1.5)}
    return LinearMPC(A, B, Q, R, STEPS, **(limits | options))


# For each case, the further limits as the library and as CVXPY state them.
CASES = {
    "box": ({}, lambda x, u: []),
    "polytope": (
        {"mixed_limits": Polyhedron([[0, 0, -1, 1], [0, 0, 1, -1]], row_upper=0.8)},
        lambda x, u: [cp.abs(u[:, 0] - x[:-1, 2]) <= 0.8],
    ),
    "ellipsoid": (
        {"terminal_limits": Constraint(Ball([0.1, 0, 0], 1.6), SHAPE)},
        lambda x, u: [cp.norm(SHAPE @ x[-1] - np.array([0.1, 0, 0])) <= 1.6],
    ),
    "cone": (
        {
            "mixed_limits": [
                Constraint(SecondOrderCone(), np.eye(4)[[1, 3, 0]] * [0.2, 1, 1, 1], [0, 0, 0.6])
            ]
        },
        lambda x, u: [cp.norm(cp.vstack([x[:-1, 1], u[:, 0]]), axis=0) <= 0.2 * x[:-1, 0] + 0.6],
    ),
}


@cache
def central(case):
    x, u = cp.Variable((STEPS + 1, 3)), cp.Variable((STEPS, 1))
    cost = cp.sum_squares(x[:-1] @ np.sqrt(Q)) + cp.sum_squares(u) + cp.quad_form(x[-1], P)
    boxes = [cp.abs(x[1:]) <= np.tile(LIMITS, (STEPS, 1)), cp.abs(u) <= 1.5]
    limits = boxes + CASES[case][1](x, u)
    programme = cp.Problem(
        cp.Minimize(cost), [x[0] == STATE, x[1:] == x[:-1] @ A.T + u @ B.T, *limits]
    )
    programme.solve(solver="SCS", eps=1e-11)
    assert programme.status == "optimal"
    assert np.max(limits[-1].dual_value) > 0.01
    return u.value.ravel(), programme.value, x.value


@pytest.mark.parametrize("splitting", ["condensed", "sparse"])
@pytest.mark.parametrize("case", CASES)
def test_fama_and_admm_agree_with_a_central_solve(case, splitting):
    mpc = follower(splitting=splitting, **CASES[case][0])
    inputs, value, states = central(case)
    result = mpc.solve(STATE, restart=True)
    assert_solves(result, inputs, value)
    assert mpc.predict(STATE, result.x) == pytest.approx(states, abs=1e-6)
    assert_solves(admm(mpc.problem(STATE), penalty=10), inputs, value)


@pytest.mark.parametrize("splitting", ["condensed", "sparse"])
def test_without_limits_the_first_input_is_the_optimal_feedback(splitting):
    result = LinearMPC(A, B, Q, R, 5, splitting=splitting).solve(STATE)
    assert result.x[0] == pytest.approx(GAIN @ STATE)
    assert result.objective == pytest.approx(STATE @ P @ STATE)


@unfinished
@pytest.mark.parametrize("case", CASES)
def test_both_splittings_take_the_same_steps_and_keep_within_the_bound(case):
    condensed, sparse = (follower(splitting=s, **CASES[case][0]) for s in ("condensed", "sparse"))
    radius = np.linalg.norm(condensed.solve(STATE, restart=True).extras["multipliers"])
    path = iterates(condensed.solve, 150, STATE)
    np.testing.assert_allclose(iterates(sparse.solve, 150, STATE), path, atol=1e-9)
    bound = condensed.error_bound(radius, np.arange(1, 151))
    assert (np.linalg.norm(path - central(case)[0], axis=1) <= bound).all()
    assert sparse.error_bound(radius, 150) == pytest.approx(bound[-1])
    count = condensed.certified_iterations(radius, 1e-3)
    assert condensed.error_bound(radius, count) <= 1e-3 < condensed.error_bound(radius, count - 1)


def test_the_bound_has_its_closed_form_for_one_step():
    # The cost is 2u² + (x + u)², so W = L = 1/6.
    mpc = LinearMPC([[1]], [[1]], [[1]], [[2]], 1, terminal_weight=[[1]], input_limits=Box(0))
    assert mpc.lipschitz == pytest.approx(1 / 6)
    assert mpc.error_bound(6, 3) == pytest.approx(2 * 6 / 6 / 4)


@unfinished
def test_a_sampled_radius_certifies_new_states():
    mpc, drawn = follower(), []

    def draw(generator):
        drawn.append(generator.uniform(-1, 1, 3) * [3, 0.5, 0.5])
        return drawn[-1]

    radius = mpc.sample_radius(draw, violation=0.1, risk=0.01)
    assert len(drawn) == 44
    count, generator, larger = mpc.certified_iterations(radius, 0.2), np.random.default_rng(1), 0
    for state in [draw(generator) for _ in range(50)]:
        best = mpc.solve(state, restart=True)
        if np.linalg.norm(best.extras["multipliers"]) > radius:
            larger += 1
        else:
            assert np.linalg.norm(mpc.solve(state, max_iterations=count).x - best.x) <= 0.2
    assert larger <= 5


def terminal_ellipsoid(mpc):
    """E such that the last state must meet ‖Ex‖ ≤ 1."""
    constraint = mpc._rows.blocks[-1].constraint
    return constraint.matrix / constraint.region.radius


@pytest.mark.parametrize("reshape", [None, False, True])
def test_the_invariant_ellipsoid_is_invariant_and_just_touches_a_limit(reshape):
    mpc = follower(terminal_limits="invariant")
    shape = terminal_ellipsoid(mpc if reshape is None else mpc.preconditioned(reshape=reshape))
    inverse = np.linalg.inv(shape)
    assert np.linalg.norm(shape @ (A + B @ GAIN) @ inverse, 2) <= 1
    reach = np.linalg.norm(np.vstack([np.eye(3), GAIN]) @ inverse, axis=1) / [*LIMITS, 1.5]
    assert reach.max() == pytest.approx(1)


@pytest.mark.parametrize("case", CASES)
def test_preconditioning_shrinks_the_matrix_and_keeps_the_optimum(case):
    mpc = follower(**CASES[case][0])
    scaled = mpc.preconditioned(floor=0.1)
    before, after = (np.linalg.norm(each.problem(STATE).left, 2) for each in (mpc, scaled))
    assert after < before
    assert_solves(scaled.solve(STATE, restart=True), central(case)[0])


def test_a_reshaped_ellipsoid_stays_inside_the_old_one():
    mpc = follower(splitting="sparse", terminal_limits=Constraint(Ball(np.zeros(3), 1.0), SHAPE))
    shape = terminal_ellipsoid(mpc.preconditioned(floor=0.1, reshape=True))
    stretches = np.linalg.svd(SHAPE @ np.linalg.inv(shape), compute_uv=False)
    assert stretches[0] == pytest.approx(1)
    assert stretches[-1] < 0.99


def test_an_infeasible_state_is_reported():
    with pytest.warns(ConvergenceWarning, match="may be infeasible"):
        assert not follower().solve([9, 0, 0], max_iterations=200).converged


def test_an_unstable_plant_over_a_long_horizon_needs_the_sparse_splitting():
    plant = ([[2]], [[1]], [[1]], [[1]], 60)
    with pytest.raises(ValueError, match='use "sparse"'):
        LinearMPC(*plant)
    result = LinearMPC(*plant, input_limits=Box(-1.5, 1.5), splitting="sparse").solve([1])
    assert result.converged
    assert result.x[0] == pytest.approx(-1.5)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: LinearMPC(A[:2], B, Q, R, 5), "dynamics"),
        (lambda: LinearMPC(A, B, -Q, R, 5), "state_weight"),
        (lambda: LinearMPC(A, B, Q, 0 * R, 5), "input_weight"),
        (lambda: LinearMPC(A, B, Q, R, 10**6), "horizon"),
        (lambda: LinearMPC(A, 0 * B, Q, R, 5), "terminal_weight"),
        (lambda: LinearMPC(A, B, Q, R, 5, terminal_limits="invariant"), "terminal_limits"),
        (lambda: follower(input_limits=Box(0, 1), terminal_limits="invariant"), "strictly inside"),
        (lambda: follower(input_limits=Box([0, 0])), "input_limits"),
        (lambda: follower(state_limits=3), "state_limits"),
        (lambda: follower(splitting="dense"), "splitting"),
        (lambda: follower().solve([1, np.nan, 0]), "state"),
        (lambda: follower().certified_iterations(1, 0), "accuracy"),
        (lambda: follower().preconditioned(floor=0), "floor"),
        (lambda: follower().sample_radius(lambda generator: [9, 0, 0]), "infeasible"),
        (lambda: Constraint(Ball([0, 0], 1), np.eye(3)), "matrix"),
    ],
)
def test_bad_input_is_named(call, words):
    with pytest.raises(ValueError, match=words):
        call()
