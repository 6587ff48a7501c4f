"""What a vehicle knows of its own motion beyond its odometry."""

from __future__ import annotations

import math
from collections.abc import Callable

from platoon_mpc.control.interface import Measurement
from platoon_mpc.model.vehicle import GRAVITY, Motion, Vehicle

#: Below this speed a vehicle stands, and its brakes make its motion no guide to its load.
STANDING = 0.05
DISTURBANCE_TIME = 1.5


class Estimator:
    """Follows the drive through the lag, bridges missing odometry, and can learn the load.

    The learnt load is a disturbance observer: it takes up whatever steady acceleration the
    model misses, such as a slope or a wrong mass.
    """

    def __init__(
        self, vehicle: Vehicle, period: float, grade: Callable[[float], float], learn_load: bool
    ) -> None:
        self._vehicle, self._period, self._grade = vehicle, period, grade
        self._gain = -math.expm1(-period / DISTURBANCE_TIME) if learn_load else 0.0
        self._disturbance = 0.0
        self._step = self._measured_step = -1
        self._held, self._latency = 0.0, 0.0
        #: The command in force.
        self.command = 0.0
        #: None until the first valid odometry.
        self.motion: Motion | None = None

    @property
    def blind_for(self) -> float:
        """Seconds since the last valid odometry."""
        return (self._step - self._measured_step) * self._period

    def update(self, measurement: Measurement) -> Motion | None:
        step, position, speed = measurement[:3]
        valid = math.isfinite(position) and math.isfinite(speed)
        expected = None
        if self.motion is not None:
            elapsed = (step - self._step) * self._period
            switch = min(self._latency, elapsed)
            expected = self.motion.after(self._held, switch) if switch else self.motion
            expected = expected.after(self.command, elapsed - switch)
            moving = min(self.motion.speed, expected.speed, speed) > 10 * STANDING
            if valid and moving and self._measured_step == self._step:
                self._disturbance += self._gain * (expected.speed - speed) / elapsed
        self._step, self._held, self._latency = step, self.command, 0.0
        if not valid:
            self.motion = expected
            return expected
        self._measured_step, vehicle, speed = step, self._vehicle, max(speed, 0.0)
        resistance = GRAVITY * (vehicle.rolling + self._grade(position)) + self._disturbance
        if expected is None:
            # Until told otherwise, the vehicle is cruising.
            self._held = self.command = resistance + vehicle.drag * speed**2
        drive = self.command if expected is None else expected.drive
        physics = vehicle.drag, vehicle.lag, vehicle.length, vehicle.accel_min, vehicle.speed_min
        self.motion = Motion(position, speed, drive, resistance, *physics)
        return self.motion

    def commanded(self, accel: float, latency: float) -> None:
        self.command, self._latency = accel, latency


def for_planning(motion: Motion) -> Motion:
    """A standing vehicle's brakes hold it; they must not make its prediction reverse."""
    if motion.speed < STANDING and motion.drive < motion.load:
        return motion._replace(drive=motion.load)
    return motion
