"""Hashable stand-ins for objects, which differ if anything that could change a number does."""

import dataclasses
import functools
import hashlib
import inspect
import types
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from ordframe._util.files import files_read_by, stamp_of

_LIBRARIES = ("ordframe", "numpy", "scipy", "math", "numba", "abc", "logging")
_DATA = (np.ndarray, float, int, list)


class _Identity:
    """Equal only for the very same object, which it keeps alive so that its id is not reused."""

    def __init__(self, item: object) -> None:
        self.item = item

    def __hash__(self) -> int:
        return id(self.item)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Identity) and other.item is self.item


def fingerprint(item: Any, seen: dict[int, Any] | None = None) -> Any:
    """Covers every field of a dataclass, and the globals and files that a user's code reads."""
    if item is None or isinstance(item, str | bytes | int | float | complex | np.generic):
        return repr(item)
    if isinstance(item, np.ndarray) and item.dtype != object:
        return item.shape, item.dtype.str, hashlib.sha1(item.tobytes()).digest()
    seen = {} if seen is None else seen
    if isinstance(item, tuple):
        return tuple(fingerprint(part, seen) for part in item)
    if id(item) in seen:
        return seen[id(item)][1]
    by_value = isinstance(item, list | dict | functools.partial) or _is_record(item)
    identity = _Identity(type(item) if by_value else item)
    seen[id(item)] = item, identity  # In case it holds itself.
    seen[id(item)] = item, (identity, fingerprint(tuple(_parts(item)), seen))
    return seen[id(item)][1]


def _is_record(item: Any) -> bool:
    return dataclasses.is_dataclass(item) and not isinstance(item, type)


def _parts(item: Any) -> Iterable[Any]:
    if isinstance(item, list | dict):
        return item.items() if isinstance(item, dict) else item
    if isinstance(item, type):
        owners = [cls for cls in item.__mro__ if not from_library(cls)]
        return [value for cls in owners for name, value in vars(cls).items() if name[:2] != "__"]
    if isinstance(item, staticmethod | classmethod | property):
        return [item.fget if isinstance(item, property) else item.__func__]
    if inspect.isfunction(function := getattr(item, "py_func", item)):
        # IPython's autoreload puts new code into the old function.
        code = [] if from_library(function) else [function.__code__, function.__defaults__]
        return [*code, *outside_values(function)]
    if isinstance(item, np.ndarray):
        return item.flat
    if isinstance(item, functools.partial):
        return item.func, item.args, item.keywords
    own = [field.name for field in dataclasses.fields(item)] if _is_record(item) else []
    if not own and hasattr(item, "to_numpy"):
        return [item.to_numpy()]
    if not from_library(type(item)) and not inspect.ismodule(item):
        # Private attributes are mostly what an object has worked out from the others.
        names = [*getattr(item, "__dict__", ()), *getattr(item, "__slots__", ())]
        own += [name for name in names if not name.startswith("_") and name not in own]
    parts = [type(item) if _is_record(item) else None, *(getattr(item, name, None) for name in own)]
    if not from_library(type(item)) and (files := list(files_read_by(item))):
        # It may also hold what it read from them earlier.
        held = [v for v in getattr(item, "__dict__", {}).values() if isinstance(v, _DATA)]
        parts += [*((str(file.absolute()), stamp_of(file)) for file in files), *held]
    return parts


def from_library(item: Any) -> bool:
    """Whether a class, function or module is one whose globals no user changes."""
    home = item.__name__ if inspect.ismodule(item) else getattr(item, "__module__", None)
    return (home or "").partition(".")[0] in _LIBRARIES


def outside_values(function: Any) -> Iterator[Any]:
    """The globals, closure variables and module attributes that a user's function reads."""
    function = getattr(function, "py_func", function)
    if not inspect.isfunction(function) or from_library(function):
        return
    names = sorted(set(_names(function.__code__)))
    found = [function.__globals__[name] for name in names if name in function.__globals__]
    for cell in function.__closure__ or ():
        try:
            found.append(cell.cell_contents)
        except ValueError:  # Not yet assigned.
            continue
    modules: set[str] = set()
    while found:
        value = found.pop()
        if not inspect.ismodule(value):
            yield value
        elif not from_library(value) and value.__name__ not in modules:
            modules.add(value.__name__)
            found += [vars(value)[name] for name in names if name in vars(value)]


def _names(code: types.CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from _names(constant)
