"""The simulator's end of one vehicle's topics."""

from __future__ import annotations

import math
import time

from geometry_msgs.msg import AccelStamped, Vector3Stamped
from nav_msgs.msg import Odometry
from sensor_msgs.msg import Range
from std_msgs.msg import Float64MultiArray

from platoon_mpc.analysis.status import Status
from platoon_mpc.control.interface import Command, Measurement, Mode, Report
from platoon_mpc.ros.base import ScenarioNode
from platoon_mpc.ros.messages import RELIABLE, from_stamp, to_stamp


class VehiclePort:
    def __init__(self, node: ScenarioNode, number: int) -> None:
        self._scenario, self._realtime = node.scenario, node.realtime
        name = f"vehicle_{number}"
        # One message each, filled in anew, as building them costs more than sending them.
        self._odometry = Odometry(child_frame_id=name)
        self._odometry.header.frame_id = "map"
        self._odom = node.create_publisher(Odometry, f"{name}/odom", RELIABLE)
        sensor = node.scenario.keys.sensors.ahead if number else "none"
        self._reading = Vector3Stamped()
        if sensor == "range":
            self._reading = Range(radiation_type=Range.INFRARED, max_range=1e6)
        self._reading.header.frame_id = name
        self._sensor = None
        if sensor != "none":
            self._sensor = node.create_publisher(type(self._reading), f"{name}/{sensor}", RELIABLE)
        node.create_subscription(AccelStamped, f"{name}/cmd_accel", self._on_command, RELIABLE)
        node.create_subscription(Float64MultiArray, f"{name}/status", self._on_status, RELIABLE)

        self._step = -1
        self._began = 0.0
        self._accel: tuple[float, float] | None = None
        #: The latest status of this period.
        self.status: Status | None = None
        #: On the steady clock: when the node last spoke, and last said something new.
        self.heard_at = self.changed_at = -math.inf

    @property
    def ready(self) -> bool:
        return self.heard_at > -math.inf and self._odom.get_subscription_count() > 0

    @property
    def lacks_command(self) -> bool:
        """Whether the node says that it has sent a command which has not come."""
        return bool(self.status and self.status.report.command) and self._accel is None

    def publish(self, measurement: Measurement, began: float) -> None:
        """Send the state of a period that began at an instant of the steady clock."""
        if measurement.step != self._step:
            self._step, self._began, self._accel, self.status = measurement.step, began, None, None
        stamp = to_stamp(self._scenario.time(measurement.step))
        if self._sensor is not None:
            self._reading.header.stamp = stamp
            if isinstance(self._reading, Range):
                self._reading.range = float(measurement.gap)
            else:
                self._reading.vector.x = float(measurement.gap)
                self._reading.vector.y = float(measurement.gap_rate)
            self._sensor.publish(self._reading)
        self._odometry.header.stamp = stamp
        self._odometry.pose.pose.position.x = float(measurement.position)
        self._odometry.twist.twist.linear.x = float(measurement.speed)
        self._odom.publish(self._odometry)

    def report(self) -> Report:
        """The period's outcome. The command is the one on `cmd_accel`; the status describes it."""
        report = self.status.report if self.status else Report()
        if self._accel is None:
            return report._replace(command=None)
        accel, latency = self._accel
        command = (report.command or Command(accel, Mode.COOPERATIVE))._replace(accel=accel)
        if self._realtime:
            command = command._replace(latency=min(latency, self._scenario.period))
        return report._replace(command=command)

    def _on_command(self, message: AccelStamped) -> None:
        step = round(from_stamp(message.header.stamp) / self._scenario.period)
        accel = message.accel.linear.x
        if step == self._step and self._accel is None and math.isfinite(accel):
            self._accel = accel, time.monotonic() - self._began

    def _on_status(self, message: Float64MultiArray) -> None:
        if (status := Status.decode(message.data)) is None:
            return
        self.heard_at = time.monotonic()
        if status.step == self._step >= 0 and status != self.status:
            self.status, self.changed_at = status, self.heard_at
