"""One time from several columns: year and month, or a date and a clock time."""

import re
from itertools import takewhile

import numpy as np
import pandas as pd

from ordframe._numerics.time_units import as_days
from ordframe._util.checks import Array
from ordframe.records import cells
from ordframe.records.table import Table
from ordframe.records.text.folded import month_number
from ordframe.records.times.names import part_of_date

CLOCK = re.compile(r"(\d{1,2})[:.](\d\d)(?:[:.](\d\d(?:[.,]\d+)?))? ?([ap]m)?", re.I)
_IN_ORDER = ["year", "month", "day", "hour", "minute", "second"]
_LIMITS = {"month": (1, 12), "day": (1, 31), "day of year": (1, 367), "hour": (0, 24)}
_LIMITS |= {
    "minute": (0, 60),
    "second": (0, 61),
    "millisecond": (0, 1000),
    "year": (-99_999, 99_999),
}
_PER_DAY = {"hour": 24, "minute": 1440, "second": 86400, "millisecond": 86_400_000}
_ZONES = {"Z": 0, "UTC": 0, "GMT": 0, "BST": 1, "WET": 0, "WEST": 1, "CET": 1, "CEST": 2}
_ZONES |= {"EET": 2, "EEST": 3, "EST": -5, "EDT": -4, "CST": -6, "CDT": -5, "MST": -7, "MDT": -6}
_ZONES |= {"PST": -8, "PDT": -7, "AKST": -9, "AKDT": -8, "HST": -10}


def joined_times(
    table: Table, columns: list[int], missing: frozenset[str], date_format: str | None
) -> tuple[Array, str]:
    """Years if the columns are a year and a month, since months are then even; else days."""
    if date_format is not None and _spans_all(table, columns, missing, date_format):
        joined = _joined_text(table, columns, missing, date_format)
        return cells.dates(joined, missing, date_format, table.locator(columns[0])), "day"
    days = table.dates(columns[0], missing, date_format)
    usual = iter(_IN_ORDER[0 if days is None else 3 :])
    parts: dict[str, Array] = {}
    for column in columns[days is not None :]:
        name, values = _part(table, column, missing, next(usual, "second"))
        if name in parts:
            raise ValueError(f"time names two columns for the {name}. {table.choices(columns)}")
        parts[name] = values
        if name == "clock":
            usual = iter(["second"])
    if days is None:
        if set(parts) == {"year", "month"}:
            return parts["year"] + (parts["month"] - 1) / 12, "yr"
        days = _days(parts, table.locator(columns[0]))
    if unused := set(parts) - {*_PER_DAY, "clock", "zone"}:
        raise ValueError(f"time has a date, and then a {min(unused)} too. Leave one out.")
    _refuse_overlap(days, parts)
    seconds = sum(values * (86400 / _PER_DAY.get(name, 86400)) for name, values in parts.items())
    return days + seconds / 86400, "day"


def _joined_text(table: Table, columns: list[int], missing: frozenset[str], form: str) -> list[str]:
    forms, texts = form.split(), []
    for column in columns:
        n_words = len(table.first_cell(column, missing).split()) or 1
        own, forms = " ".join(forms[:n_words]), forms[n_words:]
        texts.append(cells.padded(table.text(column), own))
    rows = zip(*texts, strict=True)
    return ["" if any(c.lower() in missing for c in row) else " ".join(row) for row in rows]


def likely_parts(table: Table, missing: frozenset[str]) -> list[int]:
    """Neighbouring columns that look like a year or a date, and then its finer parts."""

    def is_finer(c: int) -> bool:
        is_named = any(part_of_date(n) or n.lower() in ("mm", "mn") for n in table.labels[c])
        return is_named or re.match(r"\d\d?:\d\d", table.first_cell(c, missing)) is not None

    for start in range(len(table.columns)):
        is_year = "year" in map(part_of_date, table.labels[start])
        if is_year or cells.is_date(table.first_cell(start, missing)):
            return [start, *takewhile(is_finer, range(start + 1, len(table.columns)))]
    return []


