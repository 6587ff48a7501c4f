"""The callback and the progress bar."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import numpy as np

from ..result import Result
from ..runners import Observer


@contextmanager
def observing(
    callback: Callable[[Result], Any] | None, progress: bool, tolerance: float
) -> Iterator[Observer | None]:
    """An observer of the nodes' reports, or None if nobody watches."""
    if not (callback is None or callable(callback)):
        raise ValueError(f"callback must be a function, got {callback!r}")
    with ExitStack() as stack:
        show = stack.enter_context(_progress_bar(tolerance)) if progress else None

        def observe(reports: list[Any]) -> bool | None:
            _, iterations, objective, gap = reports[0]
            state = Result(
                x=np.concatenate([report[0] for report in reports]),
                objective=objective,
                gap=gap,
                converged=False,
                reason="still running",
                iterations=iterations,
            )
            if show:
                show(state)
            return True if callback and callback(state) else None

        yield observe if show or callback else None


@contextmanager
def _progress_bar(tolerance: float) -> Iterator[Callable[[Result], None]]:
    """The bar measures the digits of the gap that are won."""
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TimeElapsedColumn

    columns = ("{task.description}", BarColumn(), TimeElapsedColumn())
    with Progress(*columns, console=Console(stderr=True), redirect_stdout=False) as bar:
        task = bar.add_task("starting", total=-np.log10(tolerance))
        yield lambda state: bar.update(
            task,
            completed=-np.log10(np.fmin(max(state.gap, tolerance), 1)),
            description=f"iteration {state.iterations}, gap {state.gap:.1e}",
        )
