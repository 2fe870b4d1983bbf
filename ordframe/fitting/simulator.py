"""From places in a candidate's ranges to the features of records simulated there."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ordframe._util.checks import Array
from ordframe._util.streams import seed_of, stream
from ordframe.engine.ensemble import Ensemble
from ordframe.engine.observer import Observer, one_record
from ordframe.engine.rounding import Rounding
from ordframe.engine.sampling import Sampling
from ordframe.engine.sources import ModelSource, source_for
from ordframe.fitting.candidate import Family
from ordframe.fitting.features import Lens, Tallies
from ordframe.fitting.ranges import Range

TRAINING_SHARE = 0.7  # Of a bank's runs.
_FEWEST_STRETCHES = 200


@dataclass(frozen=True, eq=False)
class Simulator:
    """For one record. The family's model has the record's step as its interval."""

    family: Family
    samplings: tuple[Sampling, ...]
    roundings: tuple[Rounding | None, ...]
    lens: Lens
    ties: str
    seed: int
    threads: int = 1

    def features(self, places: Array, purpose: str) -> Array:
        """A row for each place; NaN where the run fails. Each purpose has runs of its own."""
        statistic = Tallies(self.lens, self.samplings[0].present)
        tallies = self.ensemble(places, purpose).table(statistic, self.level, "simulated records")
        return self.lens.features(tallies)

    def ensemble(self, places: Array, purpose: str, record: int = 0) -> Ensemble:
        family, sampling, rounding = self.family, self.samplings[record], self.roundings[record]
        return Ensemble(
            self.source(sampling, len(places), purpose),
            Observer(sampling, family.steps, family.noise, rounding, self.ties),
            len(places),
            self.seed_for(purpose),
            self.threads,
            varied=family.varied(places),
        )

    def source(self, sampling: Sampling, n_runs: int, purpose: str) -> ModelSource:
        """A stored run's stretches serve again and again, but those that teach only teach."""
        slowest = self.family.ranges.get("time_scale", Range(1.0, 1.0)).low
        source = source_for(self.family.model, sampling, _FEWEST_STRETCHES, slowest)
        if source.offsets is None:
            return source
        teaching, others = np.array_split(source.offsets, 2)
        n_teaching = round(TRAINING_SHARE * n_runs) if purpose == "bank" else 0
        offsets = np.r_[np.resize(teaching, n_teaching), np.resize(others, n_runs - n_teaching)]
        return replace(source, offsets=offsets)

    def seed_for(self, purpose: str) -> int:
        return seed_of(stream(self.seed, purpose))

    @property
    def level(self) -> float:
        """The level to ask an ensemble for. One that is free is part of each run's noise."""
        return 1.0 if "noise.level" in self.family.ranges else self.family.noise.level

    def why_it_fails(self, place: Array) -> str:
        values = {key: float(value) for key, value in self.family.values_at(place).items()}
        try:
            one_record(self.family.member(values).model, Observer(Sampling.even(100)), 0)
        except ValueError as error:
            return f"For example: {error} "
        return ""
