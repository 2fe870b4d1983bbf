"""Units of time, and the times that dates, durations and labelled arrays hold."""

import datetime
from typing import Any

import numpy as np

from ordframe._numerics.cf_times import TimeUnits
from ordframe._util import cf_values
from ordframe._util.checks import (
    Array,
    is_number,
    positive,
    suggest,
    vector,
    warn,
    with_attributes_applied,
)

_YEAR = 365.25 * 86400
SECONDS_IN = {"ms": 1e-3, "s": 1.0, "min": 60.0, "h": 3600.0, "day": 86400.0, "yr": _YEAR}
SECONDS_IN |= dict.fromkeys(["kyr", "ka"], 1e3 * _YEAR) | dict.fromkeys(["Myr", "Ma"], 1e6 * _YEAR)
# Times this close, as a share of the step, are the same: 0.019 Ma is not exactly 19 kyr in floats.
SAME_TIME = 1e-6
_EPOCH = np.datetime64(0, "s")


def check_unit(unit: str | float | None) -> None:
    if is_number(unit):
        positive("unit", unit)
    elif unit is not None and not (isinstance(unit, str) and unit in SECONDS_IN):
        raise ValueError(
            f"Unknown time unit {unit!r}. {suggest(str(unit), SECONDS_IN)} "
            "Or give the number of model time units in one unit of the record."
        )


def conversion(unit: str, target: str) -> float:
    """How many of `target` make one `unit`."""
    return SECONDS_IN[unit] / SECONDS_IN[target]


def scale_to(unit: str | float | None, own: str) -> float:
    """The factor that takes times in their `own` unit to `unit`, if that names another."""
    return conversion(own, unit) if isinstance(unit, str) else 1


def unit_suffix(unit: str | float | None) -> str:
    """What follows a time in a message: " kyr", or nothing if the unit has no name."""
    return f" {unit}" if isinstance(unit, str) else ""


def span_text(
    first: float, last: float, unit: str | float | None, kind: str | None, digits: int
) -> str:
    """Two times as a reader would write them. `kind` is a Series' `time_kind`."""
    if kind == "date":
        scale = SECONDS_IN["day"] / scale_to(unit, "day")
        moments = (str(np.datetime64(round(scale * end), "s")) for end in (first, last))
        return " to ".join(each.removesuffix("T00:00:00") for each in moments)
    low, high = (0 - last, 0 - first) if kind == "age" else (first, last)
    return f"{low:.{digits}g} to {high:.{digits}g}{unit_suffix(unit)}"


def tolerance(times: Array, step: float) -> float:
    """How far apart two of these ascending times can be through rounding alone.

    Far from zero, as dates are, a float's own spacing outgrows a millionth of a short step.
    """
    rounding = 4 * float(np.spacing(max(abs(times[0]), abs(times[-1]))))
    return max(SAME_TIME * step, min(rounding, 0.2 * step))


def in_unit(days: Array, unit: str | float | None) -> tuple[Array, str | float]:
    """Days as the named unit, or as they are."""
    if days.size > 1 and 0 < abs(days[-1] - days[0]) < 20 * days.size * np.spacing(abs(days[0])):
        warn("These dates are too close for floats to space evenly. Subtract the first of them.")
    return days * scale_to(unit, "day"), unit or "day"


def as_days(times: Any) -> Array | None:
    """Dates as days since 1970, and durations as days; NaN for none. None for plain numbers."""
    if hasattr(times, "coords") and (even := _from_single_precision(times)) is not None:
        times = even
    array = np.asarray(times) if not hasattr(times, "dtype") else times
    if array.dtype.kind in "biuf" or np.ndim(array) != 1 or not len(array):
        return None
    if isinstance(array.dtype, np.dtype) and array.dtype.kind in "mM":
        array = np.asarray(array)
        if np.datetime_data(array.dtype)[0] in ("Y", "M"):
            array = array.astype(f"{array.dtype.kind}8[s]")
        spans = array - _EPOCH if array.dtype.kind == "M" else array
        return spans / np.timedelta64(1, "D")

    import pandas as pd

    index = pd.Index(array if isinstance(array, pd.Index | pd.Series) else np.asarray(array))
    index = index.astype(object) if isinstance(index.dtype, pd.ArrowDtype) else index
    first: Any = index.dropna()[0] if index.notna().any() else None
    if isinstance(first, pd.Period):
        return as_days(pd.PeriodIndex(index).to_timestamp().to_numpy())
    if isinstance(first, datetime.date | np.datetime64):
        return as_days(pd.to_datetime(index, utc=True).tz_localize(None).to_numpy())
    if isinstance(first, datetime.timedelta | np.timedelta64):
        return as_days(pd.to_timedelta(index).to_numpy())
    if hasattr(first, "calendar"):  # cftime, whose model calendars NumPy cannot hold.
        import cftime

        seconds = cftime.date2num(list(index), "seconds since 1970-01-01", first.calendar)
        return np.asarray(seconds) / SECONDS_IN["day"]
    return None


def are_dates(times: Any) -> bool:
    """Whether what `as_days` takes are dates of the real calendar, and not durations."""
    if (kind := getattr(getattr(times, "dtype", None), "kind", "O")) != "O":
        return kind == "M"

    import pandas as pd

    return isinstance(np.asarray(times)[0], datetime.date | np.datetime64 | pd.Period)


