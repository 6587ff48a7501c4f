from functools import partial

import numpy as np
import pytest
from network_problems import GRAPHS, assert_solves, iterates, solved

from platoon_mpc.optim import L1, ConvergenceWarning, InProcess, Quadratic
from platoon_mpc.optim.networks import (
    CoupledProblem,
    admm,
    douglas_rachford,
    pairwise_douglas_rachford,
    randomised_douglas_rachford,
)

unfinished = pytest.mark.filterwarnings("ignore::platoon_mpc.optim.ConvergenceWarning")

prox_first = partial(douglas_rachford, order="prox-first")
METHODS = {
    "average-first": douglas_rachford,
    "prox-first": prox_first,
    "admm": admm,
    "randomised": randomised_douglas_rachford,
    "pairwise": pairwise_douglas_rachford,
}


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("graph", GRAPHS)
def test_each_method_agrees_with_a_central_solve(graph, method):
    problem, x, value = solved(graph)
    result = METHODS[method](problem, step=0.3)
    assert_solves(result, x, value)
    assert result.extras["violation"] < 1e-6


@pytest.mark.parametrize("method", ["pairwise", "average-first", "randomised"])
@pytest.mark.parametrize("graph", GRAPHS)
def test_losing_half_the_messages_leaves_the_optimum_where_it_is(graph, method):
    problem, x, value = solved(graph)
    assert_solves(METHODS[method](problem, step=0.3, runner=InProcess(loss=0.5)), x, value)


@unfinished
@pytest.mark.parametrize("method", ["pairwise", "average-first", "randomised"])
def test_a_lossy_runner_does_lose_these_methods_messages(method):
    clean, lossy = (
        METHODS[method](solved("chain")[0], max_iterations=20, runner=InProcess(loss=loss))
        for loss in (0, 0.5)
    )
    assert np.abs(clean.x - lossy.x).max() > 1e-3


@pytest.mark.parametrize("step", [0.3, 2.0])
@pytest.mark.parametrize(
    ("method", "sign"), [("average-first", 1), ("randomised", 1), ("prox-first", -1)]
)
def test_published_fixed_points_and_dual_solution(method, sign, step):
    problem = CoupledProblem([Quadratic(np.eye(2)), Quadratic([[0]], [-1])], 1, [[1], []])
    result = METHODS[method](problem, step=step)
    assert_solves(result, [0, 1], -0.5)
    state = np.concatenate([saved["z"] for saved in result.extras["state"]])
    assert state == pytest.approx([0, 1 - sign * step, 1 + sign * step], abs=1e-6)
    assert np.concatenate(result.extras["multipliers"]) == pytest.approx([0, 1, -1], abs=1e-6)
    if sign == 1:
        assert -state / step == pytest.approx([0, 1 - 1 / step, -1 - 1 / step], abs=1e-6)


class Stacked:
    """All local vectors in one, for writing the published listings as they stand."""

    def __init__(self, problem, step):
        columns = [problem.columns(node) for node in range(problem.nodes)]
        self.spread = np.eye(problem.size)[np.concatenate(columns)]
        self.read = np.linalg.pinv(self.spread)
        self.mean = self.spread @ self.read
        self.ends = np.cumsum([len(own) for own in columns])[:-1]
        self.costs, self.step, self.zero = problem.costs, step, np.zeros(len(self.spread))

    def prox(self, stacked):
        parts = zip(self.costs, np.split(stacked, self.ends), strict=True)
        return np.concatenate([cost.prox(part, self.step) for cost, part in parts])


@unfinished
def test_the_dual_listing_is_the_same_recursion():
    problem, rho, alpha = solved("random")[0], 0.7, 0.6
    net = Stacked(problem, rho)
    w = net.zero
    for x in iterates(douglas_rachford, 15, problem, step=rho, relaxation=alpha):
        w = w - 2 * alpha * net.mean @ w - 2 * alpha / rho * net.prox(rho * (w - 2 * net.mean @ w))
        assert x == pytest.approx(-rho * net.read @ w, abs=1e-9)


