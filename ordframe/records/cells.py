"""From the text of a column to numbers or dates."""

import math
import re
from collections.abc import Callable
from functools import lru_cache

import numpy as np
import pandas as pd

from ordframe._util.checks import Array

MISSING_WORDS = frozenset(
    {
        "",
        "na",
        "n/a",
        "#n/a",
        "nan",
        "-nan",
        "<na>",
        "null",
        "none",
        "nd",
        "n.d.",
        "-",
        "--",
        "–",
        "—",
        "***",
        "****",
        "*****",
    }
)
_SIGNS = str.maketrans({"−": "-", "–": "-", "d": "e", "D": "e"})
_SPACES = "'’ \u00a0\u202f\u2009"


def _number_pattern(decimal: str, group: str) -> str:
    digits = rf"(?:[1-9]\d{{0,2}}(?:[{group}{_SPACES}]\d{{3}})+|\d+)"
    return rf"[-+−–]?(?:{digits}(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eEdD][-+−]?\d+)?"


_NUMBER = {".": re.compile(_number_pattern(".", ",")), ",": re.compile(_number_pattern(",", "."))}
_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
_CLOCK = r"(?:[T ,]+\d{1,2}:\d\d(?::\d\d(?:[.,]\d+)?)? ?(?:[ap]m)? ?(?:Z|UTC|[-+]\d\d:?\d\d)?)?"
_YEAR_FIRST = re.compile(rf"\d{{4}}(?:[-/]\d\d?|[-/.]\d\d?[-/.]\d\d?){_CLOCK}", re.I)
_YEAR_LAST = re.compile(rf"\d\d?[-/.]\d\d?[-/.](\d\d|\d{{4}}){_CLOCK}", re.I)
_NAMED_MONTH = re.compile(rf"(?:\d\d?[- ])?{_MONTH}[- ](?:\d\d?,? )?(\d\d|\d{{4}}){_CLOCK}", re.I)
_VALUE = re.compile(
    "|".join(p.pattern for p in (*_NUMBER.values(), _YEAR_FIRST, _YEAR_LAST, _NAMED_MONTH)), re.I
)

# Names a cell in a message, given its row.
Locate = Callable[[int], str]


def kind(cell: str, missing: frozenset[str]) -> str:
    """One letter: "v" for a number or date, "m" for a missing value, "t" for other text."""
    if _VALUE.fullmatch(cell):
        return "v"
    return "m" if cell.lower() in missing else "t"


def is_value(cell: str) -> bool:
    return _VALUE.fullmatch(cell) is not None


def is_numeral(cell: str) -> bool:
    return any(number.fullmatch(cell) for number in _NUMBER.values())


def decimal_marks(cells: list[str]) -> set[str]:
    """The marks that some cell can only be read with."""
    readings = ({mark for mark, number in _NUMBER.items() if number.fullmatch(c)} for c in cells)
    return {marks.pop() for marks in readings if len(marks) == 1}


def numbers(
    cells: list[str], missing: frozenset[str], likely_marks: set[str], locate: Locate
) -> Array:
    """Floats, with NaN for missing cells. `likely_marks` settle a column such as 1,234."""
    rows = [row for row, cell in enumerate(cells) if cell.lower() not in missing]
    given = [cells[row] for row in rows]
    failures = {
        mark: next((i for i, cell in enumerate(given) if not number.fullmatch(cell)), None)
        for mark, number in _NUMBER.items()
    }
    marks = {mark for mark, failure in failures.items() if failure is None}
    if not marks:
        row = rows[max(failure or 0 for failure in failures.values())]
        remedy = "Correct it, or list it under `missing` if it marks a gap."
        if cells[row][0] in "<>≤≥":
            remedy = "Write the limit in its place, and name it in a Censor step."
        raise ValueError(
            f"{locate(row)} is {cells[row]!r}, which is not a number like the others. {remedy}"
        )
    if len(marks) == 2 and len(likely_marks) == 1:
        marks = likely_marks
    if len(marks) == 2 and (row := next((r for r in rows if "," in cells[r]), -1)) >= 0:
        raise ValueError(
            f"{locate(row)} is {cells[row]!r}, where the comma may mark decimals or thousands. "
            "Give decimal=',' or decimal='.'."
        )
    table = _translation("." if "." in marks else ",")
    values = np.full(len(cells), np.nan)
    values[rows] = [float(cell.translate(table)) for cell in given]
    return values


@lru_cache
def _translation(mark: str) -> dict[int, str | None]:
    grouping = dict.fromkeys(map(ord, _SPACES + ("," if mark == "." else ".")))
    return {**_SIGNS, **grouping, ord(mark): "."}


