"""One vehicle in one period: a row of `trajectory.csv`."""

from __future__ import annotations

import math
from typing import NamedTuple


class Row(NamedTuple):
    """The leader's gaps are NaN, and are written as empty cells."""

    time: float
    vehicle: int
    position: float
    speed: float
    accel: float
    #: Applied from `time` + `latency` on.
    command: float
    gap: float
    spacing_error: float
    mode: str
    safe_gap: float
    #: The least gap at any step of the plant since the row before.
    least_gap: float
    #: 1 if the plant has reported a new collision of this vehicle since the row before.
    collided: int
    latency: float
    #: 1 if, in real time, the command came after the deadline or not at all.
    missed: int
    iterations: int
    converged: int
    #: Solver messages sent, their size, and those received but malformed or stale.
    messages: int
    bytes: int
    dropped: int
    #: Of whatever the gap leads to, which may be a stranger.
    speed_ahead: float = math.nan
