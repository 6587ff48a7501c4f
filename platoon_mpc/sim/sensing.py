"""From a vehicle's true state to what its sensors report."""

from __future__ import annotations

import math
import random

import numpy as np

from platoon_mpc.control.interface import Measurement
from platoon_mpc.scenario.scenario import Scenario
from platoon_mpc.sim.plant import Truth


class Sensing:
    def __init__(self, scenario: Scenario) -> None:
        self._scenario, self._keys = scenario, scenario.keys.sensors
        self._random = random.Random(f"sensors {scenario.keys.seed}")

    def measure(self, vehicle: int, step: int, truth: Truth) -> Measurement:
        keys = self._keys
        position = truth.position + self._noise(keys.position_noise)
        speed = truth.speed + self._noise(keys.speed_noise)
        gap = truth.gap + self._noise(keys.gap_noise)
        rate = truth.speed_ahead - truth.speed + self._noise(keys.gap_rate_noise)
        if self._scenario.has_fault("odometry", vehicle, step):
            position = speed = math.nan
        if keys.ahead == "none" or vehicle == 0:
            gap = rate = math.nan
        elif keys.ahead == "range":
            gap, rate = float(np.float32(gap)), math.nan  # as sensor_msgs/Range carries it
        return Measurement(step, position, speed, gap, rate)

    def _noise(self, deviation: float) -> float:
        return self._random.gauss(0.0, deviation) if deviation else 0.0
