"""Builds one vehicle's controller, giving it only its own part of the scenario."""

from __future__ import annotations

from platoon_mpc.control.agent import Agent, Timing
from platoon_mpc.control.follower import Follower, FollowerSettings
from platoon_mpc.control.leader import Driver, Leader
from platoon_mpc.control.lookout import LookoutSettings
from platoon_mpc.control.messages import FLOAT32, FLOAT64, QUANTISED
from platoon_mpc.control.safeguard import Safeguard
from platoon_mpc.control.solvers import DISTRIBUTED
from platoon_mpc.control.solvers.power import power_limited
from platoon_mpc.control.solvers.session import Solver, SolverSettings
from platoon_mpc.model.qp import BACKENDS
from platoon_mpc.model.term import Spacing
from platoon_mpc.scenario.scenario import Scenario


def build_controller(
    scenario: Scenario, number: int, solver: Solver | None = None, driver: Driver | None = None
) -> Agent:
    """`solver` and `driver` replace the scenario's."""
    keys, vehicle, period = scenario.keys, scenario.vehicles[number], scenario.period
    controller, safety, spacing = keys.controller, keys.safety, keys.spacing
    encodings = {"float64": FLOAT64, "float32": FLOAT32, "quantised": QUANTISED + controller.bits}
    retry, encoding = controller.retry or None, encodings[controller.encoding]
    timing = Timing(period, scenario.horizon, controller.budget, retry, encoding)
    if number == 0:
        return Leader(vehicle, timing, driver or scenario.driver, safety.stop_accel)
    mass_per_power = None
    if (power := controller.power) is not None:
        share = power.limit / (len(scenario.vehicles) - 1)
        mass_per_power, solver = (
            power.masses.get(number, power.mass) / share,
            solver or power_limited,
        )
    settings = FollowerSettings(
        vehicle=vehicle,
        weights=scenario.weights(number),
        timing=timing,
        solver=solver or DISTRIBUTED[controller.solver],
        solving=SolverSettings(
            controller.tolerance,
            controller.max_iterations,
            controller.step,
            controller.relaxation,
            controller.warm_up,
            mass_per_power,
        ),
        backend=BACKENDS[controller.backend],
        lookout=LookoutSettings(
            period,
            scenario.horizon,
            keys.link.timeout,
            safety.stranger_accel_min,
            keys.sensors.shared_frame,
        ),
        spacing=Spacing(spacing.gap or spacing.distance, spacing.headway),
        front_to_front=spacing.gap is None,
        fallback_headway=spacing.fallback_headway,
        gap_change_rate=spacing.change_rate,
        grade=scenario.grade,
        learn_load=controller.offset_free,
        frozen_drag=controller.drag == "frozen",
        credit_braking=safety.distance == "braking",
        safeguard=Safeguard(period, safety.latency, vehicle.margin) if safety.safeguard else None,
        stop_accel=safety.stop_accel,
        odometry_timeout=safety.odometry_timeout,
    )
    return Follower(number, settings)
