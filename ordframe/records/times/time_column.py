"""A table's times, and what is doubtful about them."""

import contextlib
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from ordframe._numerics.time_units import conversion, in_unit, is_regular, scale_to, span_text
from ordframe._util.checks import LARGEST_EXACT, Array
from ordframe.records import cells
from ordframe.records.codes import cautions_of_codes
from ordframe.records.options import ReadOptions
from ordframe.records.table import Table
from ordframe.records.times import names
from ordframe.records.times.calendar_parts import CLOCK, joined_times, likely_parts

_PACKED_DATES = {
    "%Y%m": r"(0[1-9]|1[0-2])",
    "%Y%m%d": r"(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])",
    "%Y%m%d%H": r"(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])[0-2]\d",
    "%Y%m%d%H%M": r"(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])[0-2]\d[0-5]\d",
    "%Y%m%d%H%M%S": r"(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])[0-2]\d[0-5]\d[0-5]\d",
    "%Y%j": r"([0-2]\d\d|3[0-6]\d)",
}
_SAMPLED = 2000


@dataclass(frozen=True)
class Clock:
    """The `times` of a table's rows, from its `columns`. `kind` is a Series' `time_kind`."""

    columns: list[int]
    times: Array
    unit: str | float | None
    kind: str | None = None
    origin: str = ""

    def describe(self, table: Table, times: Array) -> str:
        if not times.size:
            return ""
        is_age = self.kind == "age"
        span = span_text(times.min(), times.max(), self.unit, self.kind, digits=10)
        where = " and ".join(map(table.title, self.columns)) or "from the file's format"
        order = "newest" if times[-1] < times[0] else "oldest"
        return (
            f"{'Ages' if is_age else 'Times'}: {where}, {span}{self.origin}, counting "
            f"{'backward' if is_age else 'forward'}; the file has the {order} first."
        )


def clock_of(
    table: Table, options: ReadOptions, missing: frozenset[str], codes: list[float]
) -> Clock | None:
    role, wanted = ("time", options.time) if options.age is None else ("age", options.age)
    if wanted is None:
        return None
    several: Any = wanted if isinstance(wanted, list | tuple) else [wanted]
    columns, unit = [table.find(each, role) for each in several], options.unit
    if len({len(table.columns[c]) for c in columns}) != 1:
        raise ValueError(f"{role} must name columns of one length. {table.choices()}")
    if len(columns) > 1:
        if role == "age":
            raise ValueError("age takes one column. Give the parts of a date as time.")
        times, own = joined_times(table, columns, missing, options.date_format)
        days = times if own == "day" else None
        if days is None:
            return Clock(columns, scale_to(unit, own) * times, unit or own)
    else:
        days = table.dates(columns[0], missing, options.date_format)
    if days is None:
        return _numeric_clock(table, columns[0], role, unit, missing, codes)
    if role == "age":
        raise ValueError("Dates are times, in days. Give the column as time.")
    if "%y" in (options.date_format or "") and np.nanmax(days) > 80 * 365:
        table.cautions.append("%y puts some dates after 2050. If that is wrong, write whole years.")
    is_duration = getattr(table.columns[columns[0]], "dtype", np.dtype(float)).kind == "m"
    return Clock(columns, *in_unit(days, unit), None if is_duration else "date")


