"""The leader's controller: it follows its driver and tells the first follower."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from platoon_mpc.control.agent import Agent, Protocol, Timing
from platoon_mpc.control.estimator import STANDING, Estimator, for_planning
from platoon_mpc.control.interface import Measurement, Mode
from platoon_mpc.model.vehicle import Motion, Vehicle, held_plan

#: Gives the acceleration for a time and a speed.
Driver = Callable[[float, float], float]


class Leader(Agent):
    """Predicts that it will keep its acceleration, within the speed limits."""

    def __init__(self, vehicle: Vehicle, timing: Timing, driver: Driver, stop_accel: float) -> None:
        super().__init__(0, timing)
        self._vehicle, self._driver, self._stop_accel = vehicle, driver, stop_accel
        self._estimator = Estimator(vehicle, timing.period, lambda _: 0.0, learn_load=False)

    @property
    def motion(self) -> Motion | None:
        return self._estimator.motion

    def _run_period(self, measurement: Measurement) -> Protocol:
        motion = self._estimator.update(measurement)
        if motion is None or self._estimator.blind_for > 0:
            accel, mode = self._stop_accel, Mode.STOP
        else:
            accel, mode = self._driver(self.start, motion.speed), Mode.LEADER
        self._decide(accel, mode)
        self._estimator.commanded(accel, 0.0)
        if motion is None:
            return
        if motion.speed < STANDING:
            accel = max(accel, 0.0)
        motion, vehicle = for_planning(motion), self._vehicle
        commands = np.full(self.timing.horizon, accel)
        plan = held_plan(motion, commands, self.timing.period, vehicle.speed_min, vehicle.speed_max)
        yield from self._announce(motion, plan)
