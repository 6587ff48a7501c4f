import runpy
from pathlib import Path

import pytest
from matplotlib.image import imread

EXAMPLES = Path(__file__).parents[3] / "examples"


@pytest.mark.filterwarnings("error::platoon_mpc.optim.ConvergenceWarning")
@pytest.mark.parametrize(
    ("name", "limit"),
    [
        ("bearing_localisation", 1e-3),  # the largest error in a position
        ("formation_flight", 1e-3),  # the error of the formation, in metres
        ("shared_budget", 1e-2),  # how much loss changes a share, in kW
        ("quadrotor_mpc", 1),  # iterations needed over iterations certified
        ("quantised_mpc", 0.3),  # what remains of a 3 m gap error after 8 s
    ],
)
def test_an_example_meets_its_goal_and_draws_a_plot(name, limit, tmp_path):
    plot = tmp_path / "plot.png"
    assert runpy.run_path(str(EXAMPLES / f"{name}.py"))["main"](plot) < limit
    assert imread(plot).std() > 0.05
