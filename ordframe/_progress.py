"""A hook through which long loops report progress. It is silent unless a display is set."""

from collections.abc import Callable, Iterable
from contextvars import ContextVar
from typing import Any, TypeVar

Item = TypeVar("Item")
Display = Callable[[Iterable[Any], str, int], Iterable[Any]]

display: ContextVar[Display | None] = ContextVar("display", default=None)


def track(items: Iterable[Item], label: str, total: int) -> Iterable[Item]:
    show = display.get()
    return items if show is None or total < 2 else show(items, label, total)
