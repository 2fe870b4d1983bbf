"""Lazy numba compilation: nothing is imported or compiled before a kernel's first call."""

import functools
import hashlib
import signal
import threading
import types
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, TypeVar, cast

import numpy as np

from ordframe._util.checks import warn

Function = TypeVar("Function", bound=Callable[..., Any])

_unregistered_helpers: list[Callable[..., Any]] = []
_lock = threading.Lock()


def helper(function: Function) -> Function:
    """Mark a plain function that kernels may call."""
    _unregistered_helpers.append(function)
    return function


class Kernel:
    """A serial, GIL-free compiled function, cached on disk.

    Serial kernels under a thread pool survive a fork, which `parallel=True` ones may not.
    """

    def __init__(
        self,
        function: Callable[..., Any],
        tag: str = "",
        bound: dict[str, Any] | None = None,
        cache: bool = True,
        *,
        reorders_sums: bool = False,
    ) -> None:
        """`bound` replaces globals of `function`, and `tag` must identify them in the cache."""
        self._function, self._tag, self._bound, self._cache = function, tag, bound or {}, cache
        # A sum is vectorised only if its terms may be added in another order.
        self._fastmath = {"reassoc", "contract", "nsz", "nnan"} if reorders_sums else False
        self._by_types: dict[tuple[Any, ...], Callable[..., Any]] = {}

    def __call__(self, *arguments: Any) -> Any:
        return self.compiled_for(*arguments)(*arguments)

    def compiled_for(self, *arguments: Any) -> Callable[..., Any]:
        key = tuple(map(_type_key, arguments))
        if key not in self._by_types:
            with _lock, _interrupts_deferred(), _jit_enabled() as was_disabled:
                if key not in self._by_types:
                    self._by_types[key] = self._compile(key, arguments, was_disabled)
        return self._by_types[key]

    def _compile(
        self, key: tuple[Any, ...], arguments: tuple[Any, ...], is_disabled: bool
    ) -> Callable[..., Any]:
        import numba
        from numba.extending import register_jitable

        while _unregistered_helpers:
            register_jitable(forceinline=True)(_unregistered_helpers.pop())
        # numba names cache files and symbols after the function. A name per specialisation keeps
        # sweep workers that compile side by side from mixing up each other's entries.
        source = self._function
        copy = types.FunctionType(source.__code__, source.__globals__ | self._bound)
        suffix = hashlib.sha256(repr((self._tag, key)).encode()).hexdigest()[:12]
        copy.__qualname__ = f"{source.__name__}_{suffix}"
        if is_disabled and not self._cache:  # A user's equations, which they want to debug.
            return np.errstate(all="ignore")(copy)
        jit = functools.partial(
            numba.njit, copy, nogil=True, error_model="numpy", fastmath=self._fastmath
        )
        try:
            signature = tuple(map(numba.typeof, arguments))
        except ValueError:  # The call then raises numba's own error, which callers know.
            return jit()
        if self._cache:
            with suppress(RuntimeError):  # No cache folder is writable.
                if _loads(kernel := jit(cache=True), signature):
                    return kernel
        kernel = jit()
        cast(Any, kernel).compile(signature)
        return kernel


@contextmanager
def _interrupts_deferred() -> Iterator[None]:
    """Ctrl-C waits for the compiler, whose callbacks from LLVM would swallow it.

    A second one acts at once, and is repeated afterwards if it was swallowed.
    """
    usual = signal.getsignal(signal.SIGINT)
    if threading.current_thread() is not threading.main_thread() or not callable(usual):
        yield
        return
    frames: list[types.FrameType | None] = []

    def note(number: int, frame: types.FrameType | None) -> None:
        frames.append(frame)
        if len(frames) > 1:
            usual(number, frame)

    signal.signal(signal.SIGINT, note)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, usual)
        if frames:
            usual(signal.SIGINT, frames[0])


@contextmanager
def _jit_enabled() -> Iterator[bool]:
    """Yields whether NUMBA_DISABLE_JIT is set, and lifts it meanwhile.

    Our own kernels rely on machine integers, and as plain Python they would take hours.
    """
    import numba

    config: Any = numba.config
    is_disabled, config.DISABLE_JIT = config.DISABLE_JIT, 0
    try:
        if is_disabled:
            _warn_of_disabled_jit()
        yield bool(is_disabled)
    finally:
        config.DISABLE_JIT = is_disabled


@functools.cache
def _warn_of_disabled_jit() -> None:
    warn(
        "NUMBA_DISABLE_JIT is set, so the equations of your own models run as plain Python, which "
        "is slow. ordframe's own code is compiled all the same."
    )


def _loads(kernel: Any, signature: tuple[Any, ...]) -> bool:
    """Whether it compiles through its cache. That only saves time, so it must stop nothing."""
    with suppress(Exception):  # A damaged file can fail to unpickle in any way.
        kernel.compile(signature)
    if not kernel.signatures:
        with suppress(Exception):
            kernel.recompile()  # This empties its cache.
            kernel.compile(signature)
    return bool(kernel.signatures)


def _type_key(argument: Any) -> Any:
    if isinstance(argument, np.ndarray):
        flags = argument.flags
        layout = "C" if flags.c_contiguous else "F" if flags.f_contiguous else "A"
        return argument.dtype.char, argument.ndim, layout, flags.writeable, flags.aligned
    if isinstance(argument, tuple):
        return tuple(map(_type_key, argument))
    return type(argument).__name__
