"""A vehicle's controller on topics. The leader's node and the followers' are both this."""

from __future__ import annotations

import math
import time
from array import array
from typing import Any

from geometry_msgs.msg import AccelStamped, Twist
from std_msgs.msg import Float64, Float64MultiArray, UInt8MultiArray

from platoon_mpc.analysis.status import READY, Status
from platoon_mpc.control.interface import Measurement, Place
from platoon_mpc.control.leader import Driver
from platoon_mpc.ros.base import LONGEST_WAIT, ScenarioNode
from platoon_mpc.ros.diagnostics import Diagnostics
from platoon_mpc.ros.messages import BEST_EFFORT, RELIABLE, REPLAYED, to_stamp
from platoon_mpc.ros.sensor_inputs import SensorInputs
from platoon_mpc.scenario.schema import Manoeuvre
from platoon_mpc.sim.station import Packet, Station

#: In lockstep, a node that is still solving reports after this many idle seconds. On a perfect
#: link that is seldom needed, so it waits longer and spares the messages.
_IDLE = {True: 0.05, False: 0.001}
#: The share of the solver's budget for which odometry waits for the sensor ahead.
_SENSOR_GRACE = 0.3
#: In real time, reports wait for this share of the period, to leave the processor to the solvers.
_REPORT_AT = 0.5


