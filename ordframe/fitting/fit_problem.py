"""A record, prepared for fitting any candidate to it."""

from __future__ import annotations

import statistics
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ordframe._util.checks import choice, flag, number, warn, whole
from ordframe._util.streams import RandomLike, seed_of, stream
from ordframe.engine.cache import RunCache, cached, checked_cache
from ordframe.engine.rounding import NEGLIGIBLE_TIE_SHARE, roundings_for
from ordframe.engine.sampling import Recorded, grid_step
from ordframe.fitting.candidate import Family
from ordframe.fitting.features import MAX_DIMENSION, Lens, Tallies
from ordframe.fitting.history import HistorySimulator, joint_tallies
from ordframe.fitting.reference_table import Bank, spread_places
from ordframe.fitting.simulator import Simulator
from ordframe.inference.setup.alignment import Record, align, has_clock
from ordframe.inference.setup.cautions import changed_value_cautions, shortage_cautions
from ordframe.models.base import DynamicalModel, interval_of
from ordframe.models.null_models import Surrogate
from ordframe.noise.base import is_additive
from ordframe.observe.base import require_model_for
from ordframe.ordinal.distribution import OrdinalDistribution, count_patterns
from ordframe.ordinal.patterns import Embedding, break_ties
from ordframe.series import Series

_PILOT_RUNS = 128
_RUNS_PER_TAIL = 50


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
        object.__setattr__(self, "threads", whole("threads", self.threads, 1, 1024))
        object.__setattr__(self, "n_runs", whole("n_runs", self.n_runs, 1000, 2**18))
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


class Question:
    """All the families see the records on one step, and through one lens."""

    def __init__(
        self,
        families: Iterable[Family],
        records: list[Any],
        options: Options,
        cache: RunCache | None,
        rng: RandomLike,
    ) -> None:
        self.options, self.cache, self.seed = options, checked_cache(cache), seed_of(rng)
        models = sorted((family.model for family in families), key=has_clock)
        self.notes: list[str] = []
        self._records = _on_one_step(models[-1], records, options.nan_policy, self.notes)
        self._recorded = [Recorded.of(record, by_rank=True) for record in self._records]
        self._samplings = tuple(each.sampling for each in self._recorded)
        self.lens = Lens.chosen(self._samplings, options.d, options.delays, options.ranks)

        embedding, grids = Embedding(self.lens.d, self.lens.delays[0]), []
        observed = [count_patterns(each.values, embedding) for each in self._recorded]
        self._have_ties = [each.tie_share > NEGLIGIBLE_TIE_SHARE for each in observed]
        pooled = OrdinalDistribution(np.sum([each.counts for each in observed], axis=0))
        _caution(self.notes, *shortage_cautions(pooled))
        for index, recorded in enumerate(self._recorded):
            _caution(self.notes, *changed_value_cautions(recorded.sampling))
            values = recorded.values
            if options.ties == "random":
                values = break_ties(values, stream(self.seed, "ties of the record", index))
            grids.append(np.nan_to_num(values)[None])
        if self.lens.joint:
            tallies = joint_tallies(self.lens, self._samplings, grids)
        else:
            tallies = Tallies(self.lens, self._samplings[0].present)(grids[0])
        self.features = self.lens.features(tallies)[0]

    def simulator(self, family: Family) -> tuple[Simulator, list[str]]:
        """The family on the records' step and with their ties, and notes on that."""
        model, _, notes = align(family.model, self._records[0], "omit")
        assert isinstance(model, DynamicalModel)
        if "time_scale" in family.ranges:
            notes = []  # They would speak of a dt that does not matter.
        if has_clock(model) and not self._samplings[0].is_timed:
            notes.append(f"The record has no times, so a sample lasts dt = {interval_of(model):g}.")
        if fixed := family.held_fixed():
            values = ", ".join(f"{key} = {value:.4g}" for key, value in fixed.items())
            no_noise = " So no noise is allowed for." * (fixed.get("noise.level") == 0)
            notes.append(f"Held fixed: {values}.{no_noise}")
        if self.lens.joint and not (has_clock(model) or all(s.is_even for s in self._samplings)):
            raise ValueError(
                f"{model} has only whole steps, so it cannot be one history of records with "
                "unlike times. Use a model with a dt, or evenly sampled records."
            )
        if isinstance(family.model, Surrogate):
            require_model_for(family.steps)
        if self.lens.joint and (
            isinstance(family.model, Surrogate) or not is_additive(family.noise)
        ):
            raise ValueError("Records of one history need a model and an additive noise.")
        family, unrounded = replace(family, model=model), (None,) * len(self._records)
        simulator = (HistorySimulator if self.lens.joint else Simulator)(
            family, self._samplings, unrounded, self.lens, self.options.ties, self.seed
        )
        pilot = spread_places(_PILOT_RUNS, len(family.ranges), stream(self.seed, "pilot"))
        roundings = []
        for index, recorded in enumerate(self._recorded):
            measurements = recorded.measurements[recorded.sampling.measured]
            ensemble = simulator.ensemble(pilot, "pilot", index)
            ways, doubts = roundings_for(measurements, ensemble, self._have_ties[index])
            _caution(notes, *doubts)
            roundings.append(ways[0] if ways else None)
        if any(roundings):
            notes.append("Where a record has ties, the runs are given ties at the same ranks.")
        return replace(simulator, roundings=tuple(roundings)), notes

    def bank(self, simulator: Simulator) -> Bank:
        n_runs, threaded = self.options.n_runs, replace(simulator, threads=self.options.threads)
        return cached(self.cache, (simulator, n_runs), lambda: Bank(threaded, n_runs, self.seed))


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
    if np.allclose(steps, step := statistics.median_low(steps), rtol=1e-9, atol=0):
        return gridded
    notes.append(f"They were put on one step, {step:g}.")
    return [each.resample(step) for each in gridded]


def _caution(notes: list[str], *messages: str) -> None:
    for message in messages:
        if message not in notes:
            warn(message)
            notes.append(message)
