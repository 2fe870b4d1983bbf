"""Compiles a model's equations into a kernel that steps many runs side by side.

A state is a tuple, so that it lives in registers, and the runs ("lanes") are the inner loop, so
that the compiler can vectorise across them. This module imports numba; import it lazily.
"""

import hashlib
import inspect
import sys
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from numba import types
from numba.cpython.unsafe import tuple as tuples
from numba.extending import overload, register_jitable

from ordframe._checks import Array
from ordframe._compile import Kernel

LANES = 32
State = Any
Equation = Callable[..., Any]
tuple_setitem: Any = tuples.tuple_setitem


def _floats(value: Any) -> State:
    """What an equation returned, as a sequence of floats. Compiled code only."""
    raise NotImplementedError


@overload(_floats)
def _floats_by_type(value):  # type: ignore[no-untyped-def]
    if isinstance(value, types.Number):
        return lambda value: (float(value),)
    if isinstance(value, types.BaseTuple) and len(value) > 0:
        return lambda value: _floats(value[0]) + _floats(value[1:])
    return lambda value: value


@register_jitable
def _moved(state: State, scale: float, slope: State) -> State:
    for i in range(len(state)):
        state = tuple_setitem(state, i, state[i] + scale * slope[i])
    return state


@register_jitable
def _load(lanes: Array, lane: int, state: State) -> State:
    for i in range(len(state)):
        state = tuple_setitem(state, i, lanes[np.uint64(i * LANES + lane)])
    return state


def _map_scheme(update: Equation) -> Equation:
    def step(state: State, shocks: State, h: float, parameters: Any) -> State:
        return _floats(update(state, *parameters[0]))

    return step


def _ode_scheme(drift: Equation) -> Equation:
    def step(state: State, shocks: State, h: float, parameters: Any) -> State:
        """Classical Runge-Kutta, of order 4."""
        k1 = _floats(drift(state, *parameters[0]))
        k2 = _floats(drift(_moved(state, h / 2, k1), *parameters[0]))
        k3 = _floats(drift(_moved(state, h / 2, k2), *parameters[0]))
        k4 = _floats(drift(_moved(state, h, k3), *parameters[0]))
        for i in range(len(state)):
            slope = k1[i] + 2 * (k2[i] + k3[i]) + k4[i]
            state = tuple_setitem(state, i, state[i] + h / 6 * slope)
        return state

    return step


def _sde_scheme(drift: Equation, diffusion: Equation) -> Equation:
    def step(state: State, shocks: State, h: float, parameters: Any) -> State:
        """Heun's rule for the drift and Itô's for the noise: weak order 2 if that is additive."""
        k1 = _floats(drift(state, *parameters[0]))
        spread = _floats(diffusion(state, *parameters[1]))
        for i in range(len(state)):
            state = tuple_setitem(state, i, state[i] + spread[i] * shocks[i])
        k2 = _floats(drift(_moved(state, h, k1), *parameters[0]))
        return _moved(_moved(state, h / 2, k1), h / 2, k2)

    return step


_SCHEMES: dict[str, Callable[..., Equation]] = {
    "map": _map_scheme,
    "ode": _ode_scheme,
    "sde": _sde_scheme,
}


# Bound anew for each model. As closure variables they would defeat numba's disk cache.
_step: Any = None
_observe: Any = None


def _advance(
    states: Array,
    template: State,
    parameters: Any,
    h: float,
    substeps: int,
    noisy: Array,
    rng: np.random.Generator,
    observed: Array,
    visited: Array,
) -> None:
    """Fill `observed` (runs, n) from `states` (runs, dim), which move on n samples.

    `visited`, unless empty, receives the first run's states.
    """
    lanes, shocks = np.empty(len(template) * LANES), np.zeros(len(template) * LANES)
    root_h = np.sqrt(h)
    for first in range(0, len(states), LANES):
        block = states[first : first + LANES]
        for lane in range(len(block)):
            for i in range(len(template)):
                lanes[i * LANES + lane] = block[lane, i]
        for sample in range(observed.shape[1]):
            for lane in range(len(block)):
                value = _observe(_load(lanes, lane, template), *parameters[-1])
                observed[np.uint64(first + lane), np.uint64(sample)] = value
            if len(visited):
                for i in range(len(template)):
                    visited[sample, i] = lanes[i * LANES]
            for _ in range(substeps):
                for i in noisy:
                    for lane in range(len(block)):
                        shocks[i * LANES + lane] = root_h * rng.standard_normal()
                for lane in range(len(block)):
                    before = _load(lanes, lane, template)
                    after = _step(before, _load(shocks, lane, template), h, parameters)
                    for i in range(len(template)):
                        lanes[np.uint64(i * LANES + lane)] = after[i]
        for lane in range(len(block)):
            for i in range(len(template)):
                block[lane, i] = lanes[i * LANES + lane]


def _step_once(states: Array, shocks: Array, template: State, parameters: Any, h: float) -> None:
    """Move `states` by one step, under the given Wiener increments."""
    for row in range(len(states)):
        state, shock = template, template
        for i in range(len(template)):
            state = tuple_setitem(state, i, states[row, i])
            shock = tuple_setitem(shock, i, shocks[row, i])
        after = _step(state, shock, h, parameters)
        for i in range(len(template)):
            states[row, i] = after[i]


@cache
def compile_equations(kind: str, equations: tuple[Equation, ...]) -> tuple[Kernel, Kernel]:
    """The kernels `advance` and `step_once`. The last of `equations` is the observable."""
    # Only built-in equations are cached on disk: a user's may read globals that change unseen.
    built_in = all(equation.__module__.startswith("ordframe.") for equation in equations)
    sources = {sys.modules[equation.__module__] for equation in equations} if built_in else set()
    names = [equation.__qualname__ for equation in equations]
    identity = (names, sorted(map(inspect.getsource, sources)) if built_in else id(equations))
    tag = hashlib.sha256(repr(identity).encode()).hexdigest()[:12]

    for equation in equations:
        if inspect.isfunction(equation):
            _register(equation)
    scheme = _SCHEMES[kind](*equations[:-1])
    scheme.__qualname__ = f"step_{tag}"
    bound = {"_step": _register(scheme), "_observe": equations[-1]}
    return Kernel(_advance, tag, bound, built_in), Kernel(_step_once, tag, bound, built_in)


@cache
def _register(function: Equation) -> Equation:
    return register_jitable(error_model="numpy", forceinline=True)(function)
