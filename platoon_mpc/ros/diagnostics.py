"""A vehicle's entry on /diagnostics."""

from __future__ import annotations

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.node import Node

from platoon_mpc.analysis.health import Health
from platoon_mpc.control.interface import Report
from platoon_mpc.ros.messages import RELIABLE, to_stamp


class Diagnostics:
    def __init__(self, node: Node, number: int) -> None:
        self._publisher = node.create_publisher(DiagnosticArray, "/diagnostics", RELIABLE)
        self._health = Health(number)

    def update(self, time: float, report: Report) -> None:
        if (fields := self._health.update(time, report)) is None:
            return
        fields["level"] = bytes([fields["level"]])
        fields["values"] = [KeyValue(**item) for item in fields["values"]]
        message = DiagnosticArray(status=[DiagnosticStatus(**fields)])
        message.header.stamp = to_stamp(time)
        self._publisher.publish(message)
