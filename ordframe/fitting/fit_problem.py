"""A record, prepared for fitting any candidate to it."""

from __future__ import annotations

import statistics
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ordframe._util.checks import Array, choice, flag, number, warn, whole
from ordframe._util.streams import RandomLike, stream
from ordframe.engine.cache import RunCache, cached, checked_cache, seed_for
from ordframe.engine.chunks import RUNS_PER_CHUNK, Chunk
from ordframe.engine.joint import JointObserver
from ordframe.engine.observer import Observer
from ordframe.engine.rounding import NEGLIGIBLE_TIE_SHARE, roundings_for
from ordframe.engine.sampling import Recorded, grid_step
from ordframe.fitting.family import Family
from ordframe.fitting.features.agreement import Agreement
from ordframe.fitting.features.base import Block, Features
from ordframe.fitting.features.delays import MAX_DIMENSION, chosen_embedding
from ordframe.fitting.features.pattern_frequencies import PatternFrequencies
from ordframe.fitting.features.rank_increments import RankIncrements
from ordframe.fitting.reference_table import ReferenceTable
from ordframe.fitting.simulator import Simulator, spread_points
from ordframe.inference.setup.alignment import Record, align, has_clock
from ordframe.inference.setup.cautions import changed_value_cautions, shortage_cautions
from ordframe.inference.setup.settings import MOST_THREADS
from ordframe.models.base import DynamicalModel, clock_of, leaves_of
from ordframe.models.null_models import Surrogate
from ordframe.noise.base import is_additive
from ordframe.observe.base import require_model_for
from ordframe.ordinal.distribution import OrdinalDistribution, count_patterns
from ordframe.ordinal.patterns import Embedding, break_ties
from ordframe.series import Series

_RUNS_PER_TAIL = 50  # Over alpha: the calibration set then has 15 runs beyond a threshold.
_FEWEST_RUNS = 1000  # That at the usual alpha.
_MOST_RUNS = 2**18  # Their features then take under 1 GB.
_SAME_STEP = 1e-9  # Relative. Steps are rounded to nine digits.


@dataclass(frozen=True)
class Options:
    """`fit_model` explains each field."""

    d: int | None
    delays: Sequence[int] | None
    ranks: bool
    n_runs: int
    alpha: float
    ties: str = "first"
    nan_policy: str = "raise"
    threads: int = 1

    def __post_init__(self) -> None:
        if self.d is not None:
            whole("d", self.d, 2, MAX_DIMENSION)
        flag("ranks", self.ranks)
        choice("ties", self.ties, ("first", "random"))
        object.__setattr__(self, "threads", whole("threads", self.threads, 1, MOST_THREADS))
        object.__setattr__(self, "n_runs", whole("n_runs", self.n_runs, _FEWEST_RUNS, _MOST_RUNS))
        if self.n_runs * number("alpha", self.alpha, 0, 0.5, strict=True) < _RUNS_PER_TAIL:
            raise ValueError(
                f"n_runs={self.n_runs} is too few for alpha={self.alpha:g}. "
                f"Use at least {_RUNS_PER_TAIL / self.alpha:.0f}."
            )


Records: TypeAlias = Record | Sequence[Series | ArrayLike]


def listed(record: Records) -> list[Any]:
    """One record, or several of one history."""
    several = isinstance(record, list | tuple) and record and all(np.size(r) > 1 for r in record)
    return list(record) if several else [record]  # type: ignore[arg-type]


