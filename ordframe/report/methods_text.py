"""A paragraph on how a result was made, for the methods section of a paper."""

from ordframe.fitting.fit_result import FitResult
from ordframe.fitting.ranking import RankingResult
from ordframe.fitting.standard.identification_result import Identification
from ordframe.result import Result

_REFERENCES = {
    "Akaike 1974": "Akaike, H. (1974). A new look at the statistical model identification. IEEE "
    "Transactions on Automatic Control 19, 716–723.",
    "Bandt & Pompe 2002": "Bandt, C. & Pompe, B. (2002). Permutation entropy: a natural complexity "
    "measure for time series. Physical Review Letters 88, 174102.",
    "Fearnhead & Prangle 2012": "Fearnhead, P. & Prangle, D. (2012). Constructing summary "
    "statistics for approximate Bayesian computation. Journal of the Royal Statistical Society B "
    "74, 419–474.",
    "Westfall & Young 1993": "Westfall, P. H. & Young, S. S. (1993). Resampling-Based Multiple "
    "Testing. Wiley.",
    "Wood 2010": "Wood, S. N. (2010). Statistical inference for noisy nonlinear ecological dynamic "
    "systems. Nature 466, 1102–1104.",
}


def methods_of(result: Result) -> str:
    if isinstance(result, FitResult):
        return _of_a_fit(result)
    if not isinstance(result, RankingResult):
        return ""
    ranked = (
        f"{_of_a_fit(result.fits[result.best])} A classifier was trained on the simulations of "
        f"{len(result.pvalues)} families. A family was ruled out if its log odds against its best "
        "rival were lower than its own simulations reach, at the least favourable parameters that "
        "a search found."
    )
    if not isinstance(result, Identification):
        return ranked
    return (
        f"{ranked} The ranges followed from the record's step and span. Among the families that "
        "passed both tests, the one with the highest log odds, less one for each free parameter "
        "(Akaike 1974), was chosen. The intervals do not allow for that choice."
    )


def _of_a_fit(fit: FitResult) -> str:
    ranks = ", and by moments of its ranks at the same delays" if fit.ranks else ""
    return (
        f"The record was summarised by the frequencies of its ordinal patterns of {fit.d} values "
        f"(Bandt & Pompe 2002), at delays of {fit.delays[0]} to {fit.delays[-1]} samples{ranks}. "
        "Each model was simulated over its parameter ranges, and observed at the record's own "
        "times, with its gaps and ties. From those simulations, summary statistics (Fearnhead & "
        "Prangle 2012) and their synthetic likelihood (Wood 2010) were learnt. The "
        f"{100 * (1 - fit.alpha):g}% confidence intervals come from the profile likelihood, with "
        "thresholds calibrated by simulation. Goodness of fit was tested by ranking the record "
        "among simulations with like summaries, with p-values adjusted over all aspects together "
        "(Westfall & Young 1993)."
    )


def references_in(text: str) -> list[str]:
    return [entry for citation, entry in _REFERENCES.items() if citation in text]
