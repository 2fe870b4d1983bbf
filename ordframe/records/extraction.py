"""The records that a file's table holds."""

import re
from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ordframe._numerics.time_units import scale_to
from ordframe._util.checks import Array, warn
from ordframe.records.cells import MISSING_WORDS
from ordframe.records.codes import cautions_of_codes
from ordframe.records.content import LayoutDoubt
from ordframe.records.formats.opening import Dialect, open_table
from ordframe.records.options import ReadOptions
from ordframe.records.table import Table
from ordframe.records.text.folded import unfolded
from ordframe.records.text.stated import LAYOUT_REMEDY
from ordframe.records.text.wrapping import cautions_of_wrapping, unwrapped
from ordframe.records.times.origins import Contents
from ordframe.records.times.time_column import (
    Clock,
    cautions_of_order,
    clock_of,
)
from ordframe.records.times.unnamed_times import evident_times, look_at_unnamed_times
from ordframe.series import Series


def records_in(file: Path, options: ReadOptions) -> Contents:
    words = MISSING_WORDS | {c.strip().lower() for c in options.missing if isinstance(c, str)}
    given = (options.sheet, options.delimiter, options.decimal, options.encoding)
    table = open_table(file, Dialect(*given, words, options.layout, options.time_names))
    of_layout = list(table.cautions)  # Such as of other tables, which may hold what is sought.
    try:
        table, contents = _contents(table, options, words)
    except LayoutDoubt as error:
        if table.lines is None:
            raise
        raise ValueError(" ".join([str(error), *of_layout, LAYOUT_REMEDY])) from error
    for caution in dict.fromkeys(table.cautions):
        warn(f"{file.name}: {caution}")
    return contents


def _contents(table: Table, options: ReadOptions, words: frozenset[str]) -> tuple[Table, Contents]:
    codes = [*options.missing_numbers, *table.gap_codes]
    if options.wrapped:
        table, options = unwrapped(table, options.value, words), replace(options, value=0)
    asks_for_months = options.value is None and options.name is None and options.age is None
    if asks_for_months and (months := unfolded(table, options.time, words)) is not None:
        table, clock = months, None
    elif table.own_times and (options.time, options.age) != (None, None):
        raise ValueError("Its format gives the times. Leave out time and age.")
    else:
        if options.find_time and not (table.own_times or options.wrapped):
            options = _with_evident_times(table, options, words)
        clock = clock_of(table, options, words, codes)
    if clock is None:
        table.cautions += cautions_of_wrapping(table, words)
    records = _records(table, clock, options, words, codes)
    return table, Contents(records, clock.origin if clock else "", table.start)


def _with_evident_times(table: Table, options: ReadOptions, words: frozenset[str]) -> ReadOptions:
    if (options.time, options.age) != (None, None):
        return options
    taken = set() if options.value in (None, "*") else set(table.find_each(options.value, "value"))
    if len(taken) == len(table.columns) or len(table.columns) == 1:
        return options
    return replace(options, **evident_times(table, taken, words))


def _records(
    table: Table,
    clock: Clock | None,
    options: ReadOptions,
    words: frozenset[str],
    codes: list[float],
) -> list[Series]:
    keys = [] if options.name is None else [table.find(options.name, "name")]
    taken = {*keys, *(clock.columns if clock else ())}
    columns = _value_columns(table, options.value, taken, words)
    is_wide = options.value == "*" or isinstance(options.value, list | tuple) or len(columns) > 1
    along = {
        table.dimensions[c]: table.name(c) for c in (*columns, *taken) if c in table.dimensions
    }
    if len(along) > 1:
        each = " and ".join(f"{name!r} along {axis!r}" for axis, name in along.items())
        raise ValueError(f"The file has {each}. Name columns of one dimension. {table.choices()}")
    if len({len(table.columns[c]) for c in (*columns, *taken)}) > 1 and not table.own_times:
        raise ValueError(f"The chosen columns differ in length. {table.choices()}")

    groups = _groups(table, keys[0]) if keys else {"": slice(None)}
    if clock is not None:
        for rows in groups.values():
            table.cautions += cautions_of_order(table, clock, rows)
    elif not table.own_times:
        look_at_unnamed_times(table, {*columns, *keys} if not is_wide else {columns[-1]}, words)
    for name in ("date_format",) if table.own_times else ("date_format", "unit"):
        if clock is None and getattr(options, name) is not None:
            table.cautions.append(f"{name} has no effect, since no time column is named.")

    records, repeated = [], Counter(map(table.name, columns))
    for column in columns:
        values = table.numbers(column, words)
        for code in codes:  # Loosely, since float32 cannot hold -999.9.
            values[np.isclose(values, code, rtol=1e-7, atol=0)] = np.nan
        label = table.name(column) + (f" ({column})" if repeated[table.name(column)] > 1 else "")
        if np.isnan(values).all() and len(columns) == 1:
            raise LayoutDoubt(f"The column {label!r} holds no values. {table.choices()}")
        if not table.has_sure_gaps:
            where = f"The column {label!r}"
            table.cautions += cautions_of_codes(values, where, table.mentioned_codes)
        own = _own_clock(table, column, options.unit) if table.own_times else clock
        for group, rows in groups.items():
            name = ": ".join(filter(None, [group, label if is_wide else ""]))
            records.append(_record(table, column, values[rows], own, rows, name))
    return records


