"""What a reader should know about a comparison before trusting its verdict."""

from dataclasses import replace

import numpy as np

from ordframe._checks import warn
from ordframe.inference.alignment import Aligned
from ordframe.inference.rounding import NEGLIGIBLE_TIE_SHARE
from ordframe.inference.sampling import Sampling
from ordframe.ordinal.distribution import OrdinalDistribution, cautions, count_patterns
from ordframe.ordinal.patterns import Embedding
from ordframe.series import Series

_MULTINOMIAL = (
    "The published multinomial test takes windows to be independent. On time series it rejects "
    "true models too often; prefer monte_carlo or permutation."
)


def pattern_cautions(
    reference: Aligned, observed: OrdinalDistribution, embedding: Embedding, method: str
) -> list[str]:
    """Notes on the method, few windows, ties and gaps. Those that call for action also warn."""
    notes = [_MULTINOMIAL] if method == "multinomial" else []
    urgent = cautions(observed)
    if observed.tie_share > NEGLIGIBLE_TIE_SHARE:
        tied = f"{observed.tie_share:.1%} of the record's windows hold ties"
        if _ties_stay_unmatched(reference, observed, embedding, method):
            urgent.append(
                f"{tied}, unlike the reference's, and that alone can cause a rejection. "
                "Use ties='random'."
            )
        elif method != "multinomial":
            urgent = cautions(replace(observed, tie_share=0.0))
            notes.append(f"{tied}. A reference without ties of its own is rounded to match.")
    if observed.n_omitted:
        notes.append(f"{observed.n_omitted:,} windows touch a gap and are left out.")
    for caution in urgent:
        warn(caution)
    return notes + urgent


def interpolation_cautions(record: Series, embedding: Embedding) -> list[str]:
    """For a reference that does not go through the record's interpolation."""
    sampling = Sampling.of(record, embedding)[0]
    if sampling.interpolation is None or np.diff(sampling.positions).mean() < embedding.tau / 4:
        return []
    return [
        "The record is interpolated across gaps that are not small beside the delay, and the "
        "reference is not sampled alike. That alone can cause a rejection: use a longer delay, or "
        "a model with sampling='record'."
    ]


def _ties_stay_unmatched(
    reference: Aligned, observed: OrdinalDistribution, embedding: Embedding, method: str
) -> bool:
    if embedding.ties == "random":
        return False
    share = 0.0
    if isinstance(reference, Series):
        share = count_patterns(reference.values, embedding).tie_share
    elif isinstance(reference, OrdinalDistribution):
        share = reference.tie_share
    cannot_round = method == "multinomial" or share > NEGLIGIBLE_TIE_SHARE
    return cannot_round and observed.tie_share > 1.5 * share + 0.01
