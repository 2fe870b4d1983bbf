"""The signals of an EDF or BDF recording."""

import datetime
from typing import Any

import numpy as np

from ordframe._util.checks import Array
from ordframe.records import content
from ordframe.records.content import Refused, Source, library
from ordframe.records.table import Table


def edf_table(source: Source) -> Table:
    """Each signal has its own rate, and so its own times."""
    edfio = library("edfio", "EDF", "edf")
    content.require_small(content.size_of(source), 2 * content.MAX_ARRAY_VALUES, "bytes")
    read = edfio.read_bdf if content.head_of(source, 1) == b"\xff" else edfio.read_edf
    recording = read(source, header_encoding="latin-1")
    if not recording.is_continuous:
        raise Refused("The EDF+ recording has breaks. Export each stretch as a file of its own.")
    signals = recording.signals
    table = Table([each.data for each in signals], [[each.label] for each in signals], own_unit="s")
    table.start = _start_of(recording)
    clocks: dict[float, Array] = {}
    for index, each in enumerate(signals):
        rate, size = each.sampling_frequency, len(table.columns[index])
        if rate not in clocks:
            clocks[rate] = np.arange(size) / rate
        table.own_times.append(clocks[rate])
        table.units[index] = each.physical_dimension
    return table


def _start_of(recording: Any) -> datetime.datetime | None:
    try:
        time = recording.starttime
    except ValueError:
        return None
    try:
        return datetime.datetime.combine(recording.startdate, time)
    except ValueError:  # An anonymised recording keeps its time of day, on EDF's first date.
        return datetime.datetime.combine(datetime.date(1985, 1, 1), time)
