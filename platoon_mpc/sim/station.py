"""A controller behind its radio: the object that both the runner and a ROS node drive."""

from __future__ import annotations

import heapq
import math
from collections import Counter, deque
from itertools import count

from platoon_mpc.analysis.status import Status
from platoon_mpc.control.agent import Agent
from platoon_mpc.control.interface import Command, Measurement, Output, Place, Report
from platoon_mpc.control.leader import Driver
from platoon_mpc.control.messages import MalformedMessageError, Message
from platoon_mpc.control.solvers.session import Solver
from platoon_mpc.scenario.controllers import build_controller
from platoon_mpc.scenario.scenario import Scenario
from platoon_mpc.sim.radio import Radio
from platoon_mpc.sim.speed_command import SpeedCommand

#: A receiver and the bytes for it.
Packet = tuple[int, bytes]

_LONGEST_ABSENCE = 20
_MOST_EARLY = 64
_MOST_IN_FLIGHT = 10_000


class Station:
    """Takes measurements, packets and the time; returns the packets to send."""

    def __init__(
        self,
        scenario: Scenario,
        number: int,
        solver: Solver | None = None,
        driver: Driver | None = None,
    ) -> None:
        self._scenario, self._number = scenario, number
        self._build = lambda: build_controller(scenario, number, solver, driver)
        self._controller: Agent | None = self._build()
        self._radio = Radio(scenario.keys.link, scenario.keys.seed, number)
        self._speed_command = SpeedCommand(scenario.period)
        self._early: deque[Message] = deque(maxlen=_MOST_EARLY)
        self._in_flight: list[tuple[float, int, int, int, Message]] = []
        self._arrivals = count()
        self._bytes = self._dropped = self._dropped_before = 0
        self.step, self.now = -1, -math.inf
        self.command: Command | None = None
        #: This period's packets by neighbour, counted before the radio loses any.
        self.sent: Counter[int] = Counter()
        self.received: Counter[int] = Counter()

    @property
    def wake(self) -> float:
        """When `advance` next has something to do."""
        wake = math.inf if self._controller is None else self._controller.wake
        return min(wake, self._in_flight[0][0]) if self._in_flight else wake

    @property
    def report(self) -> Report:
        return Report(self.command, self.sent.total(), self._bytes, self._dropped_before)

    @property
    def status(self) -> Status:
        peers = sorted(self.sent.keys() | self.received.keys())
        traffic = {peer: (self.sent[peer], self.received[peer]) for peer in peers}
        return Status(self.step, self.wake, self.report, traffic)

    def speed_command(self) -> float:
        """The period's command as a speed. Ask once a period, after the command is decided."""
        assert self._controller is not None and self.command is not None
        return self._speed_command.update(self._controller.motion, self.command.accel)

    def measure(self, measurement: Measurement, place: Place) -> list[Packet]:
        """Begin a period."""
        step = measurement.step
        # After a long absence, or when time runs backwards, what the controller knew is void.
        returns = self.step >= 0 and not 0 < step - self.step <= _LONGEST_ABSENCE
        if returns:
            self._in_flight.clear()
        self.step, self.now = step, step * self._scenario.period
        self._dropped_before = self._dropped + (self._controller.dropped if self._controller else 0)
        self.command, self._bytes, self._dropped = None, 0, 0
        self.sent.clear()
        self.received.clear()
        if self._scenario.has_fault("crash", self._number, step):
            self._controller = None
        elif self._controller is None or returns:
            self._controller = self._build()
        packets = []
        if self._controller is not None:
            self._controller.dropped = 0
            packets = self._pack(self._controller.measure(measurement, place))
        packets += self.advance(self.now)
        for _ in range(len(self._early)):
            packets += self._admit(self._early.popleft(), None)
        return packets

    def receive(self, data: bytes, now: float | None = None) -> list[Packet]:
        """Take a packet. Without `now`, time is simulated and the packet's stamp moves it on."""
        try:
            message = Message.decode(data, self._scenario.horizon, self._scenario.period)
        except MalformedMessageError:
            self._dropped += 1
            return []
        return self._admit(message, now)

    def advance(self, now: float) -> list[Packet]:
        """Run the timers, then the deliveries, that are due."""
        self.now = now = max(now, self.now)
        controller, packets = self._controller, []
        while controller is not None and controller.wake <= now:
            packets += self._pack(controller.tick(now))
        while self._in_flight and self._in_flight[0][0] <= now:
            message = heapq.heappop(self._in_flight)[-1]
            if controller is not None:
                packets += self._pack(controller.receive(message, now))
        return packets

    def _admit(self, message: Message, now: float | None) -> list[Packet]:
        if message.step > self.step:
            # The neighbour's measurement may just have come first.
            if self.step < 0 or message.step <= self.step + 2:
                self._early.append(message)
            else:
                self._dropped += 1
            return []
        if message.step == self.step:
            self.received[message.sender] += 1
            now = message.time if now is None else now
        now = self.now if now is None else max(now, self.now)
        if len(self._in_flight) < _MOST_IN_FLIGHT:
            for delay in self._radio.delays(message):
                order = message.sender, message.sequence, next(self._arrivals)
                heapq.heappush(self._in_flight, (now + delay, *order, message))
        return self.advance(now)

    def _pack(self, output: Output) -> list[Packet]:
        self.command = output.command or self.command
        packets = [(peer, message.encode()) for peer, message in output.messages]
        for peer, data in packets:
            self.sent[peer] += 1
            self._bytes += len(data)
        return packets
