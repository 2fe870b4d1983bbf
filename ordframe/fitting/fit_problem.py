"""A record, prepared for fitting any candidate to it."""

from __future__ import annotations

import math
import statistics
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ordframe._numerics.grids import are_whole
from ordframe._util.checks import Array, choice, flag, number, positive, warn, whole
from ordframe._util.streams import RandomLike, stream
from ordframe.engine.cache import RunCache, cached, checked_cache, seed_for
from ordframe.engine.chunks import RUNS_PER_CHUNK, Chunk
from ordframe.engine.joint import JointObserver
from ordframe.engine.observer import Observer
from ordframe.engine.rounding import NEGLIGIBLE_TIE_SHARE, roundings_for
from ordframe.engine.sampling import Recorded, grid_step
from ordframe.features.agreement import Agreement
from ordframe.features.base import Block, Features
from ordframe.features.comoments import Comoments
from ordframe.features.delays import MAX_DIMENSION, chosen_embedding
from ordframe.features.gridded import Gridded
from ordframe.features.halves import Halves
from ordframe.features.pattern_frequencies import PatternFrequencies
from ordframe.features.periodogram import Periodogram
from ordframe.features.rank_increments import RankIncrements
from ordframe.features.supplied import checked_features, supplied_blocks
from ordframe.fitting.family import Family
from ordframe.fitting.reference_table import ReferenceTable
from ordframe.fitting.simulator import Simulator, spread_points
from ordframe.fitting.time_limit import TimeLimit
from ordframe.inference.aspects import ASPECTS
from ordframe.inference.setup.alignment import Record, align, has_clock
from ordframe.inference.setup.cautions import changed_value_cautions, shortage_cautions
from ordframe.inference.setup.settings import MOST_THREADS
from ordframe.models.base import DynamicalModel, leaves_of
from ordframe.models.null_models import Surrogate
from ordframe.noise.base import is_additive
from ordframe.observe.base import Step, acts_before_noise, require_model_for
from ordframe.observe.smooth import Smooth
from ordframe.ordinal.distribution import OrdinalDistribution, count_patterns
from ordframe.ordinal.patterns import Embedding, break_ties
from ordframe.series import Series

MAX_MINUTES = 30.0  # Longer is more often a mistake than a wish.
_RUNS_PER_TAIL = 50  # Over alpha: the calibration set then has 15 runs beyond a threshold.
_LATER_ROUNDS_SMALLER = 4  # Their ranges are so much narrower that the runs still lie closer.
_FEWEST_RUNS = 1000  # That at the usual alpha.
_MOST_RUNS = 2**18  # Their features then take under 1 GB.
_OUT_OF_STEP = 0.1  # Of a step. Less is within what a joint fit resolves.
_SAME_STEP = 1e-9  # Relative. Steps are rounded to nine digits.


