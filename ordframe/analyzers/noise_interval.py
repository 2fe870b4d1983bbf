"""The noise interval as an analyzer."""

from collections.abc import Sequence
from dataclasses import dataclass

from ordframe.analyzers.base import Case, TestingAnalyzer
from ordframe.inference.interval import noise_interval
from ordframe.models.base import DynamicalModel, checked_model
from ordframe.result import Result


@dataclass(frozen=True, kw_only=True)
class NoiseInterval(TestingAnalyzer):
    """At which noise levels is the record typical of the model?"""

    levels: Sequence[float] | None = None

    def applies_to(self, case: Case) -> bool:
        return isinstance(case.reference, DynamicalModel)

    def analyze(self, case: Case) -> Result:
        options = case.options | vars(self)
        return noise_interval(
            checked_model(case.reference), case.record, noise=case.noise, **options
        )
