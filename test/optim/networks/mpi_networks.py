"""Run on four ranks: every kind of node program must give on MPI what it gives in one process."""

import warnings

import numpy as np

from platoon_mpc.optim import MPI, Ball, Graph, InProcess, Quadratic, networks, splitting

graph = Graph.cycle(4)
generator = np.random.default_rng(0)
limit = np.array([0.3, np.inf, np.inf])
costs = [
    Quadratic(np.eye(3), generator.normal(size=3), lower=-limit, upper=limit) for _ in range(4)
]
coupled = networks.CoupledProblem(costs, 1, graph.neighbours)
separate = networks.CoupledProblem(costs, 3, graph=graph)
balls = [Ball(generator.normal(size=3), 1) for _ in range(4)]
sets = networks.CoupledProblem(balls, 1, graph.neighbours)
budget = networks.SharedConstraint([[[1, 1, 1]]] * 4, -2)

warnings.simplefilter("ignore")
for method, arguments, loss, iterations in (
    (networks.pairwise_douglas_rachford, [coupled], 0.5, 2000),
    (networks.randomised_douglas_rachford, [coupled], 0.2, 20),
    (networks.douglas_rachford, [coupled], 0.2, 20),
    (networks.find_feasible, [sets], 0.2, 20),
    (networks.tracking_admm, [separate, budget], 0.5, 20),
    (networks.coordinated_douglas_rachford, [coupled, budget], 0, 20),
    (networks.preconditioned_douglas_rachford, [coupled, budget], 0, 20),
    (splitting.distributed_alternating_minimisation, [coupled], 0, 20),
    (splitting.quantised_gradient, [coupled], 0, 20),
):
    alone, spread = (
        method(*arguments, runner=runner(loss=loss), max_iterations=iterations, check_every=50)
        for runner in (InProcess, MPI)
    )
    np.testing.assert_allclose(spread.x, alone.x, atol=1e-12)
    for field in ("converged", "iterations", "rounds", "messages", "bytes"):
        assert getattr(spread, field) == getattr(alone, field), (method, field)
    if MPI().rank == 0:
        print(method.__name__, spread.converged)
