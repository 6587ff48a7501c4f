"""Progress on standard error: a bar on a terminal, a few plain lines elsewhere."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn


@contextmanager
def progress_bar(title: str, total: float, unit: str) -> Iterator[Callable[[float | None], None]]:
    """Yields a function that takes the amount done, or None before the start."""
    console = Console(stderr=True, markup=False, highlight=False)
    columns = TextColumn("{task.description}", markup=False), BarColumn(), TimeElapsedColumn()
    quarters = 0
    with Progress(
        *columns, console=console, transient=True, disable=not console.is_terminal
    ) as bar:
        task = bar.add_task(f"{title}: starting", total=total)

        def update(done: float | None) -> None:
            nonlocal quarters
            if done is None:
                return
            text = f"{title}: {done:.0f} of {total:g} {unit}"
            bar.update(task, completed=done, description=text)
            if not console.is_terminal and int(4 * done / total) > quarters:
                quarters = int(4 * done / total)
                console.print(text)

        yield update
