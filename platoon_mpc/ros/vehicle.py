"""The node of one follower."""

from __future__ import annotations

import re

from platoon_mpc.errors import InputError
from platoon_mpc.ros.base import run_node
from platoon_mpc.ros.station_node import StationNode


class VehicleNode(StationNode):
    def __init__(self) -> None:
        super().__init__("vehicle")
        in_namespace = re.search(r"/vehicle_(\d+)$", self.get_namespace())
        number = self.parameter(
            "vehicle",
            int(in_namespace[1]) if in_namespace else 0,
            "The follower's number, from 1; by default the N of a namespace /vehicle_N.",
        )
        last = len(self.scenario.vehicles) - 1
        if not 1 <= number <= last:
            raise InputError(f"parameter vehicle: should be from 1 to {last}, as in -p vehicle:=1")
        self.connect(number)


def main() -> None:
    run_node(VehicleNode)


if __name__ == "__main__":
    main()
