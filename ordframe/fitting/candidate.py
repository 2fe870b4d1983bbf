"""A model with unknowns."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np

from ordframe._util.checks import Array, is_number, suggest
from ordframe._util.fields import Varied, inside, with_fields
from ordframe.fitting.ranges import Range, checked_ranges
from ordframe.models.base import DynamicalModel, checked_model, interval_of
from ordframe.models.equations import have_same_equations
from ordframe.models.null_models import Surrogate
from ordframe.models.stored import Stored
from ordframe.models.wrappers import Filtered, Smoothed, Stretched, innermost
from ordframe.noise import GapDependent, NoiseModel, White
from ordframe.noise.white import noise_or_white
from ordframe.observe.base import Observation, Step, checked_steps

# Unknowns of several records of one history, which are free unless the candidate narrows them.
SHARED_NOISE, LEVEL_SPREAD = "records.shared_noise", "records.level_spread"
_OF_SEVERAL_RECORDS = {SHARED_NOISE: Range(0.0, 1.0), LEVEL_SPREAD: Range(0.0, 1.0)}
_NOT_PARAMETERS = ("dt", "burn_in", "max_step", "initial_state", "start_time")


@dataclass(frozen=True)
class Candidate:
    """A model, with a range for whatever is unknown about it or about how it was observed.

    Args:
        model: Its fields keep their values unless they are free.
        free: A range for each unknown: (low, high), or (low, high, "log") to search the logarithm.
            A key is a field of the model (inside `Unsigned` or `Smoothed` too), "noise.FIELD", a
            step's field such as "smooth.width" or "age_error.sd", or "time_scale": how long one
            time unit of the model lasts.
        noise: By default there is none, or white Gaussian noise if "noise.level" is free.
        observation: Steps from `ordframe.observe`.

    Example:
        >>> import ordframe as of
        >>> free = {"theta": (0.01, 1, "log"), "noise.level": (0, 1)}
        >>> list(of.Candidate(of.models.OrnsteinUhlenbeck(), free).free)
        ['theta', 'noise.level']
    """

    model: DynamicalModel
    free: Mapping[str, Any] = field(default_factory=dict)
    noise: NoiseModel | None = None
    observation: Observation = ()

    def __post_init__(self) -> None:
        checked_model(self.model)
        if isinstance(noise_or_white(self.noise), GapDependent):
            raise ValueError("Gap-dependent noise serves the premise check alone. Choose another.")
        object.__setattr__(self, "free", checked_ranges(self.free))
        object.__setattr__(self, "observation", checked_steps(self.observation))
        family = Family.of(self)
        for key, span in self.free.items():
            ends = []
            for end in (span.low, span.high):
                try:
                    ends.append(innermost(family.member({key: end}).model))
                except ValueError as error:
                    raise ValueError(f"The range of {key} reaches {end:g}. {error}") from error
            if ends[0] is not ends[1] and have_same_equations(*ends):
                raise ValueError(
                    f"No equation of the model depends on {key}. If another parameter is derived "
                    "from it, make that a property, which then follows it."
                )


def as_candidate(given: Candidate | DynamicalModel) -> Candidate:
    if isinstance(given, Candidate):
        return given
    if not isinstance(given, DynamicalModel):
        raise ValueError(
            "Expected a Candidate or a model instance, such as models.Henon(), not "
            f"{type(given).__name__}."
        )
    return Candidate(given)


@dataclass(frozen=True, eq=False)
class Family:
    """A candidate as the engine needs it. `paths` lead to the field of each key of `ranges`."""

    model: DynamicalModel
    noise: NoiseModel
    steps: tuple[Step, ...]
    ranges: dict[str, Range]
    paths: dict[str, str]

    @classmethod
    def of(cls, candidate: Candidate) -> Family:
        model, steps, ranges = candidate.model, checked_steps(candidate.observation), candidate.free
        if "time_scale" in ranges and "time_scale" not in _model_paths(model):
            model = _stretched(model, float(ranges["time_scale"].at(0.5)))
        noise = candidate.noise or White(level=0.0)
        known = _model_paths(model) | {f"noise.{name}": f"noise.{name}" for name in _numbers(noise)}
        names = [re.sub(r"(?<=.)([A-Z])", r"_\1", type(step).__name__).lower() for step in steps]
        for index, (name, step) in enumerate(zip(names, steps, strict=True)):
            name += f"_{names[:index].count(name) + 1}" * (name in names[:index])
            known |= {f"{name}.{each}": f"steps.{index}.{each}" for each in _numbers(step)}
        for key, span in ranges.items():
            if key in _OF_SEVERAL_RECORDS:
                known[key] = key
                if span.low < 0 or (key == SHARED_NOISE and span.high > 1):
                    raise ValueError(
                        f"The range of {key} must not go below 0, nor a share above 1."
                    )
            if key not in known:
                hint = " For the model's pace, free time_scale." * (key == "dt")
                options = suggest(key, {*known, *["time_scale"] * (interval_of(model) is not None)})
                raise ValueError(f"{key!r} is no unknown of this candidate. {options}{hint}")
        paths = {key: known[key] for key in ranges}
        if len(set(paths.values())) < len(paths):
            raise ValueError(f"Two of {', '.join(paths)} name the same field. Leave one out.")
        return cls(model, noise, steps, dict(ranges), paths)

    def for_records(self, n_records: int) -> Family:
        """Noisy records of one history may share their noise, and differ in its level."""
        is_noisy = "noise.level" in self.ranges or self.noise.level > 0
        if not is_noisy and (idle := [key for key in self.ranges if key.startswith("noise.")]):
            raise ValueError(
                f"{idle[0]} has no effect at a noise level of 0. Free noise.level too."
            )
        if n_records > 1 and is_noisy:
            added = {k: span for k, span in _OF_SEVERAL_RECORDS.items() if k not in self.ranges}
            return replace(
                self, ranges=self.ranges | added, paths=self.paths | {k: k for k in added}
            )
        if idle := [key for key in self.ranges if key in _OF_SEVERAL_RECORDS]:
            raise ValueError(f"{idle[0]} needs several records with noise. Leave it out.")
        return self

    def member(self, values: Mapping[str, float]) -> Family:
        """With these values set."""
        own = {self.paths[key]: value for key, value in values.items()}
        return replace(
            self,
            model=with_fields(self.model, inside(own, "model")),
            noise=with_fields(self.noise, inside(own, "noise")),
            steps=tuple(
                with_fields(s, inside(own, f"steps.{i}")) for i, s in enumerate(self.steps)
            ),
        )

    def held_fixed(self) -> dict[str, float]:
        """The model's parameters that have no range, and so too the noise level."""
        model, free = innermost(self.model), set(self.paths.values())
        paths = _model_paths(self.model)
        own: dict[str, Any] = {
            n: getattr(model, n, None) for n in _numbers(model) if paths[n] not in free
        }
        own |= {} if "noise.level" in free else {"noise.level": self.noise.level}
        return {name: value for name, value in own.items() if is_number(value)}

    def values_at(self, places: Array) -> dict[str, Array]:
        """Each unknown's values, from places in the ranges: a column for each unknown."""
        return {key: span.at(places[..., i]) for i, (key, span) in enumerate(self.ranges.items())}

    def varied(self, places: Array) -> Varied:
        return {self.paths[key]: values for key, values in self.values_at(places).items()}


