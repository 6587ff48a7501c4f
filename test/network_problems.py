"""Seeded problems on networks, and their central solutions by CVXPY."""

from functools import cache

import cvxpy as cp
import numpy as np

from platoon_mpc.optim import Graph, Quadratic
from platoon_mpc.optim.networks import CoupledProblem, SharedConstraint

GRAPHS = {"chain": Graph.chain(5), "cycle": Graph.cycle(5), "random": Graph.random(6, 0.5, seed=1)}


def minimise(objective, constraints):
    """Solve to well within the 1e-6 that the tests ask of the methods."""
    programme = cp.Problem(cp.Minimize(objective), constraints)
    programme.solve(solver="CLARABEL", tol_gap_abs=1e-12, tol_gap_rel=1e-12, tol_feas=1e-12)
    assert programme.status == "optimal"
    return programme.value


def positive_definite(rng, size):
    root = rng.normal(size=(size, size))
    return np.eye(size) + root @ root.T / size


def coupled_problem(graph, seed=0, reads=True, rows=True):
    """Quadratic costs on a node and its neighbours, a box, and perhaps a row that couples them."""
    rng = np.random.default_rng(seed)
    owners = graph.neighbours if reads else [()] * graph.size
    sizes = [2 + node % 2 for node in range(graph.size)]
    costs = []
    for own, others in zip(sizes, owners, strict=True):
        size = own + sum(sizes[other] for other in others)
        limit = np.where(np.arange(size) < own, 0.5, np.inf)
        row = {"rows": rng.normal(size=(1, size)), "row_upper": 0.05} if rows else {}
        hessian, linear = positive_definite(rng, size), 2 * rng.normal(size=size)
        costs.append(Quadratic(hessian, linear, lower=-limit, upper=limit, **row))
    return CoupledProblem(costs, sizes, owners, graph)


def shared_rows(problem, seed=0):
    """An equality, an inequality that binds, and one that does not."""
    rng = np.random.default_rng(seed)
    matrices = [rng.uniform(0.5, 1.5, (3, size)) for size in problem.sizes]
    for matrix in matrices:
        matrix[0] *= rng.choice([-1, 1], matrix.shape[1])
    return SharedConstraint(matrices, [0.3, -3.0, 12.0], equality=[True, False, False])


def limits_of(cost, x):
    pairs = [(x, cost.lower, cost.upper)]
    if len(cost.rows):
        pairs.append((cost.rows @ x, cost.row_lower, cost.row_upper))
    limits = []
    for image, lower, upper in pairs:
        limits += [image[k] >= lower[k] for k in np.flatnonzero(np.isfinite(lower))]
        limits += [image[k] <= upper[k] for k in np.flatnonzero(np.isfinite(upper))]
    return limits


def central(problem, constraint=None):
    """The optimum, its cost and the prices of the shared rows. Some local limit must bind."""
    x = cp.Variable(problem.size)
    objective, limits, shared = 0, [], []
    for node, cost in enumerate(problem.costs):
        local = x[problem.columns(node)]
        objective += cp.quad_form(local, cost.hessian) / 2 + cost.linear @ local + cost.constant
        limits += limits_of(cost, local)
    if constraint:
        excess = np.hstack(constraint.matrices) @ x - constraint.shares.sum(axis=0)
        shared = [
            excess[k] == 0 if e else excess[k] <= 0 for k, e in enumerate(constraint.equality)
        ]
    value = minimise(objective, limits + shared)
    assert max(limit.dual_value for limit in limits) > 0.01
    return x.value, value, np.array([row.dual_value for row in shared], dtype=float)


@cache
def solved(name, reads=True, rows=True):
    """A problem on the named graph, its optimum and its cost."""
    problem = coupled_problem(GRAPHS[name], reads=reads, rows=rows)
    return problem, *central(problem)[:2]


@cache
def solved_with_shared_rows(name, reads=True):
    """A problem on the named graph, shared rows, the optimum, its cost and the prices."""
    problem = coupled_problem(GRAPHS[name], reads=reads, rows=False)
    constraint = shared_rows(problem)
    x, value, prices = central(problem, constraint)
    assert prices[1] > 0.01 > 1e-8 > prices[2]
    return problem, constraint, x, value, prices


def assert_solves(result, x, value=None):
    assert result.converged, result.reason
    np.testing.assert_allclose(result.x, x, rtol=0, atol=1e-6)
    if value is not None:
        np.testing.assert_allclose(result.objective, value, rtol=1e-6)


def iterates(method, count, *arguments, **options):
    """x after each of the first `count` iterations. The caller filters the warning."""
    seen = []
    options |= {"tolerance": 0, "max_iterations": count, "check_every": 1}
    method(*arguments, callback=lambda result: seen.append(result.x), **options)
    return np.array(seen + seen[-1:] * (count - len(seen)))
