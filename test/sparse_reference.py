"""Small seeded sparse problems, and their central solution by CVXPY."""

import cvxpy as cp
import numpy as np

from platoon_mpc.optim.sparse import basis_pursuit, bpdn, lasso

KINDS = ("lasso", "bpdn", "basis_pursuit")
PENALTIES = ("l1", "fused", "tv", "trend", "group")
CONSTRAINTS = ("free", "non-negative", "box", "coupled", "decoupled")
LAM, SIGMA = 0.7, 0.4


def instance(penalty="l1", constraint="free", seed=0, blocks=(6, 5, 7), rows=6):
    """A, b and the options, with constraints that a known point only just meets."""
    random = np.random.default_rng(seed)
    size = sum(blocks)
    A = random.standard_normal((rows, size))
    inside = random.uniform(0.1, 1, size)
    options = {"penalty": penalty, "blocks": blocks}
    if penalty == "fused":
        options["gamma"] = 0.5
    if penalty == "group":
        options["group_weights"] = random.uniform(0.5, 2, len(blocks))
    if constraint == "non-negative":
        options["lower"] = 0
    if constraint == "box":
        options.update(lower=np.where(np.arange(size) % 2, -0.1, -np.inf), upper=inside + 0.05)
    if constraint == "coupled":
        C = random.standard_normal((4, size))
        options.update(C=C, d=C @ inside + 0.05)
    if constraint == "decoupled":
        parts = np.split(inside, np.cumsum(blocks)[:-1])
        matrices = [random.standard_normal((2, len(part))) for part in parts]
        options["local_constraints"] = [
            (C, C @ part + 0.05) for C, part in zip(matrices, parts, strict=True)
        ]
    return A, A @ inside, options


def solve(kind, A, b, **options):
    if kind == "basis_pursuit":
        return basis_pursuit(A, b, **options)
    return lasso(A, b, LAM, **options) if kind == "lasso" else bpdn(A, b, SIGMA, **options)


def central(kind, A, b, *, penalty="l1", blocks=(), lam=LAM, sigma=SIGMA, **options):
    """The CVXPY problem, solved."""
    x = cp.Variable(A.shape[1])
    ends = np.cumsum(blocks)
    parts = [x[end - size : end] for size, end in zip(blocks, ends, strict=True) if size]
    if penalty == "group":
        cost = options["group_weights"] @ cp.hstack([cp.norm(part) for part in parts])
    else:
        cost = cp.norm1(cp.diff(x, 1 + (penalty == "trend")) if penalty in ("tv", "trend") else x)
    if kind == "lasso":
        cost, constraints = lam * cost + cp.sum_squares(A @ x - b) / 2, []
    else:
        constraints = [cp.norm(A @ x - b) <= sigma if kind == "bpdn" else A @ x == b]
    if penalty == "fused":
        cost += options["gamma"] * cp.norm1(cp.diff(x))
    for name, sign in (("lower", -1), ("upper", 1)):
        if name in options:
            limit = np.broadcast_to(options[name], x.shape)
            finite = np.flatnonzero(np.isfinite(limit))
            constraints.append(sign * (x[finite] - limit[finite]) <= 0)
    if "C" in options:
        constraints.append(options["C"] @ x <= options["d"])
    for part, (C, d) in zip(parts, options.get("local_constraints", ()), strict=False):
        constraints.append(C @ part <= d)
    problem = cp.Problem(cp.Minimize(cost), constraints)
    problem.solve(cp.CLARABEL, tol_gap_abs=1e-9, tol_gap_rel=1e-9, tol_feas=1e-9)
    return problem


def assert_optimal(result, problem):
    """Judge the result's x by CVXPY's own expressions."""
    assert result.converged, result.reason
    best = problem.value
    problem.variables()[0].value = result.x
    np.testing.assert_allclose(problem.objective.value, best, rtol=1e-6)
    np.testing.assert_allclose(result.objective, problem.objective.value, rtol=1e-9)
    assert all(np.max(each.violation()) < 2e-5 for each in problem.constraints)