def own_places(candidate: Candidate, family: Family) -> Array:
    """Where in the ranges the values lie that the candidate was given; else their middle."""
    places = []
    for key, span in family.ranges.items():
        value: Any = family
        for name in family.paths[key].split(".") * (key not in _OF_SEVERAL_RECORDS):
            value = value[int(name)] if name.isdigit() else getattr(value, name)
        if key == "time_scale" and key not in _model_paths(candidate.model):
            value = 1.0
        if is_number(value) and not span.low <= value <= span.high:
            raise ValueError(
                f"The true {key} is {value:g}, outside its range. Set it to a value within."
            )
        places.append(span.place_of(value) if is_number(value) else 0.5)
    return np.array(places)


def _numbers(item: Any) -> list[str]:
    """The fields that may take any value in a range."""
    if isinstance(item, Stored):
        return []
    names = []
    for each in fields(item):
        value = getattr(item, each.name)
        if not each.init or each.name in _NOT_PARAMETERS or each.type in (int, "int"):
            continue
        if is_number(value) or "float | None" in str(each.type):
            names.append(each.name)
        elif isinstance(value, tuple) and all(map(is_number, value)):
            names += [f"{each.name}.{index}" for index in range(len(value))]
    return names


def _model_paths(model: DynamicalModel, path: str = "model") -> dict[str, str]:
    own = {name: f"{path}.{name}" for name in _numbers(model)}
    if isinstance(model, Smoothed):
        own["smoothing.width"] = own["width"]
    if isinstance(model, Filtered):
        own |= _model_paths(model.model, f"{path}.model")
    return own


def _stretched(model: DynamicalModel, time_scale: float) -> DynamicalModel:
    if (dt := interval_of(model)) is None or isinstance(model, Surrogate):
        raise ValueError(f"{model} has only whole steps, and so no time_scale. Leave that out.")
    if time_scale <= 0:
        raise ValueError("The range of time_scale must lie above 0.")
    return Stretched(model, time_scale, dt)
