"""Tables from the formats whose libraries are optional: Parquet and EDF."""

import importlib
from typing import Any

import numpy as np

from ordframe._util.checks import Array, floats_in_order
from ordframe.records import content
from ordframe.records.content import Refused, Source, path_or_file
from ordframe.records.table import Table


def parquet_table(source: Source) -> Table:
    parquet = _library("pyarrow.parquet", "Parquet", "parquet")
    with parquet.ParquetFile(path_or_file(source)) as file:
        about = file.metadata
        size = about.num_rows * about.num_columns
        content.require_small(size, content.MAX_ARRAY_VALUES, "values")
        data = file.read()
    return Table([_column(each) for each in data.columns], [[n] for n in data.column_names])


def _column(column: Any) -> Array | list[str]:
    from pyarrow import types

    kind = column.type
    if types.is_integer(kind) and column.null_count:
        whole, gaps = column.fill_null(0).to_numpy(), column.is_null().to_numpy()
        return floats_in_order(np.ma.array(whole, mask=gaps))
    plain = (types.is_integer, types.is_floating, types.is_timestamp, types.is_date)
    if any(test(kind) for test in (*plain, types.is_duration)):
        return column.to_numpy()
    if types.is_decimal(kind) or types.is_boolean(kind):
        return column.cast("float64").to_numpy()
    if getattr(kind, "extension_name", "") == "pandas.period":
        return column.to_pandas().dt.to_timestamp().to_numpy()
    return ["" if cell is None else str(cell).strip() for cell in column.to_pylist()]


def edf_table(source: Source) -> Table:
    """Each signal has its own rate, and so its own times."""
    edfio = _library("edfio", "EDF", "edf")
    content.require_small(content.size_of(source), 2 * content.MAX_ARRAY_VALUES, "bytes")
    read = edfio.read_bdf if content.head_of(source, 1) == b"\xff" else edfio.read_edf
    recording = read(source, header_encoding="latin-1")
    if not recording.is_continuous:
        raise Refused("The EDF+ recording has breaks. Export each stretch as a file of its own.")
    signals = recording.signals
    table = Table([each.data for each in signals], [[each.label] for each in signals], own_unit="s")
    clocks: dict[float, Array] = {}
    for index, each in enumerate(signals):
        rate, size = each.sampling_frequency, len(table.columns[index])
        if rate not in clocks:
            clocks[rate] = np.arange(size) / rate
        table.own_times.append(clocks[rate])
        table.units[index] = each.physical_dimension
    return table


def _library(module: str, format_name: str, extra: str) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError:
        package = module.partition(".")[0]
        raise Refused(
            f"It is {format_name}, which needs the extra ordframe[{extra}]. "
            f"Run `pip install {package}`."
        ) from None
