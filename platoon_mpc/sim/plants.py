"""Chooses the plant that a scenario names."""

from __future__ import annotations

import os
import sys

from platoon_mpc.errors import InputError
from platoon_mpc.scenario.scenario import Scenario
from platoon_mpc.sim.builtin_plant import BuiltinPlant
from platoon_mpc.sim.plant import Plant


def check_plant(scenario: Scenario) -> None:
    """Refuse, before anything is started or written, a plant that cannot run here."""
    if scenario.keys.plant.type != "builtin":
        _make_plant(scenario, trial=True).close()


def make_plant(scenario: Scenario) -> Plant:
    return _make_plant(scenario, trial=False)


def _make_plant(scenario: Scenario, trial: bool) -> Plant:
    keys = scenario.keys.plant
    if keys.type == "builtin":
        return BuiltinPlant(scenario)
    if keys.type == "external":
        raise InputError(
            "plant.type: an external simulator speaks through topics. Use `platoon launch`, "
            "or --set plant.type=builtin."
        )
    try:
        from platoon_mpc.sim.sumo.plant import SumoPlant
        from platoon_mpc.sim.sumo.window import WindowPlant
    except ModuleNotFoundError:
        raise InputError(
            'plant.type: SUMO is not installed. Run pip install ".[sumo]" in the project\'s folder.'
        ) from None
    except ImportError as error:
        raise InputError(
            f"plant.type: SUMO does not load: {error}. On Debian or Ubuntu, run "
            "apt-get install libgl1 libxrender1 libxext6 libatomic1"
        ) from None
    if keys.sumo.gui and sys.platform == "linux" and not os.environ.get("DISPLAY"):
        raise InputError("plant.sumo.gui: there is no display to open a window on.")
    return WindowPlant(scenario) if keys.sumo.gui and not trial else SumoPlant(scenario)
