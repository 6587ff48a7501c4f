"""Writes a run in one process as the bag that the ROS nodes would have made."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from platoon_mpc.analysis.bags.cdr import header, serialise, stamp
from platoon_mpc.analysis.bags.markers import MARKER_ARRAY, MARKERS, marker_array
from platoon_mpc.analysis.bags.writer import BagWriter
from platoon_mpc.analysis.health import Health
from platoon_mpc.analysis.record import Row
from platoon_mpc.analysis.truth import RUN, TRUTH, encode_run, encode_truth
from platoon_mpc.control.interface import Measurement
from platoon_mpc.scenario.scenario import Scenario
from platoon_mpc.sim import wire
from platoon_mpc.sim.station import Station

_STRING, _NUMBERS = "std_msgs/msg/String", "std_msgs/msg/Float64MultiArray"
_INFRARED = 1


class Recorder:
    """The bag's times are simulated time."""

    def __init__(self, scenario: Scenario, folder: Path) -> None:
        self._scenario, self._bag = scenario, BagWriter(folder)
        self._health = [Health(number) for number in range(len(scenario.vehicles))]
        self._start = self._now = 0.0
        self._bag.add_topic(f"/{RUN}", _STRING, latched=True)
        self._write(RUN, _STRING, data=encode_run(scenario))

    def measurements(self, measurements: Mapping[int, Measurement]) -> None:
        """Begin a period."""
        self._start = self._now = self._scenario.time(measurements[0].step)
        self._write("clock", "rosgraph_msgs/msg/Clock", clock=stamp(self._start))
        for vehicle, measurement in measurements.items():
            name = f"vehicle_{vehicle}"
            if vehicle:
                self._write_sensor(name, measurement)
            odometry = wire.odometry(self._stamp, name, measurement.position, measurement.speed)
            self._store(f"{name}/odom", "nav_msgs/msg/Odometry", odometry)

    def packet(self, receiver: int, data: bytes) -> None:
        topic = f"vehicle_{receiver}/solver"
        self._store(topic, "std_msgs/msg/UInt8MultiArray", wire.uint8_array(data))

    def tick(self, now: float) -> None:
        if now > self._now:
            self._now = now
            self._write("tick", "std_msgs/msg/Float64", data=now)

    def outcomes(self, stations: Mapping[int, Station]) -> None:
        """End a period."""
        for vehicle, station in stations.items():
            name, report = f"vehicle_{vehicle}", station.report
            if report.command is not None:
                self._write_command(name, report.command.accel, station.speed_command())
            if health := self._health[vehicle].update(self._start, report):
                fields = {"header": header(self._start), "status": [health]}
                self._write("diagnostics", "diagnostic_msgs/msg/DiagnosticArray", **fields)
            self._store(f"{name}/status", _NUMBERS, wire.float64_array(station.status.encode()))

    def rows(self, rows: Sequence[Row]) -> None:
        self._store(TRUTH, _NUMBERS, wire.float64_array(encode_truth(rows)))
        self._store(MARKERS, MARKER_ARRAY, marker_array(self._scenario, rows))

    def close(self, summary: dict[str, Any] | None) -> None:
        with self._bag:
            if summary is not None:
                self._write(RUN, _STRING, data=encode_run(self._scenario, summary=summary))
                if summary["completed"]:
                    self._write("tick", "std_msgs/msg/Float64", data=math.inf)

    def _write_sensor(self, name: str, measurement: Measurement) -> None:
        sensor, head = self._scenario.keys.sensors.ahead, header(self._start, name)
        if sensor == "radar":
            data = wire.vector3_stamped(self._stamp, name, measurement.gap, measurement.gap_rate)
            self._store(f"{name}/radar", "geometry_msgs/msg/Vector3Stamped", data)
        elif sensor == "range":
            fields = {"radiation_type": _INFRARED, "max_range": 1e6, "range": measurement.gap}
            self._write(f"{name}/range", "sensor_msgs/msg/Range", header=head, **fields)

    def _write_command(self, name: str, accel: float, speed: float) -> None:
        data = wire.twist_stamped(self._stamp, accel)
        self._store(f"{name}/cmd_accel", "geometry_msgs/msg/AccelStamped", data)
        self._store(f"{name}/cmd_vel", "geometry_msgs/msg/Twist", wire.twist(speed))

    @property
    def _stamp(self) -> int:
        return round(self._start * 1e9)

    def _write(self, topic: str, type_name: str, **fields: Any) -> None:
        self._store(topic, type_name, serialise(type_name, fields))

    def _store(self, topic: str, type_name: str, data: bytes) -> None:
        self._bag.write(f"/{topic}", type_name, data, round(self._now * 1e9))