def index_of(data: Any) -> Any:
    """The labels along a pandas or xarray object of one column, or None."""
    if not type(data).__module__.startswith(("pandas", "xarray")) and not hasattr(data, "iloc"):
        return None
    if hasattr(data, "iloc"):
        return data.columns if data.ndim == 2 and data.shape[0] == 1 < data.size else data.index
    if not hasattr(data, "coords"):
        return None
    along = tuple(dim for dim, size in data.sizes.items() if size > 1)
    found = [each for each in data.coords.values() if each.dims == along and len(along) == 1]
    found.sort(key=lambda each: (not _holds_times(each), each.name not in along))
    return _index_from(found[0]) if found else None


def index_along(data: Any, axis: int) -> Any:
    """The labels along one axis of a pandas or xarray object. Any that are times come first."""
    if hasattr(data, "iloc"):
        return data.axes[axis]
    dim = data.dims[axis]
    timed = [each for each in data.coords.values() if each.dims == (dim,) and _holds_times(each)]
    timed.sort(key=lambda each: each.name != dim)
    return _index_from(timed[0]) if timed else data.get_index(dim)


def _holds_times(coordinate: Any) -> bool:
    if coordinate.dtype.kind == "O":
        return bool(coordinate.size) and hasattr(coordinate.values[0], "calendar")
    return coordinate.dtype.kind in "mM" or TimeUnits.of(coordinate.attrs) is not None


def _index_from(coordinate: Any) -> Any:
    """With dates in place of the numbers of a time axis that was left undecoded."""
    import pandas as pd

    units = TimeUnits.of(coordinate.attrs) if coordinate.dtype.kind in "iuf" else None
    if units is None:
        even = _from_single_precision(coordinate)
        return (coordinate.to_index() if even is None else pd.Index(even)).rename(coordinate.name)
    masked = np.ma.masked_equal(with_attributes_applied(coordinate), cf_values.NOT_A_TIME)
    numbers = np.ma.filled(masked.astype(float), np.nan)
    even = _even_moments(numbers, units) if _is_single(coordinate.dtype) else None
    return pd.Index(units.moments(numbers) if even is None else even, name=coordinate.name)


def _is_single(dtype: np.dtype) -> bool:
    return dtype.kind == "f" and dtype.itemsize == 4


def _even_moments(numbers: Array, units: TimeUnits) -> Array | None:
    """Rounding shows only in the file's own numbers, so it is undone before they become dates."""
    from ordframe._numerics.lattices import unrounded  # Which builds on this module.

    unit = next((name for name, seconds in SECONDS_IN.items() if seconds == units.seconds), None)
    is_counted = units.origin is not None and units.unit not in ("months", "years")
    even = unrounded(numbers, unit) if is_counted else None
    return None if even is None else units.moments(even)


def _from_single_precision(coordinate: Any) -> Array | None:
    """The even times that xarray has decoded from float32, as its `encoding` tells."""
    encoding, is_duration = dict(coordinate.encoding), coordinate.dtype.kind == "m"
    if is_duration:
        encoding["units"] = f"{encoding.get('units')} since 1970-01-01"
    units, stored = TimeUnits.of(encoding), np.dtype(encoding.get("dtype", float))
    if not _is_single(stored) or units is None or units.origin is None:
        return None
    if (days := as_days(coordinate.values)) is None:
        return None
    numbers = (days - units.days(np.zeros(1))) * SECONDS_IN["day"] / units.seconds
    written = numbers.astype(np.float32)
    if not np.abs(numbers - written).max() <= np.spacing(np.abs(written).max()) / 4:
        return None  # The times have changed since they were read.
    even = _even_moments(written.astype(float), units)
    return even - _EPOCH if is_duration and even is not None else even


def times_of_index(data: Any, *, needs_step: bool = True) -> Array | None:
    """The days in a labelled array's index. One of numbers may be anything, and draws a warning."""
    return times_of_labels(index_of(data), needs_step=needs_step)


def times_of_labels(index: Any, *, needs_step: bool) -> Array | None:
    if index is None or len(index) < 2:
        return None
    if index.nlevels > 1:
        warn("The index has several levels, and is not used. Select one series, with its times.")
    elif (days := as_days(index)) is not None:
        return days
    elif index.dtype.kind in "iuf":
        numbers = vector("The index", index).astype(float)
        counts_rows = (np.diff(numbers) == 1).all() and index.dtype.kind != "f" and not index.name
        if not counts_rows and (needs_step or not is_regular(numbers)):
            warn(
                "The index holds numbers that may be times, and is not used: the values are taken "
                "as even, in their order. Pass of.Series(values, times=index), or the bare values."
            )
    elif isinstance(index[0], str) and index[0][:1].isdigit():
        warn(
            f"The index holds text such as {index[0]!r}, and is not used. If those are dates, "
            "convert them with pandas.to_datetime."
        )
    return None


def is_regular(times: Array) -> bool:
    """Whether times rise by about one step each, as calendar months still do."""
    gaps = np.diff(times)
    if not gaps.size:
        return True
    rounding = 2 * np.spacing(max(abs(times[0]), abs(times[-1])))
    return bool(gaps.min() > 0 and gaps.max() < 1.25 * gaps.min() + rounding)
