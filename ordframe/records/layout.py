"""Finds the table among a file's rows: past titles and prose, and short of the notes below."""

import re
from collections import Counter

from ordframe._checks import warn
from ordframe.records import cells
from ordframe.records.table import Table
from ordframe.records.text import COMMENT_MARKS, WHITESPACE

Row = list[str]

_SAMPLED_ROWS = 1000
_MAX_HEADER_ROWS = 3
_MAX_STRAY_ROWS = 2
_SUMMARY_WORDS = re.compile(r"((sub|grand )?total|sum|mean|average|count|median|min|max):?", re.I)


def find_table(rows: list[Row], delimiter: str | None, missing: frozenset[str]) -> Table:
    """`delimiter` is None for a sheet. Every row between the first and last of data is kept."""
    layout = _Layout(rows, delimiter, missing)
    first, last = layout.extent()
    header_rows = layout.header_rows(first)
    header = [layout.as_header(i) for i in header_rows]
    width = max([layout.width, *map(len, header[:1])])

    body, skipped = [], 0
    for i in range(first, last + 1):
        row = rows[i]
        repeats_header = bool(header_rows) and row == rows[header_rows[0]]
        if layout.is_blank(i) or layout.is_comment(i) or repeats_header:
            skipped += 1
            continue
        if len(row) != width:
            layout.check_width(i, width)
        body.append(i)

    columns = [[rows[i][c] if c < len(rows[i]) else "" for i in body] for c in range(width)]
    labels = [[names[c] for names in header if c < len(names)] for c in range(width)]
    sample = [cell for column in columns for cell in column[:: len(body) // _SAMPLED_ROWS + 1]]
    marks = cells.decimal_marks(sample)
    if not marks and delimiter == ";" and any("," in cell for cell in sample):
        marks = {","}  # Semicolons are there to free the comma.
    table = Table([*columns], labels, [i + 1 for i in body], marks)

    above = sum(not layout.is_blank(i) for i in range(first)) - len(header)
    below = [i for i in range(last + 1, len(rows)) if any(rows[i])]
    passed = {"above the table": above, "blank, comment or header within it": skipped}
    passed["below it"] = len(below)
    if any(passed.values()):
        counts = ", ".join(f"{count} {where}" for where, count in passed.items() if count)
        table.notes.append(f"Lines passed over: {counts}.")
    if skipped and width == 1:
        warn(f"{skipped} blank lines in a single column were skipped. Write NA where one is a gap.")
    doubtful = [i for i in below if "v" in layout.kinds(i) and not layout.is_comment(i)]
    for i in header_rows[:1]:
        if "v" in layout.kinds(i) and not re.search(r"[^\W\d]", "".join(rows[i])):
            doubtful.append(i)
    if width == 1:  # Nothing but its digits tells a spoilt value from a name or a note.
        ends = (*header_rows[:1], *below[:1])
        doubtful += [i for i in ends if re.search(r"\d\W\d|\d{3}|^\d|^#\S*[!?]$", rows[i][0])]
    for i in doubtful[:1]:
        warn(f"Line {i + 1} was taken for a name or a note, and left out: {' '.join(rows[i])!r}.")
    return table


class _Layout:
    def __init__(self, rows: list[Row], delimiter: str | None, missing: frozenset[str]) -> None:
        self.rows, self.delimiter, self.missing = rows, delimiter, missing
        filled = [i for i, row in enumerate(rows) if any(row) and not self.is_comment(i)]
        sample = [self.kinds(i) for i in filled[:: len(filled) // _SAMPLED_ROWS + 1]]
        shapes = Counter(kinds.replace("m", "v") for kinds in sample if "v" in kinds)
        if not shapes:
            raise ValueError("It holds no numbers. Check the file, or give its delimiter.")
        # Of shapes that are as common, the data's has the most numbers.
        shape = max(shapes, key=lambda shape: (shapes[shape], shape.count("v")))
        self.width = len(shape)
        alike = [kinds for kinds in sample if kinds.replace("m", "v") == shape]
        self.numeric = [c for c in range(self.width) if any(kinds[c] == "v" for kinds in alike)]

    def kinds(self, i: int) -> str:
        return "".join(cells.kind(cell, self.missing) for cell in self.rows[i])

    def numeric_kinds(self, i: int) -> str:
        kinds = self.kinds(i).ljust(self.width, "m")
        return "".join(kinds[c] for c in self.numeric)

    def is_comment(self, i: int) -> bool:
        row = self.rows[i]
        if not (row and row[0].startswith(COMMENT_MARKS)) or row[0].lower() in self.missing:
            return False
        # Such a start is a spreadsheet's error value or a record's name, if data follow it.
        looks_like_data = self.delimiter != WHITESPACE and re.fullmatch(
            r"#[A-Z/0]+[!?]|#\d+", row[0]
        )
        return not looks_like_data

    def is_blank(self, i: int) -> bool:
        # In a single column, "" is how pandas writes a gap.
        return not any(self.rows[i]) and not (self.width == 1 and self.rows[i] == [""])

    def is_data(self, i: int) -> bool:
        """Whether the row has the data's shape, with no text where the data have numbers."""
        row = self.rows[i]
        if self.is_blank(i) or self.is_comment(i):
            return False
        if self.delimiter == WHITESPACE and len(row) != self.width:
            return "t" not in self.kinds(i) and "v" in self.kinds(i) and len(row) > 1
        kinds = self.numeric_kinds(i)
        if "t" in kinds or _SUMMARY_WORDS.fullmatch(row[0]):
            return False
        dashes = all(cell.startswith(("-", "—", "–")) for cell in row)
        return "v" in kinds or (len(row) == self.width == len(kinds) and not dashes)

    def is_damaged_data(self, i: int) -> bool:
        """A row that starts as data do, and has a bad cell further on."""
        fits = len(self.rows[i]) == self.width and not self.is_comment(i)
        return (
            fits
            and self.numeric_kinds(i)[0] == "v"
            and self.kinds(i).count("t")
            <= (self.width - len(self.numeric) + (len(self.numeric) + 1) // 2)
        )

    def extent(self) -> tuple[int, int]:
        """The first and last rows of data."""
        n = len(self.rows)

        def belongs(i: int) -> bool:
            return any(self.rows[i]) and (self.is_data(i) or self.is_damaged_data(i))

        first = next(filter(belongs, range(n)), None)
        if first is None:
            raise ValueError("It holds no table of numbers. Check the file, or give its delimiter.")
        last = next(filter(belongs, reversed(range(n))))
        # A year or a date among the titles looks like data, but a header follows it.
        has_header = any(map(self.is_header, self.header_rows(first)))
        certain = self.width == 1 or (has_header and "m" not in self.numeric_kinds(first))
        strays = 0
        for i in range(first, first if certain else last):
            strays += belongs(i)
            if strays > _MAX_STRAY_ROWS:
                break
            if self.is_header(i) and not self.is_comment(i):
                first = next(filter(belongs, range(i, n)))
        # A neighbouring row of numbers is data even if its first cell is text, as a name may be.
        while last + 1 < n and self.is_named_data(last + 1):
            last += 1
        top = first
        while top > 0 and self.is_named_data(top - 1, least_numbers=2 - self.is_header(top - 2)):
            top -= 1
        # With no header above it, the topmost is itself one, of names such as 767.
        return (top if self.is_header(top - 1) else min(top + 1, first)), last

    def is_named_data(self, i: int, least_numbers: int = 2) -> bool:
        row = self.rows[i]
        if len(row) != self.width or self.is_comment(i) or _SUMMARY_WORDS.fullmatch(row[0]):
            return False
        return self.numeric_kinds(i).count("v") >= least_numbers

    def is_header(self, i: int) -> bool:
        names = self.as_header(i) if i >= 0 else []
        return bool(names) and all(cells.kind(name, self.missing) != "v" for name in names)

    def as_header(self, i: int) -> Row:
        """The row as column names, or nothing if it does not have the table's width."""
        row = list(self.rows[i])
        if self.is_comment(i):
            row[0] = row[0].lstrip("#%/! ")
            row = row[1:] if not row[0] and len(row) > self.width else row
        if self.delimiter == WHITESPACE:
            if len(row) > self.width:  # Units in brackets belong to the name before them.
                row = re.findall(r"\S+(?:\s+[(\[].*?[)\]])?", " ".join(row))
            return row if len(row) == self.width else []
        named = [c for c, name in enumerate(row) if name]
        wide_enough = named and named[-1] >= self.numeric[-1] and "t" in self.kinds(i)
        return row[: max(named[-1] + 1, self.width)] if wide_enough else []

    def header_rows(self, first: int) -> list[int]:
        """Rows of names and of units, nearest first."""
        found: list[int] = []
        for i in reversed(range(first)):
            ruled = not re.search(r"\w", "".join(self.rows[i]))
            if ruled and not (found and self.is_blank(i)):
                continue
            if ruled or not self.as_header(i) or len(found) == _MAX_HEADER_ROWS:
                break
            found.append(i)
        # A row of bracketed units should not name the columns.
        return sorted(found, key=lambda i: all(c[:1] in "([" for c in self.as_header(i)))

    def check_width(self, i: int, width: int) -> None:
        row = self.rows[i]
        extra = [cell for cell in row[width:] if cell]
        is_remark = bool(extra) and extra[0].startswith(COMMENT_MARKS)
        if (extra and not is_remark) or (self.delimiter == WHITESPACE and len(row) < width):
            raise ValueError(
                f"Line {i + 1} has {len(row)} cells where the table has {width}, so its columns "
                f"are unclear: {' '.join(row)[:80]!r}. Correct it, writing NA for a missing value, "
                "or start it with # if it is a remark."
            )
