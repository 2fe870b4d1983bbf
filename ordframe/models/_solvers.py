"""Two ways to move a model's states on by whole samples: compiled, and on scipy or sdeint."""

import inspect
import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np

from ordframe._checks import Array, warn

# The step is halved until its error over a sample is this share of the motion over a sample.
# The SDE figure is a pathwise error; the error in the distribution is of higher order.
_LOCAL_TOLERANCE = {"ode": 1e-6, "sde": 2.5e-2}
_MAX_SUBSTEPS = 2**14
_PROBE_STATES = 256


class Solver(ABC):
    """A model's equations bound to its parameters, with the observable last."""

    def __init__(self, model: Any) -> None:
        self.model, self.kind, self.dt = model, model._kind, model._dt or 1.0
        self.start = np.array(model.initial_state, dtype=float, ndmin=1)
        self.equations = tuple(getattr(model, name) for name in model._equation_names)
        self.parameters = tuple(_parameters(model, name) for name in model._equation_names)
        self.substeps = 1

    def evaluate(self, which: int, state: Array) -> Array:
        """An equation's value, in plain Python."""
        value = self.equations[which](tuple(state), *self.parameters[which])
        return np.array(value, dtype=float, ndmin=1)

    @abstractmethod
    def advance(
        self, states: Array, n: int, rng: np.random.Generator, visited: Array | None = None
    ) -> Array:
        """Observe `n` samples from each state, the first at once; `states` moves on in place."""

    @abstractmethod
    def step_once(self, states: Array, shocks: Array, h: float) -> Array:
        """The states one integration step later."""

    def choose_step(self, burn_in_samples: int) -> None:
        """Halve the integration step until its local error on the attractor is small."""
        if self.kind == "map":
            return
        if self.model.max_step is not None:
            self.substeps = math.ceil(self.dt / self.model.max_step - 1e-9)
            return
        rng = np.random.default_rng(0)
        while self.substeps <= _MAX_SUBSTEPS:
            state = self.start[None].copy()
            visited = np.empty((max(burn_in_samples, _PROBE_STATES), self.start.size))
            self.advance(state, len(visited), rng, visited)
            finite = np.isfinite(state).all()  # Too long a step can blow up a sound model.
            if finite and self._local_error(visited, rng) <= _LOCAL_TOLERANCE[self.kind]:
                return
            self.substeps *= 2
        raise ValueError(
            f"{self.model} diverges, or needs over {_MAX_SUBSTEPS:,} integration steps per sample. "
            "Check its parameters, and that dt and the record's times are in the model's unit. "
            "To force a step, set max_step."
        )

    def _local_error(self, visited: Array, rng: np.random.Generator) -> float:
        states = visited[:: max(1, len(visited) // _PROBE_STATES)]
        h = self.dt / self.substeps
        first, second = rng.normal(0, math.sqrt(h / 2), (2, *states.shape))
        coarse = self.step_once(states, first + second, h)
        fine = self.step_once(self.step_once(states, first, h / 2), second, h / 2)
        later = states.copy()
        self.advance(later, 1, rng)
        with np.errstate(all="ignore"):
            error = np.linalg.norm(coarse - fine, axis=0) * math.sqrt(self.substeps)
            # The floor keeps rounding from counting as error in a variable at rest.
            motion = np.linalg.norm(later - states, axis=0) + 1e-6 * np.linalg.norm(states, axis=0)
            return float(np.max(error / (motion + 1e-300)))


class CompiledSolver(Solver):
    def __init__(self, model: Any) -> None:
        from ordframe.models._compiled import compile_equations

        super().__init__(model)
        self._advance, self._step_once = compile_equations(self.kind, self.equations)
        self._template = (0.0,) * self.start.size
        self._noisy = self._noisy_variables()
        self.advance(self.start[None].copy(), 1, np.random.default_rng(0))

    def advance(
        self, states: Array, n: int, rng: np.random.Generator, visited: Array | None = None
    ) -> Array:
        observed = np.empty((len(states), n))
        visited = np.empty((0, self.start.size)) if visited is None else visited
        step = (self.dt / self.substeps, self.substeps)
        arguments = (self._template, self.parameters, *step, self._noisy, rng)
        self._advance(states, *arguments, observed, visited)
        return observed

    def step_once(self, states: Array, shocks: Array, h: float) -> Array:
        moved = states.copy()
        self._step_once(moved, shocks, self._template, self.parameters, h)
        return moved

    def _noisy_variables(self) -> Array:
        declared = getattr(self.model, "_noisy_variables", None)
        everything = range(self.start.size if self.kind == "sde" else 0)
        return np.array(declared or everything, dtype=np.int64)


class PythonSolver(Solver):
    def advance(
        self, states: Array, n: int, rng: np.random.Generator, visited: Array | None = None
    ) -> Array:
        observed = np.full((len(states), n), np.nan)
        for row, state in enumerate(states):
            path = np.full((n + 1, state.size), np.nan)
            try:
                with np.errstate(all="ignore"):
                    getattr(self, f"_{self.kind}_path")(state, path, rng)
            except OverflowError:
                path[-1] = np.nan
            if np.isfinite(path).all():
                observed[row] = [self.evaluate(-1, point)[0] for point in path[:-1]]
            if visited is not None:
                visited[:] = path[:-1]
            state[:] = path[-1]
        return observed

    def choose_step(self, burn_in_samples: int) -> None:
        if self.kind == "sde":  # scipy controls its own step.
            super().choose_step(min(burn_in_samples, _PROBE_STATES))

    def step_once(self, states: Array, shocks: Array, h: float) -> Array:
        drifts, spreads = (np.array([self.evaluate(i, s) for s in states]) for i in (0, 1))
        return states + h * drifts + spreads * shocks

    def _map_path(self, state: Array, path: Array, rng: np.random.Generator) -> None:
        path[0] = state
        for i in range(1, len(path)):
            path[i] = self.evaluate(0, path[i - 1])

    def _ode_path(self, state: Array, path: Array, rng: np.random.Generator) -> None:
        from scipy.integrate import solve_ivp

        times = self.dt * np.arange(len(path))
        solution = solve_ivp(
            lambda _, y: self.evaluate(0, y),
            (0, times[-1]),
            state,
            method="DOP853",
            t_eval=times,
            rtol=1e-8,
            atol=1e-10,
            max_step=self.model.max_step or np.inf,
        )
        if solution.success:
            path[:] = solution.y.T

    def _sde_path(self, state: Array, path: Array, rng: np.random.Generator) -> None:
        import sdeint

        times = self.dt / self.substeps * np.arange((len(path) - 1) * self.substeps + 1)
        path[:] = sdeint.itoEuler(
            lambda y, _: self.evaluate(0, y),
            lambda y, _: np.diag(self.evaluate(1, y)),
            state,
            times,
            generator=rng,
        )[:: self.substeps]


def solver_for(model: Any) -> Solver:
    from numba.core.errors import NumbaError, UnsupportedBytecodeError

    plain = PythonSolver(model)
    _check_equations(plain)
    try:
        return CompiledSolver(model)
    except (NumbaError, UnsupportedBytecodeError):
        backend = {"map": "plain Python", "ode": "scipy", "sde": "sdeint"}[plain.kind]
        warn(
            f"numba cannot compile the equations of {type(model).__name__}, so they run on "
            f"{backend}, about 1,000 times slower. Use only arithmetic, math and NumPy in them."
        )
        return plain


def _check_equations(solver: Solver) -> None:
    """Compiled code does not check indices, so try each equation in Python first."""
    model, size = solver.model, solver.start.size
    for which, name in enumerate(model._equation_names):
        try:
            with np.errstate(all="ignore"):
                value = solver.evaluate(which, solver.start)
        except (ArithmeticError, IndexError, NameError, TypeError, ValueError) as error:
            raise ValueError(
                f"{name} of {model} fails at the initial state ({error}). Check the equation, "
                "and that initial_state has one value per variable."
            ) from error
        expected = 1 if name == "observe" else size
        if value.shape != (expected,):
            raise ValueError(f"{name} of {model} must return {expected} values, not {value.size}.")


def _parameters(model: Any, name: str) -> tuple[Any, ...]:
    """The model's attributes that an equation names after its first argument."""
    equation: Callable[..., Any] = getattr(model, name)
    if inspect.ismethod(equation):
        raise ValueError(
            f"{type(model).__name__}.{name} must be a @staticmethod of the state and the "
            "parameters that it needs, by name."
        )
    values = []
    for parameter in list(inspect.signature(equation).parameters)[1:]:
        if not hasattr(model, parameter):
            raise ValueError(
                f"{type(model).__name__}.{name} takes {parameter!r}, which is not a field of the "
                "model. Add the field, and make the class a @dataclass(frozen=True)."
            )
        value = getattr(model, parameter)
        # r=4 and r=4.0 should share one compiled kernel.
        is_float = isinstance(getattr(type(model), parameter, None), float)
        values.append(float(value) if is_float else tuple(value) if type(value) is list else value)
    return tuple(values)