def _own_clock(table: Table, column: int, unit: str | float | None) -> Clock:
    scale = scale_to(unit, str(table.own_unit))
    return Clock([], scale * table.own_times[column], unit or table.own_unit)


def _groups(table: Table, column: int) -> dict[str, Any]:
    groups: dict[str, list[int]] = {}
    for row, name in enumerate(table.text(column) if table.text_of else table.columns[column]):
        groups.setdefault(str(name), []).append(row)
    if "" in groups:
        raise ValueError(f"{len(groups[''])} rows have no record name. Fill in every row's.")
    return {name: np.array(rows) for name, rows in groups.items()}


def _value_columns(table: Table, value: Any, taken: set[int], missing: frozenset[str]) -> list[int]:
    if value is not None and value != "*":
        columns = table.find_each(value, "value")
        if not columns or taken & set(columns):
            raise ValueError(f"value must name columns other than the time's. {table.choices()}")
        return columns
    columns = [c for c in table.numeric_columns(missing) if c not in taken]
    columns = [c for c in columns if c not in table.index_columns] or columns
    if table.unread and value is None:
        name, reason = next(iter(table.unread.items()))
        table.cautions.append(f"{name!r} is passed over, since it {reason}")
    if table.units and taken:  # Beside a series stand its other axes, and the bounds of its times.
        size, axis = len(table.columns[min(taken)]), table.dimensions.get(min(taken))
        columns = [c for c in columns if len(table.columns[c]) == size]
        columns = [c for c in columns if axis is None or table.dimensions.get(c, axis) == axis]
        columns = [c for c in columns if not re.search(r"(bnds|bounds)\[", table.name(c))]
    if not columns:
        why = " ".join(table.cautions)
        raise LayoutDoubt(f"No column of numbers is left for the values. {why or table.choices()}")
    if value is None and len(columns) > 1 and not table.own_times:
        kind = ValueError if any(map(any, table.labels)) else LayoutDoubt
        raise kind(f"Several columns could be the value. {table.choices(columns)}")
    return columns


def _record(
    table: Table, column: int, values: Array, clock: Clock | None, rows: Any, name: str
) -> Series:
    report = f"Read {values.size:,} rows: {np.count_nonzero(np.isnan(values)):,} gaps"
    unit = f" {table.units[column]}" if table.units.get(column) else ""
    span = f"{np.fmin.reduce(values):.6g} to {np.fmax.reduce(values):.6g}{unit}"
    what = f"Values: {table.title(column)}, {span}."
    if clock is None:
        return Series(values, None, None, name, (f"{report}.", what, *table.notes))
    times = clock.times[rows]
    if n_undated := np.count_nonzero(undated := np.isnan(times)):
        values, times = values[~undated], times[~undated]
        table.cautions.append(f"{n_undated:,} rows have no time, and are left out.")
    n_repeats = 0 if (times[1:] > times[:-1]).all() else times.size - np.unique(times).size
    report += f", {n_repeats:,} repeated times"
    if n_undated:
        report += f", {n_undated:,} left out for want of a time"
    notes = (f"{report}.", f"{what} {clock.describe(table, times)}", *table.notes)
    return Series(values, times, clock.unit, name, notes, time_kind=clock.kind)
