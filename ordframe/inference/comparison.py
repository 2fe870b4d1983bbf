"""A record and a reference, prepared once for testing at any noise level."""

from __future__ import annotations

import copy
import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ordframe._checks import Array
from ordframe._random import RandomLike, seed_of, stream
from ordframe.inference import blocks
from ordframe.inference.alignment import Record, Reference, align
from ordframe.inference.cautions import interpolation_cautions, pattern_cautions
from ordframe.inference.ensemble import MAX_TABULATED_DIMENSION, N_BATCHES, Ensemble
from ordframe.inference.multinomial import multinomial_test
from ordframe.inference.rounding import NEGLIGIBLE_TIE_SHARE, roundings_like
from ordframe.inference.sampling import Sampling
from ordframe.inference.scoring import Evidence, lorenz_sums, most_violated
from ordframe.inference.settings import Settings
from ordframe.models.base import DynamicalModel
from ordframe.noise import NoiseModel
from ordframe.noise.white import noise_or_white
from ordframe.ordinal.distribution import (
    OrdinalDistribution,
    count_patterns,
    require_same_size,
)
from ordframe.ordinal.patterns import Embedding, break_ties, encode_runs
from ordframe.series import Series


@dataclass(frozen=True, eq=False)
class Outcome:
    """One test, with the reference's features (a row per run) and its counts in batches."""

    evidence: Evidence
    reference_features: Array
    n_reference: int
    batches: Array | None


