"""Reads records from files."""

from __future__ import annotations

import glob
import os
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ordframe._checks import Array, choice, is_number, warn
from ordframe.series import Series, check_unit

if TYPE_CHECKING:
    from ordframe.records.table import Table

Column = str | int
PathLike = str | os.PathLike[str]

_AGE_NAME = re.compile(r"(?<![a-z])(age|bp|b2k|ka|ma)(?![a-z])", re.I)
_UNIT_IN_NAME = re.compile(
    r"[(\[_]\s*(?:cal\.? )?(ka|kyr|Ma|Myr|yr|year|day)s?(?: ?B\.?P\.?)?\s*(?:[)\]]|$)"
)
_NOT_A_RECORD = re.compile(r"[.~].*|(readme|licen[cs]e|sha\d+sums|thumbs|desktop)(\..*)?", re.I)
_ALL_NINES = (99, 99.9, 99.99, 99.999, 999, 999.9, 999.99, 999.999, 9999, 9999.9, 9999.99, 99999)
_USUAL_CODES = np.array([*_ALL_NINES, 999999, 999.25, 32767, 32768, 1e20, 1e30, 9.96921e36])


@dataclass(frozen=True)
class ReadOptions:
    """`read_series` and `read_records` explain each field."""

    value: Column | Sequence[Column] | None = None
    time: Column | None = None
    age: Column | None = None
    unit: str | float | None = None
    name: Column | None = None
    missing: Any = None
    sheet: str | int | None = None
    delimiter: str | None = None
    decimal: str | None = None
    date_format: str | None = None
    encoding: str | None = None

    def __post_init__(self) -> None:
        if self.time is not None and self.age is not None:
            raise ValueError("Give time (which runs forward) or age (backward), not both.")
        check_unit(self.unit)
        several = isinstance(self.missing, Iterable) and not isinstance(self.missing, str)
        codes = tuple(self.missing) if several else () if self.missing is None else (self.missing,)
        if not all(is_number(code) or isinstance(code, str) for code in codes):
            raise ValueError(f"missing must list numbers or words, not {self.missing!r}.")
        object.__setattr__(self, "missing", codes)
        if self.decimal is not None:
            choice("decimal", self.decimal, (".", ","))
        if self.delimiter == r"\t":  # As a shell passes it.
            object.__setattr__(self, "delimiter", "\t")
        if self.delimiter is not None and len(str(self.delimiter)) != 1:
            raise ValueError("delimiter must be one character; a space stands for any whitespace.")


def read_series(
    path: PathLike,
    value: Column | None = None,
    time: Column | None = None,
    *,
    age: Column | None = None,
    unit: str | float | None = None,
    missing: float | str | Sequence[float | str] | None = None,
    sheet: str | int | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    date_format: str | None = None,
    encoding: str | None = None,
) -> Series:
    """Read one record from delimited text, xlsx, xls, .npy, .mat or HDF5.

    Args:
        value: The column of values, by name or 0-based position; optional if there is only one.
        time, age: The column of times or dates, or of ages, which count backward. With neither,
            rows stay in the file's order.
        unit: The unit of that column, such as "yr" or "Ma", or the model time units in one.
        missing: Codes that mark a gap, such as -999. Empty cells and NA always do.
        sheet, delimiter, decimal, date_format, encoding: Needed only if the file is ambiguous.

    The result's `notes` count the rows, gaps and repeated times. For many records, in a folder or
    in one table, use `read_records`.
    """
    options = ReadOptions(
        value, time, age, unit, None, missing, sheet, delimiter, decimal, date_format, encoding
    )
    files = find_files(path)
    records = read_files(files, options) if len(files) == 1 else []
    if len(records) != 1:
        raise ValueError(f"{path} holds several records. Use read_records, or choose one.")
    return records[0]


