import json

import pytest

from platoon_mpc.scenario import load_scenario
from platoon_mpc.sim import simulate

#: The name and the description would be markup or mathematics if they were not kept as text.
SMALL = {
    "name": r"<script>$\oops$</script>",
    "description": "</pre><img src=x>",
    "duration": 20,
    "platoon": {"size": 2, "initial_spacing_errors": [3, -2]},
    "leader": {"segments": [{"start": 4, "end": 7, "accel": -2}]},
}


def _run(folder, overrides):
    simulate(load_scenario(SMALL, overrides), folder, record=True)
    return folder


@pytest.fixture(scope="session")
def recorded(tmp_path_factory):
    """A run folder with a bag. Tests must not change it."""
    return _run(tmp_path_factory.mktemp("recorded"), {})


@pytest.fixture(scope="session")
def crashed(tmp_path_factory):
    """The same with noisy sensors, and with a leader that brakes too hard for its follower."""
    overrides = {
        "leader.segments": [{"start": 2, "end": 5, "accel": -8}],
        "platoon.vehicles.1.accel_min": -1,
        "sensors.position_noise": 0.1,
        "controller.max_iterations": 20,
    }
    return _run(tmp_path_factory.mktemp("crashed"), overrides)


@pytest.fixture(scope="session")
def live(recorded):
    return json.loads((recorded / "summary.json").read_text())