class StationNode(ScenarioNode):
    def connect(self, number: int, driver: Driver | None = None) -> None:
        """Create the controller and its topics."""
        scenario, namespace = self.scenario, self.get_namespace()
        self.number, self.timeline = number, scenario.timeline
        self.station = Station(scenario, number, driver=driver)
        #: The platoon's namespace, and the way from this node's namespace to the vehicle's.
        self.root = namespace.rpartition("/")[0]
        self.prefix = f"vehicle_{number}/" if namespace == "/" else ""

        reliable = scenario.keys.link.qos == "reliable"
        self._solver_qos = (RELIABLE if reliable else BEST_EFFORT) if self.realtime else REPLAYED
        self._peers: dict[int, Any] = {}
        self._link_to(self.timeline.roster(0).places.get(number, Place(None, None)))
        self.create_subscription(
            UInt8MultiArray, self._inbox(number), self._packet, self._solver_qos
        )
        self.create_subscription(Float64, f"{self.root}/tick", self._tick, RELIABLE)
        self.follow_manoeuvres(f"{self.root}/manoeuvres", self.set_live_manoeuvres)
        ahead = scenario.keys.sensors.ahead if number else "none"
        self._sensors = SensorInputs(self, self.prefix, ahead, self._measure, self._repeat)
        self._accel = self.create_publisher(AccelStamped, f"{self.prefix}cmd_accel", RELIABLE)
        self._velocity = self.create_publisher(Twist, f"{self.prefix}cmd_vel", RELIABLE)
        status_topic = f"{self.root}/vehicle_{number}/status"
        self._status = self.create_publisher(Float64MultiArray, status_topic, RELIABLE)
        self._diagnostics = Diagnostics(self, number)

        self._commanded, self._diagnosed = False, READY
        self._reported: Status | None = None
        self._speed = 0.0
        # Instants on the steady clock.
        self._measured_at = self._active_at = self._greeted_at = -math.inf
        self._odometry_due = self._sensor_due = math.inf

    def set_live_manoeuvres(self, added: list[Manoeuvre]) -> None:
        self.timeline = self.scenario.timeline_with(added)

    def work(self) -> float:
        clock = time.monotonic()
        if self.station.step < 0 and clock > self._greeted_at + LONGEST_WAIT / 2:
            self._greet(clock)
        return self._keep_time(clock) if self.realtime else self._report_when_idle(clock)

    def _keep_time(self, clock: float) -> float:
        """Run the timers of real time: the sensors' watchdogs and the controller's own."""
        station, period = self.station, self.scenario.period
        if not self._sensors.waiting:
            self._sensor_due = math.inf
        elif self._sensor_due == math.inf:
            self._sensor_due = clock + _SENSOR_GRACE * self.scenario.keys.controller.budget
        elif clock >= self._sensor_due:
            self._sensors.release()
        if clock >= self._odometry_due:
            self._measure(self._sensors.blind(station.step + round(self._elapsed() / period)))
            self._odometry_due = clock + period
        if station.wake <= self._now():
            self._send(station.advance(self._now()))
        report_in = _REPORT_AT * period - self._elapsed()
        if report_in <= 0:
            report_in = math.inf
            if station.command is not None:
                self._report()
        clock = time.monotonic()
        watchdog_in = min(self._odometry_due, self._sensor_due) - clock
        return min(station.wake - self._now(), watchdog_in, report_in)

    def _report_when_idle(self, clock: float) -> float:
        """In lockstep the simulator moves time on once all are idle and nothing is under way."""
        if self.station.step < 0:
            return LONGEST_WAIT
        idle_for = _IDLE[self.scenario.keys.link.perfect]
        if self.station.wake < math.inf and clock < self._active_at + idle_for:
            return self._active_at + idle_for - clock
        self._report()
        return LONGEST_WAIT

    def _elapsed(self) -> float:
        return time.monotonic() - self._measured_at

    def _now(self) -> float:
        return (
            self.station.step * self.scenario.period + self._elapsed()
            if self.station.step >= 0
            else 0.0
        )

    def _measure(self, measurement: Measurement) -> None:
        place = self.timeline.roster(measurement.step).places.get(self.number)
        if place is None:
            self._odometry_due = math.inf  # off the lane, where somebody else drives
            return
        if self.realtime and self.station.step >= 0:
            self._report()
        self._measured_at, self._commanded = time.monotonic(), False
        timeout = max(self.scenario.keys.safety.odometry_timeout, self.scenario.period / 2)
        self._odometry_due = self._measured_at + self.scenario.period + timeout
        self._speed = measurement.speed if math.isfinite(measurement.speed) else self._speed
        self._link_to(place)
        self._send(self.station.measure(measurement, place))

    def _packet(self, message: UInt8MultiArray) -> None:
        self._send(
            self.station.receive(bytes(message.data), self._now() if self.realtime else None)
        )

    def _tick(self, message: Float64) -> None:
        period_end = (self.station.step + 1) * self.scenario.period - 1e-9
        if message.data == math.inf:
            self.finished = True
        # A vehicle that has left the lane is still in its last period, which is over.
        elif not self.realtime and self.station.wake <= message.data < period_end:
            self._send(self.station.advance(message.data))

    def _send(self, packets: list[Packet]) -> None:
        for peer, data in packets:
            self._peers[peer].publish(UInt8MultiArray(data=array("B", data)))
        if not self._commanded and self.station.command is not None:
            self._commanded = True
            self._publish_command()
            self._speed = max(self._speed + self.station.command.accel * self.scenario.period, 0.0)
            if self._velocity.get_subscription_count():
                velocity = Twist()
                velocity.linear.x = self._speed
                self._velocity.publish(velocity)
        self._active_at = time.monotonic()

    def _publish_command(self) -> None:
        if self.station.command is not None:
            message = AccelStamped()
            message.header.stamp = to_stamp(self.scenario.time(self.station.step))
            message.accel.linear.x = float(self.station.command.accel)
            self._accel.publish(message)

    def _repeat(self) -> None:
        """The simulator has sent a state again, so it still lacks something."""
        self._publish_command()
        self._reported = None

    def _report(self) -> None:
        station = self.station
        peers = station.sent.keys() | station.received.keys()
        traffic = {peer: (station.sent[peer], station.received[peer]) for peer in peers}
        status = Status(station.step, station.wake, station.report, traffic)
        if self.realtime:
            status = status._replace(wake=math.inf, traffic={})
        if status != self._reported:
            self._reported = status
            self._status.publish(Float64MultiArray(data=status.encode()))
        if station.command is not None and self._diagnosed != station.step:
            self._diagnosed = station.step
            self._diagnostics.update(self.scenario.time(station.step), station.report)

    def _greet(self, clock: float) -> None:
        """Say that this node is ready, again and again, once its topics have partners."""
        self._greeted_at = clock
        publishers = self._accel, *(self._peers.values() if self.realtime else ())
        if all(publisher.get_subscription_count() for publisher in publishers):
            ready = Status(READY, math.inf, self.station.report, {})
            self._status.publish(Float64MultiArray(data=ready.encode()))

    def _inbox(self, number: int) -> str:
        return f"{self.root}/vehicle_{number}/solver"

    def _link_to(self, place: Place) -> None:
        neighbours = place.neighbours
        for peer in self._peers.keys() - neighbours:
            self.destroy_publisher(self._peers.pop(peer))
        for peer in neighbours - self._peers.keys():
            topic = self._inbox(peer)
            self._peers[peer] = self.create_publisher(UInt8MultiArray, topic, self._solver_qos)
