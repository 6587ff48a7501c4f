"""Turns a vehicle's sensor topics, at any rate, into one measurement a period."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

from geometry_msgs.msg import Vector3Stamped
from nav_msgs.msg import Odometry
from sensor_msgs.msg import Range

from platoon_mpc.control.interface import Measurement
from platoon_mpc.ros.base import ScenarioNode
from platoon_mpc.ros.messages import NEWEST, RELIABLE, from_stamp

#: Odometry up to this many periods old was overtaken on the way; older means a new run.
_REORDERED = 3


class _Reading(NamedTuple):
    time: float
    value: float
    rate: float


class SensorInputs:
    """The first odometry of each period starts it, once the sensor ahead has caught up."""

    def __init__(
        self,
        node: ScenarioNode,
        prefix: str,
        ahead: str,
        on_measurement: Callable[[Measurement], None],
        on_repeat: Callable[[], None],
    ) -> None:
        self._period, self._realtime = node.scenario.period, node.realtime
        self._on_measurement, self._on_repeat = on_measurement, on_repeat
        self._expects_ahead = ahead != "none"
        self._ahead: _Reading | None = None
        self._odometry: _Reading | None = None
        self._step: int | None = None
        qos = NEWEST if node.realtime else RELIABLE
        if ahead == "radar":
            node.create_subscription(Vector3Stamped, f"{prefix}radar", self._radar, qos)
        elif ahead == "range":
            node.create_subscription(Range, f"{prefix}range", self._range, qos)
        self.odometry_topic = node.create_subscription(
            Odometry, f"{prefix}odom", self._odom, qos
        ).topic_name

    @property
    def waiting(self) -> bool:
        """Whether odometry is being held for the sensor ahead."""
        return self._odometry is not None

    def release(self) -> None:
        """Start the period with the odometry that is held, whatever the sensor ahead has said."""
        if self._odometry is None or self._step is None:
            return
        (time, position, speed), self._odometry = self._odometry, None
        early = time - self._step * self._period
        if abs(early) > 1e-6:
            position -= early * speed
        self._on_measurement(self.blind(self._step)._replace(position=position, speed=speed))

    def blind(self, step: int) -> Measurement:
        """A measurement without odometry."""
        gap = rate = math.nan
        if self._ahead is not None:
            age = step * self._period - self._ahead.time
            if abs(age) <= 1.5 * self._period:
                _, gap, rate = self._ahead
                if abs(age) > 1e-6 and math.isfinite(rate):
                    gap += age * rate
        return Measurement(step, math.nan, math.nan, gap, rate)

    def _odom(self, message: Odometry) -> None:
        time = from_stamp(message.header.stamp)
        step = math.floor(time / self._period + 1e-6)
        if self._step is not None and self._step - _REORDERED <= step <= self._step:
            if not self._realtime and not self.waiting:
                self._on_repeat()
            return
        self._step = step
        self._odometry = _Reading(time, message.pose.pose.position.x, message.twist.twist.linear.x)
        self._release_if_complete()

    def _radar(self, message: Vector3Stamped) -> None:
        self._ahead = _Reading(from_stamp(message.header.stamp), message.vector.x, message.vector.y)
        self._release_if_complete()

    def _range(self, message: Range) -> None:
        # REP 117: +inf is nothing in range, −inf is too close to measure.
        gap = math.inf if message.range > message.max_range else max(message.range, 0.0)
        self._ahead = _Reading(from_stamp(message.header.stamp), gap, math.nan)
        self._release_if_complete()

    def _release_if_complete(self) -> None:
        if self._step is None:
            return
        due = (self._step - 0.5) * self._period
        if not self._expects_ahead or (self._ahead is not None and self._ahead.time > due):
            self.release()
