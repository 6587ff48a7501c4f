"""How `sim` and `launch` end: a few lines of results, the report, and the exit status."""

import json
from pathlib import Path
from typing import NoReturn

import typer

from platoon_mpc.analysis.run_folder import SUMMARY, TRAJECTORY
from platoon_mpc.analysis.verdict import describe


def conclude(folder: Path, report: bool = True) -> None:
    summary = json.loads((folder / SUMMARY).read_text(encoding="utf-8"))
    typer.echo("\n".join(describe(summary)))
    typer.echo(f"Run folder: {folder}")
    if report:
        from platoon_mpc.analysis.report import write_report  # loads matplotlib

        page, overview = write_report(folder, summary)
        typer.echo(f"Report: {page}\nPlots: {overview}")
    if summary["collisions"] or not summary["completed"]:
        raise typer.Exit(1)


def interrupted(folder: Path) -> NoReturn:
    kept = "No period had been run."
    if (folder / TRAJECTORY).exists() and (folder / TRAJECTORY).stat().st_size:
        kept = f"The results so far are in {folder}."
    typer.echo(f"Interrupted. {kept}", err=True)
    raise typer.Exit(1)
