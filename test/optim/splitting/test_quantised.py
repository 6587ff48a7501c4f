from dataclasses import replace

import numpy as np
import pytest
from network_problems import GRAPHS, assert_solves, central, coupled_problem, solved

from platoon_mpc.optim import Box, ConvergenceWarning, InProcess, Quadratic
from platoon_mpc.optim.networks import CoupledProblem
from platoon_mpc.optim.splitting import SmoothCost, design_quantiser, quantised_gradient

unfinished = pytest.mark.filterwarnings("ignore::platoon_mpc.optim.ConvergenceWarning")

DESIGNS = {"plain": {}, "published": {"published": True}, "accelerated": {"accelerated": True}}


@pytest.mark.parametrize("variant", DESIGNS)
@pytest.mark.parametrize("graph", GRAPHS)
def test_at_the_fewest_bits_nothing_saturates_and_both_bounds_hold(graph, variant):
    problem, x, value = solved(graph, rows=False)
    fewest = design_quantiser(problem, **DESIGNS[variant]).minimum_bits
    design, seen = design_quantiser(problem, bits=fewest, **DESIGNS[variant]), []
    result = quantised_gradient(problem, design, check_every=1, callback=seen.append)
    assert_solves(result, x, value)
    assert sum(result.extras["saturations"]) == 0
    errors = np.array([np.linalg.norm(state.x - x) for state in seen])
    assert (errors <= design.error_bound(result.history["iteration"])).all()
    assert (errors <= result.history["gap"]).all()
    assert errors[design.certified_iterations(1e-3) - 1] <= 1e-3
    assert max(np.abs(state.x).max() for state in seen) <= 0.5
    with pytest.raises(ValueError, match=f"bits must be at least {fewest}"):
        design_quantiser(problem, bits=fewest - 1, **DESIGNS[variant])


@unfinished
def test_messages_have_the_designed_size():
    problem = CoupledProblem(
        [Quadratic(np.eye(10), np.ones(10)), Quadratic(np.eye(20))], 10, [[], [0]]
    )
    design = design_quantiser(problem, bits=14)
    short, long = (quantised_gradient(problem, design, max_iterations=k) for k in (1, 2))
    assert (long.rounds - short.rounds, long.bytes - short.bytes) == (2, 2 * 18)


def test_hand_picked_widths_work_with_far_fewer_bits():
    problem, x, _ = solved("chain", rows=False)
    design = replace(design_quantiser(problem), bits=3, state_width=2.0, gradient_width=20.0)
    assert_solves(quantised_gradient(problem, design), x)


def test_a_saturated_quantiser_is_counted_and_not_taken_for_convergence():
    problem, x, _ = solved("chain", rows=False)
    design = replace(design_quantiser(problem), state_width=1e-3)
    with pytest.warns(ConvergenceWarning):
        result = quantised_gradient(problem, design, max_iterations=150)
    assert min(result.extras["saturations"]) > 0
    assert result.gap >= np.linalg.norm(result.x - x) > 1e-3


@unfinished
def test_warm_starts_track_a_moving_optimum_to_the_certified_accuracy():
    rng, problems = np.random.default_rng(0), []
    for _ in range(5):
        problems.append(coupled_problem(GRAPHS["chain"], rows=False))
        for cost in problems[-1].costs:
            cost.linear += 0.3 * rng.normal(size=cost.size)
    optima = np.array([central(problem)[0] for problem in problems])
    drift, accuracy = np.linalg.norm(np.diff(optima, axis=0), axis=1).max(), 0.01
    design = design_quantiser(problems[0], radius=accuracy + drift)
    count = design.certified_iterations(accuracy)
    assert (
        design.tracking_accuracy(count, drift)
        <= accuracy
        < design.tracking_accuracy(count - 1, drift)
    )
    result = optima[0]
    for problem, x in zip(problems[1:], optima[1:], strict=True):
        result = quantised_gradient(problem, design, warm_start=result, max_iterations=count)
        assert np.linalg.norm(result.x - x) <= accuracy
        assert sum(result.extras["saturations"]) == 0


def test_smooth_costs_that_are_not_quadratic():
    def cost(size, shift):
        return SmoothCost(
            lambda z: np.log(np.cosh(z)).sum() + (z - shift) @ (z - shift) / 2,
            lambda z: np.tanh(z) + z - shift,
            size,
            lipschitz=2,
            modulus=1,
            within=Box([-1], [1]),
        )

    problem = CoupledProblem(
        [cost(1, 0.5 + np.tanh(0.5)), cost(2, [9, 0.5 + np.tanh(0.5)])], 1, [[], [0]]
    )
    assert_solves(quantised_gradient(problem), [0.5, 1])


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda p: design_quantiser(p, contraction=0.01), "contraction"),
        (lambda p: design_quantiser(p, radius=-1), "radius"),
        (lambda p: design_quantiser(solved("chain")[0]), "constrains a neighbour"),
        (lambda p: design_quantiser(CoupledProblem([Quadratic([[0]])], 1)), "strongly convex"),
        (lambda p: design_quantiser(p, accelerated=True).tracking_accuracy(5, 1), "accelerated"),
        (lambda p: quantised_gradient(p, 8), "design"),
        (lambda p: quantised_gradient(p, runner=InProcess(loss=0.1)), "reliable"),
    ],
)
def test_bad_input_is_named(call, words):
    with pytest.raises(ValueError, match=words):
        call(solved("chain", rows=False)[0])
