"""Everything that a term's cost and constraints depend on, as one function of the two plans."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from platoon_mpc.model.term import Term
from platoon_mpc.model.vehicle import Array, lag_gains
from platoon_mpc.model.weights import Weights

#: The columns of `Prediction.of_state`.
STATE = ("gap_error", "speed_ahead", "drive_ahead", "speed", "drive", "previous", "drift", "gap")


class Prediction:
    """The linear map from plans, loads and state to a pair's signals over the horizon.

    The signals are, in blocks of one horizon: the predecessor's speeds, the own speeds and the
    gaps; then the residuals, whose half squared norm is the cost. The plans are the
    predecessor's followed by the own, and the loads are ordered likewise.
    """

    def __init__(self, weights: Weights, period: float, lag_ahead: float, lag: float) -> None:
        self.horizon = len(weights.gap)
        self.period = period
        self._plain, self._per_headway = _signals(weights, period, lag_ahead, lag)
        #: Maps the plans to the changes between the own commands.
        self.changes = np.diff(np.eye(2 * self.horizon)[self.horizon :], axis=0)
        self._headway: float | None = None
        self.set_headway(0.0)

    def set_headway(self, headway: float) -> None:
        if headway == self._headway:
            return
        p = self.horizon
        self._headway = headway
        matrix = self._plain + headway * self._per_headway
        self.of_plans = np.ascontiguousarray(matrix[:, : 2 * p])
        self.of_loads = np.ascontiguousarray(matrix[:, 2 * p : 4 * p])
        self.of_state = matrix[:, 4 * p :]
        steady_loads = self.of_loads.reshape(-1, 2, p).sum(axis=2)
        self._of_constants = np.hstack([self.of_state, steady_loads])
        self.hessian = self.of_plans[3 * p :].T @ self.of_plans[3 * p :]
        self.__dict__.pop("compliance", None)

    @cached_property
    def compliance(self) -> Array:
        """How far a unit gradient on the predecessor's plan moves that plan."""
        return np.asarray(np.linalg.inv(self.hessian[: self.horizon, : self.horizon]), dtype=float)

    def at_rest(self, term: Term) -> Array:
        """The signals for zero commands, leaving out drag."""
        own, ahead, gap = term.own, term.ahead, term.gap
        state = [gap - term.spacing.gap, ahead.speed, ahead.drive, own.speed, own.drive]
        state += [term.previous, term.spacing.drift, gap, ahead.resistance, own.resistance]
        return self._of_constants @ np.array(state)

    def with_drag(self, term: Term, signals: Array) -> tuple[Array, Array]:
        """The exact signals and their derivative in the plans, given the signals without drag."""
        p = self.horizon
        loads, slopes = [], np.zeros(2 * p)
        for block, motion in enumerate((term.ahead, term.own)):
            speed, lost = motion.speed, 0.0
            for step, speed_without in enumerate(signals[block * p : (block + 1) * p].tolist()):
                loads.append(motion.drag * speed * speed)
                lost += self.period * loads[-1]
                speed = speed_without - lost
                if step + 1 < p:
                    slopes[block * p + step] = 2 * motion.drag * speed
        # Each step's load depends on the speed at the end of the step before.
        load_of_speed = np.diag(slopes[:-1], -1)
        loop = np.eye(2 * p) - self.of_loads[: 2 * p] @ load_of_speed
        load_of_plans = load_of_speed @ np.linalg.solve(loop, self.of_plans[: 2 * p])
        return signals + self.of_loads @ loads, self.of_plans + self.of_loads @ load_of_plans


def _signals(weights: Weights, period: float, lag_ahead: float, lag: float) -> tuple[Array, Array]:
    """The map at zero headway, and its change per second of headway.

    Each signal is carried as its row of coefficients, so the formulas read as they do for numbers.
    """
    p = len(weights.gap)
    basis = np.eye(4 * p + len(STATE))
    plan_ahead, plan, load_ahead, load = basis[: 4 * p].reshape(4, p, -1)
    gap_error, speed_ahead, drive_ahead, speed, drive, previous, drift, gap = basis[4 * p :]

    x_ahead, v_ahead, a_ahead = _roll(
        speed_ahead, drive_ahead, plan_ahead, load_ahead, period, lag_ahead
    )
    x, v, a = _roll(speed, drive, plan, load, period, lag)
    times = period * np.arange(1, p + 1)[:, None]
    net, net_ahead = plan - load, plan_ahead - load_ahead
    command, command_ahead = (net, net_ahead) if weights.net else (plan, plan_ahead)

    def rate(signal: Array, start: Array) -> Array:
        return np.diff(signal, axis=0, prepend=start[None]) / period

    def residuals(z: Array, dz: Array, ddz: Array, d: Array, accel: Array) -> Array:
        rows = [
            np.sqrt(weights.gap)[:, None] * z,
            np.sqrt(weights.speed)[:, None] * dz,
            period * np.sqrt(weights.effort)[:, None] * d,
        ]
        if weights.comfort:
            rows.append(np.sqrt(weights.comfort) * accel)
        if weights.terminal is not None:
            values, vectors = np.linalg.eigh(weights.terminal)
            root = np.sqrt(np.maximum(values, 0))[:, None] * vectors.T
            rows.append(root @ np.array([z[-1], dz[-1], ddz[-1]]))
        return np.vstack(rows)

    plain = residuals(
        gap_error + x_ahead - x - times * drift,
        v_ahead - v - drift,
        a_ahead - a,
        command - weights.relative * command_ahead,
        net,
    )
    filtered = float(weights.filtered)
    per_headway = residuals(
        -v,
        -filtered * a,
        -filtered * rate(a, drive - load[0]),
        filtered * rate(net, previous - load[0]),
        0 * net,
    )
    motion = np.vstack([v_ahead, v, gap + x_ahead - x])
    return np.vstack([motion, plain]), np.vstack([0 * motion, per_headway])


def _roll(
    speed: Array, drive: Array, plan: Array, loads: Array, period: float, lag: float
) -> tuple[Array, Array, Array]:
    """Distance, speed and acceleration at the end of each step."""
    decay, speed_gain, position_gain = lag_gains(lag, period)
    distance, steps = 0 * speed, []
    for command, load in zip(plan, loads, strict=True):
        accel, surplus = command - load, drive - command
        distance = distance + period * speed + period**2 / 2 * accel + position_gain * surplus
        speed = speed + period * accel + speed_gain * surplus
        drive = command + decay * surplus
        steps.append((distance, speed, drive - load))
    distances, speeds, accels = np.array(steps).transpose(1, 0, 2)
    return distances, speeds, accels
