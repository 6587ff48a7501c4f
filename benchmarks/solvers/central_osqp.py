"""A central baseline for the linear model: OSQP on the whole platoon, set up once."""

import numpy as np
import osqp
from scipy import sparse
from scipy.linalg import cholesky

from platoon_mpc.model.central import CentralResult
from platoon_mpc.model.prediction import Prediction, constants

SETTINGS = {"eps_abs": 1e-5, "eps_rel": 1e-5, "rho": 1.0, "scaling": 0, "check_termination": 10}
SETTINGS["adaptive_rho_interval"] = 25


class CentralOSQP:
    """Whitened variables, warm starts, and new tangents only while the safe distance binds."""

    def __init__(self):
        self._solver = None

    def solve(self, terms, lead_plan, prices=()):
        if self._solver is None:
            self._prepare(terms)
        given = np.concatenate([lead_plan, *map(constants, terms)])
        speed, gap, gradient = (matrix @ given for matrix in self._of_given)
        lower = np.concatenate(
            [self._accel_min, self._speed_min - speed, np.full(len(gap), -np.inf)]
        )
        upper = np.concatenate([self._accel_max, self._speed_max - speed, 0 * gap])
        margin, reaction, floor, braking, _ = self._safe
        for count in range(1, 31):  # noqa: B007
            at = self._tangent_speed
            slope = reaction + 2 * braking * (at - floor)
            needed = margin + reaction * at + braking * (at - floor) ** 2 + slope * (speed - at)
            upper[-len(gap) :] = gap - needed
            self._solver.update(q=gradient, l=lower / self._norms, u=upper / self._norms)
            result = self._solver.solve(raise_error=False)
            reached = speed + self._speed @ result.x
            needed = margin + reaction * reached + braking * (reached - floor) ** 2
            binds = needed > gap + self._gap @ result.x - 1e-3
            if (abs(reached - at)[binds] < 1e-2).all():
                break
            self._tangent_speed = reached
            self._solver.update(Ax=(self._rows().T / self._norms)[self._pattern])
        plans = (self._plans @ result.x).reshape(len(terms), -1)
        return CentralResult(plans, result.info.status == "solved", count)

    def _rows(self):
        _, reaction, floor, braking, _ = self._safe
        slope = reaction + 2 * braking * (self._tangent_speed - floor)
        return np.vstack([self._plans, self._speed, slope[:, None] * self._speed - self._gap])

    def _prepare(self, terms):
        n, p, width = len(terms), terms[0].horizon, len(constants(terms[0]))
        blocks = []
        for i, term in enumerate(terms):
            own = Prediction(term.weights, term.period, 0.0, 0.0).of_all
            block = np.zeros((len(own), (n + 1) * p + n * width))
            block[:, i * p : (i + 2) * p] = own[:, : 2 * p]
            block[:, (n + 1) * p + i * width :][:, :width] = own[:, 2 * p :]
            blocks.append(block)
        parts = slice(p, 2 * p), slice(2 * p, 3 * p), slice(3 * p, None)
        speed, gap, residual = (np.vstack([block[part] for block in blocks]) for part in parts)
        plans = slice(p, (n + 1) * p)
        # With this factor each plan depends only on the variables of the vehicles up to its own.
        hessian = (residual[:, plans].T @ residual[:, plans])[::-1, ::-1]
        self._plans = np.linalg.inv(cholesky(hessian))[::-1, ::-1].copy()
        self._speed, self._gap = speed[:, plans] @ self._plans, gap[:, plans] @ self._plans
        gradient = (residual[:, plans] @ self._plans).T @ residual
        self._of_given = [np.delete(matrix, plans, axis=1) for matrix in (speed, gap, gradient)]

        limits = [
            (t.vehicle.accel_min, t.vehicle.accel_max, t.vehicle.speed_min, t.vehicle.speed_max)
            for t in terms
        ]
        self._accel_min, self._accel_max, self._speed_min, self._speed_max = np.repeat(
            limits, p, axis=0
        ).T
        self._safe = np.repeat([term.safe for term in terms], p, axis=0).T
        self._tangent_speed = np.repeat([term.own.speed for term in terms], p)
        self._norms = np.linalg.norm(self._rows(), axis=1)
        rows = self._rows() / self._norms[:, None]
        kept = abs(rows) > 1e-12
        self._pattern, solver = kept.T, osqp.OSQP()
        bound = np.full(len(rows), np.inf)
        unit, matrix = sparse.identity(n * p, format="csc"), sparse.csc_matrix(rows * kept)
        solver.setup(unit, np.zeros(n * p), matrix, -bound, bound, verbose=False, **SETTINGS)
        self._solver = solver
