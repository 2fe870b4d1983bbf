"""Several records of one history: they sample one run, each at its own times and with its noise."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from ordframe._display.progress import track
from ordframe._util.checks import Array
from ordframe._util.fields import distinct_rows, inside
from ordframe._util.streams import stream
from ordframe.engine.chunks import Chunk, chunks_of, in_threads
from ordframe.engine.observer import Observer, stand_in_for_failures
from ordframe.engine.sampling import Sampling
from ordframe.engine.sources import ModelSource
from ordframe.fitting.candidate import LEVEL_SPREAD, SHARED_NOISE
from ordframe.fitting.features import Lens, Tallies
from ordframe.fitting.simulator import Simulator
from ordframe.observe.base import acts_before_noise
from ordframe.observe.smooth import Smooth, for_whole_steps

_POINTS_PER_STEP = 8


@dataclass(frozen=True, eq=False)
class HistorySimulator(Simulator):
    """One run, on a fine lattice, serves all the records.

    Smoothing that comes first among the steps is the same for all of them, and so is done once.
    Every later step draws anew for each record.
    """

    def features(self, places: Array, purpose: str) -> Array:
        varied, seed = self.family.varied(places), self.seed_for(purpose)
        chunks = chunks_of(len(places), 4 * self._whole.sampling.n, seed, varied)
        tallies = partial(self._tallies, self.source(self._whole.sampling, len(places), purpose))
        pieces = track(in_threads(tallies, chunks, self.threads), "histories", len(chunks))
        return self.lens.features(np.concatenate(list(pieces)))

    def _tallies(self, history: ModelSource, chunk: Chunk) -> Array:
        model, whole, density = self.family.model, self._whole, self._density
        paths, failed = stand_in_for_failures(whole.signal(history, chunk))
        merged, columns = self._merged
        everywhere = _PathSource(model, paths, int(chunk.rows[0]), 0.0, density)
        common = Observer(merged, noise=self.family.noise)
        shared_draws = common.draws(common.signal(everywhere, chunk), chunk)
        share, spread = (
            np.reshape(chunk.varied.get(key, 0.0), (-1, 1)) for key in (SHARED_NOISE, LEVEL_SPREAD)
        )
        level = self.level * np.reshape(chunk.varied.get("noise.level", 1.0), (-1, 1))

        steps, varied = self.family.steps[self._n_common :], dict(chunk.varied)
        varied = {key: column for key, column in varied.items() if not key.startswith("steps.")}
        for index in range(len(steps)):
            own_fields = inside(chunk.varied, f"steps.{index + self._n_common}")
            varied |= {f"steps.{index}.{name}": column for name, column in own_fields.items()}

        grids = []
        for index, (sampling, rounding) in enumerate(
            zip(self.samplings, self.roundings, strict=True)
        ):
            own = replace(chunk, label=(*chunk.label, "record", index), varied=varied)
            observer = Observer(sampling, steps, self.family.noise, rounding, self.ties)
            offset = (sampling.start - whole.sampling.start) / sampling.step
            source = _PathSource(model, paths, int(chunk.rows[0]), offset, density)
            values = observer.signal(source, own)
            if level.any():
                draws = np.sqrt(1 - share) * observer.draws(values, own)
                draws += np.sqrt(share) * shared_draws.take(columns[index], axis=1)
                factor = np.exp(spread * own.rng("level").standard_normal((len(chunk), 1)))
                scales = np.nan_to_num(observer.scales(source, values, own))
                values = values + level * factor * scales * draws
            grids.append(observer.on_grid(observer.written(values, own), own))
        return np.where(failed, np.nan, joint_tallies(self.lens, self.samplings, grids))

    @cached_property
    def _n_common(self) -> int:
        return len(list(itertools.takewhile(lambda step: type(step) is Smooth, self.family.steps)))

    @cached_property
    def _density(self) -> int:
        return _POINTS_PER_STEP if ModelSource(self.family.model).is_continuous else 1

    @cached_property
    def _whole(self) -> Observer:
        """Of the lattice that spans all the records, and whatever their steps may ask for."""
        step, times = self.samplings[0].step, [each.times for each in self.samplings]
        first, last = min(each[0] for each in times), max(each[-1] for each in times)
        margin = 2 * max(map(self._overshoot, times))
        start = self.samplings[0].start
        start -= step * math.ceil((start - first + margin) / step - 1e-6)
        n = self._density * math.ceil((last + margin - start) / step - 1e-6) + 1
        lattice = self.samplings[0].regular(n)
        lattice = replace(lattice, start=start, positions=lattice.positions / self._density)
        common = self.family.steps[: self._n_common]
        return Observer(
            lattice, tuple(for_whole_steps(each, step / self._density) for each in common)
        )

    @cached_property
    def _merged(self) -> tuple[Sampling, list[Array]]:
        """Every time at which some record was measured, and which of them are each record's."""
        whole = self._whole.sampling
        own = [((each.times - whole.start) / whole.step).round(6) for each in self.samplings]
        positions = np.unique(np.concatenate(own))
        merged = replace(Sampling.even(positions.size), positions=positions, ticks=positions)
        return merged, [np.searchsorted(positions, each) for each in own]

    def _overshoot(self, times: Array) -> float:
        """How far beyond a record's ends its own steps read, at the ends of their ranges."""
        reach = 0.0
        for end in (0.0, 1.0):
            values = self.family.values_at(np.full(len(self.family.ranges), end))
            keys = [key for key, path in self.family.paths.items() if path.startswith("steps.")]
            steps = self.family.member({key: float(values[key]) for key in keys}).steps
            needed, rng = np.broadcast_to(times, (16, times.size)), stream(self.seed, "overshoot")
            for step in filter(acts_before_noise, steps[self._n_common :][::-1]):
                needed = np.atleast_2d(step.times_needed(needed, rng))
            reach = max(reach, times[0] - needed.min(), needed.max() - times[-1])
        return reach