class Comparison:
    def __init__(
        self,
        reference: Reference,
        record: Record,
        embedding: Embedding,
        settings: Settings,
        noise: NoiseModel | None,
        rng: RandomLike,
    ) -> None:
        self.embedding, self.settings, self.seed = embedding, settings, seed_of(rng)
        self.noise = noise_or_white(noise)
        self.reference, self.record, self.notes = align(reference, record, settings.nan_policy)
        self.method = self._choose_method()
        if isinstance(self.record, Series):
            self._observe(self.record.values)
        else:
            self.observed = self._checked_distribution(self.record)
        sides = (self.reference, self.record)
        # Plain counts may well be independent draws, and need no caution.
        if not all(isinstance(side, OrdinalDistribution) and side.tau is None for side in sides):
            self.notes += pattern_cautions(self.reference, self.observed, embedding, self.method)
        if not isinstance(self.reference, OrdinalDistribution):
            self.ensembles = self._make_ensembles(noise)
            self.ensemble = self.ensembles[0]
        self.block_length: int | None = None
        if self.method == "permutation":
            self.block_length = self._choose_block_length()

    def against(self, values: Array) -> Comparison:
        """The same reference runs against another record that was sampled in the same way."""
        other = copy.copy(self)
        other._observe(values)
        return other

    def plan(self, levels: Array) -> None:
        """Say that just these levels will be tested."""
        if self.method == "monte_carlo":
            for ensemble in self.ensembles:
                ensemble.plan(levels)

    def test(self, level: float = 0.0) -> Outcome:
        """Test that the reference, with noise of this level, majorizes the record."""
        if self.method == "multinomial":
            counts, batches = self._reference_counts(level)
            require_same_size(counts, self.observed.counts)
            rng = stream(self.seed, "bootstrap")
            evidence = multinomial_test(
                counts, self.observed.counts, self.settings.n_resamples, rng
            )
        else:
            outcome = self.calibrated(level, lorenz_sums, per_window=True)
            if self.method == "monte_carlo":
                return outcome
            evidence, (counts, batches) = outcome.evidence, self._reference_counts(level)
        return Outcome(evidence, lorenz_sums(counts)[None], int(counts.sum()), batches)

    def calibrated(
        self, level: float, features: Callable[[Array], Array], per_window: bool
    ) -> Outcome:
        """Test that no feature of the reference is below the record's, beyond chance.

        Features are of counts, and `per_window` ones are divided by the number of windows.
        """
        outcomes = (self._calibrated(each, level, features, per_window) for each in self.ensembles)
        return max(outcomes, key=lambda outcome: outcome.evidence.pvalue)

    def _calibrated(
        self, ensemble: Ensemble, level: float, features: Callable[[Array], Array], per_window: bool
    ) -> Outcome:
        n = self.observed.n
        if self.method == "monte_carlo":
            rows, batches = ensemble.table(level, features)
            gaps = np.concatenate([features(self.counts[None]), rows])
            evidence = most_violated(np.negative(gaps, out=gaps), 1 if per_window else 1 / n)
            return Outcome(evidence, rows, n, batches)
        assert self.block_length is not None
        hands = [blocks.cut(c, self.block_length) for c in (ensemble.codes(level), self.codes)]
        rng, size = stream(self.seed, "deals"), self.embedding.n_patterns
        upper, lower = blocks.deal(
            hands[0], hands[1], size, features, self.settings.n_resamples, rng
        )
        sizes = [hand.size if per_window else 1 for hand in hands]
        floor = 1 / min(hand.size for hand in hands)
        evidence = most_violated(upper / sizes[0] - lower / sizes[1], floor)
        return Outcome(evidence, upper, hands[0].size, None)

    def _choose_method(self) -> str:
        method = self.settings.method
        is_model = isinstance(self.reference, DynamicalModel)
        if any(isinstance(side, OrdinalDistribution) for side in (self.reference, self.record)):
            if method == "multinomial" or (method == "auto" and not is_model):
                return "multinomial"
            raise ValueError(
                "A distribution has lost its order in time, so only method='multinomial' can "
                "test it. Pass the series itself for a calibrated test."
            )
        if method == "monte_carlo" and not is_model:
            raise ValueError("monte_carlo needs a model as the reference. Use 'permutation'.")
        if method == "auto":
            return "monte_carlo" if is_model else "permutation"
        return method

    def _observe(self, values: Array) -> None:
        self.observed = count_patterns(values, self.embedding, self.seed)
        if self.observed.tie_share and self.embedding.ties == "random":
            values = break_ties(values, stream(seed_of(self.seed), "ties"))
        keep = self.embedding.complete_windows(values)
        self.codes = encode_runs(values[None], self.embedding)[0, keep]
        self.counts = np.bincount(self.codes, minlength=self.embedding.n_patterns).astype(np.int32)

    def _checked_distribution(self, given: OrdinalDistribution) -> OrdinalDistribution:
        if given.tau is not None and (given.d, given.tau) != (self.embedding.d, self.embedding.tau):
            raise ValueError(
                f"The distribution was counted with d={given.d}, tau={given.tau}, and the test has "
                f"d={self.embedding.d}, tau={self.embedding.tau}. Use the same for both."
            )
        return given

    def _make_ensembles(self, noise: NoiseModel | None) -> list[Ensemble]:
        """The reference's runs: one set, or one for each way of rounding them."""
        settings, record, embedding = self.settings, self.record, self.embedding
        monte_carlo = self.method == "monte_carlo"
        at_record_times = settings.sampling == "record" or (
            monte_carlo and settings.sampling == "auto"
        )
        roundings, n_runs = [], 1
        if isinstance(record, Series):
            as_tested = record if at_record_times else replace(record, samples=None)
            sampling, measurements = Sampling.of(as_tested, embedding)
            if not at_record_times:
                self.notes += interpolation_cautions(record, embedding)
            if self.method != "multinomial" and self.observed.tie_share > NEGLIGIBLE_TIE_SHARE:
                roundings = roundings_like(measurements[sampling.measured])
        else:
            sampling = Sampling.even(self.observed.n + embedding.span, embedding)

        source: DynamicalModel | Array
        if isinstance(self.reference, Series):
            if settings.sampling == "record":
                raise ValueError("Only a model can be sampled at the record's times. Use 'grid'.")
            sampling, source = Sampling.of(self.reference, embedding)
            count_patterns(self.reference.values, embedding)  # Refuses one with no window.
        else:
            assert isinstance(self.reference, DynamicalModel)
            source, length = self.reference, settings.reference_length or sampling.n
            if monte_carlo:
                n_runs = settings.n_resamples
            elif at_record_times:
                n_runs = math.ceil(length / sampling.n)
            else:
                sampling = Sampling.even(length, embedding)
        shared = (source, sampling, embedding, noise, n_runs, self.seed, settings.threads)
        first = Ensemble(*shared, rounding=roundings[0] if roundings else None)
        return [first, *map(first.rounded_otherwise, roundings[1:])]

    def _reference_counts(self, level: float) -> tuple[Array, Array | None]:
        """The reference's counts, and those of consecutive stretches of it."""
        if isinstance(self.reference, OrdinalDistribution):
            return self._checked_distribution(self.reference).counts, None
        codes, size = self.ensemble.codes(level), self.embedding.n_patterns
        if self.embedding.d > MAX_TABULATED_DIMENSION or codes.size < N_BATCHES:
            return np.bincount(codes, minlength=size), None
        batches = np.array(
            [np.bincount(c, minlength=size) for c in np.array_split(codes, N_BATCHES)]
        )
        return batches.sum(axis=0), batches

    def _choose_block_length(self) -> int:
        sequences = [self.ensemble.codes(0.0), self.codes]
        shorter = min(codes.size for codes in sequences)
        length = self.settings.block_length
        if length is None:
            length = blocks.choose_block_length(sequences, self.embedding)
            length = shorter // max(1, shorter // length)  # No window of the shorter is left over.
        if length > shorter:
            raise ValueError(f"block_length must not exceed the shorter series' {shorter} windows.")
        first, second = (codes.size // length for codes in sequences)
        if min(first, second) < 20 and math.comb(first + second, second) < 2 / self.settings.alpha:
            self.notes.append(
                f"The series hold only {first} and {second} blocks of {length} windows, so the "
                "test can hardly reject. Use longer series, or a model as the reference."
            )
        return length
