"""What is asked: a reference, a record, and how the one would have been observed."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ordframe._util.checks import Array, warn
from ordframe._util.streams import RandomLike, seed_of, stream
from ordframe.engine.cache import RunCache, checked_cache, seed_for
from ordframe.engine.sampling import Recorded
from ordframe.engine.statistics import PatternCodes
from ordframe.inference.setup.alignment import Aligned, Record, Reference, align
from ordframe.inference.setup.settings import Settings
from ordframe.models.null_models import Surrogate
from ordframe.noise import NoiseModel
from ordframe.observe.base import Observation, Step, checked_steps, require_model_for
from ordframe.ordinal.distribution import OrdinalDistribution, count_patterns
from ordframe.ordinal.patterns import Embedding, break_ties
from ordframe.series import Series


@dataclass(frozen=True, eq=False)
class Problem:
    """The two sides, on one time step. `noise` is None if only level 0 will be asked about."""

    reference: Aligned
    record: Series | OrdinalDistribution
    embedding: Embedding
    settings: Settings
    noise: NoiseModel | None
    steps: tuple[Step, ...]
    cache: RunCache | None
    seed: int
    notes: list[str] = field(default_factory=list)

    @classmethod
    def of(
        cls,
        reference: Reference,
        record: Record,
        embedding: Embedding,
        settings: Settings,
        noise: NoiseModel | None,
        observation: Observation,
        cache: RunCache | None,
        rng: RandomLike,
    ) -> Problem:
        steps, cache = checked_steps(observation), checked_cache(cache)
        seed = seed_for(cache, rng)
        if isinstance(reference, Surrogate):
            require_model_for(steps)
        *sides, notes = align(reference, record, settings.nan_policy, steps)
        return cls(*sides, embedding, settings, noise, steps, cache, seed, notes)  # type: ignore[call-arg, arg-type]

    def caution(self, *messages: str) -> None:
        """A note that calls for action, and so also warns."""
        for message in messages:
            if message not in self.notes:
                warn(message)
                self.notes.append(message)


@dataclass(frozen=True, eq=False)
class Patterns:
    """A record's patterns. `codes` and `counts` go by inversion code, as those of runs do."""

    recorded: Recorded
    embedding: Embedding
    seed: int

    @cached_property
    def distribution(self) -> OrdinalDistribution:
        return count_patterns(self.recorded.values, self.embedding, self.seed)

    @cached_property
    def codes(self) -> Array:
        values = self.recorded.values
        if self.distribution.tie_share and self.embedding.ties == "random":
            values = break_ties(values, stream(seed_of(self.seed), "ties"))
        return PatternCodes(self.embedding, self.recorded.sampling.present)(values[None])[0]

    @cached_property
    def counts(self) -> Array:
        return np.bincount(self.codes, minlength=self.embedding.n_patterns).astype(np.int32)
