"""The noise bound as an analyzer."""

from collections.abc import Sequence
from dataclasses import dataclass

from ordframe.analyzers.base import Case
from ordframe.analyzers.majorization import Majorization
from ordframe.inference.bound import noise_bound
from ordframe.result import Result


@dataclass(frozen=True, kw_only=True)
class NoiseBound(Majorization):
    """How much noise can the reference take, and still majorize the record?"""

    levels: Sequence[float] | None = None

    def analyze(self, case: Case) -> Result:
        options = case.options | vars(self)
        return noise_bound(case.reference, case.record, noise=case.noise, **options)
