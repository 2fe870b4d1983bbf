"""Opens a file of any supported kind as a Table."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

from ordframe.records import cells, content
from ordframe.records.content import Source, guarded
from ordframe.records.formats import archives, arrays, extras
from ordframe.records.formats.sheets import sheet_page
from ordframe.records.table import Table
from ordframe.records.text import bulk, folded
from ordframe.records.text import splitting as text
from ordframe.records.text.layout import find_table

# Each is matched against a file's first bytes, since names often lie.
_READERS: dict[bytes, Callable[[Source], Table]] = {
    rb"(.{512})?\x89HDF\r\n\x1a\n": arrays.hdf5_table,  # MATLAB 7.3 has a preamble.
    rb"\x93NUMPY": arrays.npy_table,
    rb"MATLAB 5": arrays.mat_table,
    rb"CDF[\x01\x02]": arrays.classic_netcdf_table,
    rb"PAR1[\x00-\x1f]": extras.parquet_table,
    rb"(0 {7}|\xffBIOSEMI).{160}[\d. ]{16}[\d ]{8}": extras.edf_table,
}
_NOT_READ = {
    rb"CDF\x05": "netCDF's CDF-5",
    rb"\x0e\x03\x13\x01": "HDF4",
    rb"\xcd\xf3\x00\x01": "NASA CDF",
    rb"GRIB...[\x01\x02]": "GRIB",
    rb"SIMPLE  = ": "FITS",
    rb"ARROW1|FEA1": "Arrow (Feather)",
    rb"SQLite format 3": "SQLite",
    rb"\x80[\x02-\x05]": "a Python pickle",
    rb"RD[XA][23]\n|X\n\x00\x00\x00[\x02\x03]": "R data",
    rb"<stata_dta>": "Stata",
    rb"\$FL[23]": "SPSS",
    rb"\x00{12}\xc2\xea\x81\x60": "SAS",
    rb"RIFF....WAVE": "WAV",
    rb"\d{6}[DRQM][ \x00].{12}[\x07\x08]|MS\x03": "miniSEED",
    rb"%PDF-": "PDF",
    rb"\x89PNG|\xff\xd8\xff|II\*\x00|MM\x00\*": "an image",
    rb"7z\xbc\xaf": "7-Zip",
    rb"Rar!\x1a": "RAR",
    rb"\x28\xb5\x2f\xfd": "Zstandard",
    rb"\x1f\x9d": "Unix compress (.Z)",
    rb".{257}ustar": "a tar archive",
    rb"version https://git-lfs": "a Git LFS pointer",
}
_MARKUP = {
    r'\s*(\{\s*["}]|\[\s*([{\[]|("[^"\n]*"|[-\d.eE+]+|null)\s*,[^\]]*(\]\s*)?$))': "JSON",
    r"\s*<(!doctype html|html|table)": "HTML",
    r"\s*<\?xml": "XML",
}


@dataclass(frozen=True)
class Dialect:
    """What the user says of a file. `read_series` explains each field."""

    sheet: str | int | None = None
    delimiter: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    missing: frozenset[str] = cells.MISSING_WORDS


def open_table(path: Path, dialect: Dialect = Dialect()) -> Table:
    source: Source = path
    head = content.head_of(source)
    if guarded(archives.is_archive, source, head):
        source, sheet = guarded(archives.unpack, source, head, dialect.sheet)
        head, dialect = content.head_of(source), replace(dialect, sheet=sheet)
        if guarded(archives.is_archive, source, head):
            raise ValueError("It is an archive within an archive. Unpack the outer one.")
    if not head:
        raise ValueError("It is empty.")

    reader = next((r for mark, r in _READERS.items() if re.match(mark, head, re.S)), None)
    if reader is None and path.suffix.lower() == ".mat" and b"\0" in head:
        reader = arrays.mat_table
    elif head.startswith(b"PK") and b"\0" in head and guarded(archives.is_npz, source):
        reader = arrays.npz_table
    if reader is not None:
        table, idle = guarded(reader, source), ["sheet", "delimiter", "decimal", "encoding"]
    elif head.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        page = guarded(sheet_page, source, dialect.sheet, dialect.missing)
        table, idle = find_table(page, dialect.missing), ["delimiter", "encoding"]
    else:
        _refuse_by_name(next((n for m, n in _NOT_READ.items() if re.match(m, head, re.S)), None))
        table, idle = _text_table(source, dialect), []
    for name in idle:
        if getattr(dialect, name) is not None:
            table.cautions.append(f"{name} has no effect on a file of this format.")
    if dialect.decimal is not None:
        table.decimal_marks = {dialect.decimal}
    return table


def _text_table(source: Source, dialect: Dialect) -> Table:
    def table_in(raw: bytes) -> Table:
        decoded, notes = text.decode(raw, dialect.encoding)
        start = decoded[:2000]
        _refuse_by_name(next((n for m, n in _MARKUP.items() if re.match(m, start, re.I)), None))
        lines = text.split_lines(decoded)
        table = folded.tucson_table(lines) if dialect.delimiter is None else None
        if table is None:
            page = text.split_rows(lines, dialect.delimiter, dialect.decimal, dialect.missing)
            page, codes = folded.without_year_range(page)
            table = find_table(page, dialect.missing, dialect.sheet)
            table.gap_codes = codes
        table.notes[:0] = notes
        return table

    content.require_small(content.size_of(source), content.MAX_TEXT_BYTES, "bytes of text")
    if dialect.sheet is None:
        table = bulk.clean_table(
            source, table_in, dialect.decimal, dialect.encoding, dialect.missing
        )
        if table is not None:
            return table
    with content.opened(source) as file:
        return table_in(file.read())


def _refuse_by_name(name: str | None) -> None:
    if name is not None:
        raise ValueError(
            f"It is {name}, which is not read. Save it as CSV, or load it yourself and pass "
            "of.Series(values, times)."
        )
