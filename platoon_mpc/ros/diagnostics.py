"""A vehicle's entry on /diagnostics."""

from __future__ import annotations

import math

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.node import Node

from platoon_mpc.control.interface import Mode, Report
from platoon_mpc.ros.messages import RELIABLE, to_stamp

_INTERVAL = 1.0
_LEVELS = {
    Mode.ACC: DiagnosticStatus.WARN,
    Mode.SAFEGUARD: DiagnosticStatus.WARN,
    Mode.STOP: DiagnosticStatus.ERROR,
}


class Diagnostics:
    """Publishes once a second, and at once when the mode changes."""

    def __init__(self, node: Node, number: int) -> None:
        self._publisher = node.create_publisher(DiagnosticArray, "/diagnostics", RELIABLE)
        self._number = number
        self._mode: Mode | None = None
        self._published_at = -math.inf
        self._dropped = self._unconverged = self._unconverged_before = 0

    def update(self, time: float, report: Report) -> None:
        command = report.command
        if command is None:
            return
        self._dropped += report.dropped
        self._unconverged += not command.converged
        if command.mode == self._mode and 0 <= time - self._published_at < _INTERVAL - 1e-9:
            return
        self._mode, self._published_at = command.mode, time
        converged = self._unconverged == self._unconverged_before
        self._unconverged_before = self._unconverged
        values = {
            "mode": command.mode.value,
            "converged": str(command.converged).lower(),
            "iterations": command.iterations,
            "latency": round(command.latency, 4),
            "unconverged_periods": self._unconverged,
            "dropped_messages": self._dropped,
        }
        status = DiagnosticStatus(
            level=_LEVELS.get(
                command.mode, DiagnosticStatus.OK if converged else DiagnosticStatus.WARN
            ),
            name=f"platoon/vehicle_{self._number}",
            hardware_id=f"vehicle_{self._number}",
            message=command.mode.value + ("" if converged else ", solver did not converge"),
            values=[KeyValue(key=key, value=str(value)) for key, value in values.items()],
        )
        message = DiagnosticArray(status=[status])
        message.header.stamp = to_stamp(time)
        self._publisher.publish(message)
