"""From config nodes to objects, with an unknown key or class named in one line."""

import inspect
import logging
from collections.abc import Iterable
from typing import Any, TypeVar

from ordframe._util.checks import suggest
from ordframe.store.config_keys import flatten_config

Built = TypeVar("Built")
TARGET = "_target_"


def check_keys(node: Any, known: Iterable[str], where: str) -> None:
    if not isinstance(node, dict):
        raise ValueError(f"{where or 'A config'} must be a mapping of keys, not {node!r}.")
    known = list(known)
    for key in node:
        if key not in known and key != TARGET:
            path = f"{where}.{key}".lstrip(".")
            raise ValueError(f"Unknown key {path!r}. {suggest(str(key), known)}")


def place_of(leaf: str, config: dict[str, Any]) -> str:
    """The remedy for a key that stands elsewhere in the config, or nothing."""
    places = [key for key in flatten_config(config) if key.endswith(f".{leaf}") or key == leaf]
    return f"Did you mean {' or '.join(places)}?" if places else ""


def parameters_of(cls: Any) -> list[str]:
    return list(inspect.signature(cls).parameters)


def fill(cls: type[Built], node: Any, where: str) -> Built:
    """A dataclass from a mapping of its fields."""
    kinds = [parameter.kind for parameter in inspect.signature(cls).parameters.values()]
    if inspect.Parameter.VAR_KEYWORD not in kinds:
        check_keys(node, parameters_of(cls), where)
    try:
        return cls(**node)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{where}: {error}") from error


def locate(target: str) -> Any:
    from hydra.utils import get_object

    log, silence = logging.getLogger("hydra.utils"), logging.Filter("nothing")
    log.addFilter(silence)  # It logs the error that it also raises.
    try:
        return get_object(target)
    finally:
        log.removeFilter(silence)


def class_of(node: Any, base: type, where: str) -> type:
    if not (isinstance(node, dict) and isinstance(node.get(TARGET), str)):
        raise ValueError(f"{where} needs a class as its {TARGET}. See `ordframe list`.")
    try:
        cls = locate(node[TARGET])
    except (ImportError, ValueError) as error:
        raise ValueError(
            f"{where}: cannot import {node[TARGET]} ({error.__cause__ or error!r}). Check the "
            "name, and that its module is installed or is in the --config-dir folder."
            + (
                " Only the basic launcher sees a notebook's classes."
                if "__main__" in node[TARGET]
                else ""
            )
        ) from error
    if not (isinstance(cls, type) and issubclass(cls, base)):
        raise ValueError(f"{where}: {node[TARGET]} must be a subclass of {base.__name__}.")
    return cls


def build(node: Any, base: type[Built] | Any, where: str) -> Built:
    """The object that a node with a `_target_` describes."""
    from hydra.errors import InstantiationException
    from hydra.utils import instantiate

    cls = class_of(node, base, where)
    arguments = {key: value for key, value in node.items() if key not in (TARGET, "_convert_")}
    try:
        for key, value in arguments.items():
            if isinstance(value, dict | list) and TARGET in repr(value):
                arguments[key] = instantiate(value, _convert_="all")
    except InstantiationException as error:
        raise ValueError(f"{where}.{key}: {error.__cause__ or error}") from error
    return fill(cls, arguments, where)
