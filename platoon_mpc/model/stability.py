"""The closed loop of a cruising platoon, linearised, while no constraint binds."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import schur, solve_triangular

from platoon_mpc.model.prediction import Prediction
from platoon_mpc.model.term import Term
from platoon_mpc.model.vehicle import GRAVITY, Array, lag_gains

#: Of the central differences, in m, m/s and m/s².
_NUDGE = 1e-3
#: Beside a swing this small, against the leader's, a large ratio only shows a notch.
_FAINT = 1e-3
# The columns before the followers': a constant, and the leader's command, speed and drive.
_INPUTS = 4


class Member(NamedTuple):
    """A follower: its term when cruising without error, and how the real vehicle differs."""

    term: Term
    frozen_drag: bool
    #: The share of its error that the load estimate makes up in a period.
    learning: float
    lag: float
    delay: float
    mass_ratio: float
    unknown_grade: float


class _State(NamedTuple):
    """A vehicle's departures from cruising, each as a row of coefficients on the loop's state."""

    gap: Array
    speed: Array
    modelled_drive: Array
    learnt_load: Array
    drive: Array
    #: Past commands, the latest first.
    commands: Array


class ClosedLoop:
    """x⁺ = A·x + B·(1, leader's command, speed and drive), for all followers' states x.

    With `negotiated`, the plans minimise the sum of all terms. Without, each minimises its own
    term behind the plan ahead, as in the opening pass.
    """

    def __init__(self, members: Sequence[Member], negotiated: bool = True) -> None:
        self._period, self._leader_lag = members[0].term.period, members[0].term.ahead.lag
        sizes = [6 + math.floor(member.delay / self._period) for member in members]
        edges = np.cumsum([0, *sizes])
        basis = np.eye(_INPUTS + edges[-1])
        one, command, speed, drive = basis[:_INPUTS]
        states = [_State(0 * one, speed, drive, 0 * one, drive, 0 * one)]
        for block in np.split(basis[_INPUTS:], edges[1:-1]):
            states.append(_State(*block[:5], commands=block[5:]))  # type: ignore[misc]

        commands = _first_commands(members, states, one, command, negotiated)
        ahead, _, _ = _hold(0 * one, speed, drive, command, 0 * one, self._leader_lag, self._period)
        rows = []
        for member, state, own_command in zip(members, states[1:], commands, strict=True):
            travel, following = _advance(member, state, own_command, one)
            rows += [state.gap + ahead - travel, *following]
            ahead = travel
        matrix = np.vstack(rows)
        # States that nothing depends on, such as the drive without a lag, only cost time.
        used = np.count_nonzero(matrix[:, _INPUTS:], axis=0) > 0
        used[edges[:-1]] = used[edges[:-1] + 1] = True
        self._transition = matrix[used][:, _INPUTS:][:, used]
        self._inputs = matrix[used, :_INPUTS]
        #: Where each follower's states begin: with its gap, then its speed.
        self._starts = np.cumsum(used)[edges[:-1]] - 1

    @property
    def spectral_radius(self) -> float:
        # Along a nearly one-way chain the eigenvalues cluster, and rounding scatters them.
        # Scaling each follower down against its predecessor keeps them, and stops that.
        follower = np.searchsorted(self._starts, np.arange(len(self._transition)), "right")
        scaled = self._transition * 0.25 ** (follower[:, None] - follower)
        return float(abs(np.linalg.eigvals(scaled)).max())

    @property
    def steady_errors(self) -> Array:
        """Each follower's spacing error behind a steady leader. The loop must be stable."""
        settled = np.linalg.solve(np.eye(len(self._inputs)) - self._transition, self._inputs[:, 0])
        return np.asarray(settled[self._starts], dtype=float)

    def string_gains(self, frequencies: Array) -> Array:
        """Each follower's swing in speed over its predecessor's, by frequency (Hz) and follower.

        It is zero where the swing has died out before it reaches the predecessor.
        """
        shifts = np.exp(2j * np.pi * self._period * frequencies)
        decay, speed_gain, _ = lag_gains(self._leader_lag, self._period)
        drive = (1 - decay) / (shifts - decay)
        speed = (self._period + speed_gain * (drive - 1)) / (shifts - 1)
        forcing = self._inputs[:, 1:] @ np.array([1 / speed, np.ones_like(speed), drive / speed])
        triangle, rotation = schur(self._transition, output="complex")
        poles, negated = triangle.diagonal().copy(), np.asfortranarray(-triangle)
        responses: list[NDArray[np.complex128]] = []
        for shift, column in zip(shifts, forcing.T @ rotation.conj(), strict=True):
            np.fill_diagonal(negated, shift - poles)
            responses.append(solve_triangular(negated, column, check_finite=False))
        swings = abs(np.array(responses) @ rotation[self._starts + 1].T)
        ahead = np.hstack([np.ones((len(swings), 1)), swings[:, :-1]])
        return np.asarray(swings / np.where(ahead > _FAINT, ahead, np.inf))


def _first_commands(
    members: Sequence[Member], states: list[_State], one: Array, lead: Array, negotiated: bool
) -> list[Array]:
    """Eliminate the plans from the tail, then substitute from the front."""
    p = members[0].term.horizon
    curvature, slope = np.zeros((p, p)), np.zeros((p, len(one)))
    laws = []
    for member, (ahead, own) in reversed(list(zip(members, pairwise(states), strict=True))):
        hessian, sensitivity = _linearised(member.term, member.frozen_drag)
        gradient = sensitivity @ np.array([one, own.gap, own.commands[0], *ahead[1:4], *own[1:4]])
        pushes = np.hstack([hessian[p:, :p], gradient[p:] + slope])
        law = -np.linalg.solve(hessian[p:, p:] + curvature, pushes)
        laws.append(law)
        if negotiated:
            curvature = hessian[:p, :p] + hessian[:p, p:] @ law[:, :p]
            slope = gradient[:p] + hessian[:p, p:] @ law[:, p:]
    plan, commands = np.tile(lead, (p, 1)), []
    for law in reversed(laws):
        plan = law[:, :p] @ plan + law[:, p:]
        commands.append(plan[0])
    return commands


@lru_cache(maxsize=128)
def _linearised(term: Term, frozen_drag: bool) -> tuple[Array, Array]:
    """The cost's Hessian in both plans; and its gradient, followed by that gradient's changes.

    They are with the gap, the previous command, and each vehicle's speed, drive and resistance.
    """
    p = term.horizon
    prediction = Prediction(term.weights, term.period, term.ahead.lag, term.own.lag)
    prediction.set_headway(term.spacing.headway)
    cruising = np.repeat([term.ahead.load, term.own.load], p)

    def residuals(change: Array) -> tuple[Array, Array]:
        ahead, own = (
            motion._replace(
                position=motion.position + shift,
                speed=motion.speed + speed,
                drive=motion.drive + drive,
                resistance=motion.resistance + resistance,
            )
            for motion, shift, (speed, drive, resistance) in (
                (term.ahead, change[0], change[2:5]),
                (term.own, 0.0, change[5:]),
            )
        )
        if frozen_drag:
            ahead, own = ahead.with_frozen_drag(), own.with_frozen_drag()
        nudged = term._replace(ahead=ahead, own=own, previous=term.previous + change[1])
        signals, jacobian = prediction.signals(nudged, cruising)
        return signals[3 * p :], jacobian[3 * p :]

    residual, jacobian = residuals(np.zeros(8))
    slopes = [(residuals(h)[0] - residuals(-h)[0]) / (2 * _NUDGE) for h in _NUDGE * np.eye(8)]
    return jacobian.T @ jacobian, jacobian.T @ np.column_stack([residual, *slopes])


def _advance(
    member: Member, state: _State, command: Array, one: Array
) -> tuple[Array, list[Array]]:
    """The distance gained on cruising in one period, and the next state after the gap."""
    motion, period, ratio = member.term.own, member.term.period, member.mass_ratio
    drag = 2 * motion.drag * motion.speed * state.speed
    unmodelled = motion.resistance * (1 - 1 / ratio) + GRAVITY * member.unknown_grade
    load = drag / ratio + unmodelled * one

    history = np.vstack([command, state.commands])
    switch = member.delay - period * (len(history) - 2)
    travel, speed, drive = 0 * one, state.speed, state.drive / ratio
    for held, duration in ((history[-1], switch), (history[-2], period - switch)):
        if duration > 1e-12:
            travel, speed, drive = _hold(
                travel, speed, drive, held / ratio, load, member.lag, duration
            )

    believed = state.speed, state.modelled_drive, command, drag + state.learnt_load
    _, expected, modelled_drive = _hold(0 * one, *believed, motion.lag, period)
    learnt = state.learnt_load + member.learning * (expected - speed) / period
    learnt *= member.learning > 0
    return travel, [speed, modelled_drive, learnt, drive * ratio, history[:-1]]


def _hold(
    travel: Array, speed: Array, drive: Array, command: Array, load: Array, lag: float, time: float
) -> tuple[Array, Array, Array]:
    decay, speed_gain, position_gain = lag_gains(lag, time)
    accel, surplus = command - load, drive - command
    return (
        travel + time * (speed + time / 2 * accel) + position_gain * surplus,
        speed + time * accel + speed_gain * surplus,
        command + decay * surplus,
    )
