"""The back ends for a vehicle's small quadratic programs."""

from __future__ import annotations

from collections.abc import Callable

import daqp
import numpy as np

from platoon_mpc.model.vehicle import Array

#: Stands for no bound; both back ends read it so.
UNBOUNDED = 1e30

#: Minimises ½xᵀHx + gᵀx subject to lower ≤ (x, rows·x) ≤ upper. Returns x and the multipliers,
#: which are positive at upper bounds and exactly zero on inactive ones; or None on failure.
Backend = Callable[[Array, Array, Array, Array, Array], "tuple[Array, Array] | None"]


def _daqp(
    hessian: Array, gradient: Array, rows: Array, lower: Array, upper: Array
) -> tuple[Array, Array] | None:
    x, _, status, info = daqp.solve(
        hessian, gradient, rows, upper, lower, primal_tol=1e-9, eps_prox=0
    )
    return (x, info["lam"]) if status == 1 else None


def _osqp(
    hessian: Array, gradient: Array, rows: Array, lower: Array, upper: Array
) -> tuple[Array, Array] | None:
    import osqp  # slow to import, and seldom chosen
    from scipy import sparse

    # The weights fall steeply along the horizon, so OSQP gets variables with a unit Hessian.
    try:
        unwhiten = np.linalg.inv(np.linalg.cholesky(hessian)).T
    except np.linalg.LinAlgError:
        return None
    constraints = np.vstack([unwhiten, rows @ unwhiten])
    norms = np.maximum(np.linalg.norm(constraints, axis=1), 1e-12)
    solver = osqp.OSQP()
    solver.setup(
        sparse.identity(len(gradient), format="csc"),
        unwhiten.T @ gradient,
        sparse.csc_matrix(constraints / norms[:, None]),
        np.where(lower > -UNBOUNDED, lower / norms, -np.inf),
        np.where(upper < UNBOUNDED, upper / norms, np.inf),
        eps_abs=1e-10,
        eps_rel=1e-10,
        max_iter=50_000,
        verbose=False,
    )
    result = solver.solve(raise_error=False)
    if result.info.status not in ("solved", "solved inaccurate"):
        return None
    return unwhiten @ result.x, np.where(abs(result.y) > 1e-8, result.y / norms, 0.0)


BACKENDS: dict[str, Backend] = {"daqp": _daqp, "osqp": _osqp}
