"""The paper's power study, as a plugin analyzer. Its draws are independent, not time series."""

from dataclasses import dataclass

import numpy as np

import ordframe as of


def distributions() -> np.ndarray:
    """p1 to p4, of which p3 majorizes p1, p1 majorizes p2, and p4 crosses them all."""
    decays = np.exp(-np.outer([3, 2.85, 3.15], np.arange(120)) / 120)
    decays /= decays.sum(axis=1, keepdims=True)
    top, mass = np.exp(-1.3 * np.arange(36) / 36), decays[0, :36].sum()
    return np.vstack([decays, [*(mass * top / top.sum()), *[(1 - mass) / 84] * 84]])


@dataclass
class Rejections(of.Result):
    """A row for each of p1 to p4."""

    probabilities: np.ndarray
    bootstrap_curves: np.ndarray
    pvalues: np.ndarray

    def verdict(self) -> str:
        return f"'p1 majorizes p1 ... p4' is rejected in {(self.pvalues <= 0.05).mean(axis=1)}."


@dataclass(frozen=True)
class SizeAndPower(of.Analyzer):
    """Size and power of the published test on the paper's four distributions."""

    n_draws: int = 4000
    n_repeats: int = 1000

    def analyze(self, case: of.analyzers.Case) -> Rejections:
        def sample(p: np.ndarray) -> of.OrdinalDistribution:
            return of.OrdinalDistribution.from_counts(case.rng.multinomial(self.n_draws, p))

        def pvalue(p: np.ndarray, q: np.ndarray) -> float:
            return of.majorization_test(sample(p), sample(q), rng=case.rng).pvalue

        ps = distributions()
        observed = [sample(p).probabilities for p in ps]
        curves = [[of.lorenz_curve(sample(p)) for _ in range(40)] for p in observed]
        pvalues = [[pvalue(ps[0], q) for _ in range(self.n_repeats)] for q in ps]
        return Rejections(ps, np.array(curves), np.array(pvalues))