def read_records(
    path: PathLike,
    value: Column | Sequence[Column] | None = None,
    time: Column | None = None,
    *,
    name: Column | None = None,
    **options: Any,
) -> list[Series]:
    """Read many records: a file each from a folder or glob, or several from one table.

    For a wide table, `value` lists the columns, or is "*" for all. For a long one, `name` is the
    column that tells the records apart. Other options are as in `read_series`.
    """
    return read_files(find_files(path), ReadOptions(value, time, name=name, **options))


def find_files(path: PathLike) -> list[Path]:
    place = Path(path).expanduser()
    if place.is_file():
        return [place]
    found = place.iterdir() if place.is_dir() else map(Path, glob.glob(str(place), recursive=True))  # noqa: PTH207
    files = sorted(f for f in found if f.is_file() and not _NOT_A_RECORD.fullmatch(f.name))
    if not files:
        raise ValueError(f"No file is found at {place}. Check the path, from {Path.cwd()}.")
    return files


def read_files(files: list[Path], options: ReadOptions) -> list[Series]:
    records = []
    for file, title in zip(files, _titles(files), strict=True):
        try:
            found = _read_file(file, options)
        except (OSError, ValueError) as error:
            raise ValueError(f"{file}: {error}") from error
        for record in found:
            parts = [title] if len(files) > 1 or not record.name else []
            records.append(replace(record, name=": ".join(filter(None, [*parts, record.name]))))
    return records


def _titles(files: list[Path]) -> list[str]:
    """The shortest of name without extensions, name and path that tells the files apart."""
    bare = [re.sub(r"(\.[A-Za-z][A-Za-z0-9]{1,4})+$", "", file.name) for file in files]
    options = (bare, [file.name for file in files], list(map(str, files)))
    return next(titles for titles in options if len(set(titles)) == len(files))


def _read_file(file: Path, options: ReadOptions) -> list[Series]:
    from ordframe.records.cells import MISSING_WORDS
    from ordframe.records.formats import open_table

    codes = [float(code) for code in options.missing if is_number(code) or _is_numeral(code)]
    words = MISSING_WORDS | {
        code.strip().lower() for code in options.missing if isinstance(code, str)
    }
    table = open_table(
        file,
        sheet=options.sheet,
        delimiter=options.delimiter,
        decimal=options.decimal,
        encoding=options.encoding,
        missing=words,
    )
    clock_column, times, unit = _read_times(table, options, words)
    name_column = None if options.name is None else table.find(options.name, "name")
    columns = _value_columns(table, options.value, {clock_column, name_column}, words)
    is_wide = options.value == "*" or isinstance(options.value, list | tuple)
    if (
        len({len(table.columns[c]) for c in (*columns, clock_column, name_column) if c is not None})
        > 1
    ):
        raise ValueError(f"The chosen columns differ in length. {table.choices()}")

    groups: dict[str, Any] = {"": slice(None)}
    if name_column is not None:
        groups = {}
        for row, name in enumerate(table.columns[name_column]):
            groups.setdefault(str(name), []).append(row)
        if "" in groups:
            raise ValueError(f"{len(groups[''])} rows have no record name. Fill in every row's.")
    if times is not None:
        _warn_of_codes(times[~np.isin(times, codes)], f"The times of {file.name}")
        times = np.where(np.isin(times, codes), np.nan, times if options.age is None else 0 - times)

    records, repeated = [], Counter(map(table.name, columns))
    for column in columns:
        values = table.numbers(column, words)
        for code in codes:  # Loosely, since float32 cannot hold -999.9.
            values[np.isclose(values, code, rtol=1e-7, atol=0)] = np.nan
        label = table.name(column) + (f" ({column})" if repeated[table.name(column)] > 1 else "")
        if np.isnan(values).all() and len(columns) == 1:
            raise ValueError(f"The column {label!r} holds no values. {table.choices()}")
        _warn_of_codes(values, f"The column {label!r} of {file.name}")
        for group, rows in groups.items():
            name = ": ".join(filter(None, [group, label if is_wide else ""]))
            own_times = None if times is None else times[rows]
            records.append(_record(values[rows], own_times, unit, name, table.notes))
    return records


