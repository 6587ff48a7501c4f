"""A vehicle's entry on /diagnostics."""

from __future__ import annotations

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue

from platoon_mpc.analysis.health import Health
from platoon_mpc.control.interface import Report
from platoon_mpc.ros.base import ScenarioNode
from platoon_mpc.ros.messages import to_stamp


class Diagnostics:
    def __init__(self, node: ScenarioNode, number: int) -> None:
        self._node, self._publisher = node, node.announce(DiagnosticArray, "/diagnostics")
        self._health = Health(number)

    def update(self, step: int, report: Report) -> None:
        if (fields := self._health.update(self._node.scenario.time(step), report)) is None:
            return
        fields["level"] = bytes([fields["level"]])
        fields["values"] = [KeyValue(**item) for item in fields["values"]]
        message = DiagnosticArray(status=[DiagnosticStatus(**fields)])
        message.header.stamp = to_stamp(self._node.stamp(step))
        self._publisher.publish(message)
