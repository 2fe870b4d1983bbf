"""The admissible-zone test as an analyzer."""

from dataclasses import dataclass

from ordframe.analyzers.base import Case, TestingAnalyzer
from ordframe.inference.zone import zone_test
from ordframe.ordinal.entropies import Entropy
from ordframe.result import Result


@dataclass(frozen=True, kw_only=True)
class CEZone(TestingAnalyzer):
    """Is the record where a noisy copy of the reference can be, in the complexity-entropy plane?"""

    family: Entropy | None = None
    block_length: int | None = None

    def analyze(self, case: Case) -> Result:
        return zone_test(case.reference, case.record, **case.options, **vars(self))
