"""The list of commands."""

import typer

from platoon_mpc.cli.analyze import analyze
from platoon_mpc.cli.campaign import campaign
from platoon_mpc.cli.check import check
from platoon_mpc.cli.launch import launch
from platoon_mpc.cli.listing import list_scenarios
from platoon_mpc.cli.sim import sim
from platoon_mpc.cli.trace import trace

app = typer.Typer(
    help="Distributed model predictive control for vehicle platoons.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
app.command()(launch)
app.command()(sim)
app.command()(check)
app.command()(analyze)
app.command()(campaign)
app.command()(trace)
app.command("list")(list_scenarios)
