"""The back ends for a vehicle's small quadratic programs."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import daqp
import numpy as np

from platoon_mpc.model.vehicle import Array

#: Stands for no bound; both back ends read it so.
UNBOUNDED = 1e30


class Program(NamedTuple):
    """Minimise ½xᵀ·hessian·x + gradientᵀx subject to lower ≤ (x, rows·x) ≤ upper.

    If there are fewer bounds than that, the last entries of x have none.
    """

    hessian: Array
    gradient: Array
    rows: Array
    lower: Array
    upper: Array

    def softened(self, count: int, weight: float | Array) -> Program:
        """With `count` more variables, by which the last rows may give way at a quadratic cost."""
        size = len(self.gradient)
        hessian, rows = np.zeros((size + count,) * 2), np.zeros((len(self.rows), size + count))
        np.fill_diagonal(hessian[size:, size:], weight)
        np.fill_diagonal(rows[-count:, size:], -1.0)
        hessian[:size, :size], rows[:, :size] = self.hessian, self.rows
        return Program(hessian, np.append(self.gradient, np.zeros(count)), rows, *self[3:])


#: Returns x and the multipliers, which are positive at upper bounds and exactly zero on inactive
#: ones; or None on failure.
Backend = Callable[[Program], "tuple[Array, Array] | None"]


class Toll(NamedTuple):
    """The cost ½ Σ weight·[price·max(u, 0) − allowed]₊² on a plan u."""

    price: float
    allowed: Array
    weight: Array

    def solve(
        self, backend: Backend, program: Program, plan: Array, start: int
    ) -> tuple[Array, Array] | None:
        """Solve for a step from `plan`, whose entries begin at `start`, with the toll added."""
        p, size = len(plan), len(program.gradient)
        extended = program._replace(
            rows=np.vstack(
                [program.rows, self.price * np.eye(p, size, start), np.zeros((p, size))]
            ),
            lower=np.append(program.lower, np.full(2 * p, -UNBOUNDED)),
            upper=np.concatenate([program.upper, self.allowed - self.price * plan, self.allowed]),
        ).softened(p, self.weight)
        extended.rows[-2 * p : -p, size:] = extended.rows[-p:, size:]
        found = backend(extended)
        return found and (found[0], found[1][: -2 * p])


def _daqp(program: Program) -> tuple[Array, Array] | None:
    hessian, gradient, rows, lower, upper = program
    x, _, status, info = daqp.solve(
        hessian, gradient, rows, upper, lower, primal_tol=1e-9, eps_prox=0
    )
    return (x, info["lam"]) if status == 1 else None


def _osqp(program: Program) -> tuple[Array, Array] | None:
    import osqp  # slow to import, and seldom chosen
    from scipy import sparse

    hessian, gradient, rows, lower, upper = program
    # The weights fall steeply along the horizon, so OSQP gets variables with a unit Hessian.
    try:
        unwhiten = np.linalg.inv(np.linalg.cholesky(hessian)).T
    except np.linalg.LinAlgError:
        return None
    constraints = np.vstack([unwhiten[: len(lower) - len(rows)], rows @ unwhiten])
    norms = np.maximum(np.linalg.norm(constraints, axis=1), 1e-12)
    # They count from the free minimiser: near a step of zero, OSQP's relative measures fail.
    free = -unwhiten.T @ gradient
    shift = constraints @ free
    solver = osqp.OSQP()
    solver.setup(
        sparse.identity(len(gradient), format="csc"),
        np.zeros(len(gradient)),
        sparse.csc_matrix(constraints / norms[:, None]),
        np.where(lower > -UNBOUNDED, (lower - shift) / norms, -np.inf),
        np.where(upper < UNBOUNDED, (upper - shift) / norms, np.inf),
        eps_abs=1e-10,
        eps_rel=1e-10,
        max_iter=50_000,
        verbose=False,
    )
    result = solver.solve(raise_error=False)
    if result.info.status not in ("solved", "solved inaccurate"):
        return None
    return unwhiten @ (free + result.x), np.where(abs(result.y) > 1e-8, result.y / norms, 0.0)


BACKENDS: dict[str, Backend] = {"daqp": _daqp, "osqp": _osqp}
