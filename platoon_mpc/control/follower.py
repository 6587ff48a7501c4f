"""A follower's controller: one period from measurement to command."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from platoon_mpc.control.agent import Agent, InterruptedProtocolError, Protocol, Timing
from platoon_mpc.control.estimator import Estimator, for_planning
from platoon_mpc.control.governor import Governor
from platoon_mpc.control.interface import Measurement, Mode
from platoon_mpc.control.lookout import Ahead, Lookout, LookoutSettings, with_stop
from platoon_mpc.control.messages import Kind, Message
from platoon_mpc.control.safeguard import Safeguard
from platoon_mpc.control.solvers.session import Session, Solver, SolverSettings
from platoon_mpc.model.prediction import Prediction
from platoon_mpc.model.problem import LocalProblem
from platoon_mpc.model.qp import Backend
from platoon_mpc.model.term import Spacing, Term
from platoon_mpc.model.vehicle import Motion, SafeDistance, Vehicle, held_plan
from platoon_mpc.model.weights import Weights

#: Net command that keeps a standing vehicle still, even on an unknown slope of 10 %.
_HOLD_ACCEL = -1.0
#: With a safeguard, a starting error larger than this is closed as a manoeuvre.
_LARGE_ERROR = 2.0
#: With a shorter headway a follower stops when its predecessor does, and need not foresee it.
_SHORT_HEADWAY = 0.2


@dataclass(frozen=True)
class FollowerSettings:
    """All that a follower is told beforehand. None of it describes another vehicle."""

    vehicle: Vehicle
    weights: Weights
    timing: Timing
    solver: Solver
    solving: SolverSettings
    backend: Backend
    lookout: LookoutSettings
    spacing: Spacing
    #: Whether `spacing.gap` runs from front to front, and so includes the predecessor's length.
    front_to_front: bool
    fallback_headway: float
    gap_change_rate: float
    grade: Callable[[float], float]
    learn_load: bool
    frozen_drag: bool
    credit_braking: bool
    safeguard: Safeguard | None
    stop_accel: float
    odometry_timeout: float


class Follower(Agent):
    def __init__(self, identity: int, settings: FollowerSettings) -> None:
        super().__init__(identity, settings.timing)
        self._settings, vehicle, period = settings, settings.vehicle, settings.timing.period
        self._estimator = Estimator(vehicle, period, settings.grade, settings.learn_load)
        self._lookout = Lookout(vehicle, settings.lookout)
        self._governor = Governor(period, settings.gap_change_rate)
        self._prediction: tuple[float, Prediction] | None = None
        self._memory: dict[str, Any] = {}
        self._back_heard: tuple[int | None, int] = (None, -1)
        self._heeds_front = self._holding = self._started = False

    @property
    def motion(self) -> Motion | None:
        return self._estimator.motion

    def _run_period(self, measurement: Measurement) -> Protocol:
        own = self._estimator.update(measurement)
        self._heeds_front = False
        if own is None:
            self._decide(self._settings.stop_accel, Mode.STOP)
            return
        self._lookout.look(measurement, own, self.place.front)
        wait = self._time_to_wait(own)
        first = None
        if wait and self._lookout.expects_message and self.place.front is not None:
            self._heeds_front = True
            try:
                first = yield self.place.front, (Kind.OPEN, Kind.FIXED)
            except InterruptedProtocolError as interruption:
                self.dropped += interruption.message is not None

        ahead = self._lookout.ahead()
        ceiling = self._ceiling(own, ahead, wait)
        blind = self._estimator.blind_for > self._settings.odometry_timeout + 1e-9
        if blind or (ahead is None and not self._lookout.road_is_free):
            yield from self._brake(own, self._settings.stop_accel, ceiling, Mode.STOP)
            return
        ahead = ahead or self._free_road(own)
        term = self._term(own, ahead, ceiling)
        self._holding = self._should_hold(term, ahead)
        if self._holding:
            yield from self._brake(own, own.load + _HOLD_ACCEL, ceiling, Mode.HOLD)
        else:
            yield from self._solve(own, term, ahead, first, may_wait=wait > 0)

    def _solve(
        self, own: Motion, term: Term, ahead: Ahead, first: Message | None, may_wait: bool
    ) -> Protocol:
        settings, horizon = self._settings, self.timing.horizon
        if self._prediction is None or self._prediction[0] != term.ahead.lag:
            prediction = Prediction(term.weights, term.period, term.ahead.lag, own.lag)
            self._prediction = term.ahead.lag, prediction
        problem = LocalProblem(term, self._prediction[1], settings.backend)
        session = Session(
            self, problem, settings.solving, self._memory, ahead.plan, for_planning(own)
        )
        negotiates = may_wait and not self.out_of_time and settings.solving.max_iterations > 0
        if negotiates and first is not None and first.kind == Kind.OPEN and ahead.cooperative:
            session.front, session.tally = first.sender, first.announcement(horizon)[2]
        else:
            self._decline()
            if term.ahead.lag and term.spacing.headway > _SHORT_HEADWAY:
                session.plan_ahead = with_stop(term.ahead, ahead.plan, term.period)
        if negotiates and self._back_is_present():
            session.back = self.place.back
        try:
            yield from settings.solver(session)
        except InterruptedProtocolError as interruption:
            closing = interruption.message
            if closing is not None and closing.kind == Kind.FIXED:
                _, plan_ahead, (converged,) = closing.announcement(horizon)
                session.close(plan_ahead, bool(converged))
            else:
                self.dropped += closing is not None
                session.close(session.plan_ahead, converged=False)
        if first is not None and session.front is not None:
            self._lookout.hear(self.step, first.announcement(horizon)[0], session.plan_ahead)

        low, high = term.first_bounds
        accel = min(max(float(session.plan[0]), low), high)
        mode = Mode.COOPERATIVE if ahead.cooperative else Mode.ACC
        if accel > term.ceiling - 1e-6:
            mode = Mode.SAFEGUARD
        converged = (
            session.converged and negotiates and (first is not None or not ahead.cooperative)
        )
        self._apply(accel, mode, session.iterations, converged)
        if not session.follower_has_plan:
            yield from self._announce(session.motion, session.plan, converged)

    def _brake(self, own: Motion, accel: float, ceiling: float, mode: Mode) -> Protocol:
        """Move the command to `accel` within the limits, without optimising."""
        vehicle, period, held = self._settings.vehicle, self.timing.period, self._estimator.command
        change = math.inf if vehicle.jerk_max is None else vehicle.jerk_max * period
        accel = max(min(max(accel, held - change), held + change, ceiling), vehicle.accel_min)
        self._decline()
        self._apply(accel, mode)
        motion = for_planning(own)
        plan = np.full(self.timing.horizon, accel if own.speed > 0.2 else own.load)
        yield from self._announce(motion, held_plan(motion, plan, period, 0.0, math.inf))

    def _apply(self, accel: float, mode: Mode, iterations: int = 0, converged: bool = True) -> None:
        self._decide(accel, mode, iterations, converged)
        self._estimator.commanded(accel, self.now - self.start)

    def _time_to_wait(self, own: Motion) -> float:
        """The solver's time budget, or zero if the old command must not last that long."""
        safeguard, budget = self._settings.safeguard, self.timing.budget
        if safeguard is None or not (threat := self._lookout.threat(self._lookout.ahead(), own)):
            return budget
        return budget if safeguard.can_wait(own, self._estimator.command, threat, budget) else 0.0

    def _ceiling(self, own: Motion, ahead: Ahead | None, wait: float) -> float:
        """The safeguard's limit on the command; infinite if it lies beyond the vehicle's own."""
        safeguard, vehicle = self._settings.safeguard, self._settings.vehicle
        if safeguard is None or not (threat := self._lookout.threat(ahead, own)):
            return math.inf
        held, reachable = self._estimator.command, vehicle.accel_max
        if vehicle.jerk_max is not None:
            reachable = min(reachable, held + vehicle.jerk_max * self.timing.period)
        ceiling = safeguard.ceiling(own, held, threat, wait, reachable)
        return ceiling if ceiling < reachable else math.inf

    def _term(self, own: Motion, ahead: Ahead, ceiling: float) -> Term:
        settings, vehicle = self._settings, self._settings.vehicle
        own, other = for_planning(own), ahead.motion
        if settings.credit_braking:
            safe = SafeDistance.braking(vehicle, other)
        else:
            safe = SafeDistance.published(vehicle)
        spacing = self._spacing(own, ahead, safe)
        if settings.frozen_drag:
            own, other = own.with_frozen_drag(), other.with_frozen_drag()
        held, period = self._estimator.command, self.timing.period
        return Term(period, vehicle, settings.weights, own, other, spacing, safe, held, ceiling)

    def _spacing(self, own: Motion, ahead: Ahead, safe: SafeDistance) -> Spacing:
        settings, other = self._settings, ahead.motion
        gap, headway, _ = self.place.spacing or settings.spacing
        if self.place.spacing is None and settings.front_to_front:
            gap -= other.length
        if not ahead.cooperative:
            headway = max(headway, settings.fallback_headway)
        if settings.credit_braking and own.speed > 1:
            # Aim no closer than is safe at equal speeds: weak brakes get a longer headway.
            headway = max(headway, (safe.gap(own.speed, own.speed) - gap) / own.speed)
        goal, actual = Spacing(gap, headway), other.position - other.length - own.position
        restart = self._lookout.new_target
        if not self._started and settings.safeguard is not None:
            restart = abs(actual - goal.at(own.speed)) > _LARGE_ERROR
        self._started = True
        if self._lookout.road_is_free and not ahead.cooperative:
            return Spacing(actual)
        return self._governor.spacing(goal, own.speed, actual if restart else None)

    def _free_road(self, own: Motion) -> Ahead:
        """An imagined vehicle far ahead at the own speed, which makes this one cruise."""
        motion = own._replace(position=own.position + 1000, drive=own.load)
        return Ahead(motion, np.full(self.timing.horizon, own.load), cooperative=False)

    def _should_hold(self, term: Term, ahead: Ahead) -> bool:
        """Whether to stand still. The thresholds for moving off are wider, so it never creeps."""
        if term.vehicle.speed_min > 0 or abs(term.spacing.drift) > 0.1:
            return False
        slack = 3 if self._holding else 1
        starts = ahead.cooperative and ahead.plan[0] - ahead.motion.load > 0.05
        return (
            term.own.speed < 0.15 * slack
            and ahead.motion.speed < 0.1 * slack
            and term.gap - term.spacing.gap < 0.5 * slack
            and not starts
        )

    def _back_is_present(self) -> bool:
        back, step = self._back_heard
        if back != self.place.back:
            self._back_heard = back, step = self.place.back, self.step
        silence = (self.step - step) * self.timing.period
        return silence <= self._settings.lookout.link_timeout + 1e-9

    def _overhear(self, message: Message) -> bool:
        if message.sender == self.place.back and message.step == self.step:
            self._back_heard = message.sender, message.step
        if message.sender != self.place.front or not message.announces:
            return False
        motion, plan, _ = message.announcement(self.timing.horizon)
        return self._lookout.hear(message.step, motion, plan)

    def _answer_unheeded(self, message: Message) -> None:
        if message.sender == self.place.front and not self._heeds_front:
            self._decline()

    def _decline(self) -> None:
        """Acknowledge the predecessor's plan, if one has come and nothing else answers it."""
        front, self._heeds_front = self.place.front, False
        if front is None or self._links[front].sent:
            return
        link = self._links[front]
        link.take()
        # Without repeats, only a follower that negotiates needs to know that this one is there.
        wanted = self.timing.retry is not None or (front and self._settings.solving.max_iterations)
        if link.used and wanted:
            self.send(front, Kind.ACK)
