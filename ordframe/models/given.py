"""Series that a model is given: in memory, or as files."""

import os
from pathlib import Path
from typing import Any

import numpy as np

from ordframe.records.reading import find_files, read_records
from ordframe.series import Series


def given_series(source: Any, columns: dict[str, Any]) -> tuple[list[Series], tuple[Path, ...]]:
    """From an array, a Series, a file, a folder, a glob, or a list of those; and the files read."""
    if isinstance(source, str | os.PathLike):
        return read_records(source, **columns), tuple(find_files(source))
    if _holds_several(source):
        parts = [given_series(each, columns) for each in source]
        return [s for found, _ in parts for s in found], tuple(p for _, ps in parts for p in ps)
    if columns:
        raise ValueError(f"{', '.join(columns)} is for reading a file, and this is no file.")
    return [source if isinstance(source, Series) else Series(source)], ()


def _holds_several(source: Any) -> bool:
    if not isinstance(source, list | tuple) or not source:
        return False
    return isinstance(source[0], str | os.PathLike) or np.size(source[0]) > 1
