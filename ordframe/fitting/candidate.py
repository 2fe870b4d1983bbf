"""A model with free parameters."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from ordframe._util.checks import OutOfBounds
from ordframe._util.fields import field_at
from ordframe.fitting.family import Family
from ordframe.fitting.parameters import named_nodes
from ordframe.fitting.ranges import checked_ranges
from ordframe.models.base import DynamicalModel, checked_model
from ordframe.models.equations import have_same_equations
from ordframe.noise import GapDependent, NoiseModel
from ordframe.noise.white import noise_or_white
from ordframe.observe.base import Observation, checked_steps


@dataclass(frozen=True)
class Candidate:
    """A model, with a range for whatever is unknown about it or about how it was observed.

    The ranges may hold invalid points, as a square holds the triangle in which AR(2) is stationary.
    A fit leaves out those at which `__post_init__` raises a ValueError, and says how many.

    Args:
        model: Its fields keep their values unless they are free.
        free: A range for each free parameter: (low, high), or (low, high, "log") to search the
            logarithm. A key is a field of the model (inside `Unsigned` or `Smoothed` too);
            "NAME.FIELD" or "NAME.weight" for a part of a `Sum`; "noise.FIELD"; a step's field, such
            as "filter.width"; or "time_scale": how long one time unit of the model lasts.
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
        family = _family(self)
        for key in self.free:
            _check_range(family, key)


def _check_range(family: Family, key: str) -> None:
    ends, path = [], family.paths[key]
    owners = [own for _, own, _ in named_nodes(family.model) if path.startswith(f"{own}.")]
    for end in family.ranges[key][:2]:
        try:
            ends.append(field_at(family.member({key: end}), owners[-1] if owners else "model"))
        except OutOfBounds as error:
            raise ValueError(f"The range of {key} reaches {end:g}. {error}") from error
        except ValueError:  # It may be valid beside other values of the other parameters.
            return
    low, high = ends
    if low is not high and have_same_equations(low, high):
        raise ValueError(
            f"No equation of the model depends on {key}. If another parameter is derived "
            "from it, make that a property, which then follows it."
        )


def _family(candidate: Candidate) -> Family:
    steps = checked_steps(candidate.observation)
    return Family.of(candidate.model, candidate.noise, steps, candidate.free)


def family_of(given: Candidate | DynamicalModel, n_records: int) -> Family:
    if not isinstance(given, Candidate | DynamicalModel):
        raise ValueError(
            "Expected a Candidate or a model instance, such as models.Henon(), not "
            f"{type(given).__name__}."
        )
    return _family(given if isinstance(given, Candidate) else Candidate(given)).for_records(
        n_records
    )
