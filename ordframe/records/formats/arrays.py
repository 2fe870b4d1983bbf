"""Tables from files of named arrays: NumPy, MATLAB, HDF5 and netCDF."""

import math
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ordframe._util.checks import Array, floats_in_order
from ordframe._util.hdf5 import open_hdf5
from ordframe.records import content
from ordframe.records.content import Refused, Source, opened, path_or_file
from ordframe.records.formats import archives
from ordframe.records.table import Table

# What netCDF leaves where nothing was written. Bytes have none, since they need every value.
_DEFAULT_FILLS = {
    **{"i2": -32767, "i4": -2147483647, "i8": -9223372036854775806},
    **{"u2": 65535, "u4": 4294967295, "u8": 18446744073709551614},
    **dict.fromkeys(["f4", "f8"], 9.969209968386869e36),
}
_CF_ATTRIBUTES = (
    *("_FillValue", "missing_value", "valid_min", "valid_max", "valid_range", "_Unsigned"),
    *("scale_factor", "add_offset", "units"),
)
_NETCDF_MARKS = {"_NCProperties", "_Netcdf4Dimid", "_Netcdf4Coordinates", "DIMENSION_LIST"}


def npy_table(source: Source) -> Table:
    mode: Any = "r" if isinstance(source, Path) else None
    array = np.load(path_or_file(source), mmap_mode=mode, allow_pickle=False)
    _require_few(array.size)
    return _table({"": array})


def npz_table(source: Source) -> Table:
    size = sum(archives.members(source).values())
    content.require_small(size, content.MAX_TEXT_BYTES, "bytes, unpacked")
    with np.load(path_or_file(source), allow_pickle=False) as arrays:
        return _table(dict(arrays))


def mat_table(source: Source) -> Table:
    from scipy.io import loadmat, whosmat

    def flatten(variables: dict[str, Any], prefix: str) -> Iterator[tuple[str, Array]]:
        for name, value in variables.items():
            if isinstance(value, dict):
                yield from flatten(value, f"{prefix}{name}.")
            elif isinstance(value, np.ndarray):
                yield prefix + name, value

    _require_few(sum(math.prod(shape) for _, shape, _ in whosmat(path_or_file(source))))
    return _table(dict(flatten(loadmat(path_or_file(source), simplify_cells=True), "")))


def hdf5_table(source: Source) -> Table:
    """netCDF-4 and MATLAB 7.3 are HDF5 too."""
    import h5py

    with open_hdf5(path_or_file(source)) as file:
        names: list[str] = []
        file.visit(names.append)
        datasets = {
            n: file[n] for n in names if isinstance(file[n], h5py.Dataset) and file[n].shape
        }
        _require_few(sum(d.size for d in datasets.values() if _is_flat(d.shape)))
        is_netcdf = any(_NETCDF_MARKS & set(each.attrs) for each in (file, *datasets.values()))
        arrays, units, unread = {}, {}, {}
        for name, dataset in datasets.items():
            attributes = {key: dataset.attrs[key] for key in _CF_ATTRIBUTES if key in dataset.attrs}
            if not _is_flat(dataset.shape):
                unread[name] = _too_many_axes(dataset.shape)
            elif "but not a netCDF variable" in str(dataset.attrs.get("NAME", "")):
                # It has no values, but holds its position, by which later columns are named.
                arrays[name] = np.full(dataset.shape, np.nan)
            else:
                array = _decoded(dataset[()], attributes, is_netcdf)
                if "DIMENSION_LIST" in dataset.attrs and array.dtype.kind in "iuf":
                    array = _as_long_as(array, max(map(len, dataset.dims[0].values()), default=0))
                arrays[name] = array.T if "MATLAB_class" in dataset.attrs else array
                units[name] = _text(attributes.get("units", ""))
        return _table(arrays, units, unread)


def classic_netcdf_table(source: Source) -> Table:
    from scipy.io import netcdf_file

    content.require_small(content.size_of(source), 8 * content.MAX_ARRAY_VALUES, "bytes")
    with opened(source) as stream, netcdf_file(stream, mmap=False) as file:
        arrays, units, unread = {}, {}, {}
        for name, variable in file.variables.items():
            attributes = {k: getattr(variable, k) for k in _CF_ATTRIBUTES if hasattr(variable, k)}
            if not _is_flat(variable.shape):
                unread[name] = _too_many_axes(variable.shape)
            elif variable.data.dtype.kind != "S":
                arrays[name] = _decoded(variable.data, attributes, is_netcdf=True)
                units[name] = _text(attributes.get("units", ""))
        return _table(arrays, units, unread)