def is_date(cell: str) -> bool:
    return any(pattern.fullmatch(cell) for pattern in (_YEAR_FIRST, _YEAR_LAST, _NAMED_MONTH))


def dates(
    cells: list[str], missing: frozenset[str], date_format: str | None, locate: Locate
) -> Array:
    """Days since 1970, with NaN for missing cells."""
    if (days := _uniform_iso_dates(cells, date_format)) is not None:
        return days
    rows = [row for row, cell in enumerate(cells) if cell.lower() not in missing]
    given = pd.Series([cells[row] for row in rows])
    if date_format is not None:
        given = pd.Series(padded(given.tolist(), date_format))
        readings = [pd.to_datetime(given, format=date_format, errors="coerce", utc=True)]
    else:
        readings = [_read_iso(text) for text in _as_iso(given, lambda i: locate(rows[i]))]
    complete = [reading for reading in readings if reading.notna().all()]
    if not complete:
        row = rows[max(int(reading.isna().argmax()) for reading in readings)]
        raise ValueError(
            f"{locate(row)} is {cells[row]!r}, which is not a date like those above it. "
            "Correct it, or give date_format, such as '%d/%m/%Y'."
        )
    if len(complete) == 2 and (differ := complete[0] != complete[1]).any():
        row = rows[int(differ.argmax())]
        mark = re.sub(r"\d", "", cells[row])[0]
        raise ValueError(
            f"{locate(row)} is {cells[row]!r}, and no row tells the day from the month. Give "
            f"date_format='%d{mark}%m{mark}%Y' or date_format='%m{mark}%d{mark}%Y'."
        )
    days = np.full(len(cells), np.nan)
    days[rows] = _days(complete[0])
    return days


def _days(moments: pd.Series) -> Array:
    return ((moments - pd.Timestamp(0, tz="UTC").as_unit("s")) / pd.Timedelta(days=1)).to_numpy()


def padded(column: list[str], form: str) -> list[str]:
    """With the leading zeros that numbers lose, so that 130 is 01:30 and never 13:00."""
    if not re.fullmatch(r"(%[YymdjHMS])+|%f", form):
        return column
    width = sum({"Y": 4, "j": 3}.get(part, 2) for part in form[1::2])
    if form == "%f":
        width = 3 * math.ceil(max((len(c) for c in column if c.isdigit()), default=1) / 3)
    return [cell.zfill(width) if cell.isdigit() else cell for cell in column]


def iso_form(cell: str) -> str | None:
    """The format of a date that is spelt as ISO 8601 has it, in UTC or with no zone."""
    iso = re.fullmatch(r"\d{4}-\d\d-\d\d(?:([T ])\d\d:\d\d(:\d\d(\.\d+)?)?(Z)?)?", cell)
    if not iso:
        return None
    parts = (iso[1] and f"{iso[1]}%H:%M", iso[2] and ":%S", iso[3] and ".%f", iso[4])
    return "%Y-%m-%d" + "".join(filter(None, parts))


def _uniform_iso_dates(cells: list[str], date_format: str | None) -> Array | None:
    """A short cut for the usual column, in which every cell is spelt as the first."""
    if date_format is not None or not (form := iso_form(cells[0])):
        return None
    given = pd.Series(cells, dtype=object)
    moments = pd.to_datetime(given, format=form, errors="coerce", utc=True, cache=False)
    return np.array(_days(moments)) if moments.notna().all() else None


def _as_iso(given: pd.Series, locate: Locate) -> list[pd.Series]:
    """The column with the year first, once for each way that it might be meant."""
    match = _YEAR_LAST.fullmatch(given[0]) or _NAMED_MONTH.fullmatch(given[0])
    if match and len(match[1]) == 2:
        raise ValueError(
            f"{locate(0)} is {given[0]!r}, whose year has no century. Give date_format, with its "
            "parts in their order, as in '%d/%m/%y' or '%d-%b-%y'. %y runs from 1969 to 2068."
        )
    if not _YEAR_LAST.fullmatch(given[0]):
        return [given.where(given.map(is_date))]
    parts = given.str.extract(r"^(\d\d?)[-/.](\d\d?)[-/.](\d{4})(.*)$")
    return [parts[2] + "-" + parts[m] + "-" + parts[1 - m] + parts[3] for m in (1, 0)]


def _read_iso(text: pd.Series) -> pd.Series:
    parsed = pd.to_datetime(text, format="ISO8601", errors="coerce", utc=True)
    if parsed.isna().any() and (text.str.contains("[A-SU-Ya-z]", na=False)).any():
        # Month names and am/pm, in which nothing is left to guess.
        return pd.to_datetime(text, format="mixed", errors="coerce", utc=True)
    return parsed