def _read_times(
    table: Table, options: ReadOptions, missing: frozenset[str]
) -> tuple[int | None, Array | None, str | float | None]:
    role, wanted = ("time", options.time) if options.age is None else ("age", options.age)
    if wanted is None:
        if len(table.columns) > 1:
            table.notes.append("No time column is named, so rows stay in the file's order.")
        return None, None, None
    column, unit = table.find(wanted, role), options.unit
    label = " ".join(table.labels[column])
    days = table.dates(column, missing, options.date_format)
    if days is not None:
        if role == "age" or (isinstance(unit, str) and unit != "day"):
            raise ValueError(
                "Dates are times, in days. Give the column as time, with no unit name."
            )
        return column, days, unit or "day"
    if unit is None and (stated := _UNIT_IN_NAME.search(label)):
        unit = stated[1].replace("year", "yr")
        table.notes.append(f"The unit, {unit}, is taken from the column's name.")
    if role == "time" and _AGE_NAME.search(label):
        table.notes.append(
            f"{table.name(column)!r} is read as time running forward. If it counts backward, give "
            "it as age."
        )
    times = table.numbers(column, missing)
    month, day = times // 100 % 100, times % 100
    if ((times > 1.5e7) & (times < 2.2e7) & (month <= 12) & (day <= 31) & (month * day > 0)).all():
        warn(f"{table.name(column)!r} looks like dates. If it is, give date_format='%Y%m%d'.")
    return column, times, unit


def _value_columns(
    table: Table, value: Any, taken: set[int | None], missing: frozenset[str]
) -> list[int]:
    if value is not None and value != "*":
        wanted = value if isinstance(value, list | tuple) else [value]
        columns = [table.find(each, "value") for each in wanted]
        if not columns or taken & set(columns):
            raise ValueError(f"value must name columns other than the time's. {table.choices()}")
        return columns
    columns = [c for c in table.numeric_columns(missing) if c not in taken]
    if not columns:
        raise ValueError(f"No column of numbers is left for the values. {table.choices()}")
    if value is None and len(columns) > 1:
        raise ValueError(f"Several columns could be the value. {table.choices(columns)}")
    return columns


def _record(
    values: Array, times: Array | None, unit: str | float | None, name: str, notes: list[str]
) -> Series:
    report = f"Read {values.size:,} rows: {np.isnan(values).sum():,} gaps"
    if times is not None:
        dated = ~np.isnan(times)
        values, times = values[dated], times[dated]
        report += f", {times.size - np.unique(times).size:,} repeated times"
        if not dated.all():
            warn(f"{np.count_nonzero(~dated):,} rows have no time, and are left out.")
            report += f", {np.count_nonzero(~dated):,} left out for want of a time"
    return Series(values, times, unit, name, (f"{report}.", *notes))


def _warn_of_codes(values: Array, where: str) -> None:
    """Warn of a usual missing-value code that lies well outside the other values."""
    finite = values[~np.isnan(values)]
    nearest = np.sort(_USUAL_CODES)
    slot = np.searchsorted(nearest * (1 + 1e-6), np.abs(finite)).clip(max=nearest.size - 1)
    is_code = np.isclose(np.abs(finite), nearest[slot], rtol=1e-6, atol=0)
    others = finite[~is_code]
    if others.size:
        margin = 0.05 * np.ptp(others)
        for code in np.unique(finite[is_code]):
            if not others.min() - margin <= code <= others.max() + margin:
                warn(
                    f"{where} holds {code:g} in {np.count_nonzero(finite == code):,} rows, which "
                    f"looks like a missing-value code. If it is, give missing={code:g}."
                )


def _is_numeral(code: Any) -> bool:
    return isinstance(code, str) and re.fullmatch(r"[-+]?\d+(\.\d*)?", code.strip()) is not None
