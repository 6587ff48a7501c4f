"""Turns a vehicle's sensor topics into one measurement a period."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from typing import NamedTuple

from geometry_msgs.msg import Vector3Stamped
from nav_msgs.msg import Odometry
from sensor_msgs.msg import Range

from platoon_mpc.control.interface import Measurement
from platoon_mpc.ros.base import ScenarioNode
from platoon_mpc.ros.messages import NEWEST, RELIABLE, from_stamp
from platoon_mpc.ros.waiter import catch_up
from platoon_mpc.sim import wire

SENSOR_TYPES = {"radar": Vector3Stamped, "range": Range}
#: Odometry up to this many periods old was overtaken on the way; older means a new run.
_REORDERED = 3
#: The share of the solver's budget for which a period waits for a reading that is due.
_GRACE = 0.3
#: A gap that changes faster than this has jumped to another vehicle, m/s.
_FASTEST = 50.0


class Reading(NamedTuple):
    #: Since the scenario's start, s.
    time: float
    value: float
    rate: float


class SensorInputs:
    """The first odometry of each period starts it, once the sensor ahead has caught up."""

    def __init__(
        self,
        node: ScenarioNode,
        topic: Callable[[str], str],
        number: int,
        on_measurement: Callable[[Measurement], None],
        on_repeat: Callable[[], None],
    ) -> None:
        keys = node.scenario.keys
        self._node, self._period = node, node.scenario.period
        self._on_measurement, self._on_repeat = on_measurement, on_repeat
        self._grace = _GRACE * keys.controller.budget
        self._timeout = max(keys.safety.odometry_timeout, self._period / 2)
        self._ahead: Reading | None = None
        #: Carries a gap to the start of the period, also from a sensor that gives no rate.
        self._gap_slope = math.nan
        #: The position and speed at the start of a period that waits for the sensor ahead.
        self._held: tuple[float, float] | None = None
        self._step: int | None = None
        # Instants on the steady clock.
        self._began = self._odometry_due = self._sensor_due = math.inf
        qos, self._sensor = NEWEST if node.realtime else RELIABLE, None
        if number and (ahead := keys.sensors.ahead) != "none":
            radar = ahead == "radar"
            self._sensor = node.listen(
                SENSOR_TYPES[ahead],
                topic(ahead),
                self._radar if radar else self._range,
                qos,
                raw=radar,
                wakes=not node.realtime,
            )
        self._odometry = node.listen(Odometry, topic("odom"), self._odom, qos, raw=True)

    def keep_time(self) -> float:
        """Run the watchdogs of real time. Returns the seconds until they are next due."""
        if self._held is not None:
            self._release_if_complete()
            if time.monotonic() >= self._sensor_due:
                self._release()
        if self._held is not None:
            return self._grace / 8
        return self._watch_odometry()

    def rest(self) -> None:
        """Expect no odometry until some comes."""
        self._odometry_due = math.inf
        if not self._node.realtime:
            self._step = None  # news of a join may be late, and the state's repeat then counts

    def _watch_odometry(self) -> float:
        if self._step is not None and (clock := time.monotonic()) >= self._odometry_due:
            self._odometry_due = clock + self._period
            self._measure(self._step + round((clock - self._began) / self._period))
        return self._odometry_due - time.monotonic()

    def _seconds(self, stamp: int) -> float:
        return (stamp - self._node.origin) / 1e9

    def _step_at(self, seconds: float) -> int:
        return math.floor(seconds / self._period + 1e-6)

    def _is_new(self, step: int) -> bool:
        return self._step is None or not self._step - _REORDERED <= step <= self._step

    def _odom(self, data: bytes) -> None:
        stamp, pose, speed = wire.read_odometry(data)
        odometry = Reading(self._seconds(stamp), pose.position[0], speed)
        if self._is_new(step := self._step_at(odometry.time)):
            self._begin(step, odometry)
        elif not self._node.realtime and self._held is None:
            self._on_repeat()

    def _begin(self, step: int, odometry: Reading, accel: float = 0.0) -> None:
        """Carry the odometry to the start of the period."""
        seconds, position, speed = odometry
        if abs(age := step * self._period - seconds) > 1e-6:
            then = max(speed + age * accel, min(speed, 0.0))
            position, speed = position + age * (speed + then) / 2, then
        self._step, self._held, self._began = step, (position, speed), time.monotonic()
        self._sensor_due = self._began + self._grace
        self._odometry_due = self._began + self._period + self._timeout
        self._release_if_complete()

    def _radar(self, data: bytes) -> None:
        stamp, gap, rate = wire.read_stamped(data)
        self._see(Reading(self._seconds(stamp), gap, rate))

    def _range(self, message: Range) -> None:
        # REP 117: +inf is nothing in range, −inf is too close to measure.
        gap = math.inf if message.range > message.max_range else max(message.range, 0.0)
        self._see(Reading(self._seconds(from_stamp(message.header.stamp)), gap, math.nan))

    def _see(self, reading: Reading) -> None:
        before, self._ahead, self._gap_slope = self._ahead, reading, reading.rate
        if math.isnan(reading.rate) and before is not None and reading.time > before.time:
            self._gap_slope = (reading.value - before.value) / (reading.time - before.time)
        if not self._node.realtime:
            self._release_if_complete()

    def _look(self) -> None:
        # In real time the sensor does not wake the node, which saves a wake-up in each period.
        if self._sensor is not None and self._node.realtime:
            catch_up(self._sensor)

    def _release_if_complete(self) -> None:
        self._look()
        due = ((self._step or 0) - 0.5) * self._period
        if self._sensor is None or (self._ahead is not None and self._ahead.time > due):
            self._release()

    def _release(self) -> None:
        held, self._held = self._held, None
        if held is not None and self._step is not None:
            self._measure(self._step, *held)

    def _measure(self, step: int, position: float = math.nan, speed: float = math.nan) -> None:
        if math.isnan(speed):
            self._look()
        gap = rate = math.nan
        if self._ahead is not None:
            age = step * self._period - self._ahead.time
            if abs(age) <= 1.5 * self._period:
                _, gap, rate = self._ahead
                if abs(age) > 1e-6 and abs(self._gap_slope) < _FASTEST:
                    gap += age * self._gap_slope
        self._on_measurement(Measurement(step, position, speed, gap, rate))
