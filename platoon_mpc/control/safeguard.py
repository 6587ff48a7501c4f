"""The last check on a command: can the vehicle still stop if the one ahead brakes its hardest?

Both vehicles are simulated to standstill. The one ahead commands its full brake now. This one
keeps its old command until the new one takes effect, holds that until the next period's could
take effect, and then commands its full brake. A command is safe if the gap never falls below
the margin. Full braking is then safe in the next period too, so safety carries over.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from platoon_mpc.model.vehicle import Array, Motion

_GRID = np.linspace(0.0, 1.0, 129)
_RESOLUTION = 0.005
#: Far more than integrating on the grid can be off by, m.
_GRID_ERROR = 0.1


class Threat(NamedTuple):
    """The worst that the vehicle ahead can do, in accelerations net of its load."""

    gap: float
    speed: float
    #: A lower bound on its present acceleration.
    accel: float
    accel_min: float
    lag: float


class Safeguard:
    def __init__(self, period: float, latency: float, margin: float) -> None:
        self._period, self._latency, self._margin = period, latency, margin

    def can_wait(self, own: Motion, held: float, threat: Threat, wait: float) -> bool:
        """Whether the old command may stay in force for `wait` seconds."""
        return (
            self._clearly_safe(own, held, threat)
            or self._spare(own, held, threat, wait, own.accel_min) >= 0
        )

    def ceiling(
        self, own: Motion, held: float, threat: Threat, wait: float, wanted: float
    ) -> float:
        """The largest safe command up to `wanted`, or the full brake if none is safe."""
        if self._clearly_safe(own, max(held, wanted), threat):
            return wanted
        high, spare_high = wanted, self._spare(own, held, threat, wait, wanted)
        if spare_high >= 0:
            return wanted
        low, spare_low = own.accel_min, self._spare(own, held, threat, wait, own.accel_min)
        # False position; `low` stays safe throughout, so stopping early only brakes harder.
        for _ in range(6):
            if spare_low < _RESOLUTION:
                break
            guess = low + (high - low) * (spare_low - _RESOLUTION / 2) / (spare_low - spare_high)
            spare = self._spare(own, held, threat, wait, guess)
            if spare >= 0:
                low, spare_low = guess, spare
            else:
                high, spare_high = guess, spare
        return low

    def _clearly_safe(self, own: Motion, accel: float, threat: Threat) -> bool:
        """A rough test that spares the simulation at ordinary gaps. It errs on the safe side.

        This vehicle holds its peak speed for the whole lag, and the one ahead has no lag at all.
        """
        load = _mean_load(own)
        brake, floor = min(own.accel_min - load, -0.1), min(threat.accel, threat.accel_min, -0.1)
        delay = self._period + self._latency + own.lag
        peak = own.speed + max(accel - load, own.drive - load, 0.0) * delay
        closed = before = closing_before = 0.0
        for time in sorted((0.0, delay, delay + peak / -brake, max(threat.speed, 0.0) / -floor)):
            speed = peak + brake * max(time - delay, 0.0)
            closing = max(speed - max(threat.speed + floor * time, 0.0), 0.0)
            closed += (time - before) * (closing + closing_before) / 2
            before, closing_before = time, closing
        return closed + _GRID_ERROR < threat.gap - self._margin

    def _spare(self, own: Motion, held: float, threat: Threat, wait: float, accel: float) -> float:
        """The least gap over the whole stop, minus the margin."""
        load = _mean_load(own)
        brake = min(own.accel_min - load, -0.1)
        switch, release = wait + self._latency, self._period + self._latency
        # The command may take effect early, so until the switch the larger of the two counts.
        first, second, drive = max(held, accel) - load, accel - load, own.drive - load
        peak = own.speed + max(first, drive, 0.0) * (release + own.lag)
        times = (release + own.lag + peak / -brake) * _GRID
        changes = (first - drive, second - first, brake - second)
        speeds = _speeds(times, own.speed, drive, own.lag, (0.0, switch, release), changes)
        change = (threat.accel_min - threat.accel,)
        speeds -= _speeds(times, threat.speed, threat.accel, threat.lag, (0.0,), change)
        closed = (speeds.cumsum() - (speeds + speeds[0]) / 2).max() * times[1]
        # A vehicle that is already too close, but would get no closer, may stay.
        return max(threat.gap - self._margin, 0.0) - float(closed)


def _mean_load(own: Motion) -> float:
    """Drag fades with speed; over a stop it averages half of its first value."""
    return own.resistance + own.drag * own.speed**2 / 2


def _speeds(
    times: Array,
    speed: float,
    accel: float,
    lag: float,
    instants: tuple[float, ...],
    changes: tuple[float, ...],
) -> Array:
    """The speed under steps of the command, for a vehicle that cannot reverse."""
    since = np.maximum(times - np.array(instants)[:, None], 0.0)
    if lag:
        since += lag * np.expm1(since / -lag)
    speeds = speed + accel * times + np.array(changes) @ since
    return speeds - np.minimum(np.minimum.accumulate(speeds), 0.0)
