"""The built-in plant: vehicles on one lane, integrated exactly between changes of command."""

from __future__ import annotations

import math
import random
from collections import deque
from collections.abc import Callable, Mapping, Sequence
from itertools import pairwise

from platoon_mpc.model.vehicle import GRAVITY, Vehicle, lag_gains
from platoon_mpc.scenario.scenario import Scenario
from platoon_mpc.scenario.schema import BodyKeys, Manoeuvre
from platoon_mpc.sim.lane_changes import cut_in_gap, human_accel, human_car, joining_gap
from platoon_mpc.sim.plant import Truth


class _Body:
    """One vehicle. A human-driven car has no number."""

    def __init__(self, number: int | None, vehicle: Vehicle, position: float, speed: float) -> None:
        self.number, self.vehicle, self.position, self.speed = number, vehicle, position, speed
        self.lag, self.delay, self.mass_ratio, self.noise = vehicle.lag, 0.0, 1.0, 0.0
        self.grade: Callable[[float], float] = lambda _: 0.0
        self.drive = self.command = self.disturbance = 0.0
        #: Commands on their way to the actuator: (seconds into this period, acceleration).
        self.pending: deque[tuple[float, float]] = deque()
        self.least_gap, self.touching, self.collided = math.inf, False, False

    @property
    def load(self) -> float:
        drag = self.vehicle.drag * self.speed**2 / self.mass_ratio
        return (
            drag + GRAVITY * (self.vehicle.rolling + self.grade(self.position)) - self.disturbance
        )

    def accel(self, command: float) -> float:
        accel = (self.drive if self.lag or self.delay else command) / self.mass_ratio - self.load
        return accel if self.speed > 0 else max(accel, 0.0)

    def move(self, start: float, end: float) -> None:
        """One step of the plant, over which the load is held."""
        load = self.load
        while self.pending and self.pending[0][0] < end - 1e-9:
            instant, command = self.pending.popleft()
            if instant > start + 1e-9:
                self._hold(round(instant - start, 12), load)
                start = instant
            self.command = command
        self._hold(round(end - start, 12), load)

    def _hold(self, duration: float, load: float) -> None:
        decay, speed_gain, position_gain = lag_gains(self.lag, duration)
        accel = self.command / self.mass_ratio - load
        surplus = (self.drive - self.command) / self.mass_ratio
        speed = self.speed + duration * accel + speed_gain * surplus
        if speed < 0:
            # It stops within the step, and its brakes hold it.
            self.position += 0.5 * duration * self.speed**2 / (self.speed - speed)
        else:
            travel = duration * (self.speed + 0.5 * duration * accel) + position_gain * surplus
            self.position += max(travel, 0.0)
        self.speed = max(speed, 0.0)
        self.drive = self.command + decay * (self.drive - self.command)


class BuiltinPlant:
    def __init__(self, scenario: Scenario) -> None:
        self._scenario, self._random = scenario, random.Random(f"plant {scenario.keys.seed}")
        self._substeps = round(scenario.period / scenario.keys.plant.step)
        platoon = scenario.keys.platoon
        self._numbered: dict[int, _Body] = {}
        self._lane = [self._new_body(0, 0.0, platoon.initial_speed)]
        for number in range(1, platoon.size + 1):
            self._append(number, scenario.initial_gap(number))
        self._disturb()

    def observe(self) -> dict[int, Truth]:
        lead = self._lane[0]
        truths = {0: Truth(lead.position, lead.speed, math.inf, lead.speed, None, math.inf, False)}
        for ahead, body in pairwise(self._lane):
            if body.number is not None:
                gap = _gap(ahead, body)
                seen = gap, ahead.speed, ahead.vehicle, min(body.least_gap, gap), body.collided
                truths[body.number] = Truth(body.position, body.speed, *seen)
            elif body.collided and ahead.number is not None:
                truths[ahead.number] = truths[ahead.number]._replace(collided=True)
        return truths

    def accel(self, vehicle: int, command: float) -> float:
        return self._numbered[vehicle].accel(command)

    def advance(self, commands: Mapping[int, Sequence[tuple[float, float]]]) -> None:
        period, lane = self._scenario.period, self._lane
        for body in lane:
            body.least_gap, body.collided = math.inf, False
            if body.number is not None:
                body.pending += [(at + body.delay, accel) for at, accel in commands[body.number]]
        for substep in range(self._substeps):
            start, end = period * substep / self._substeps, period * (substep + 1) / self._substeps
            lane[0].move(start, end)
            for ahead, body in pairwise(lane):
                if body.number is None:
                    seen = _gap(ahead, body), ahead.speed, ahead.accel(ahead.command)
                    body.command = human_accel(body.vehicle, body.speed, *seen)
                body.move(start, end)
                gap = _gap(ahead, body)
                body.least_gap = min(body.least_gap, gap)
                body.collided |= gap <= 0 and not body.touching
                body.touching = gap <= 0
        for body in lane:
            body.pending = deque((at - period, accel) for at, accel in body.pending)
        self._disturb()

    def perform(self, manoeuvre: Manoeuvre) -> str | None:
        lane, number = self._lane, manoeuvre.vehicle
        if manoeuvre.action == "join" and number is not None:
            self._append(number, joining_gap(manoeuvre, lane[-1].speed))
        if manoeuvre.action not in ("leave", "cut-in", "cut-out"):
            return None
        index = [body.number for body in lane].index(number)
        ahead, body = lane[index - 1], lane[index]
        if manoeuvre.action == "leave":
            del lane[index]
        elif manoeuvre.action == "cut-out" and ahead.number is None:
            del lane[index - 1]
        elif manoeuvre.action == "cut-in":
            car = human_car(self._scenario)
            if (gap := cut_in_gap(manoeuvre, _gap(ahead, body), car)) is None:
                return f"the car does not fit into the gap of {_gap(ahead, body):.1f} m"
            lane.insert(index, _Body(None, car, body.position + gap + car.length, ahead.speed))
        return None

    def close(self) -> None:
        """There is nothing to release."""

    def _append(self, number: int, gap: float) -> None:
        tail = self._lane[-1]
        position = tail.position - tail.vehicle.length - gap
        self._lane.append(self._new_body(number, position, tail.speed))

    def _new_body(self, number: int, position: float, speed: float) -> _Body:
        scenario, plant = self._scenario, self._scenario.keys.plant
        body = self._numbered[number] = _Body(number, scenario.vehicles[number], position, speed)
        # The leader is what the scenario says it is, unless it is named.
        for keys in (plant if number else BodyKeys(), plant.vehicles.get(number, BodyKeys())):
            body.lag = body.lag if keys.lag is None else keys.lag
            body.delay = body.delay if keys.delay is None else keys.delay
            body.noise = body.noise if keys.accel_noise is None else keys.accel_noise
            body.mass_ratio = keys.mass_ratio or body.mass_ratio
        if number:
            body.grade = lambda position: scenario.grade(position) + plant.grade
        body.drive = body.command = body.load * body.mass_ratio
        return body

    def _disturb(self) -> None:
        for body in self._lane:
            body.disturbance = self._random.gauss(0.0, body.noise) if body.noise else 0.0


def _gap(ahead: _Body, body: _Body) -> float:
    return ahead.position - ahead.vehicle.length - body.position
