"""Progress bars and tables."""

import os
import sys
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ordframe._display import progress as _progress


@contextmanager
def progress_bars() -> Iterator[None]:
    """On a terminal, show a bar for each loop that has lasted long enough to notice."""
    if not sys.stderr.isatty():
        yield
        return
    from rich.console import Console
    from rich.progress import Progress

    progress = Progress(
        console=Console(stderr=True), transient=True, redirect_stdout=sys.stdout.isatty()
    )

    def display(items: Iterable[Any], label: str, total: int) -> Iterator[Any]:
        started, task = time.monotonic(), None
        try:
            for done, item in enumerate(items):
                if task is None and time.monotonic() - started > _progress.QUIET_SECONDS:
                    task = progress.add_task(label, total=total)
                if task is not None:
                    progress.update(task, completed=done)
                yield item
        finally:
            if task is not None:
                progress.remove_task(task)

    token = _progress.display.set(display)
    try:
        with progress:
            yield
    finally:
        _progress.display.reset(token)


def aligned(lines: list[list[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    return "\n".join("  " + "  ".join(map(str.ljust, line, widths)).rstrip() for line in lines)


def shown(path: Path) -> str:
    """A path as short as it can be from here."""
    return os.fspath(path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path)
