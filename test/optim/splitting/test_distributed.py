import numpy as np
import pytest
from network_problems import GRAPHS, assert_solves, positive_definite, solved

from platoon_mpc.optim import Ball, InProcess, Quadratic
from platoon_mpc.optim.networks import CoupledProblem
from platoon_mpc.optim.splitting import (
    SmoothCost,
    alternating_minimisation_bound,
    distributed_alternating_minimisation,
)
from platoon_mpc.optim.splitting.descent import CertifiedDescent
from platoon_mpc.optim.splitting.smooth import as_smooth

unfinished = pytest.mark.filterwarnings("ignore::platoon_mpc.optim.ConvergenceWarning")


@pytest.mark.parametrize("accelerated", [False, True])
@pytest.mark.parametrize("graph", GRAPHS)
def test_exact_local_solves_agree_with_a_central_solve(graph, accelerated):
    problem, x, value = solved(graph)
    result = distributed_alternating_minimisation(problem, accelerated=accelerated)
    assert_solves(result, x, value)
    assert distributed_alternating_minimisation(problem, warm_start=result).iterations == 10


@pytest.mark.parametrize("accelerated", [False, True])
@pytest.mark.parametrize("graph", GRAPHS)
def test_certified_local_solves_agree_with_a_central_solve(graph, accelerated):
    problem, x, value = solved(graph, rows=False)
    result = distributed_alternating_minimisation(
        problem, accelerated=accelerated, local_error=lambda k: k**-4.0
    )
    assert_solves(result, x, value)
    assert all(len(counts) == result.iterations for counts in result.extras["local_iterations"])


@unfinished
@pytest.mark.parametrize("accelerated", [False, True])
@pytest.mark.parametrize("graph", GRAPHS)
def test_the_dual_gap_keeps_within_its_bound(graph, accelerated):
    problem, _, value = solved(graph, rows=False)
    best = np.concatenate(distributed_alternating_minimisation(problem).extras["multipliers"])
    errors = 0.1 / np.arange(1, 21) ** (2 + accelerated)
    bound = alternating_minimisation_bound(
        20,
        1 / min(np.linalg.eigvalsh(cost.hessian)[0] for cost in problem.costs),
        np.linalg.norm(best),
        accelerated=accelerated,
        first_errors=np.sqrt(problem.nodes) * errors,
    )
    for count in (1, 4, 20):
        found = distributed_alternating_minimisation(
            problem,
            accelerated=accelerated,
            local_error=lambda k: errors[k - 1],
            max_iterations=count,
        ).extras["multipliers" if accelerated else "mean_multipliers"]
        dual, totals = 0, np.zeros(problem.size)
        for node, (cost, multipliers) in enumerate(zip(problem.costs, found, strict=True)):
            local = cost.minimise(-multipliers)
            dual += cost.value(local) - multipliers @ local
            totals[problem.columns(node)] += multipliers
        assert totals == pytest.approx(0, abs=1e-12)
        assert -1e-9 < value - dual <= bound[count - 1]


@pytest.mark.parametrize("seed", range(5))
def test_no_local_error_target_is_missed_and_the_early_exit_saves_steps(seed):
    rng = np.random.default_rng(seed)
    hessian = positive_definite(rng, 6) + 20 * np.diag(rng.random(6))
    cost = Quadratic(hessian, 5 * rng.normal(size=6), lower=-0.3, upper=1)
    start = 50 * rng.normal(size=6)
    solvers = [CertifiedDescent(as_smooth("cost", cost), start, exit) for exit in (False, True)]
    multipliers = np.zeros(6)
    for k in range(1, 30):
        multipliers = multipliers + 5 * rng.normal(size=6) / k**2
        for solver in solvers:
            local = solver.solve(multipliers, 1e-3 / k**2)
            assert np.linalg.norm(local - cost.minimise(-multipliers)) <= 1e-3 / k**2
            assert cost.violation(local) == 0
    assert sum(solvers[1].counts) < sum(solvers[0].counts)


def test_the_published_linear_rate_fails_under_active_constraints():
    # Equal curvatures promise one round. Each round moves a multiplier by 1, and it must reach 9.
    costs = [Quadratic([[1]], [pull], lower=-1, upper=1) for pull in (-10, 10)]
    problem = CoupledProblem(costs, [1, 0], [[], [0]])
    result = distributed_alternating_minimisation(problem, accelerated=False, check_every=1)
    assert result.converged
    assert result.iterations > 10


def test_smooth_costs_with_a_ball_that_couples_neighbours():
    def cost(shift):
        return SmoothCost(
            lambda z: np.logaddexp(0, z).sum() + (z - shift) @ (z - shift) / 2,
            lambda z: 1 / (1 + np.exp(-z)) + z - shift,
            2,
            lipschitz=1.25,
            modulus=1,
            within=Ball([0, 0], 1),
        )

    shifts = np.array([[3.0, 1.0], [-2.0, 2.0]])
    result = distributed_alternating_minimisation(
        CoupledProblem(list(map(cost, shifts)), 1, [[1], [0]])
    )
    # The optimum lies on the circle, where the total gradient points at the centre.
    slope = cost(shifts[0]).gradient(result.x) + cost(shifts[1]).gradient(result.x[::-1])[::-1]
    assert result.converged
    assert result.x == pytest.approx(-slope / np.linalg.norm(slope), abs=1e-6)


def test_bad_input_is_named():
    problem = solved("chain")[0]
    flat = CoupledProblem([Quadratic([[1]]), Quadratic(np.diag([1, 0]))], 1, [[], [0]])
    for words, arguments in {
        r"costs\[1\] must be strongly convex": {"problem": flat},
        "local_error must be a function": {"problem": problem, "local_error": 0.1},
        "local_error must be at least": {"problem": problem, "local_error": lambda k: -1},
        "reliable": {"problem": problem, "runner": InProcess(loss=0.1)},
    }.items():
        with pytest.raises(ValueError, match=words):
            distributed_alternating_minimisation(**arguments)
