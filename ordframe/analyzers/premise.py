"""The premise check as an analyzer."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from ordframe.analyzers.base import Analyzer, Case
from ordframe.inference.alignment import align
from ordframe.inference.premise import TOLERANCE, check_premise
from ordframe.result import Result


@dataclass(frozen=True, kw_only=True)
class Premise(Analyzer):
    """Does more of this noise really lower the reference's Lorenz curve?"""

    levels: Sequence[float] | None = None
    n: int = 1_000_000
    tolerance: float = TOLERANCE

    _reads_record = False

    def analyze(self, case: Case) -> Result:
        signal: Any = align(case.reference, case.record, "omit")[0]
        return check_premise(
            signal, case.noise, case.d, case.tau, nan_policy="omit", rng=case.rng, **vars(self)
        )
