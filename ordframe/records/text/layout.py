"""Finds the table among a file's rows: past titles and prose, and short of the notes below."""

import re

from ordframe.records import cells, codes
from ordframe.records.content import chosen_part
from ordframe.records.table import Table
from ordframe.records.text.headers import Header, header_of
from ordframe.records.text.shape import SAMPLED_ROWS, Shape
from ordframe.records.text.splitting import Page
from ordframe.records.text.stacked import blocks_of


def find_table(page: Page, missing: frozenset[str], sheet: str | int | None = None) -> Table:
    """Every row between the first and last of data is kept. `sheet` picks among several tables."""
    blocks = blocks_of(page, missing)
    choices = "; ".join(f"{k}, {block}" for k, block in enumerate(blocks))
    if sheet is not None and len(blocks) > 1:
        block = blocks[chosen_part([str(k) for k in range(len(blocks))], sheet, "table")]
        return find_table(page.only(block.start, block.stop), missing)
    shape = Shape(page, missing)
    first, last = shape.extent()
    if sum(first <= block.first <= last for block in blocks) > 1:
        remedy = "Give sheet, the table's number" if page.lines else "Put each on its own sheet"
        raise ValueError(f"It holds {len(blocks)} tables. {remedy}: {choices}.")
    table = _table_within(shape, first, last)
    if len(blocks) > 1:
        table.cautions.append(
            f"It holds {len(blocks)} tables, and that from line {first + 1} is read. To choose, "
            f"give sheet, the table's number: {choices}."
        )
    elif sheet not in (None, 0):
        table.cautions.append("sheet has no effect, since the text holds one table.")
    return table


def _table_within(shape: Shape, first: int, last: int) -> Table:
    rows, header = shape.rows, header_of(shape, first)
    first += first in header.rows
    width = max([shape.width, *map(len, header.names[:1])])
    body, breaks = list[int](), list[int]()
    for i in range(first, last + 1):
        repeats_header = bool(header.rows) and rows[i] == rows[header.rows[0]]
        if shape.is_blank(i) or shape.is_comment(i) or repeats_header:
            breaks.append(len(body))
            continue
        if len(rows[i]) != width:
            shape.check_width(i, width)
        body.append(i)

    columns = [[rows[i][c] if c < len(rows[i]) else "" for i in body] for c in range(width)]
    labels = [[names[c] for names in header.names if c < len(names)] for c in range(width)]
    sample = [cell for column in columns for cell in column[:: len(body) // SAMPLED_ROWS + 1]]
    marks = cells.decimal_marks(sample)
    if not marks and shape.delimiter == ";" and any("," in cell for cell in sample):
        marks = {","}  # Semicolons are there to free the comma.
    table = Table([*columns], labels, [i + 1 for i in body], marks, header.notes, header.cautions)
    table.delimiter, table.breaks = shape.delimiter, breaks
    table.mentioned_codes = codes.mentioned_in("\n".join(map(" ".join, rows[:first])))
    if shape.n_filled:
        table.notes.append(f"In {shape.n_filled:,} short rows, cells are placed by position.")
    _report_the_rest(table, shape, header, first, last)
    return table


def _report_the_rest(table: Table, shape: Shape, header: Header, first: int, last: int) -> None:
    rows, skipped, is_single = shape.rows, len(table.breaks), len(table.columns) == 1
    above = sum(not shape.is_blank(i) for i in range(first)) - len(header.rows)
    below = [i for i in range(last + 1, len(rows)) if any(rows[i])]
    passed = {"above the table": above, "blank, comment or header within it": skipped}
    passed["below it"] = len(below)
    if any(passed.values()):
        counts = ", ".join(f"{count} {where}" for where, count in passed.items() if count)
        table.notes.append(f"Lines passed over: {counts}.")
    if skipped and is_single:
        table.cautions.append(
            f"{skipped} blank lines in a single column were skipped. Write NA where one is a gap."
        )
    doubtful = [i for i in below if "v" in shape.kinds(i) and not shape.is_comment(i)]
    for i in header.rows[:1]:
        if rows[i][0] and "v" in shape.kinds(i) and not re.search(r"[^\W\d]", "".join(rows[i])):
            doubtful.append(i)
    if is_single:  # Nothing but its digits tells a spoilt value from a name or a note.
        ends = (*header.rows[:1], *below[:1])
        doubtful += [i for i in ends if re.search(r"\d\W\d|\d{3}|^\d|^#\S*[!?]$", rows[i][0])]
    doubtful += [first - 1] if first and shape.is_spoilt(first - 1, first) else []
    for i in doubtful[:1]:
        table.cautions.append(
            f"Line {i + 1} was taken for a name or a note, and left out: {' '.join(rows[i])!r}."
        )
