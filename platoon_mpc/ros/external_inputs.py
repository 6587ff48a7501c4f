"""Sensor topics from somebody else's simulator: any rate, any stamps, any road."""

from __future__ import annotations

import math
import time
from collections.abc import Callable

from builtin_interfaces.msg import Time

from platoon_mpc.control.interface import Measurement
from platoon_mpc.ros.base import LONGEST_WAIT, ScenarioNode
from platoon_mpc.ros.messages import LATCHED, from_stamp, to_stamp
from platoon_mpc.ros.sensor_inputs import Reading, SensorInputs
from platoon_mpc.ros.waiter import catch_up
from platoon_mpc.sim import wire
from platoon_mpc.sim.odometer import make_odometer

#: Slower odometry counts as stale in between, s.
_LONGEST_INTERVAL = 1.0
#: A stamp that falls by more than this means that the simulator has been reset, s.
_RESET = 1.0
#: Stamps this long after the scenario's end are from another clock, s.
_OVERTIME = 30.0
_NAG_EVERY = 5.0
#: The time that a restarted leader gives the others to tell it of the run's start, s.
_SETTLE = 1.0


class ExternalInputs(SensorInputs):
    """Starts each period on time, with the latest odometry carried forward if none is due.

    All nodes count periods from the stamp on `start`. The leader takes it from its odometry once
    everybody is there, and each node repeats it for those that restart.
    """

    def __init__(
        self,
        node: ScenarioNode,
        topic: Callable[[str], str],
        number: int,
        on_measurement: Callable[[Measurement], None],
        root: str,
    ) -> None:
        self._sim_clock = None
        if node.get_parameter("use_sim_time").value:
            self._sim_clock = next(s for s in node.subscriptions if s.msg_type.__name__ == "Clock")
        super().__init__(node, topic, number, on_measurement, lambda: None)
        self._number, self._root = number, root
        self._odometer = make_odometer(node.scenario, number)
        self._start = node.announce(Time, f"{root}/start", LATCHED)
        node.listen(Time, f"{root}/start", lambda stamp: self._adopt(from_stamp(stamp)), LATCHED)
        self._started = False
        #: The last odometry from before the start was known.
        self._early: bytes | None = None
        self._latest: Reading | None = None
        self._refusal = ""
        self._accel, self._interval = 0.0, _LONGEST_INTERVAL
        # Instants on the steady clock.
        self._received_at = self._complete_at = math.inf
        self._nagged_at = time.monotonic()

    def _adopt(self, origin: int) -> None:
        if not self._started:
            self._started, self._node.origin = True, origin
            self._start.publish(to_stamp(origin))
            if self._early is not None:
                self._odom(self._early)

    def _odom(self, data: bytes) -> None:
        stamp, pose, speed = wire.read_odometry(data)
        if not self._started:
            self._early = data
            if time.monotonic() > self._complete_at + _SETTLE:
                self._adopt(stamp)
            return
        seconds, before = self._seconds(stamp), self._latest
        elapsed = math.inf if before is None else seconds - before.time
        self._refusal = ""
        if not -_LONGEST_INTERVAL < seconds < self._node.scenario.keys.duration + _OVERTIME:
            self._refusal = "its stamps lie outside the run; all vehicles need one clock"
        elif -_RESET < elapsed <= 0:
            self._refusal = "its stamps do not advance"
        if self._refusal:
            return
        if before is not None and 0 < elapsed <= _LONGEST_INTERVAL:
            self._interval, change = elapsed, (speed - before.rate) / elapsed
            # Fast odometry is averaged over about a period, as its noise would swamp the change.
            if math.isfinite(change):
                self._accel += min(elapsed / self._period, 1.0) * (change - self._accel)
        self._latest = Reading(seconds, self._odometer(seconds, pose, speed), speed)
        self._received_at = time.monotonic()
        step = self._step_at(seconds)
        # With the simulator's clock, periods may rightly be far ahead of late odometry.
        behind = self._sim_clock is not None and elapsed > 0 and step <= (self._step or 0)
        if step >= 0 and self._is_new(step) and not behind:
            self._begin(step, self._latest, self._accel)

    def _watch_odometry(self) -> float:
        self._nag()
        if not self._started and self._number == 0:
            self._await_the_others()
        if self._latest is None:
            return LONGEST_WAIT
        now = self._now(self._latest)
        step = self._step_at(now - self._grace)
        if step > (-1 if self._step is None else self._step):
            seconds = self._latest.time
            stale = step * self._period - seconds > self._interval + self._timeout
            odometry = Reading(seconds, math.nan, math.nan) if stale else self._latest
            self._begin(step, odometry, self._accel)
            return 0.0
        due = (-1 if self._step is None else self._step) + 1
        return max(due * self._period + self._grace - now, self._grace / 2)

    def _now(self, latest: Reading) -> float:
        """The simulator's time since the start."""
        if self._sim_clock is None:
            return latest.time + time.monotonic() - self._received_at
        # Read on demand, as a fast clock that woke the node would take a third of a core.
        catch_up(self._sim_clock)
        return self._seconds(self._node.get_clock().now().nanoseconds)

    def _await_the_others(self) -> None:
        complete = not self._absent() and self._node.recorder_is_ready
        self._complete_at = min(self._complete_at, time.monotonic()) if complete else math.inf

    def _absent(self) -> list[int]:
        numbers = range(1, self._node.scenario.keys.platoon.size + 1)
        status = f"{self._root}/vehicle_{{}}/status"
        return [i for i in numbers if not self._node.count_publishers(status.format(i))]

    def _nag(self) -> None:
        if time.monotonic() < self._nagged_at + _NAG_EVERY:
            return
        self._nagged_at, log = time.monotonic(), self._node.get_logger()
        if self._early is None and self._latest is None:
            log.warning(f"No odometry yet on {self._odometry.topic_name}.")
        elif self._refusal:
            log.warning(f"Ignoring {self._odometry.topic_name}: {self._refusal}.")
        elif not self._started and self._number == 0 and (absent := self._absent()):
            log.warning(f"Waiting for the nodes of vehicles {absent}.")
        elif self._latest is not None and math.isnan(self._latest.value):
            log.warning("No position: the odometry is NaN, or `travelled` has missed the start.")
        elif self._latest is not None and self._sensor is not None and self._ahead is None:
            log.warning(
                f"Nothing on {self._sensor.topic_name}; set sensors.ahead to what you have."
            )