@dataclass(frozen=True)
class Options:
    """`fit_model` explains each field."""

    d: int | None
    delays: Sequence[int] | None
    ranks: bool | None
    n_runs: int
    alpha: float
    ties: str = "first"
    nan_policy: str = "raise"
    threads: int = 1
    features: Sequence[Any] = ()
    max_minutes: float = MAX_MINUTES
    # Default ranges are wide. They add the periodogram to the features, and make the test strict.
    has_default_ranges: bool = False

    def __post_init__(self) -> None:
        if self.d is not None:
            whole("d", self.d, 2, MAX_DIMENSION)
        if self.ranks is not None:
            flag("ranks", self.ranks)
        positive("max_minutes", self.max_minutes)
        object.__setattr__(self, "features", checked_features(self.features))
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
        families: Collection[Family],
        records: list[Any],
        options: Options,
        cache: RunCache | None,
        rng: RandomLike,
    ) -> None:
        self.options, self.cache = options, checked_cache(cache)
        self.seed, self.is_joint = seed_for(self.cache, rng), len(records) > 1
        models = sorted((family.model for family in families), key=has_clock)
        self.notes: list[str] = []
        steps = [step for family in families for step in family.steps]
        self._records = _on_one_step(models[-1], steps, records, options.nan_policy, self.notes)
        self._recorded = [Recorded.of(record, by_rank=True) for record in self._records]
        self._samplings = tuple(each.sampling for each in self._recorded)
        self.d, self.delays = chosen_embedding(self._samplings, options.d, options.delays)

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
        self.first = Gridded(grids[0][None], self._samplings[0].present)
        own = supplied_blocks(options.features, self.first, ASPECTS)
        self.statistic = Features((*self._blocks(), *own), self._samplings)
        self.features = self.statistic(np.concatenate(grids)[None])[0]

    def _blocks(self) -> Iterable[Block]:
        yield PatternFrequencies(self.d, self.delays)
        if self.options.ranks in (None, True):
            yield RankIncrements(self.delays)
        if self.options.ranks is None:
            yield from (Comoments(self.delays), Halves(self.delays))
        if self.options.has_default_ranges and self.options.ranks is None:
            yield Periodogram()
        if self.is_joint:
            yield Agreement(self.delays)

    def simulator(self, family: Family) -> tuple[Simulator, list[str]]:
        """The family on the records' step and with their ties, and notes on that."""
        model, _, notes = align(family.model, self._records[0], "omit")
        assert isinstance(model, DynamicalModel)
        if "time_scale" in family.ranges and self._samplings[0].is_timed:
            notes = []  # They would speak of a dt that does not matter.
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
        first, stepping = (
            self._samplings[0],
            [m for m in leaves_of(family.model) if not has_clock(m)],
        )
        are_alike = all(s.is_even and s.stride == first.stride for s in self._samplings)
        if stepping and has_clock(family.model):  # In a sum, the others would be read out of step.
            offsets = np.array(
                [(each.start - first.start) / first.step for each in self._samplings]
            )
            moves = any(acts_before_noise(s) and type(s) is not Smooth for s in family.steps)
            are_alike = are_alike and are_whole(offsets) and not moves
        if stepping and not are_alike:
            raise ValueError(
                f"{stepping[0]} has only whole steps, so it cannot be one history of records with "
                "unlike times. Use a model with a dt, a noise, or records on one even grid."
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

    def table(
        self, simulator: Simulator, n_runs: int | None = None, limit: TimeLimit | None = None
    ) -> ReferenceTable:
        limit = limit or TimeLimit(self.options.max_minutes)
        n_runs, alpha = n_runs or self.options.n_runs, self.options.alpha
        threaded = replace(simulator, threads=self.options.threads)
        make = partial(ReferenceTable.simulated, threaded, n_runs, alpha, limit)
        return cached(self.cache, (simulator, n_runs, alpha), make)

    def table_within(self, whole: ReferenceTable, box: Array) -> ReferenceTable:
        """A smaller one, for a part of the ranges."""
        usual = self.options.n_runs
        fewest = min(usual, 2 * math.ceil(_RUNS_PER_TAIL / self.options.alpha))
        narrowed = replace(whole.simulator, family=whole.simulator.family.within(box), threads=1)
        return self.table(narrowed, max(usual // _LATER_ROUNDS_SMALLER, fewest))


def _on_one_step(
    model: DynamicalModel,
    observation: list[Step],
    records: list[Any],
    nan_policy: str,
    notes: list[str],
) -> list[Series]:
    gridded = []
    for record in records:
        if not isinstance(series := align(model, record, nan_policy, observation)[1], Series):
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
        starts = np.array([each.times[0] for each in gridded if each.times is not None]) / step
        offset = np.abs((starts - starts[0] + 1 / 2) % 1 - 1 / 2).max()
        if offset > _OUT_OF_STEP:
            _caution(
                notes,
                f"The records' samples lie {offset:.2f} of a step apart, and are taken so. If they "
                "stand for the same periods, such as months, give them the same dates.",
            )
        return gridded
    notes.append(f"They were put on one step, {step:g}.")
    return [each.resample(step) for each in gridded]


def _caution(notes: list[str], *messages: str) -> None:
    for message in messages:
        if message not in notes:
            warn(message)
            notes.append(message)
