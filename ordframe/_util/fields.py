"""What may differ from run to run: the fields of a dataclass, and rows of times."""

import copy
import dataclasses
from collections.abc import Iterator, Mapping
from typing import Any, TypeAlias

from ordframe._util.checks import Array

# A field's value for each run. "a.b" is the field b of the field a.
Varied: TypeAlias = Mapping[str, Array]


def with_fields(item: Any, values: Mapping[str, Any]) -> Any:
    """A copy with these fields set. Those of a tuple are 0, 1, 2, ...; a mapping's, its keys."""
    own = {name: value for name, value in values.items() if "." not in name}
    for parent in {name.partition(".")[0] for name in values if "." in name}:
        own[parent] = with_fields(field_at(item, parent), inside(values, parent))
    if isinstance(item, tuple):
        return tuple(own.get(str(index), value) for index, value in enumerate(item))
    if isinstance(item, Mapping):
        return {**item, **own}
    return dataclasses.replace(item, **own) if own else item


def field_at(item: Any, path: str) -> Any:
    for name in path.split("."):
        if isinstance(item, tuple):
            item = item[int(name)]
        else:
            item = item[name] if isinstance(item, Mapping) else getattr(item, name)
    return item


def with_columns(item: Any, varied: Varied) -> Any:
    """`item` with a column of values for each varied field, or None if it cannot work with those.

    Only the very class that declares `takes_columns` can: a subclass may add code that cannot.
    """
    if not varied:
        return item
    if "takes_columns" not in vars(type(item)) or not item.takes_columns:
        return None
    whole = copy.copy(item)
    vars(whole).update({name: column[:, None] for name, column in varied.items()})
    return whole


def inside(values: Mapping[str, Any], parent: str) -> dict[str, Any]:
    prefix = f"{parent}."
    return {name.removeprefix(prefix): v for name, v in values.items() if name.startswith(prefix)}


def rows_of(varied: Varied, rows: Array | slice) -> Varied:
    return {name: column[rows] for name, column in varied.items()}


def variants(item: Any, varied: Varied, *, lenient: bool = False) -> Iterator[Any]:
    """`item` at each run's values. If `lenient`, it is None where it refuses them."""
    for row in zip(*(column.tolist() for column in varied.values()), strict=True):
        try:
            yield with_fields(item, dict(zip(varied, row, strict=True)))
        except ValueError:
            if not lenient:
                raise
            yield None


def is_shared(times: Array) -> bool:
    """Whether one row stands for all the runs."""
    return len(times) == 1 or times.strides[0] == 0


def distinct_rows(times: Array) -> Array:
    return times[:1] if is_shared(times) else times


def flattened(free: Any, prefix: str = "") -> dict[str, Any]:
    """Nested mappings, as configs have, give dotted keys."""
    if not isinstance(free, Mapping):
        raise ValueError(f"free must map names to ranges, as in {{'theta': (0, 1)}}, not {free!r}.")
    flat: dict[str, Any] = {}
    for key, given in free.items():
        name = f"{prefix}{key}"
        flat |= flattened(given, f"{name}.") if isinstance(given, Mapping) else {name: given}
    return flat
