"""What every model offers."""

from __future__ import annotations

import os
from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from ordframe._util.checks import Array, is_number, number, positive, warn, whole
from ordframe._util.fingerprint import from_library
from ordframe._util.streams import RandomLike, seed_of, stream

MAX_LENGTH = 10**9
_KEPT_INTERVALS = 64


@dataclass(frozen=True)
class DynamicalModel(ABC):
    """A source of scalar series. Subclasses are frozen dataclasses of their parameters.

    Write `ensemble`, or derive from a base that does so from equations, such as `ODEModel`.

    A model with a field `dt`, the time between samples, can be sampled at a record's own times.
    One without, such as a map, is compared sample for sample. Set the class attribute `time_unit`,
    as to "kyr", to have a record's unit converted to it.

    Example:
        >>> from dataclasses import dataclass
        >>> import ordframe as of
        >>> @dataclass(frozen=True)
        ... class Dice(of.DynamicalModel):
        ...     sides: int = 6
        ...     def ensemble(self, n, n_runs, rng):
        ...         return rng.integers(1, self.sides + 1, (n_runs, n))
        >>> sorted(set(Dice(sides=3).simulate(100, rng=0).tolist()))
        [1.0, 2.0, 3.0]
    """

    time_unit: ClassVar[str | None] = None
    # True if it matters when a run is, as for a forced model; `_runs_at` is then told.
    _keeps_time: ClassVar[bool] = False

    def __post_init__(self) -> None:
        for parameter in fields(self):
            label = f"{type(self).__name__}'s {parameter.name}"
            if parameter.name == "dt":
                positive(label, getattr(self, parameter.name))
            elif is_number(parameter.default):
                number(label, getattr(self, parameter.name))
            declared = getattr(type(self), parameter.name, parameter.default)
            if is_number(declared) and declared != parameter.default:
                warn(
                    f"{label} = {declared} in the class is ignored, and its default is still "
                    f"{parameter.default}. Annotate it, in a @dataclass(frozen=True)."
                )

    @abstractmethod
    def ensemble(self, n: int, n_runs: int, rng: np.random.Generator) -> Array:
        """Independent stationary runs, as an array of shape (n_runs, n).

        Args:
            n: Samples in a run.
            n_runs: How many runs.
            rng: The Generator from which all that is random must be drawn.

        Returns:
            Finite values, with a row for each run.
        """

    def signal_scale(self, runs: Array) -> Array | float:
        """What a noise level of 1 means for each run: by default, its standard deviation."""
        centred = runs - np.mean(runs, axis=-1, keepdims=True)
        return np.sqrt(np.einsum("...i,...i", centred, centred) / centred.shape[-1])

    def simulate(self, n: int, rng: RandomLike = None) -> Array:
        """One stationary run of `n` samples. Different seeds give independent runs.

        Args:
            n: From 1 to 10⁹.
            rng: A seed or Generator.

        Returns:
            An array of shape (n,).
        """
        return stationary_run(self, n, rng)

    def input_files(self) -> Iterable[str | os.PathLike[str]]:
        """Any files that the model reads, other than those that its fields name."""
        return ()

    @property
    def _time_unit(self) -> str | None:
        return self.time_unit

    @property
    def _start_time(self) -> float:
        """The model time of the first sample of a record that has no times."""
        return 0.0

    def _with_tick(self, tick: float) -> DynamicalModel:
        """For a forced model of whole steps: with each taking so much time."""
        return self

    @property
    def _dt(self) -> float | None:
        return getattr(self, "dt", None)

    def _with_dt(self, dt: float) -> DynamicalModel:
        """This model at another sampling interval. It is kept, since a model learns its step."""
        if dt == self._dt:
            return self
        other = self._other_intervals.get(dt)
        if other is None:
            if "dt" not in {parameter.name for parameter in fields(self)}:
                raise ValueError(
                    f"{type(self).__name__} cannot be sampled at the record's times, since its dt "
                    "is not a field. Annotate dt, and make the class a @dataclass(frozen=True)."
                )
            other = replace(self, **self._changes_for(dt))
            if len(self._other_intervals) < _KEPT_INTERVALS:
                self._other_intervals[dt] = other
        return other

    def _changes_for(self, dt: float) -> dict[str, float]:
        return {"dt": dt}

    @cached_property
    def _other_intervals(self) -> dict[float, DynamicalModel]:
        return {}


def interval_of(model: DynamicalModel) -> float | None:
    """The model time between samples, or None for a model that has only whole steps."""
    return model._dt


def with_interval(model: DynamicalModel, dt: float) -> DynamicalModel:
    return model._with_dt(dt)


def time_unit_of(model: DynamicalModel) -> str | None:
    return model._time_unit


def keeps_time(model: DynamicalModel) -> bool:
    """Whether it matters when a run is: the model is forced, or is a stored run."""
    return model._keeps_time


def on_clock(
    model: DynamicalModel, start: float | None, tick: float
) -> tuple[DynamicalModel, float]:
    """A forced model for a record that starts at this model time, if any; and its first time."""
    return model._with_tick(tick), model._start_time if start is None else start


def declared_with(model: object, method: str, companion: str) -> Any:
    """`companion`, unless a subclass has overridden `method` since, which may make it untrue."""
    for cls in type(model).__mro__:
        if companion in vars(cls):
            return getattr(model, companion)
        if method in vars(cls):
            break
    return None


def warn_of_idle_overrides(model: DynamicalModel) -> None:
    """Runs come from `ensemble`, so a change that is made elsewhere reaches no test."""
    cls = type(model)
    if from_library(cls) or not from_library(cls.ensemble):
        return
    if not from_library(cls.simulate):
        warn(f"Tests do not call {cls.__name__}.simulate. Override `ensemble` instead.")
    if hasattr(cls, "observe") and not hasattr(cls, "_equation_names"):
        warn(f"{cls.__name__} has no equations, so `observe` is not used. Override `ensemble`.")


def stationary_run(model: DynamicalModel, n: int, rng: RandomLike) -> Array:
    return checked_runs(model, whole("n", n, 1, MAX_LENGTH), 1, stream(seed_of(rng), "model"))[0]


def checked_runs(model: DynamicalModel, n: int, n_runs: int, rng: np.random.Generator) -> Array:
    """`model.ensemble`, held to its contract whoever wrote it."""
    runs = np.ascontiguousarray(model.ensemble(n, n_runs, rng), dtype=float)
    if runs.shape != (n_runs, n):
        raise ValueError(f"{model}.ensemble must return shape {(n_runs, n)}, not {runs.shape}.")
    if not np.isfinite(runs).all():
        raise diverged(model)
    return runs


def diverged(model: DynamicalModel) -> ValueError:
    return ValueError(f"{model} diverges. Check its parameters and its initial state.")


def checked_model(model: object) -> DynamicalModel:
    if not isinstance(model, DynamicalModel):
        raise ValueError(
            f"Expected a model instance, such as models.Henon(), not {type(model).__name__}."
        )
    return model
