"""The noise bound, the noise interval and the premise check as analyzers."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from ordframe.analyzers.base import Analyzer, Case, TestingAnalyzer
from ordframe.analyzers.testing import Majorization
from ordframe.engine.observer import Observer
from ordframe.engine.sampling import Recorded
from ordframe.inference.bound import noise_bound
from ordframe.inference.interval import noise_interval
from ordframe.inference.premise import N_SAMPLES, TOLERANCE, examine_premise
from ordframe.inference.setup.alignment import align
from ordframe.models.base import DynamicalModel, checked_model
from ordframe.observe.base import checked_steps
from ordframe.ordinal.patterns import Embedding
from ordframe.result import Result
from ordframe.series import Series


@dataclass(frozen=True, kw_only=True)
class NoiseBound(Majorization):
    """How much noise can the reference take, and still majorize the record?

    It runs `noise_bound` with the job's kind of noise, and returns a `NoiseBoundResult`.

    Args:
        n_resamples, alpha, sampling, method, block_length, reference_length, levels: As there.

    Example:
        >>> import numpy as np
        >>> import ordframe as of
        >>> model, rng = of.models.Henon(), np.random.default_rng(0)
        >>> record = of.Series(of.noise.White(0.5).apply(model.simulate(1000, rng=1), rng=2))
        >>> case = of.analyzers.Case(record=record, reference=model, rng=rng, d=3)
        >>> of.analyzers.NoiseBound(levels=[0.1, 2], n_resamples=99).analyze(case).upper
        2.0
    """

    levels: Sequence[float] | None = None

    def analyze(self, case: Case) -> Result:
        options = case.options | vars(self)
        return noise_bound(case.reference, case.record, noise=case.noise, **options)


@dataclass(frozen=True, kw_only=True)
class NoiseInterval(TestingAnalyzer):
    """At which noise levels is the record typical of the model?

    It runs `noise_interval` with the job's kind of noise, and returns a `NoiseIntervalResult`. It
    passes over a reference that is a series.

    Args:
        n_resamples, alpha, sampling, levels: As there.

    Example:
        >>> import numpy as np
        >>> import ordframe as of
        >>> model, rng = of.models.Henon(), np.random.default_rng(0)
        >>> record = of.Series(of.noise.White(0.5).apply(model.simulate(1000, rng=1), rng=2))
        >>> case = of.analyzers.Case(record=record, reference=model, rng=rng, d=3)
        >>> result = of.analyzers.NoiseInterval(n_resamples=99).analyze(case)
        >>> 0.2 < result.low < result.high < 1
        True
    """

    levels: Sequence[float] | None = None

    def applies_to(self, case: Case) -> bool:
        return isinstance(case.reference, DynamicalModel)

    def analyze(self, case: Case) -> Result:
        options = case.options | vars(self)
        return noise_interval(
            checked_model(case.reference), case.record, noise=case.noise, **options
        )


@dataclass(frozen=True, kw_only=True)
class Premise(Analyzer):
    """Does more of this noise really lower the reference's Lorenz curve?

    It runs `check_premise` at the record's step, with the job's noise, and returns a
    `PremiseResult`.

    Args:
        levels, n, tolerance: As there.

    Example:
        >>> import numpy as np
        >>> import ordframe as of
        >>> model, rng = of.models.Henon(), np.random.default_rng(0)
        >>> record = of.Series(model.simulate(300, rng=1))
        >>> case = of.analyzers.Case(record=record, reference=model, rng=rng, d=3)
        >>> of.analyzers.Premise(n=20_000).analyze(case).holds
        True
    """

    levels: Sequence[float] | None = None
    n: int = N_SAMPLES
    tolerance: float = TOLERANCE

    reads_record = False

    def analyze(self, case: Case) -> Result:
        signal: Any
        steps = checked_steps(case.observation)
        signal, record, _ = align(case.reference, case.record, "omit", steps)
        assert isinstance(record, Series)
        sampling = Recorded.of(record, by_rank=False).sampling
        observer = Observer(sampling, steps, case.noise)
        embedding = Embedding(case.d, case.tau, case.ties)
        return examine_premise(
            signal, observer, embedding, self.levels, self.n, self.tolerance, "omit", case.rng
        )
