"""The report: one HTML page that needs no other file, and its plots as PNG."""

from __future__ import annotations

import base64
from pathlib import Path
from typing import Any

from jinja2 import Environment, PackageLoader

from platoon_mpc.analysis.digest import Digest
from platoon_mpc.analysis.plots import draw_run
from platoon_mpc.analysis.run_folder import TRAJECTORY
from platoon_mpc.analysis.trajectory import read_periods
from platoon_mpc.analysis.verdict import describe


def write_report(folder: Path, summary: dict[str, Any]) -> tuple[Path, Path]:
    digest = Digest()
    for rows in read_periods(folder / TRAJECTORY):
        digest.add(rows)
    overview, plots = draw_run(digest, summary)
    (folder / "plots").mkdir(exist_ok=True)
    (folder / "plots/overview.png").write_bytes(overview)
    for plot in plots:
        (folder / "plots" / f"{plot.name}.png").write_bytes(plot.png)
    pages = Environment(loader=PackageLoader("platoon_mpc.analysis"), autoescape=True)
    pages.filters["base64"] = lambda data: base64.b64encode(data).decode()
    page = pages.get_template("report.html").render(
        name=summary["scenario"], lines=describe(summary), plots=plots
    )
    (folder / "report.html").write_text(page, encoding="utf-8")
    return folder / "report.html", folder / "plots/overview.png"