@dataclass(frozen=True, eq=False)
class _PathSource(ModelSource):
    """A chunk's runs, read at the nearest point of their lattice."""

    paths: Array
    first_row: int
    offset: float
    density: int

    def runs(self, positions: Array, chunk: Chunk, rng: np.random.Generator) -> Array:
        self.check_can_serve(rows := distinct_rows(positions))
        points = np.rint((rows + self.offset) * self.density).astype(np.int64)
        starts = (chunk.rows[:, None] - self.first_row) * self.paths.shape[1]
        return self.paths.take(starts + points.clip(0, self.paths.shape[1] - 1))


def joint_tallies(lens: Lens, samplings: Sequence[Sampling], grids: Sequence[Array]) -> Array:
    """The records' tallies added up, and at each delay, how well their rises and falls agree.

    The agreement shows how much the records share, which sets the scatter of the added counts.
    """
    n_runs, first = len(grids[0]), min(each.start for each in samplings)
    starts = [round((each.start - first) / each.step) for each in samplings]
    length = max(start + each.n for start, each in zip(starts, samplings, strict=True))
    tallies = sum(Tallies(lens, s.present)(runs) for s, runs in zip(samplings, grids, strict=True))
    agreement = np.zeros((n_runs, len(lens.delays), 1), "f4")
    for index, lag in enumerate(lens.delays):
        rises, voters = np.zeros((n_runs, length), np.int16), np.zeros(length, np.int16)
        for start, sampling, runs in zip(starts, samplings, grids, strict=True):
            pairs = sampling.present[lag:] & sampling.present[:-lag]
            voters[start : start + pairs.size] += pairs
            rises[:, start : start + pairs.size] += (runs[:, lag:] > runs[:, :-lag]) & pairs
        split = np.einsum("ij,ij->i", rises, voters - rises, dtype=np.int64)
        agreement[:, index, 0] = 1 - 4 * split / max(voters.astype(float) @ (voters - 1), 1)
    blocks = np.reshape(tallies, (n_runs, len(lens.delays), -1))
    return np.concatenate([blocks, agreement], axis=-1).reshape(n_runs, -1)
