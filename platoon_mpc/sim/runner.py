"""Runs a scenario in one process, with the controllers that the ROS nodes use."""

from __future__ import annotations

import heapq
import os
from collections import deque
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from platoon_mpc.analysis.run_folder import new_run_folder
from platoon_mpc.control.interface import Measurement, Place, Report
from platoon_mpc.control.solvers.session import Solver
from platoon_mpc.scenario.scenario import Scenario
from platoon_mpc.sim.station import Packet, Station
from platoon_mpc.sim.world import Observer, World


class Network:
    """All vehicles' stations, passing packets in simulated time."""

    def __init__(self, scenario: Scenario, solver: Solver | None = None) -> None:
        if solver is None and scenario.keys.controller.solver == "central":
            from platoon_mpc.control.solvers.central import Coordinator  # loads CasADi

            solver = Coordinator()
        self._period = scenario.period
        self.stations = [Station(scenario, i, solver) for i in range(len(scenario.vehicles))]

    def run_period(
        self, measurements: Mapping[int, Measurement], places: Mapping[int, Place]
    ) -> dict[int, Report]:
        stations = {vehicle: self.stations[vehicle] for vehicle in measurements}
        packets: deque[Packet] = deque()
        for vehicle, station in stations.items():
            packets += station.measure(measurements[vehicle], places[vehicle])
        end = (measurements[0].step + 1) * self._period - 1e-9
        alarms: list[tuple[float, int]] = []
        touched = set(stations)
        while True:
            while packets:
                receiver, data = packets.popleft()
                if receiver in stations:
                    packets += stations[receiver].receive(data)
                    touched.add(receiver)
            for vehicle in touched:
                if (wake := stations[vehicle].wake) < end:
                    heapq.heappush(alarms, (wake, vehicle))
            if not alarms:
                return {vehicle: station.report for vehicle, station in stations.items()}
            now, vehicle = heapq.heappop(alarms)
            touched = {vehicle} if stations[vehicle].wake <= now else set()
            if touched:
                packets += stations[vehicle].advance(now)


def run(world: World, network: Network) -> dict[str, Any]:
    """Drive the world to its end. An interrupted run still writes what it has."""
    try:
        while not world.done:
            measurements = world.sense()
            world.act(network.run_period(measurements, world.timeline.roster(world.step).places))
    finally:
        summary = world.finish()
    return summary


def simulate(
    scenario: Scenario,
    out: str | os.PathLike[str] | None = None,
    observers: Sequence[Observer] = (),
) -> dict[str, Any]:
    """Run a scenario without ROS and return its summary.

    With `out`, a new or empty folder, the run's files are written there. Each observer is called
    every period with that period's rows of the trajectory.
    """
    folder = None if out is None else new_run_folder(Path(out), "")
    return run(World(scenario, folder, observers), Network(scenario))