def _refuse_overlap(days: Array, parts: dict[str, Array]) -> None:
    """A clock time beside one of its own parts would count that part twice."""
    clocks = [(86400 * (days % 1)).round(3), *([parts["clock"]] if "clock" in parts else [])]
    in_seconds = {"hour": 86400, "minute": 3600, "second": 60, "millisecond": 1}
    held = [{n for n, whole in in_seconds.items() if (c % whole > 0).any()} for c in clocks]
    if twice := set().union(*held) & set(parts) or (len(held) > 1 and held[0] & held[1]):
        raise ValueError(f"time's columns give the {min(twice)} twice. Leave one of them out.")


def _spans_all(table: Table, columns: list[int], missing: frozenset[str], form: str) -> bool:
    """Whether the format is that of the columns joined by spaces, and not of the first alone."""
    first = next((cell for cell in table.text(columns[0]) if cell.lower() not in missing), "")
    return bool(pd.isna(pd.to_datetime(first, format=form, errors="coerce")))


def _part(table: Table, column: int, missing: frozenset[str], usual: str) -> tuple[str, Array]:
    """Its kind, from its cells, its name or else its place. A clock and a zone are in seconds."""
    first, locate = table.first_cell(column, missing), table.locator(column)
    name = part_of_date(table.name(column)) or usual
    for kind, read in (("clock", _seconds), ("zone", _zone_shift), ("month", month_number)):
        if not cells.is_numeral(first) and read(first) is not None:
            text = table.text(column)
            found = {cell: np.nan if cell.lower() in missing else read(cell) for cell in set(text)}
            for row in (row for row, cell in enumerate(text) if found[cell] is None):
                raise ValueError(f"{locate(row)} is {text[row]!r}, which is no {kind}. Correct it.")
            return kind, np.array([found[cell] for cell in text], float)
    content = table.columns[column]
    if isinstance(content, np.ndarray) and content.dtype.kind == "m":
        return "clock", content / np.timedelta64(1, "s")
    values, (low, high) = table.numbers(column, missing), _LIMITS[name]
    is_count = name in ("year", "month", "day")
    if (wrong := (values < low) | (values > high) | (is_count & (values % 1 > 0))).any():
        row = int(wrong.argmax())
        raise ValueError(
            f"{locate(row)} is {values[row]:g}, which is no {name}. List time's columns from the "
            "year down, or give date_format for them joined by spaces, such as '%Y %j %H%M'."
        )
    return name, values


def _seconds(cell: str) -> float | None:
    if not (match := CLOCK.fullmatch(cell)):
        return None
    hour, minute, second = int(match[1]), int(match[2]), float((match[3] or "0").replace(",", "."))
    if hour > (12 if match[4] else 24) or minute > 59 or second >= 61:
        return None
    if match[4]:
        hour = hour % 12 + 12 * (match[4].lower() == "pm")
    return 3600 * hour + 60 * minute + second


def _zone_shift(cell: str) -> float | None:
    if match := re.fullmatch(r"(?:UTC)?([-+])(\d\d):(\d\d)", cell):
        return -int(match[1] + "1") * (3600 * int(match[2]) + 60 * int(match[3]))
    return -3600 * _ZONES[cell] if cell in _ZONES else None


def _days(parts: dict[str, Array], locate: cells.Locate) -> Array:
    """Takes the date's own parts out of `parts`."""
    if "day" in parts and "month" not in parts:
        parts["day of year"] = parts.pop("day")
    by_month = "day of year" not in parts
    if not parts.keys() >= ({"year", "month", "day"} if by_month else {"year"}):
        raise ValueError("time's columns make no date. Start with a date, or with the year.")
    year, day = parts.pop("year"), parts.pop("day" if by_month else "day of year")
    months = 12 * (year - 1970) + (parts.pop("month") - 1 if by_month else 0)
    if np.nanmax(year) < 100 and np.nanmin(year) >= 0:
        raise ValueError("The years have no century. Give date_format, such as '%y %m %d'.")
    starts, ends = (
        np.where(np.isnan(m), np.nan, as_days(np.nan_to_num(m).astype(int).astype("M8[M]")))  # type: ignore[arg-type]
        for m in (months, months + (1 if by_month else 12))
    )
    if (late := starts + day - 1 >= ends).any():
        raise ValueError(f"{locate(int(late.argmax()))} has a day that does not exist. Correct it.")
    return starts + day - 1
