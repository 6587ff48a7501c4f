"""One vehicle's local problem, solved by sequential quadratic programming."""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np

from platoon_mpc.model.prediction import Prediction
from platoon_mpc.model.qp import UNBOUNDED, Backend
from platoon_mpc.model.term import Term
from platoon_mpc.model.vehicle import Array, Motion

_MAX_STEPS = 30
_STEP_TOLERANCE = 1e-8
#: Added to a bound that only the hardest braking meets, so that rounding cannot exclude that plan.
_ROOM = 1e-7


class Quadratic(NamedTuple):
    """The function ½xᵀ·hessian·x + gradientᵀx."""

    hessian: Array
    gradient: Array

    def slope(self, x: Array) -> Array:
        return self.hessian @ x + self.gradient


class _Program(NamedTuple):
    """A quadratic program in both plans, and in the shortfalls if the safe distance is soft."""

    hessian: Array
    gradient: Array
    rows: Array
    lower: Array
    upper: Array


class Solution(NamedTuple):
    """A local minimiser."""

    plan_ahead: Array
    plan: Array
    #: The term's own cost, without anything that the caller added.
    cost: float
    #: The derivative of the minimum in the predecessor's plan.
    pull: Array
    #: False if the back end failed, and the plan is the hardest braking instead.
    solved: bool
    program: _Program
    multipliers: Array

    def to_go(self) -> Quadratic:
        """A model of the minimum as a function of the predecessor's plan.

        It is exact for as long as the same linear constraints are active: the Hessian is the
        Schur complement of the optimality conditions.
        """
        p, (hessian, _, rows, _, _) = len(self.plan), self.program
        active = np.vstack([np.eye(len(hessian))[p:], rows])[self.multipliers != 0]
        free, count = len(hessian) - p, len(active)
        conditions = np.zeros((free + count, free + count))
        conditions[:free, :free] = hessian[p:, p:]
        conditions[free:, :free] = active[:, p:]
        conditions[:free, free:] = active[:, p:].T
        # Keeps the conditions regular where active constraints depend on each other.
        conditions[free:, free:] = -1e-12 * np.eye(count)
        coupling = np.vstack([hessian[p:, :p], active[:, :p]])
        curvature = hessian[:p, :p] - coupling.T @ np.linalg.solve(conditions, coupling)
        curvature = 0.5 * (curvature + curvature.T)
        return Quadratic(curvature, self.pull - curvature @ self.plan_ahead)


