from functools import cache, partial

import cvxpy as cp
import numpy as np
import pytest
from network_problems import assert_solves, minimise, positive_definite

from platoon_mpc.optim import L1, Box, ConvergenceWarning, Quadratic
from platoon_mpc.optim.splitting import (
    SplitProblem,
    admm,
    alternating_minimisation,
    alternating_minimisation_bound,
)

unfinished = pytest.mark.filterwarnings("ignore::platoon_mpc.optim.ConvergenceWarning")

METHODS = {
    "AMA": partial(alternating_minimisation, accelerated=False),
    "FAMA": alternating_minimisation,
    "FAMA with restart": partial(alternating_minimisation, restart=True),
    "ADMM": admm,
    "fast ADMM": partial(admm, accelerated=True),
}


@cache
def boxed(seed):
    """Av − w = c with |w| ≤ ½, and the optimum, its cost and its multipliers."""
    rng = np.random.default_rng(seed)
    first = Quadratic(positive_definite(rng, 7), 3 * rng.normal(size=7))
    problem = SplitProblem(
        first, Box(-0.5, 0.5), rng.normal(size=(4, 7)), target=rng.normal(size=4)
    )
    v, w = cp.Variable(7), cp.Variable(4)
    tie = problem.target - problem.left @ v + w == 0
    value = minimise(cp.quad_form(v, first.hessian) / 2 + first.linear @ v, [tie, cp.abs(w) <= 0.5])
    assert np.abs(tie.dual_value).max() > 0.1
    return problem, v.value, value, tie.dual_value


@pytest.mark.parametrize("method", METHODS)
def test_optimum_and_multipliers_agree_with_a_central_solve(method):
    problem, v, value, multipliers = boxed(0)
    result = METHODS[method](problem)
    assert_solves(result, v, value)
    assert result.extras["multipliers"] == pytest.approx(multipliers, abs=1e-6)
    assert METHODS[method](problem, warm_start=result).iterations == 10


@pytest.mark.parametrize("method", METHODS)
def test_constraints_in_both_costs_and_a_general_second_matrix(method):
    rng = np.random.default_rng(1)
    first = Quadratic(positive_definite(rng, 5), 3 * rng.normal(size=5), lower=-0.5)
    second = Quadratic(np.eye(3), upper=0.1)
    left, right, target = rng.normal(size=(3, 5)), rng.normal(size=(3, 3)), rng.normal(size=3)
    v, w = cp.Variable(5), cp.Variable(3)
    cost = cp.quad_form(v, first.hessian) / 2 + first.linear @ v + cp.sum_squares(w) / 2
    value = minimise(cost, [left @ v + right @ w == target, v >= -0.5, w <= 0.1])
    result = METHODS[method](SplitProblem(first, second, left, right, target))
    assert_solves(result, v.value, value)
    assert result.extras["second"] == pytest.approx(w.value, abs=1e-6)


def test_tiny_rows_do_not_pass_the_stop_test_at_once():
    rows = 1e-9 * np.array([[1, 1], [0.1, 0]])
    problem = SplitProblem(Quadratic(np.eye(2), [-3, -3]), Box(upper=[2e-9, 0]), rows)
    assert_solves(alternating_minimisation(problem, restart=True), [0, 2])


def test_only_admm_does_without_strong_convexity():
    problem = SplitProblem(L1(), Box([1, -3], [2, -2]), np.eye(2))
    assert_solves(admm(problem), [1, -2], 3)
    with pytest.raises(ValueError, match="first must be a Quadratic"):
        alternating_minimisation(problem)


@unfinished
@pytest.mark.parametrize("case", ["AMA", "FAMA", "linear"])
@pytest.mark.parametrize(
    ("seed", "noise", "decay"), [(0, 0, 0), (1, 1, 2), (2, 0.01, 0), (3, 1, 4)]
)
def test_the_bounds_hold_with_errors_in_both_steps(seed, noise, decay, case):
    problem, _, value, best = boxed(seed)
    first, left = problem.first, problem.left
    rng, counts = np.random.default_rng(seed), np.arange(1.0, 41)[:, None]
    deltas, thetas = (noise * rng.normal(size=(40, size)) / counts**decay for size in (7, 4))
    least = np.linalg.eigvalsh(left @ np.linalg.solve(first.hessian, left.T))[0]
    bound = alternating_minimisation_bound(
        40,
        problem.lipschitz,
        np.linalg.norm(best),
        accelerated=case == "FAMA",
        modulus=least * (case == "linear"),
        first_errors=np.linalg.norm(deltas @ left.T, axis=1),
        second_errors=np.linalg.norm(thetas, axis=1),
        conjugate_lipschitz=np.linalg.norm(0.5 + np.abs(problem.target)),
    )
    for count in (1, 2, 5, 12, 40):
        extras = alternating_minimisation(
            problem,
            accelerated=case == "FAMA",
            errors=lambda k: (deltas[k - 1], thetas[k - 1]),
            max_iterations=count,
            tolerance=0,
        ).extras
        found = extras["mean_multipliers" if case == "AMA" else "multipliers"]
        force = left.T @ found - first.linear
        dual = found @ problem.target - force @ np.linalg.solve(first.hessian, force) / 2
        gap = value - (dual - np.abs(found).sum() / 2)
        assert gap > -1e-9
        assert (np.linalg.norm(found - best) if case == "linear" else gap) <= bound[count - 1]


def test_lasting_errors_are_not_taken_for_convergence():
    with pytest.warns(ConvergenceWarning):
        result = alternating_minimisation(
            boxed(0)[0], errors=lambda k: (0.01, 0), max_iterations=500
        )
    assert result.gap == pytest.approx(0.01)


@pytest.mark.parametrize("method", METHODS)
def test_infeasible_problems_are_reported(method):
    apart = SplitProblem(Quadratic([[1]], upper=0), Box(1), [[1]])
    with pytest.warns(ConvergenceWarning, match="may be infeasible"):
        assert not METHODS[method](apart, max_iterations=100).converged
    empty = Quadratic(np.eye(2), lower=1, rows=[[1, 1]], row_upper=0)
    with pytest.warns(ConvergenceWarning, match="is infeasible"):
        assert not METHODS[method](SplitProblem(empty, L1(), np.eye(2))).converged


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda p: alternating_minimisation(p, step=1.01 / p.lipschitz), "step"),
        (lambda p: alternating_minimisation(p, errors=1), "errors"),
        (lambda p: alternating_minimisation(p, warm_start=[1]), "warm_start"),
        (lambda p: alternating_minimisation(p, errors=lambda k: 1), "errors must return"),
        (lambda p: admm(p, penalty=0), "penalty"),
        (lambda p: admm(p.first), "problem"),
        (lambda p: SplitProblem(p.first, p.second, np.eye(3)), "left"),
        (lambda p: SplitProblem(p.first, p.second, p.left, target=[1]), "target"),
        (lambda p: SplitProblem(p.first, None, p.left), "second"),
        (lambda p: admm(SplitProblem(p.first, L1(), p.left, np.ones((4, 2)))), "second"),
        (lambda p: alternating_minimisation_bound(3, 1, 1, modulus=0.5), "modulus"),
    ],
)
def test_bad_input_is_named(call, words):
    with pytest.raises(ValueError, match=words):
        call(boxed(0)[0])
