"""Measures, and their tests, as an analyzer."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from ordframe import measures as built_in
from ordframe._util.checks import flag, suggest
from ordframe.analyzers.base import Analyzer, Case
from ordframe.inference.measure_test import measure_test
from ordframe.inference.setup.settings import Settings
from ordframe.measures import Measure
from ordframe.measures.contrasts import Contrast
from ordframe.models import DynamicalModel
from ordframe.result import Result

_BY_NAME = {name: getattr(built_in, name) for name in built_in.__all__ if name[0].isupper()}
del _BY_NAME["Measure"]


@dataclass(frozen=True, kw_only=True)
class Measures(Analyzer):
    """Are the record's entropy, complexity and other measures like the reference's?

    It runs `measure_test`, and returns a `MeasureResult` for each measure.

    Args:
        measure: Names from `ordframe.measures`, or objects. Each takes the job's embedding, but a
            contrast keeps d = 3.
        noisy: Whether the runs get the job's noise, at its level.
        delays, scales, method, window, step, alternative, n_resamples, alpha: As in `measure_test`.

    Example:
        >>> import numpy as np
        >>> import ordframe as of
        >>> model, rng = of.models.Henon(), np.random.default_rng(0)
        >>> record = of.Series(model.simulate(300, rng=1))
        >>> case = of.analyzers.Case(record=record, reference=model, rng=rng, d=3)
        >>> [result.measure for result in of.analyzers.Measures(n_resamples=99).analyze(case)]
        ['PermutationEntropy', 'Complexity']
    """

    measure: Any = ("PermutationEntropy", "Complexity")
    delays: Sequence[int] | None = None
    scales: Sequence[int] | None = None
    method: str = "plain"
    window: int | str | None = None
    step: int | str | None = None
    alternative: str = "two-sided"
    noisy: bool = False
    n_resamples: int = Settings.n_resamples
    alpha: float = Settings.alpha

    def __post_init__(self) -> None:
        flag("noisy", self.noisy)
        Settings(n_resamples=self.n_resamples, alpha=self.alpha)
        self._measures()

    def applies_to(self, case: Case) -> bool:
        return isinstance(case.reference, DynamicalModel)

    def analyze(self, case: Case) -> list[Result]:
        assert isinstance(case.reference, DynamicalModel)
        options = {k: v for k, v in vars(self).items() if k not in ("measure", "noisy")}
        options |= {k: v for k, v in case.options.items() if k not in ("d", "tau", "ties")}
        options |= {
            "rng": int(case.rng.integers(2**63)),
            "noise": case.noise if self.noisy else None,
        }
        embedded = (
            replace(m, d=3 if isinstance(m, Contrast) else case.d, tau=case.tau, ties=case.ties)
            for m in self._measures()
        )
        return [measure_test(case.reference, case.record, each, **options) for each in embedded]

    def _measures(self) -> list[Measure]:
        given = self.measure if isinstance(self.measure, list | tuple) else [self.measure]
        for each in given or [None]:
            if isinstance(each, Measure) and each != replace(each, d=3, tau=1, ties="first"):
                raise ValueError(
                    "A measure takes d, tau and ties from `embedding`. Set them there."
                )
            if not isinstance(each, Measure) and str(each) not in _BY_NAME:
                raise ValueError(f"Unknown measure {each!r}. {suggest(str(each), _BY_NAME)}")
        return [each if isinstance(each, Measure) else _BY_NAME[each]() for each in given]