def _numeric_clock(
    table: Table,
    column: int,
    role: str,
    unit: str | float | None,
    missing: frozenset[str],
    codes: list[float],
) -> Clock:
    name, attribute = repr(table.name(column)), table.units.get(column, "")
    if ":" in (first := table.first_cell(column, missing)) and CLOCK.fullmatch(first):
        raise ValueError(
            f"{name} holds clock times. List the column of dates before it in time, or if there "
            "is none, give date_format, such as '%H:%M:%S'."
        )
    times = table.numbers(column, missing, in_order=False)
    if (np.abs(times) >= LARGEST_EXACT).any() and not np.diff(times).all():
        table.cautions.append(f"{name} has more digits than a float. Subtract its first value.")
    if codes:
        times[np.isin(times, codes)] = np.nan
    table.cautions += cautions_of_codes(times, f"The column {name}", may_be_signed=True)
    labels = [attribute] if attribute else table.labels[column]
    stated = names.unit_in(" ".join(labels)) or (attribute if attribute in ("s", "h") else None)
    if unit is None and stated:
        unit = stated
        source = "file" if attribute else "column's name"
        table.notes.append(f"The unit, {unit}, is taken from the {source}.")
    elif isinstance(unit, str) and stated and conversion(unit, stated) != 1:
        table.cautions.append(
            f"{name} says that it is in {stated}, and is read as {unit}, unconverted. Leave out "
            "unit if the file is right."
        )
    label = " ".join([*table.labels[column], attribute])
    sample = times[:: times.size // _SAMPLED + 1]
    if (sample := sample[~np.isnan(sample)]).size:
        table.cautions += _cautions_of_direction(name, label, role, sample)
        table.cautions += _cautions_of_hidden_dates(name, label, sample, unit)
    origin = re.search(r"\s(since|before)\s.*", attribute)
    note = f" ({attribute})" if attribute and not stated else origin[0] if origin else ""
    if role == "age":
        return Clock([column], 0 - times, unit, "age", note)
    return Clock([column], times, unit, origin=note)


def _cautions_of_direction(name: str, label: str, role: str, times: Array) -> Iterator[str]:
    direction, words = names.direction_in(label), names.words_of(label)
    is_calendar = words[:1] in (["year"], ["date"]) and times.min() > 1000 and times.max() < 2200
    if role == "time" and (direction < 0 or "depth" in words) and np.median(times) > 0:
        yield f"{name} is read as time running forward. If it counts backward, give it as age."
    if role == "age" and (direction > 0 or (is_calendar and not direction)):
        yield f"{name} is read as an age, counting backward. If it runs forward, give it as time."


def _cautions_of_hidden_dates(
    name: str, label: str, times: Array, unit: str | float | None
) -> Iterator[str]:
    words = set(names.words_of(label))
    is_named_date = bool(words & {"date", "month", "yyyymm", "yearmonth", "datum", "period"})
    if (times % 1 == 0).all():
        digits = [f"{time:.0f}" for time in times]
        for form, rest in _PACKED_DATES.items():
            # A few six-digit ages fit by chance, but do not go through the months.
            is_telling = is_named_date or len(form) > 4 or len({d[4:] for d in digits}) >= 6
            if is_telling and all(re.fullmatch(rf"(1[5-9]|2[01])\d\d{rest}", d) for d in digits):
                if form != "%Y%j" or is_named_date or np.diff(np.sort(times)).max() > 600:
                    yield f"{name} looks like dates. If it is, give date_format='{form}'."
                return
    hundredths = (times % 1 * 100).round(6)
    if times.min() > 1000 and len(set(hundredths)) >= 6 and set(hundredths) <= set(range(1, 13)):
        yield f"{name} looks like years and months. If it is, give date_format='%Y.%m'."
    if is_named_date and unit is None and times.min() > 10_000 and times.max() < 80_000:
        yield f"{name} looks like a spreadsheet's dates, which count days. If so, give unit='day'."


def cautions_of_order(table: Table, clock: Clock, rows: Array | slice) -> Iterator[str]:
    """Of one record's times, as they come in the file. Sorting would hide each of these."""
    times = clock.times[rows]
    if (times[1:] > times[:-1]).all():
        return
    places = np.arange(len(clock.times))[rows]
    if np.isnan(times).any():
        times, places = times[~np.isnan(times)], places[~np.isnan(times)]
    gaps = np.diff(times)
    rising, falling = np.count_nonzero(gaps > 0), np.count_nonzero(gaps < 0)
    if gaps.size in (rising, falling):
        return
    if 2 * (gaps.size - rising - falling) >= gaps.size:
        yield from _cautions_of_finer_column(table, clock)
    gaps = gaps if rising >= falling else -gaps
    back = np.flatnonzero(gaps <= 0)
    if not max(rising, falling) or back.size > gaps.size / 4:
        return
    step, locate = np.median(gaps[gaps > 0]), table.locator(clock.columns[0])
    if clock.kind == "date":
        hour = scale_to(clock.unit, "day") / 24
        for i in back[np.abs(gaps[back] - step + hour) < hour / 3600][:1]:
            yield (
                f"{locate(places[i + 1])} goes back an hour, as when daylight saving ends, so two "
                "hours are mixed. Write the times in UTC, or add their zone's column to time."
            )
            return
    is_after_break = np.isin(places[back + 1], table.breaks)
    restarts = (gaps[back] < -0.5 * np.ptp(times)) | (is_after_break & (gaps[back] < -2 * step))
    for i in back[restarts & (back >= 2) & (back < gaps.size - 2)][:1]:
        yield (
            f"{locate(places[i + 1])} starts the times again, so the file may hold a second table "
            "or record, which is mixed with the first. Split it, or give name to read_records."
        )


def _cautions_of_finer_column(table: Table, clock: Clock) -> Iterator[str]:
    after = max(clock.columns) + 1
    finer = [
        c
        for c in range(len(table.columns))
        if c not in clock.columns
        and (
            names.part_of_date(table.name(c)) not in (None, "year")
            or table.name(c).lower() in ("time", "mm", "quarter", "week")
            or re.match(r"\d\d?:\d\d", table.first_cell(c, cells.MISSING_WORDS))
            or (c == after and not any(table.labels[c]))
        )
    ]
    parts = [table.name(c) if any(table.labels[c]) else c for c in (*clock.columns, *finer)]
    remedy = (
        f"If another column tells them apart, list it too: time={parts}."
        if finer
        else "If they are several records, give name to read_records."
    )
    yield f"Half or more of the rows repeat a time, and would be averaged. {remedy}"


def look_at_unnamed_times(table: Table, taken: set[int], missing: frozenset[str]) -> None:
    """Rows stay in the file's order. Say so, and warn if some column shows that to be backward."""
    if len(table.columns) > 1:
        table.notes.append("No time column is named, so rows stay in the file's order.")
    size, parts = len(table.columns[min(taken)]), likely_parts(table, missing)
    for columns in [parts] * (len(parts) > 1) + [[c] for c in range(len(table.columns))]:
        column = columns[0]
        label = " ".join([*table.labels[column], table.units.get(column, "")])
        if taken & set(columns) or {len(table.columns[c]) for c in columns} != {size} or size < 3:
            continue
        times, is_dated = _possible_times(table.every_few(columns, _SAMPLED), label, missing)
        if times is None or (gaps := np.diff(times[~np.isnan(times)])).size < 2:
            continue
        is_age = not is_dated and names.direction_in(label) < 0 and np.nanmedian(times) > 0
        gaps, role = (-gaps, "age") if is_age else (gaps, "time")
        keys = [table.name(c) if any(table.labels[c]) else c for c in columns]
        remedy = f"{role}={keys if len(keys) > 1 else keys[0]!r}"
        if np.count_nonzero(gaps < 0) > 9 * np.count_nonzero(gaps > 0):
            table.cautions.append(
                f"By {table.name(column)!r}, the newest row comes first, so the record is read "
                f"backward in time. Give {remedy}."
            )
        elif gaps.min() > 0:
            how = "" if is_regular(np.cumsum(np.r_[0, gaps])) else ", which are uneven,"
            table.notes.append(f"To use the file's times{how} give {remedy}.")
        else:
            continue
        return


def _possible_times(few: Table, label: str, missing: frozenset[str]) -> tuple[Array | None, bool]:
    """Times from all of these columns, and whether they are dates. Any reading shows the order."""
    first, forms = few.first_cell(0, missing), list[str | None]([None])
    if match := re.fullmatch(r"\d\d?(\D)\d\d?\D(\d\d|\d{4})", first):
        year = "%Y" if len(match[2]) == 4 else "%y"
        forms = [match[1].join([*parts, year]) for parts in (("%d", "%m"), ("%m", "%d"))]
    for form in forms:
        with contextlib.suppress(ValueError):
            if len(few.columns) > 1:
                return joined_times(few, list(range(len(few.columns))), missing, form)[0], True
            if cells.is_date(first):
                return few.dates(0, missing, form), True
            if names.may_be_time(label):
                return few.numbers(0, missing, in_order=False), False
    return None, False
