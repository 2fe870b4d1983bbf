"""Opens a file of any supported kind as a Table."""

import datetime
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ordframe._checks import Array, suggest
from ordframe.records import cells, text
from ordframe.records.layout import Row, find_table
from ordframe.records.table import Table

MAX_TEXT_BYTES = 200_000_000
MAX_ARRAY_VALUES = 100_000_000


def open_table(
    path: Path,
    *,
    sheet: str | int | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    missing: frozenset[str] = cells.MISSING_WORDS,
) -> Table:
    """The kind of file is told by its first bytes, since names often lie."""
    with path.open("rb") as file:
        head = file.read(520)
    if not head:
        raise ValueError("It is empty.")
    if head.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        table = find_table(_guarded(_sheet_rows, path, sheet, missing), None, missing)
    elif b"\x89HDF\r\n\x1a\n" in (head[:8], head[512:]):  # MATLAB 7.3 is HDF5 after a preamble.
        table = _array_table(_guarded(_hdf5_arrays, path))
    elif head.startswith(b"\x93NUMPY"):
        table = _array_table(_guarded(_npy_arrays, path))
    elif head.startswith(b"MATLAB 5") or (path.suffix.lower() == ".mat" and b"\0" in head):
        table = _array_table(_guarded(_mat_arrays, path))
    else:
        _require_small(path.stat().st_size, MAX_TEXT_BYTES, "bytes of text")
        decoded, notes = text.decode(path.read_bytes(), encoding)
        table = find_table(*text.split_rows(decoded, delimiter, decimal, missing), missing)
        table.notes[:0] = notes
    if decimal is not None:
        table.decimal_marks = {decimal}
    return table


class _Refused(ValueError):
    """Our own objection, as opposed to a library's failure on a damaged file."""


def _guarded(reader: Any, *arguments: Any) -> Any:
    try:
        return reader(*arguments)
    except _Refused:
        raise
    except Exception as error:  # Each library has its own errors for a damaged file.
        raise ValueError(f"It cannot be read ({error}). Save it again, or export CSV.") from error


def _require_small(size: int, limit: int, what: str) -> None:
    if size > limit:
        raise _Refused(f"It holds {size:,} {what}, and the limit is {limit:,}. Split it up.")


def _sheet_rows(path: Path, sheet: str | int | None, missing: frozenset[str]) -> list[Row]:
    import pandas as pd

    size = path.stat().st_size
    if zipfile.is_zipfile(path):
        with zipfile.ZipFile(path) as archive:
            size = sum(member.file_size for member in archive.infolist())
    _require_small(size, MAX_TEXT_BYTES, "bytes, unpacked")
    with path.open("rb") as file, pd.ExcelFile(file, engine="calamine") as book:
        names = [str(name) for name in book.sheet_names]
        if isinstance(sheet, int) and sheet in range(len(names)):
            names = [names[sheet]]
        elif sheet is not None:
            if str(sheet) not in names:
                raise _Refused(f"It has no sheet {sheet!r}. {suggest(str(sheet), names)}")
            names = [str(sheet)]
        sheets = {}
        for name in names:
            frame = pd.read_excel(book, name, header=None, dtype=object, na_filter=False)
            rows = [[_cell_text(cell) for cell in row] for row in frame.to_numpy()]
            if sum(any(cells.kind(c, missing) == "v" for c in row) for row in rows[:500]) > 1:
                sheets[name] = rows
    if len(sheets) > 1:
        raise _Refused(f"Several sheets hold numbers. Give sheet, one of: {', '.join(sheets)}.")
    # A sheet cannot tell an empty cell in a single column from an empty row.
    return [row if any(row) else [] for rows in sheets.values() for row in rows]


def _cell_text(cell: Any) -> str:
    if isinstance(cell, datetime.date):
        return cell.isoformat()
    # An exponent keeps 1.234 from ever being read as thousands.
    text = str(cell).strip()
    return (
        f"{text}e0" if isinstance(cell, float) and text[-4:-3] == "." and "e" not in text else text
    )


def _npy_arrays(path: Path) -> dict[str, Array]:
    array = np.load(path, mmap_mode="r", allow_pickle=False)
    _require_small(array.size, MAX_ARRAY_VALUES, "values")
    return {"": array}


def _mat_arrays(path: Path) -> dict[str, Array]:
    from scipy.io import loadmat, whosmat

    _require_small(sum(np.prod(shape) for _, shape, _ in whosmat(path)), MAX_ARRAY_VALUES, "values")

    def flatten(content: dict[str, Any], prefix: str) -> Iterator[tuple[str, Array]]:
        for name, value in content.items():
            if isinstance(value, dict):
                yield from flatten(value, f"{prefix}{name}.")
            elif isinstance(value, np.ndarray):
                yield prefix + name, value

    return dict(flatten(loadmat(path, simplify_cells=True), ""))


def _hdf5_arrays(path: Path) -> dict[str, Array]:
    import h5py

    with h5py.File(path, "r", locking=False) as file:
        names: list[str] = []
        file.visit(names.append)
        datasets = {
            n: file[n] for n in names if isinstance(file[n], h5py.Dataset) and file[n].shape
        }
        _require_small(sum(d.size for d in datasets.values()), MAX_ARRAY_VALUES, "values")
        arrays = {}
        for name, dataset in datasets.items():
            array = dataset[()]
            # netCDF-4 is HDF5, and marks gaps and packing in attributes.
            if array.dtype.kind in "iuf":
                for code in ("_FillValue", "missing_value"):
                    if code in dataset.attrs:
                        array = np.where(np.isin(array, dataset.attrs[code]), np.nan, array)
                if "scale_factor" in dataset.attrs or "add_offset" in dataset.attrs:
                    scale = dataset.attrs.get("scale_factor", 1)
                    array = array * scale + dataset.attrs.get("add_offset", 0)
            arrays[name] = array.T if "MATLAB_class" in dataset.attrs else array
        return arrays


def _array_table(arrays: dict[str, Array]) -> Table:
    table = Table([], [])

    def add(name: str, array: Array) -> None:
        array = np.squeeze(array)
        if array.dtype.names:
            for part in array.dtype.names:
                add(f"{name}/{part}".lstrip("/"), array[part])
        elif array.ndim == 2 and array.dtype.kind in "biuf":
            if array.shape[1] > max(array.shape[0], 1000):
                array = array.T
                table.notes.append(f"The rows of the array {name!r} are taken as its columns.")
            for index, column in enumerate(array.T):
                add(name and f"{name}[{index}]", column)
        elif array.ndim == 1 and array.dtype.kind in "biufMSUO":
            is_numeric = array.dtype.kind in "biuf"
            words = () if is_numeric else (w.decode() if isinstance(w, bytes) else w for w in array)
            table.columns.append(array if is_numeric else [str(word).strip() for word in words])
            table.labels.append([name, name.rpartition("/")[2]])

    for name, array in arrays.items():
        add(name, array)
    if not table.columns:
        raise ValueError("It holds no one- or two-dimensional array of real numbers.")
    return table
