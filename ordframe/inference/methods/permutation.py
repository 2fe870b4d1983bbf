"""The test of two sequences of patterns: their blocks are pooled, and dealt out again."""

import math

from ordframe._util.streams import stream
from ordframe.engine.ensemble import Ensemble
from ordframe.inference.methods import block_resampling as blocks
from ordframe.inference.methods.base import CalibratedMethod, Features, Trial, counts_and_batches
from ordframe.inference.methods.scoring import lorenz_sums, most_violated
from ordframe.inference.setup.problem import Problem
from ordframe.inference.setup.references import as_tested, codes_of, one_sequence, with_ties_of


class Permutation(CalibratedMethod):
    name = "permutation"
    block_length: int

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        tested = as_tested(problem, self.patterns.recorded, "grid")
        sequence = one_sequence(problem, tested.sampling, by_rank=True)
        self.ensembles = with_ties_of(self.patterns, tested, sequence, problem)
        self.ensemble = self.ensembles[0]
        self.block_length = self._choose_block_length()

    def test(self, level: float = 0.0) -> Trial:
        evidence = super().test(level).evidence
        counts, batches = counts_and_batches(
            codes_of(self.ensemble, self.problem, level), self.problem
        )
        return Trial(evidence, lorenz_sums(counts)[None], int(counts.sum()), batches)

    def rank(self, level: float, features: Features, per_window: bool) -> Trial:
        problem = self.problem

        def trial(ensemble: Ensemble) -> Trial:
            sequences = (codes_of(ensemble, problem, level), self.patterns.codes)
            first, second = (blocks.cut(codes, self.block_length) for codes in sequences)
            size, rng = problem.embedding.n_patterns, stream(problem.seed, "deals")
            upper, lower = blocks.deal(
                first, second, size, features, problem.settings.n_resamples, rng
            )
            gaps = upper / first.size - lower / second.size if per_window else upper - lower
            evidence = most_violated(gaps, 1 / min(first.size, second.size))
            return Trial(evidence, upper, first.size, None)

        return max(map(trial, self.ensembles), key=lambda each: each.evidence.pvalue)

    def _choose_block_length(self) -> int:
        problem = self.problem
        sequences = [codes_of(self.ensemble, problem, 0.0), self.patterns.codes]
        shorter = min(codes.size for codes in sequences)
        length = problem.settings.block_length
        if length is None:
            length = blocks.choose_block_length(sequences, problem.embedding)
            length = shorter // max(1, shorter // length)  # No window of the shorter is left over.
        if length > shorter:
            raise ValueError(f"block_length must not exceed the shorter series' {shorter} windows.")
        first, second = (codes.size // length for codes in sequences)
        n_deals = math.comb(first + second, second) if min(first, second) < 20 else math.inf
        if n_deals < 2 / problem.settings.alpha:
            problem.notes.append(
                f"The series hold only {first} and {second} blocks of {length} windows, so the "
                "test can hardly reject. Use longer series, or a model as the reference."
            )
        return length
