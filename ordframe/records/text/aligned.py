"""Columns that are told by where they stand on the line, in text that is split by spaces."""

import re
from dataclasses import dataclass

import numpy as np

Span = tuple[int, int]
_WORD = re.compile(r"\S+")
# A field that is full runs on from the one before: 16****, or 2.5-99.9.
_FIELD = re.compile(r"\*{3,}|-?[\d.]+(?=\*{3}|-\d+\.\d)|\S+")
_PHRASE = re.compile(r"\S+(?: \S+)*")
_LAID_OUT = re.compile(r"\S {2,}\S|^ {2,}\S")
_STRAY = 3  # How far beside its column a name may stand.


@dataclass(frozen=True)
class Alignment:
    spans: list[Span]

    @classmethod
    def of(cls, lines: list[str], width: int) -> "Alignment | None":
        """None unless these rows of `width` words each are padded into columns."""
        if not lines or any("\t" in line for line in lines):
            return None
        if 2 * sum(bool(_LAID_OUT.search(line)) for line in lines) < len(lines):
            return None
        used = np.zeros(max(map(len, lines)) + 2, int)
        for line in lines:
            for word in _WORD.finditer(line):
                used[word.start() + 1 : word.end() + 1] = 1
        edges = np.flatnonzero(np.diff(used)).tolist()
        spans = list(zip(edges[::2], edges[1::2], strict=True))
        return cls(spans) if len(spans) == width else None

    def cells(self, line: str) -> list[str] | None:
        """A short row with its empty cells, if every word stands squarely in a column."""
        row = [""] * len(self.spans)
        for word in _FIELD.finditer(line):
            under = self._overlapped(word.span())
            if word[0].startswith("***") and under:  # They fill their fields, and so run together.
                continue
            if len(under) != 1 or row[under[0]] or "\t" in line:
                return None
            row[under[0]] = word[0]
        return row

    def names(self, line: str) -> list[str] | None:
        """A header's names, by the column that each stands over. They may hold single spaces."""
        line = re.sub(r"^\s*[#%!/]+", lambda mark: " " * len(mark[0]), line)
        if not _LAID_OUT.search(line) or "\t" in line:
            return None
        names = [""] * len(self.spans)
        for phrase in _PHRASE.finditer(line):
            is_one_name = len(self._overlapped(phrase.span())) <= 1
            parts = [phrase] if is_one_name else _WORD.finditer(line, *phrase.span())
            taken = {c for c, name in enumerate(names) if name}
            for part in parts:
                column = self._column_of(part.span())
                if column is None or column in taken:
                    return None
                names[column] = f"{names[column]} {part[0]}".strip()
        return names

    def _overlapped(self, span: Span) -> list[int]:
        return [c for c, (low, high) in enumerate(self.spans) if span[0] < high and low < span[1]]

    def _column_of(self, span: Span) -> int | None:
        overlaps = [min(span[1], high) - max(span[0], low) for low, high in self.spans]
        best = max(overlaps)
        is_clear = best >= -_STRAY and overlaps.count(best) == 1
        return overlaps.index(best) if is_clear and len(self._overlapped(span)) < 2 else None
