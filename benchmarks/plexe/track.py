"""The plant of the comparison: SUMO's `CC` vehicles, whose engine lag SUMO itself simulates."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import libsumo
import numpy as np

from platoon_mpc.model.vehicle import Vehicle
from platoon_mpc.scenario import Scenario
from platoon_mpc.sim.sumo.plant import SumoPlant, name_of

#: Plexe's gains for PATH's CACC, Ploeg's controller and the ACC.
_GAINS = {
    "c1": 0.5,
    "xi": 1,
    "omegaN": 0.2,
    "ploegH": 0.5,
    "ploegKp": 0.2,
    "ploegKd": 0.7,
    "lambda": 0.1,
}
ACC, PATH, PLOEG = 1, 2, 4
_STANDING = 0.01


class Result(NamedTuple):
    error: float
    least_gap: float
    #: The 2-norm of the last car's acceleration over the leader's.
    ratio: float
    collisions: int
    #: Of the whole platoon, per period.
    messages: float
    bytes: float


def configure(number: int, **settings: object) -> None:
    for key, value in settings.items():
        libsumo.vehicle.setParameter(name_of(number), f"carFollowModel.{key}", str(value))


class Track(SumoPlant):
    """A vehicle that gets commands obeys them; any other runs the controller set in SUMO.

    A command takes effect at the next whole step, as a beacon does. Every step is measured.
    """

    def __init__(self, scenario: Scenario) -> None:
        super().__init__(scenario)
        self.before_step: Callable[[int], None] = lambda step: None
        self._samples: list[list[tuple[float, float, float]]] = []
        self._collisions = 0
        for number in self._order:
            configure(number, ccac=ACC)

    @property
    def at_rest(self) -> bool:
        return all(body.speed < _STANDING for body in self._bodies.values())

    def result(self, messages: int, size: int) -> Result:
        gaps, speeds, accels = np.transpose(self._samples, (2, 1, 0))
        wanted = self._scenario.spacing(self._scenario.vehicles[0])
        errors = gaps[1:] - wanted.gap - wanted.headway * speeds[1:]
        ratio = np.linalg.norm(accels[-1]) / np.linalg.norm(accels[0])
        periods = len(self._samples) / self._substeps
        traffic = messages / periods, size / periods
        return Result(abs(errors).max(), gaps[1:].min(), ratio, self._collisions, *traffic)

    def _type(self, vehicle: Vehicle, number: int | None) -> dict[str, object]:
        model = {"carFollowModel": "CC", "lanesCount": 3, "tauEngine": vehicle.lag, "ccAccel": 1.5}
        return super()._type(vehicle, number) | model | _GAINS

    def _drive(self, start: float, end: float) -> None:
        for number in self._order:
            pending = self._bodies[name_of(number)].pending
            while pending and pending[0][0] <= start + 1e-9:
                configure(number, ccfa=f"1:{pending.popleft()[1]:.17g}")
        self.before_step(len(self._samples))

    def _read_back(self) -> None:
        sample, rear = [], np.inf
        for name, body in self._bodies.items():
            body.speed = libsumo.vehicle.getSpeed(name)
            body.position = self._origins[name] + libsumo.vehicle.getDistance(name)
            sample.append((rear - body.position, body.speed, libsumo.vehicle.getAcceleration(name)))
            rear = body.position - body.vehicle.length
        self._samples.append(sample)
        before = self._contacts
        self._note_collisions()
        self._collisions += len(self._contacts - before)
