"""The majorization test as an analyzer."""

from dataclasses import dataclass

from ordframe.analyzers.base import Case, TestingAnalyzer
from ordframe.inference.majorization import majorization_test
from ordframe.result import Result


@dataclass(frozen=True, kw_only=True)
class Majorization(TestingAnalyzer):
    """Could the record be the reference seen through noise?"""

    method: str = "auto"
    block_length: int | None = None
    reference_length: int | None = None

    def analyze(self, case: Case) -> Result:
        return majorization_test(case.reference, case.record, **case.options, **vars(self))
