"""A progress bar for a terminal or a notebook."""

from __future__ import annotations

import contextlib
import html
import sys
from collections.abc import Callable, Iterator

Report = Callable[[str, float], None]
"""Called with what is being done, and the share of the whole that is done."""


@contextlib.contextmanager
def progress_bar(show: bool) -> Iterator[Report]:
    if show and "ipykernel" in sys.modules:
        yield from _in_notebook()
    elif show and sys.stderr.isatty():
        yield from _in_terminal()
    else:
        yield lambda doing, share: None


def _in_notebook() -> Iterator[Report]:
    # Plain HTML needs no widget extension.
    from IPython.display import DisplayHandle

    handle, shown = DisplayHandle(), None

    def report(doing: str, share: float) -> None:
        nonlocal shown
        bar = f'<progress max="50" value="{round(50 * share)}"></progress> {html.escape(doing)}'
        if bar != shown:
            shown = bar
            handle.update({"text/html": bar}, raw=True)

    handle.display({"text/html": ""}, raw=True)
    try:
        yield report
    finally:
        handle.update({"text/html": ""}, raw=True)


def _in_terminal() -> Iterator[Report]:
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

    console = Console(stderr=True)
    columns = (
        BarColumn(),
        TaskProgressColumn(),
        TimeElapsedColumn(),
        TextColumn("{task.description}", markup=False),
    )
    with Progress(*columns, console=console, transient=True) as bar:
        task = bar.add_task("", total=1)
        yield lambda doing, share: bar.update(task, description=doing, completed=share)