class FitProblem:
    """All the families see the records on one step, and through the same features."""

    def __init__(
        self,
        families: Iterable[Family],
        records: list[Any],
        options: Options,
        cache: RunCache | None,
        rng: RandomLike,
    ) -> None:
        self.options, self.cache = options, checked_cache(cache)
        self.seed, self.is_joint = seed_for(self.cache, rng), len(records) > 1
        models = sorted((family.model for family in families), key=has_clock)
        self.notes: list[str] = []
        self._records = _on_one_step(models[-1], records, options.nan_policy, self.notes)
        self._recorded = [Recorded.of(record, by_rank=True) for record in self._records]
        self._samplings = tuple(each.sampling for each in self._recorded)
        self.d, self.delays = chosen_embedding(self._samplings, options.d, options.delays)
        self.statistic = Features(tuple(self._blocks()), self._samplings)

        embedding, grids = Embedding(self.d, self.delays[0]), []
        observed = [count_patterns(each.values, embedding) for each in self._recorded]
        self._have_ties = [each.tie_share > NEGLIGIBLE_TIE_SHARE for each in observed]
        pooled = OrdinalDistribution(np.sum([each.counts for each in observed], axis=0))
        _caution(self.notes, *shortage_cautions(pooled))
        for index, recorded in enumerate(self._recorded):
            _caution(self.notes, *changed_value_cautions(recorded.sampling))
            values = recorded.values
            if options.ties == "random":
                values = break_ties(values, stream(self.seed, "ties of the record", index))
            grids.append(np.nan_to_num(values))
        self.features = self.statistic(np.concatenate(grids)[None])[0]

    def _blocks(self) -> Iterable[Block]:
        yield PatternFrequencies(self.d, self.delays)
        if self.options.ranks:
            yield RankIncrements(self.delays)
        if self.is_joint:
            yield Agreement(self.delays)

    def simulator(self, family: Family) -> tuple[Simulator, list[str]]:
        """The family on the records' step and with their ties, and notes on that."""
        model, _, notes = align(family.model, self._records[0], "omit")
        assert isinstance(model, DynamicalModel)
        if "time_scale" in family.ranges:
            notes = []  # They would speak of a dt that does not matter.
        if has_clock(model) and not self._samplings[0].is_timed:
            notes.append(_note_on_steps(family.model))
        if fixed := family.held_fixed():
            values = ", ".join(f"{key} = {value:.4g}" for key, value in fixed.items())
            no_noise = " So no noise is allowed for." if fixed.get("noise.level") == 0 else ""
            notes.append(f"Held fixed: {values}.{no_noise}")
        self._check_can_observe(family)
        family = replace(family, model=model)
        pilot = spread_points(RUNS_PER_CHUNK, len(family.ranges), stream(self.seed, "pilot"))
        pilot = pilot[family.are_valid(pilot)]
        observers = [self._observer(family, i, pilot, notes) for i in range(len(self._records))]
        if any(each.rounding for each in observers):
            notes.append("Where a record has ties, the runs are given ties at the same ranks.")
        observer = observers[0]
        if self.is_joint:
            ends = np.outer([0, 1], np.ones(len(family.ranges)))
            ends = ends if family.are_valid(ends).all() else pilot
            trial = Chunk(np.arange(len(ends)), self.seed, varied=family.varied(ends))
            observer = JointObserver.of(observers, has_clock(model), trial)
        return Simulator(family, observer, self.statistic, self.seed), notes

    def _check_can_observe(self, family: Family) -> None:
        if isinstance(family.model, Surrogate):
            require_model_for(family.steps)
        if not self.is_joint:
            return
        are_alike = all(
            s.is_even and s.stride == self._samplings[0].stride for s in self._samplings
        )
        if not (has_clock(family.model) or are_alike):
            raise ValueError(
                f"{family.model} has only whole steps, so it cannot be one history of records with "
                "unlike times. Use a model with a dt, or evenly sampled records."
            )
        if isinstance(family.model, Surrogate) or not is_additive(family.noise):
            raise ValueError("Records of one history need a model and an additive noise.")

    def _observer(self, family: Family, index: int, pilot: Array, notes: list[str]) -> Observer:
        """One record's. Runs at the `pilot` points show whether the steps explain its ties."""
        recorded, ties = self._recorded[index], self.options.ties
        observer = Observer(recorded.sampling, family.steps, family.noise, ties=ties)
        if not len(pilot):  # The table will say that the points are invalid.
            return observer
        ensemble = Simulator(family, observer, self.statistic, self.seed).ensemble(pilot, "pilot")
        measurements = recorded.measurements[recorded.sampling.measured]
        ways, doubts = roundings_for(measurements, ensemble, self._have_ties[index])
        _caution(notes, *doubts)
        return replace(observer, rounding=ways[0] if ways else None)

    def table(self, simulator: Simulator) -> ReferenceTable:
        n_runs, alpha = self.options.n_runs, self.options.alpha
        threaded = replace(simulator, threads=self.options.threads)
        basis = (simulator, n_runs, alpha)
        return cached(self.cache, basis, lambda: ReferenceTable(threaded, n_runs, alpha))


def _note_on_steps(model: DynamicalModel) -> str:
    steps = {clock_of(leaf).dt for leaf in leaves_of(model)} - {None}
    if len(steps) > 1 and clock_of(model).follows_record:
        return "The record has no times, so in each part a sample lasts that part's own dt."
    return f"The record has no times, so a sample lasts dt = {clock_of(model).dt:g}."


def _on_one_step(
    model: DynamicalModel, records: list[Any], nan_policy: str, notes: list[str]
) -> list[Series]:
    gridded = []
    for record in records:
        if not isinstance(series := align(model, record, nan_policy)[1], Series):
            raise ValueError("A distribution has lost its order in time. Pass the series itself.")
        gridded.append(series)
    if len(records) == 1:
        notes += gridded[0].notes[len(getattr(records[0], "notes", ())) :]
        return gridded
    notes.append(
        f"The {len(records)} records are judged together, as samples of one run of the model."
    )
    if len({(each.times is None, each.unit) for each in gridded}) > 1:
        raise ValueError(
            "Records of one history need one clock. Give all of them times in one unit."
        )
    if gridded[0].times is None:
        if len({len(each) for each in gridded}) > 1:
            raise ValueError("Records of unlike length need times, to say how they line up.")
        return gridded
    steps = [grid_step(each) for each in gridded]
    if np.allclose(steps, step := statistics.median_low(steps), rtol=_SAME_STEP, atol=0):
        return gridded
    notes.append(f"They were put on one step, {step:g}.")
    return [each.resample(step) for each in gridded]


def _caution(notes: list[str], *messages: str) -> None:
    for message in messages:
        if message not in notes:
            warn(message)
            notes.append(message)
