"""Columns with names, whatever kind of file they came from."""

from __future__ import annotations

import re
import unicodedata
from dataclasses import dataclass, field

import numpy as np

from ordframe._checks import Array, is_number
from ordframe.records import cells

_BRACKETS = re.compile(r"\s*[(\[].*?[)\]]")
_LISTED_COLUMNS = 30


@dataclass
class Table:
    """`columns` hold text cells or arrays. Each column's `labels` come nearest header row first."""

    columns: list[list[str] | Array]
    labels: list[list[str]]
    lines: list[int] | None = None
    decimal_marks: set[str] = field(default_factory=set)
    notes: list[str] = field(default_factory=list)

    def name(self, column: int) -> str:
        return next(filter(None, self.labels[column]), f"column {column}")

    def find(self, wanted: str | int, role: str) -> int:
        """A column by position, or by name: exact, then without units, then by whole words."""
        if not isinstance(wanted, str):
            if is_number(wanted) and wanted in range(len(self.columns)):
                return int(wanted)
            if not any(str(wanted) in labels for labels in self.labels):
                raise ValueError(f"{role}={wanted!r} is not a column position. {self.choices()}")
            wanted = str(wanted)  # A name such as 1021, which a config reads as a number.
        folded = _fold(wanted)
        words = re.compile(rf"(?<![^\W_]){re.escape(folded)}(?![^\W_])")
        rules = (
            lambda label: label == wanted,
            lambda label: _fold(label) == folded,
            lambda label: _fold(_BRACKETS.sub("", label)) == folded,
            lambda label: folded and words.search(_fold(label)),
        )
        for rule in rules:
            found = [i for i, labels in enumerate(self.labels) if any(map(rule, labels))]
            if len(found) > 1:
                raise ValueError(f"{role}={wanted!r} fits several columns. {self.choices(found)}")
            if found:
                if rule is rules[-1]:
                    self.notes.append(f"{role}={wanted!r} is the column {self.name(found[0])!r}.")
                return found[0]
        raise ValueError(f"No column is named {wanted!r}, for {role}. {self.choices()}")

    def choices(self, among: list[int] | None = None) -> str:
        among = list(range(len(self.columns))) if among is None else among
        listed = [
            f"{i} ({self.name(i)!r})" if any(self.labels[i]) else str(i)
            for i in among[:_LISTED_COLUMNS]
        ]
        more = f" and {len(among) - len(listed)} more" if len(among) > len(listed) else ""
        return f"Choose by name or position: {', '.join(listed)}{more}."

    def numeric_columns(self, missing: frozenset[str]) -> list[int]:
        def is_numeric(column: list[str] | Array) -> bool:
            if isinstance(column, np.ndarray):
                return column.size > 1
            return any(cells.kind(c, missing) == "v" and not cells.is_date(c) for c in column)

        return [i for i, column in enumerate(self.columns) if is_numeric(column)]

    def numbers(self, column: int, missing: frozenset[str]) -> Array:
        content = self.columns[column]
        if isinstance(content, np.ndarray):
            values = content.astype(float)
        else:
            values = cells.numbers(content, missing, self.decimal_marks, self._locator(column))
        if np.isinf(values).any():
            where = self._locator(column)(int(np.isinf(values).argmax()))
            raise ValueError(f"{where} is infinite. Leave it empty, or NaN, to mark a gap.")
        return values

    def dates(self, column: int, missing: frozenset[str], date_format: str | None) -> Array | None:
        """Days since 1970, or None if the column does not hold dates."""
        content = self.columns[column]
        if isinstance(content, np.ndarray):
            return None
        first = next((cell for cell in content if cell.lower() not in missing), "")
        if not first or (date_format is None and not cells.is_date(first)):
            return None
        return cells.dates(content, missing, date_format, self._locator(column))

    def _locator(self, column: int) -> cells.Locate:
        def locate(row: int) -> str:
            where = f"Line {self.lines[row]}" if self.lines else f"Element {row}"
            return f"{where} of {self.name(column)!r}"

        return locate


def _fold(label: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", label).casefold().split())
