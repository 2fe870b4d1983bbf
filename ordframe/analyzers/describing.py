"""Analyzers that describe a record: alone, or beside the reference."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar

from ordframe._util.checks import warn, whole
from ordframe.analyzers.base import Analyzer, Case
from ordframe.inference.description import describe
from ordframe.inference.description_result import DescriptionResult
from ordframe.inference.profile import profile
from ordframe.inference.setup.settings import Settings
from ordframe.observe.base import checked_steps
from ordframe.ordinal.patterns import Embedding
from ordframe.result import Result


@dataclass(frozen=True, kw_only=True)
class Describe(Analyzer):
    """What is the record like, and is it told apart from white, red and linear noise?

    It does not use the reference, and returns a `DescriptionResult`.

    Args:
        d: Values in a pattern, up to 7. By default the most that the record's length allows, up to
            5.
        tau: The delay. By default the shortest at which the patterns are most complex.
        n_resamples, alpha: Of each test, as in `measure_test`.

    Example:
        >>> import numpy as np
        >>> import ordframe as of
        >>> model, rng = of.models.Henon(), np.random.default_rng(0)
        >>> record = of.Series(model.simulate(300, rng=1))
        >>> case = of.analyzers.Case(record=record, reference=model, rng=rng, d=3)
        >>> of.analyzers.Describe(n_resamples=19).analyze(case).pvalues["white noise"]
        0.05
    """

    reads_reference: ClassVar[bool] = False

    d: int | None = None
    tau: int | None = None
    n_resamples: int = 199
    alpha: float = Settings.alpha

    def __post_init__(self) -> None:
        Settings(n_resamples=self.n_resamples, alpha=self.alpha)
        Embedding(3 if self.d is None else self.d, 1 if self.tau is None else self.tau)
        whole("d", self.d or 3, 2, 7)

    def analyze(self, case: Case) -> DescriptionResult:
        if (case.d, case.tau) != (Case.d, Case.tau):
            warn("describe does not use embedding.d or .tau. Set analyzer.d and analyzer.tau.")
        if case.observation:
            warn("describe has no model to put through the observation steps, which are not used.")
        settings = Settings(n_resamples=self.n_resamples, alpha=self.alpha, threads=case.threads)
        return describe(case.record, self.d, self.tau, case.ties, settings, case.rng)


@dataclass(frozen=True, kw_only=True)
class Profile(Analyzer):
    """Autocorrelation, Lorenz curve, entropy and complexity of the record and the reference.

    It tests nothing, and returns a `ProfileResult`.

    Args:
        max_lag: Of the autocorrelations that are kept, in samples.
        reference_length: Samples of a model; by default the record's length, and at least 50,000
            unless the model is forced.

    Example:
        >>> import numpy as np
        >>> import ordframe as of
        >>> model, rng = of.models.Logistic(), np.random.default_rng(0)
        >>> record = of.Series(model.simulate(300, rng=1))
        >>> case = of.analyzers.Case(record=record, reference=model, rng=rng, d=3)
        >>> of.analyzers.Profile().analyze(case).reference.missing_patterns
        1
    """

    max_lag: int = 100
    reference_length: int | None = None

    def __post_init__(self) -> None:
        whole("max_lag", self.max_lag, 1)

    def analyze(self, case: Case) -> Result:
        embedding, steps = Embedding(case.d, case.tau, case.ties), checked_steps(case.observation)
        return profile(case.reference, case.record, embedding, steps, case.rng, **vars(self))
