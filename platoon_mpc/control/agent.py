"""The part that the leader's and the followers' controllers share: running a protocol in time."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Generator, Sequence
from dataclasses import dataclass

import numpy as np

from platoon_mpc.control.interface import Command, Measurement, Mode, Output, Place
from platoon_mpc.control.link import Link
from platoon_mpc.control.messages import FLOAT64, ITERATES, Kind, Message
from platoon_mpc.model.vehicle import Array, Motion

#: A protocol yields the neighbour that it waits for, with the kinds of message that it expects.
Wait = tuple[int, tuple[Kind, ...]]
Protocol = Generator[Wait, Message, None]

#: Nobody acknowledges a plan that is sent when time is up, so it is repeated this often.
_LATE_REPEATS = 2


class InterruptedProtocolError(Exception):
    """Thrown into a protocol when its time is up, or with a message that it did not expect."""

    def __init__(self, message: Message | None = None) -> None:
        self.message = message


@dataclass(frozen=True)
class Timing:
    period: float
    horizon: int
    #: Seconds after the measurement at which the best command so far is taken.
    budget: float
    #: Seconds between repeats of an unanswered message; None sends each message once.
    retry: float | None
    #: Of the messages that carry a solver's iterates.
    encoding: int = FLOAT64


class Agent(ABC):
    """A controller without I/O.

    Call `measure` once a period, `receive` for each message, and `tick` when the time reaches
    `wake`. A message of a period that has not begun here must wait for that period's `measure`.
    """

    def __init__(self, identity: int, timing: Timing) -> None:
        self.identity, self.timing = identity, timing
        self.step = -1
        self.now = self.start = 0.0
        self.place = Place(None, None)
        #: Messages that came too late, out of turn or from a stranger.
        self.dropped = 0
        self._links: defaultdict[int, Link] = defaultdict(Link)
        self._protocol: Protocol | None = None
        self._waiting: Wait | None = None
        self._output = Output()
        self._next_retry = math.inf
        self._late_repeats = 0

    @property
    def wake(self) -> float:
        """When `tick` is next due."""
        if self._protocol is not None:
            return min(self.start + self.timing.budget, self._next_retry)
        return self._next_retry if self._late_repeats else math.inf

    def measure(self, measurement: Measurement, place: Place) -> Output:
        self.step, self.place = measurement.step, place
        self.now = self.start = measurement.step * self.timing.period
        self._links.clear()
        self._late_repeats = 0
        self._next_retry = self.now + (self.timing.retry or math.inf)
        self._protocol = self._run_period(measurement)
        self._waiting = next(self._protocol, None)
        if self._waiting is None:
            self._protocol = None
        return self._flush()

    def receive(self, message: Message, now: float) -> Output:
        self.now = now
        if not self._knows(message.sender) or message.step > self.step:
            self.dropped += 1
        elif message.step < self.step:
            self.dropped += not self._overhear(message)
        elif self._links[message.sender].accept(message):
            self._overhear(message)
            self._resume()
            self._answer_unheeded(message)
        elif self.timing.retry is not None:
            self._repeat(message.sender, on_request=True)
        return self._flush()

    def tick(self, now: float) -> Output:
        self.now = now
        if self._protocol is not None and self.out_of_time:
            self._advance(InterruptedProtocolError())
        elif now >= self._next_retry and self.timing.retry is not None:
            self._next_retry = now + self.timing.retry
            self._late_repeats = max(self._late_repeats - 1, 0)
            for peer in self._links:
                self._repeat(peer, on_request=False)
        return self._flush()

    @property
    @abstractmethod
    def motion(self) -> Motion | None:
        """The vehicle's own at the start of the period, if it is known."""

    @property
    def out_of_time(self) -> bool:
        return self.now >= self.start + self.timing.budget

    def send(self, peer: int, kind: Kind, *parts: Array | Sequence[float]) -> None:
        link = self._links[peer]
        values: list[float] = []
        for part in parts:
            values += part.tolist() if isinstance(part, np.ndarray) else part
        payload = np.array(values, float)
        message = Message(kind, self.identity, link.sent, link.used, self.step, self.now, payload)
        if self.timing.encoding and kind in ITERATES:
            message = link.compactor.shrink(message, self.timing.encoding)
        link.record(message)
        self._output.messages.append((peer, message))

    @abstractmethod
    def _run_period(self, measurement: Measurement) -> Protocol:
        """Everything that the vehicle does in one period, as straight-line code."""

    def _knows(self, sender: int) -> bool:
        return sender in (self.place.front, self.place.back) or sender in self.place.others

    def _overhear(self, message: Message) -> bool:
        """Learn from a message whatever its age. True if it held news."""
        return False

    def _answer_unheeded(self, message: Message) -> None:  # noqa: B027
        """A chance to answer a message that the protocol may not be waiting for."""

    def _decide(
        self, accel: float, mode: Mode, iterations: int = 0, converged: bool = True
    ) -> None:
        self._output.command = Command(accel, mode, self.now - self.start, iterations, converged)

    def _announce(self, motion: Motion, plan: Array, converged: bool = True) -> Protocol:
        """Tell the follower the plan being applied, until it has heard."""
        back, retry = self.place.back, self.timing.retry
        if back is None:
            return
        first = self._links[back].sent == 0
        self.send(back, Kind.FIXED, motion, plan, [converged])
        if retry is None:
            return
        if self.out_of_time:
            self._late_repeats, self._next_retry = _LATE_REPEATS, self.now + retry
        elif first:
            try:
                yield back, (Kind.ACK,)
            except InterruptedProtocolError:
                return

    def _resume(self) -> None:
        while self._waiting is not None:
            peer, kinds = self._waiting
            message = self._links[peer].take()
            if message is None:
                return
            self._advance(message if message.kind in kinds else InterruptedProtocolError(message))

    def _advance(self, event: Message | InterruptedProtocolError) -> None:
        assert self._protocol is not None
        try:
            if isinstance(event, Message):
                self._waiting = self._protocol.send(event)
            else:
                self._waiting = self._protocol.throw(event)
        except StopIteration:
            self._protocol = self._waiting = None

    def _repeat(self, peer: int, on_request: bool) -> None:
        # Half an interval of quiet keeps two waiting neighbours from echoing each other.
        for message in self._links[peer].repeats(self.now, (self.timing.retry or 0) / 2):
            if on_request or message.kind != Kind.ACK:
                self._output.messages.append((peer, message))

    def _flush(self) -> Output:
        output, self._output = self._output, Output()
        return output
