"""Where vehicles enter the lane, and how a human drives once there."""

from __future__ import annotations

from platoon_mpc.model.vehicle import Vehicle
from platoon_mpc.scenario.scenario import Scenario
from platoon_mpc.scenario.schema import Manoeuvre

#: No driver squeezes in with less than this at either bumper, m.
_CLEARANCE = 1.0


def human_car(scenario: Scenario) -> Vehicle:
    return Vehicle(4.5, scenario.keys.safety.stranger_accel_min, 2.0, 0.0, 45.0, reaction_time=0.8)


def joining_gap(manoeuvre: Manoeuvre, speed: float) -> float:
    return manoeuvre.gap or 10 + 2 * speed


def cut_in_gap(manoeuvre: Manoeuvre, room: float, car: Vehicle) -> float | None:
    """The gap left behind a car that cuts into `room`; None if it does not fit."""
    gap = manoeuvre.gap or (room - car.length) / 2
    return gap if min(gap, room - car.length - gap) >= _CLEARANCE else None


def human_accel(
    car: Vehicle, speed: float, gap: float, speed_ahead: float, accel_ahead: float
) -> float:
    """Drifts to a time gap, matches speed, and brakes when the brake lights ahead come on."""
    accel = 0.05 * (gap - 2 - car.reaction_time * speed) + 0.6 * (speed_ahead - speed)
    return min(max(accel + min(accel_ahead, 0.0), car.accel_min), car.accel_max)