def _decoded(array: Array, attributes: Mapping[str, Any], is_netcdf: bool) -> Array:
    """With the gaps and the packing that the CF conventions put in attributes."""
    if array.dtype.kind not in "iuf":
        return array
    stored = array.dtype
    if stored.kind == "i" and _text(attributes.get("_Unsigned", "")).lower() == "true":
        array = array.astype(f"u{stored.itemsize}")

    def numbers(key: str) -> Array:
        given = np.ravel(attributes.get(key, ()))
        if given.dtype.kind not in "iuf":
            given = np.array([_text(each) for each in given], float)
        # An attribute may be held more finely than the values, or with the other sign rule.
        is_alike = stored.kind == "f" or given.dtype.kind == stored.kind != array.dtype.kind
        return given.astype(array.dtype) if is_alike else given

    gaps = np.isin(array, numbers("_FillValue")) | np.isin(array, numbers("missing_value"))
    default = _DEFAULT_FILLS.get(f"{stored.kind}{stored.itemsize}")
    if is_netcdf and "_FillValue" not in attributes and default is not None:
        gaps |= array == np.array(default, stored).astype(array.dtype)
    limits = numbers("valid_range")
    is_packed = "scale_factor" in attributes or "add_offset" in attributes
    values = array
    if is_packed:
        values = array * attributes.get("scale_factor", 1) + attributes.get("add_offset", 0)
    for ends, beyond in (
        ([*limits[:1], *numbers("valid_min")], np.less),
        ([*limits[1:], *numbers("valid_max")], np.greater),
    ):
        for end in ends:  # Limits of packed whole numbers are at times given unpacked.
            is_unpacked = is_packed and stored.kind != "f" and end.dtype.kind == "f"
            gaps |= beyond(values if is_unpacked else array, end)
    return floats_in_order(np.ma.array(values, mask=gaps)) if gaps.any() else values


def _as_long_as(array: Array, length: int) -> Array:
    """netCDF-4 stores a variable along an unlimited axis only as far as it was written."""
    if len(array) >= length:
        return array
    return np.concatenate([array, np.full((length - len(array), *array.shape[1:]), np.nan)])


def _text(value: Any) -> str:
    value = value.ravel()[0] if isinstance(value, np.ndarray) and value.size else value
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


def _is_flat(shape: tuple[int, ...]) -> bool:
    return sum(size > 1 for size in shape) <= 2


def _too_many_axes(shape: tuple[int, ...]) -> str:
    return f"has the shape {shape}. Select one series from it, as with xarray, and pass that."


def _require_few(n_values: int) -> None:
    content.require_small(n_values, content.MAX_ARRAY_VALUES, "values")


def _table(
    arrays: Mapping[str, Array],
    units: Mapping[str, str] | None = None,
    unread: dict[str, str] | None = None,
) -> Table:
    table = Table([], [], unread=unread or {})

    def add(name: str, array: Array, unit: str) -> None:
        array = np.squeeze(array)
        if array.dtype.names:
            for part in array.dtype.names:
                add(f"{name}/{part}".lstrip("/"), array[part], unit)
        elif array.ndim == 2 and array.dtype.kind in "biuf":
            if array.shape[1] > max(array.shape[0], 1000):
                array = array.T
                table.notes.append(f"The rows of the array {name!r} are taken as its columns.")
            for index, column in enumerate(array.T):
                add(name and f"{name}[{index}]", column, unit)
        elif array.ndim == 1 and array.dtype.kind in "biufmMSUO":
            is_text = array.dtype.kind in "SUO"
            table.units[len(table.columns)] = unit
            table.columns.append([_text(word).strip() for word in array] if is_text else array)
            table.labels.append([name, name.rpartition("/")[2]])
        elif array.ndim > 2:
            table.unread[name] = _too_many_axes(array.shape)

    for name, array in arrays.items():
        add(name, array, (units or {}).get(name, ""))
    if not table.columns:
        raise Refused("It holds no one- or two-dimensional array of real numbers.")
    return table
