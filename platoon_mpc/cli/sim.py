"""`platoon sim`."""

import signal
from typing import Annotated

import typer

from platoon_mpc.analysis.run_folder import new_run_folder
from platoon_mpc.cli.options import Out, Overrides, ScenarioName, load
from platoon_mpc.cli.outcome import conclude, interrupted
from platoon_mpc.cli.progress import progress_bar
from platoon_mpc.sim import simulate
from platoon_mpc.sim.plants import check_plant


def sim(
    scenario: ScenarioName,
    overrides: Overrides = None,
    out: Out = None,
    report: Annotated[bool, typer.Option(help="Write report.html and the plots.")] = True,
) -> None:
    """Run a scenario in one process, without ROS."""
    loaded = load(scenario, overrides)
    check_plant(loaded)
    folder = new_run_folder(out, loaded.keys.name)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with progress_bar(loaded.keys.name, loaded.keys.duration, "s") as progress:
            simulate(loaded, folder, [lambda rows: progress(rows[0].time)])
    except KeyboardInterrupt:
        interrupted(folder)
    conclude(folder, report)
