"""From a simulator's poses to distance along the road."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from platoon_mpc.scenario.scenario import Scenario
from platoon_mpc.sim.wire import Pose

#: Takes the time since the run's start, a pose and the speed.
Odometer = Callable[[float, Pose, float], float]

#: A first reading later than this cannot be traced back to the start, s.
_LATEST_START = 1.0
#: A vehicle is looked for this far along the path from where it should be, m.
_SEARCH = 30.0


def make_odometer(scenario: Scenario, number: int) -> Odometer:
    keys = scenario.keys.plant.external
    offset = keys.offsets.get(number)
    if keys.distance == "travelled":
        start = _start_position(scenario, number) if offset is None else offset
        return _Travelled(start, exact=scenario.keys.sensors.shared_frame and number > 0)
    if keys.distance == "path":
        return _AlongPath(np.array(keys.path, float), offset or 0.0)
    return lambda _, pose, __: pose.position[0] + (offset or 0.0)


def _start_position(scenario: Scenario, number: int) -> float:
    last = min(number, scenario.keys.platoon.size)
    return -sum(
        scenario.vehicles[i - 1].length + scenario.initial_gap(i) for i in range(1, last + 1)
    )


class _Travelled:
    """Adds up the movement along the vehicle's heading, in which noise cancels."""

    def __init__(self, start: float, exact: bool) -> None:
        self._distance, self._exact = start, exact
        self._last: tuple[tuple[float, ...], tuple[float, ...]] | None = None

    def __call__(self, time: float, pose: Pose, speed: float) -> float:
        heading = _heading(pose.orientation)
        if not math.isfinite(sum(pose.position) + sum(heading) + speed):
            return math.nan
        if self._last is None:
            if self._exact and time > _LATEST_START:
                return math.nan  # a wrong position would be believed
            self._distance += time * speed
        else:
            position, before = self._last
            mean = [a + b for a, b in zip(before, heading, strict=True)]
            moved = sum(m * (b - a) for m, a, b in zip(mean, position, pose.position, strict=True))
            half_turn = math.asin(min(math.dist(before, heading) / 2, 1.0))
            arc_per_chord = half_turn / math.sin(half_turn) if half_turn else 1.0
            self._distance += arc_per_chord * moved / (math.hypot(*mean) or 1.0)
        self._last = pose.position, heading
        return self._distance


def _heading(orientation: tuple[float, ...]) -> tuple[float, ...]:
    """The body's x axis. A quaternion of zeros counts as no rotation."""
    x, y, z, w = orientation
    scale = 2 / (x * x + y * y + z * z + w * w or 1.0)
    return 1 - scale * (y * y + z * z), scale * (x * y + z * w), scale * (x * z - y * w)


class _AlongPath:
    """Projects onto a line of points. A closed one counts laps; an open one goes on straight."""

    def __init__(self, points: np.ndarray, offset: float) -> None:
        steps = np.diff(points, axis=0)
        lengths = np.hypot(*steps.T)
        real = lengths > 0
        self._starts, self._lengths = points[:-1][real], lengths[real]
        self._directions = steps[real] / self._lengths[:, None]
        self._before = self._lengths.cumsum() - self._lengths
        self._lap = float(self._lengths.sum()) if (points[0] == points[-1]).all() else 0.0
        self._low, self._high = np.zeros_like(self._lengths), self._lengths.copy()
        if not self._lap:
            self._low[0], self._high[-1] = -math.inf, math.inf
        self._offset = offset
        self._last: tuple[float, float] | None = None

    def __call__(self, time: float, pose: Pose, speed: float) -> float:
        relative = np.array(pose.position[:2]) - self._starts
        if not math.isfinite(relative[0].sum() + speed):
            return math.nan
        along = (relative * self._directions).sum(axis=1).clip(self._low, self._high)
        misses = np.hypot(*(relative - along[:, None] * self._directions).T)
        distances = self._before + along
        if self._last is not None:
            expected = self._last[1] + (time - self._last[0]) * speed
            if self._lap:
                distances += self._lap * np.round((expected - distances) / self._lap)
            # Where the road crosses itself, the nearest part may be another one.
            misses += np.maximum(abs(distances - expected) - _SEARCH, 0.0)
        self._last = time, float(distances[misses.argmin()])
        return self._last[1] + self._offset
