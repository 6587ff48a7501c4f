"""The published convex stand-in for a vehicle's constraints under drag."""

from __future__ import annotations

import numpy as np

from platoon_mpc.model.problem import LocalProblem, Quadratic
from platoon_mpc.model.qp import UNBOUNDED, Program
from platoon_mpc.model.vehicle import Array

_MAX_STEPS = 20
_PRECISION = 1e-5


class Majorant:
    """Each g(x) ≤ 0 on speed and distance becomes g + ∇g·d + (L/2)·‖d‖² ≤ 0, for d = x − plans.

    x is the last `varied` entries of both plans. L is `share` of the norm of the Hessian of g,
    to first order in the drag.
    """

    def __init__(self, problem: LocalProblem, plans: Array, varied: int, share: float) -> None:
        self._problem, self._plans, self._centre = problem, plans, plans[-varied:]
        p, term, limits = problem.horizon, problem.term, problem.limits
        signals, jacobian = problem.prediction.signals(term, plans)
        motion, jacobian = signals[: 3 * p].tolist(), jacobian[:, -varied:]
        speeds, of_speed = signals[p : 2 * p], jacobian[p : 2 * p]
        shortfall = np.subtract(limits.shortfall(motion), limits.allowance)
        too_slow, too_fast = limits.lower[p : 2 * p] - speeds, speeds - limits.upper[p : 2 * p]
        self._values = np.concatenate([too_slow, too_fast, shortfall])
        self._slopes = np.vstack(
            [-of_speed, of_speed, problem.safe_distance_tangent(motion, jacobian)]
        )
        free = np.full(varied - p, UNBOUNDED)
        self._box = np.append(-free, limits.lower[:p]), np.append(free, limits.upper[:p])

        # A step's load is drag·speed², at the speed that the step before ends with.
        before = np.insert(jacobian[: 2 * p].reshape(2, p, -1)[:, :-1], 0, 0.0, axis=1)
        before = before.reshape(2 * p, -1)
        bends = problem.prediction.of_loads[p : 3 * p] * np.repeat(
            [term.ahead.drag, term.own.drag], p
        )
        speed, gap = np.split(2 * (before.T * bends[:, None, :]) @ before, 2)
        rate = term.safe.reaction + 2 * term.safe.own * (speeds - term.safe.floor)
        distance = rate[:, None, None] * speed - gap
        distance += 2 * term.safe.own * of_speed[:, :, None] * of_speed[:, None, :]
        hessians = np.concatenate([speed, speed, distance])
        self._curvatures = share * abs(np.linalg.eigvalsh(hessians)).max(axis=1)

    def in_box(self, cost: Quadratic, free: Array) -> Array:
        """The minimiser, under the limits on the commands alone, of a cost with a round Hessian."""
        return np.clip(free, *self._box)

    def nearest(self, cost: Quadratic, free: Array) -> Array:
        """Likewise under all constraints. `free` is the minimiser without any."""
        problem, (lower, upper) = self._problem, self._box
        point, bend, unit = np.clip(free, lower, upper), 0.0, np.eye(len(free))
        # The source knows neither lag nor a jerk limit, and its sets can be empty.
        for count in range(_MAX_STEPS if problem.term.penalty is None else 0):
            offset = point - self._centre
            values = self._values + self._slopes @ offset + self._curvatures * (offset @ offset / 2)
            if count == 0 and values.max() <= 0:
                return point
            found = problem.backend(
                Program(
                    cost.hessian + bend * unit,
                    cost.slope(point),
                    self._slopes + np.outer(self._curvatures, offset),
                    np.append(lower - point, np.full(len(values), -UNBOUNDED)),
                    np.append(upper - point, -values),
                )
            )
            if found is None:
                break
            point, bend = point + found[0], float(found[1][len(free) :] @ self._curvatures)
            if abs(found[0]).max() <= _PRECISION:
                return point
        return problem.nearest(self._plans, cost)[-len(free) :]