@unfinished
def test_the_dual_listing_in_the_other_order_is_the_same_recursion():
    problem, rho, alpha = solved("random")[0], 0.7, 0.6
    net = Stacked(problem, rho)
    w = net.zero
    for _ in range(15):
        dual = w - net.prox(rho * w) / rho
        w = w + 2 * alpha * (dual - w - net.mean @ (2 * dual - w))
    result = prox_first(problem, step=rho, relaxation=alpha, max_iterations=15)
    assert np.concatenate(result.extras["multipliers"]) == pytest.approx(dual, abs=1e-9)


@unfinished
def test_the_admm_listing_is_the_same_recursion():
    problem, rho = solved("random")[0], 0.7
    net = Stacked(problem, rho)
    z = y = net.zero
    for answer in iterates(admm, 15, problem, step=rho):
        x = net.mean @ (z - rho * y)
        z = net.prox(x + rho * y)
        y = y + (x - z) / rho
        assert answer == pytest.approx(net.read @ z, abs=1e-9)


def predecessor_chain():
    rng = np.random.default_rng(0)
    costs = [Quadratic(np.eye(n), rng.normal(size=n), upper=0.2) for n in (2, 4, 4, 4)]
    return CoupledProblem(costs, 2, [[], [0], [1], [2]])


@unfinished
def test_with_single_copies_pairwise_is_prox_first_in_half_the_rounds():
    problem = predecessor_chain()
    np.testing.assert_allclose(
        iterates(pairwise_douglas_rachford, 20, problem),
        iterates(prox_first, 20, problem),
        atol=1e-12,
    )
    for method, rounds, messages in ((pairwise_douglas_rachford, 1, 6), (prox_first, 2, 6)):
        short, long = (method(problem, max_iterations=count) for count in (1, 2))
        assert long.rounds - short.rounds == rounds
        assert long.messages - short.messages == messages
        assert long.bytes - short.bytes == messages * 16


@unfinished
def test_a_wake_up_costs_two_messages_for_each_node_that_is_read():
    problem = solved("cycle")[0]
    rates = [1, 2, 3, 4, 5]
    short, long = (
        randomised_douglas_rachford(problem, rates=rates, max_iterations=k) for k in (1, 41)
    )
    assert long.messages - short.messages == 40 * 4


@pytest.mark.parametrize("method", ["average-first", "pairwise"])
def test_a_nonsmooth_cost_on_a_node_without_variables(method):
    rng = np.random.default_rng(2)
    targets = 2 * rng.normal(size=(3, 2))
    costs = [Quadratic(np.eye(2), -target) for target in targets] + [L1(0.8)]
    problem = CoupledProblem(costs, [2, 2, 2, 0], [[], [], [], [0, 1, 2]])
    assert_solves(METHODS[method](problem), (targets - np.clip(targets, -0.8, 0.8)).ravel())


@pytest.mark.parametrize("method", METHODS)
def test_a_warm_start_from_a_result_is_done_at_the_first_test(method):
    problem = predecessor_chain()
    first = METHODS[method](problem, tolerance=1e-10)
    assert METHODS[method](problem, warm_start=first, check_every=1).iterations == 1


@pytest.mark.parametrize("step", [1e-10, 1e10])
def test_a_step_too_extreme_to_move_is_not_taken_for_convergence(step):
    with pytest.warns(ConvergenceWarning, match="max_iterations"):
        assert not douglas_rachford(predecessor_chain(), step=step, max_iterations=50).converged


@pytest.mark.parametrize("method", METHODS)
def test_copies_that_cannot_agree_are_not_taken_for_a_solution(method):
    costs = [Quadratic([[1]], upper=0), Quadratic([[1]], lower=1)]
    with pytest.warns(ConvergenceWarning, match="may be infeasible"):
        result = METHODS[method](CoupledProblem(costs, [1, 0], [[], [0]]), max_iterations=300)
    assert not result.converged
    assert result.extras["violation"] >= 0.5