class LocalProblem:
    """Minimises a term f(y, u) over the own plan u, and on request over the predecessor's y too.

    Each step linearises the drag and the safe distance at the last point and keeps the full
    quadratic cost. With linear dynamics and room to spare, the first step is exact.

    A state outside the limits is no error: a limit that cannot be met gives way to what the
    hardest braking (or acceleration) achieves, so the problem always has a solution.
    """

    def __init__(self, term: Term, prediction: Prediction, backend: Backend) -> None:
        self.term, self.prediction, self._backend = term, prediction, backend
        self.horizon = p = term.horizon
        prediction.set_headway(term.spacing.headway)
        self.linear = term.own.drag == 0 and term.ahead.drag == 0
        self._at_rest = prediction.at_rest(term)
        self._plan = np.full(p, term.own.load)
        #: Multipliers of the safe distance; None until a plan has broken it.
        self._prices: Array | None = None
        self._lower, self._upper = self._limits()
        self._linear_program: _Program | None = None

    def signals(self, plans: Array) -> tuple[Array, Array]:
        """The prediction's signals for both plans, stacked, and their derivative."""
        signals = self._at_rest + self.prediction.of_plans @ plans
        if self.linear:
            return signals, self.prediction.of_plans
        return self.prediction.with_drag(self.term, signals)

    def respond(self, plan_ahead: Array, behind: Quadratic | None = None) -> Solution:
        """The best plan behind a given one, with `behind` standing for the followers' costs."""
        return self._minimise(plan_ahead, None, behind)

    def negotiate(self, start: Array, ahead: Quadratic, behind: Quadratic | None) -> Solution:
        """The best pair of plans, with `ahead` charged on the predecessor's."""
        return self._minimise(start, ahead, behind)

    def _minimise(
        self, plan_ahead: Array, ahead: Quadratic | None, behind: Quadratic | None
    ) -> Solution:
        p = self.horizon
        point = np.concatenate([plan_ahead, self._plan])
        for _ in range(_MAX_STEPS):
            program = self._program(point, ahead, behind)
            found = self._solve(program, plan_ahead if ahead is None else None)
            if found is None:
                return self._emergency(plan_ahead, program)
            x, multipliers = found
            before, point = point, x[: 2 * p]
            signals, _ = self.signals(point)
            shortfall = self._shortfall(signals)
            if self._prices is not None:
                self._prices = np.maximum(multipliers[-p:], 0)
            elif shortfall.max() > _ROOM:
                self._prices = np.zeros(p)
                continue
            if self.linear and (
                self._prices is None
                or (not self._prices.any() and (shortfall <= self._allowance).all())
            ):
                break
            if abs(point - before).max() <= _STEP_TOLERANCE:
                break
        self._plan = point[p:]
        residual = signals[3 * p :]
        cost = 0.5 * float(residual @ residual)
        if len(x) > 2 * p:
            cost += 0.5 * float(x[2 * p :] @ program.hessian[2 * p :, 2 * p :] @ x[2 * p :])
        pull = program.hessian[:p] @ x + program.gradient[:p]
        if self._prices is not None:
            pull += self._prices @ program.rows[-p:, :p]
        return Solution(point[:p], self._plan, cost, pull, True, program, multipliers)

    def _solve(self, program: _Program, fixed: Array | None) -> tuple[Array, Array] | None:
        """Call the back end. Multipliers start with the own plan's bounds in either case."""
        p, (hessian, gradient, rows, lower, upper) = self.horizon, program
        if fixed is None:
            free = np.full(p, UNBOUNDED)
            lower, upper = np.concatenate([-free, lower]), np.concatenate([free, upper])
            found = self._backend(hessian, gradient, rows, lower, upper)
            return found and (found[0], found[1][p:])
        if self._prices is not None:
            upper = upper.copy()
            upper[-p:] -= rows[-p:, :p] @ fixed
        gradient = gradient[p:] + hessian[p:, :p] @ fixed
        found = self._backend(hessian[p:, p:].copy(), gradient, rows[:, p:].copy(), lower, upper)
        return found and (np.concatenate([fixed, found[0]]), found[1])

    def _program(self, point: Array, ahead: Quadratic | None, behind: Quadratic | None) -> _Program:
        p = self.horizon
        if self.linear and self._prices is None:
            if self._linear_program is None:
                self._linear_program = self._linearise(self._at_rest, self.prediction.of_plans)
            program = self._linear_program
        else:
            signals, jacobian = self.signals(point)
            program = self._linearise(signals - jacobian @ point, jacobian)
            if self._prices is not None:
                program = self._add_safe_distance(program, self._prices, point, signals, jacobian)
        if ahead is None and behind is None:
            return program
        hessian, gradient = program.hessian.copy(), program.gradient.copy()
        for block, extra in ((slice(p), ahead), (slice(p, 2 * p), behind)):
            if extra is not None:
                hessian[block, block] += extra.hessian
                gradient[block] += extra.gradient
        return _Program(hessian, gradient, *program[2:])

    def _linearise(self, offset: Array, jacobian: Array) -> _Program:
        """The cost, and the limits on command, speed and jerk, for signals offset + jacobian·x."""
        p = self.horizon
        cost = jacobian[3 * p :]
        rows, lower, upper = jacobian[p : 2 * p], self._lower.copy(), self._upper.copy()
        lower[p : 2 * p] -= offset[p : 2 * p]
        upper[p : 2 * p] -= offset[p : 2 * p]
        if self.term.vehicle.jerk_max is not None:
            rows = np.vstack([rows, self.prediction.changes])
        hessian = self.prediction.hessian if self.linear else cost.T @ cost
        return _Program(hessian, offset[3 * p :] @ cost, rows, lower, upper)

    def _add_safe_distance(
        self, program: _Program, prices: Array, point: Array, signals: Array, jacobian: Array
    ) -> _Program:
        """Append the safe distance's tangent, and add its curvature at the last multipliers."""
        p, safe = self.horizon, self.term.safe
        speed_ahead, speed = signals[:p], signals[p : 2 * p]
        of_speed = jacobian[p : 2 * p]
        tangent = (
            (safe.reaction + 2 * safe.own * (speed - safe.floor))[:, None] * of_speed
            - (2 * safe.credit * speed_ahead)[:, None] * jacobian[:p]
            - jacobian[2 * p : 3 * p]
        )
        curvature = of_speed.T @ ((2 * safe.own * prices)[:, None] * of_speed)
        hessian, gradient = program.hessian + curvature, program.gradient - curvature @ point
        rows, free = np.vstack([program.rows, tangent]), np.full(p, UNBOUNDED)
        bound = self._allowance - self._shortfall(signals) + tangent @ point
        lower, upper = np.append(program.lower, -free), np.append(program.upper, bound)
        if (penalty := self.term.penalty) is None:
            return _Program(hessian, gradient, rows, lower, upper)
        soft_hessian = penalty * np.eye(3 * p)
        soft_hessian[: 2 * p, : 2 * p] = hessian
        return _Program(
            soft_hessian,
            np.append(gradient, np.zeros(p)),
            np.hstack([rows, -np.eye(len(rows))[:, -p:]]),
            np.concatenate([lower[:p], -free, lower[p:]]),
            np.concatenate([upper[:p], free, upper[p:]]),
        )

    def _shortfall(self, signals: Array) -> Array:
        p = self.horizon
        return self.term.safe.gaps(signals[p : 2 * p], signals[:p]) - signals[2 * p : 3 * p]

    @cached_property
    def _allowance(self) -> Array:
        """The shortfall left if both vehicles brake their hardest: none from a safe start."""
        term = self.term
        if term.penalty is not None:
            return np.zeros(self.horizon)
        floor = min(term.ahead.speed_min, term.ahead.speed)
        ahead = _steered(term.ahead, term, floor, term.ahead.accel_min, UNBOUNDED)
        signals, _ = self.signals(np.concatenate([ahead, self._hardest_braking]))
        return np.maximum(self._shortfall(signals), 0) + _ROOM

    @cached_property
    def _hardest_braking(self) -> Array:
        term, vehicle = self.term, self.term.vehicle
        low, high = term.first_bounds
        if vehicle.keeps_speed_min:
            plan = _steered(term.own, term, vehicle.speed_min, low, vehicle.accel_max)
            plan[0] = min(plan[0], high)
            return plan
        change = UNBOUNDED if vehicle.jerk_max is None else vehicle.jerk_max * term.period
        return np.maximum(low - change * np.arange(self.horizon), vehicle.accel_min)

    def _limits(self) -> tuple[Array, Array]:
        """Bounds on the commands, the speeds and, with a jerk limit, the changes of command."""
        term, vehicle, p = self.term, self.term.vehicle, self.horizon
        low, high = term.first_bounds
        speed_min = vehicle.speed_min if vehicle.keeps_speed_min else -UNBOUNDED
        lower = [low] + [vehicle.accel_min] * (p - 1) + [speed_min] * p
        upper = [high] + [vehicle.accel_max] * (p - 1) + [vehicle.speed_max] * p
        if vehicle.jerk_max is not None:
            lower += [-vehicle.jerk_max * term.period] * (p - 1)
            upper += [vehicle.jerk_max * term.period] * (p - 1)
        bounds = np.array(lower), np.array(upper)
        speed, reach = term.own.speed, p * term.period
        least_gain = min(high - term.own.load, 0.0)
        most_gain = max(low, term.own.drive if vehicle.lag else low) - term.own.load
        if speed + reach * least_gain < speed_min or speed + reach * max(most_gain, 0) > (
            vehicle.speed_max
        ):
            signals, _ = self.signals(np.tile(self._hardest_braking, 2))
            speeds = signals[p : 2 * p]
            np.minimum(bounds[0][p : 2 * p], speeds - _ROOM, out=bounds[0][p : 2 * p])
            np.maximum(bounds[1][p : 2 * p], speeds + _ROOM, out=bounds[1][p : 2 * p])
        return bounds

    def _emergency(self, plan_ahead: Array, program: _Program) -> Solution:
        """Brake as hard as the limits allow, when the vehicle ahead has broken its own."""
        p = self.horizon
        signals, _ = self.signals(np.concatenate([plan_ahead, self._hardest_braking]))
        cost = 0.5 * float(signals[3 * p :] @ signals[3 * p :])
        at_bounds = np.zeros(len(program.lower))
        at_bounds[:p] = -1
        return Solution(
            plan_ahead, self._hardest_braking, cost, np.zeros(p), False, program, at_bounds
        )


def _steered(motion: Motion, term: Term, target: float, low: float, high: float) -> Array:
    """The commands in [low, high] that take a vehicle without lag to a speed soonest."""
    speed, plan = motion.speed, []
    for _ in range(term.horizon):
        load = motion.resistance + motion.drag * speed**2
        plan.append(min(max(load + (target - speed) / term.period, low), high))
        speed += term.period * (plan[-1] - load)
    return np.array(plan)
