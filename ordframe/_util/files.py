"""The files that a model, noise, step or analyzer reads."""

import dataclasses
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any


def files_read_by(item: Any) -> Iterator[Path]:
    """Those that a user's fields name, at any depth, and those that `input_files` returns."""
    if isinstance(item, list | tuple | dict):
        for part in item.values() if isinstance(item, dict) else item:
            yield from files_read_by(part)
    elif dataclasses.is_dataclass(item) and not isinstance(item, type):
        declared = getattr(item, "input_files", tuple)
        declared = declared() if callable(declared) else ()
        yield from map(Path, [declared] if isinstance(declared, str | os.PathLike) else declared)
        values = [getattr(item, each.name, None) for each in dataclasses.fields(item)]
        if not type(item).__module__.startswith("ordframe."):
            yield from _named_in(values)
        yield from files_read_by(values)


def _named_in(value: Any) -> Iterator[Path]:
    if isinstance(value, str | os.PathLike):
        if os.path.isfile(value):  # noqa: PTH113 (it takes any text, where Path may refuse)
            yield Path(value)
    elif isinstance(value, list | tuple | dict):
        for part in value.values() if isinstance(value, dict) else value:
            yield from _named_in(part)


def stamp_of(file: Path) -> tuple[int, ...] | None:
    """Differs once the file has been written or replaced, whatever date it was then given."""
    with suppress(OSError):
        status = file.stat()
        return status.st_mtime_ns, status.st_ctime_ns, status.st_size, status.st_ino
    return None
