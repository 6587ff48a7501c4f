"""What a simulator must offer to be the plant."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple, Protocol

from platoon_mpc.model.vehicle import Vehicle
from platoon_mpc.scenario.schema import Manoeuvre


class Truth(NamedTuple):
    """A vehicle's true state. With nothing ahead, the gaps are infinite."""

    position: float
    speed: float
    gap: float
    speed_ahead: float
    #: The vehicle that the gap leads to, which may be a stranger.
    ahead: Vehicle | None
    #: The least gap, and whether a new collision began, during the last `advance`.
    least_gap: float
    collided: bool


class Plant(Protocol):
    def observe(self) -> dict[int, Truth]:
        """The platoon's vehicles that are on the road, by number."""

    def accel(self, vehicle: int, command: float) -> float:
        """A vehicle's acceleration at the start of the period in which it gets this command."""

    def advance(self, commands: Mapping[int, Sequence[tuple[float, float]]]) -> None:
        """Move on one period. Each vehicle's commands are (seconds from now, acceleration)."""

    def perform(self, manoeuvre: Manoeuvre) -> str | None:
        """Carry out a manoeuvre's physical part, or say why that is impossible."""

    def close(self) -> None: ...
