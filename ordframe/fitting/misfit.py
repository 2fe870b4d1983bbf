"""What is wrong with a fit, in words."""

import numpy as np

from ordframe._util.checks import Array
from ordframe.features.agreement import Agreement
from ordframe.features.pattern_frequencies import PatternFrequencies
from ordframe.fitting.fit_problem import FitProblem
from ordframe.fitting.goodness_of_fit import GoodnessOfFit
from ordframe.inference.aspects import Finding, duration, flagged_in_words
from ordframe.ordinal.delay import autocorrelation

_CLEAR_CYCLE = 0.3  # The autocorrelation rises so much from its first trough to the next peak.
_FEWEST_CYCLES = 6  # Red noise often swings a few times over a record.


def misfit_in_words(
    problem: FitProblem, test: GoodnessOfFit, findings: dict[str, Finding], scores: Array
) -> str:
    """`scores` are the record's normal scores, and then those of some runs of the best fit."""
    statistic, alpha = problem.statistic, problem.options.alpha
    patterns, sampling = statistic.columns_of(PatternFrequencies), statistic.samplings[0]
    agreement = test.departures[statistic.columns_of(Agreement)]
    if np.abs(agreement).max(initial=0) > np.abs(test.departures[patterns]).max():
        if agreement.mean() > 0:
            return "the records rise and fall together more than its noise allows"
        return (
            "the records rise and fall together less than it allows, so check their times and "
            "signs, or allow for more noise or for age errors"
        )
    flagged = {name: each for name, each in findings.items() if test.aspects[name] <= alpha}
    flagged = flagged or {n: each for n, each in findings.items() if each.strength > each.band}
    period, *of_runs = map(_period_of, scores)
    if "memory" in flagged and period and not any(of_runs):
        cycle = (
            f"the record has a cycle of about {duration(period, sampling)}, which the model lacks"
        )
        del flagged["memory"]
        others = f". Also, {'; and '.join(f.words for f in flagged.values())}" if flagged else ""
        return f"{cycle}; an oscillator, or a sum with a cycle, could show that{others}"
    if flagged:
        return flagged_in_words(flagged)
    worst = int(test.misfits.argmax())
    rows = np.vstack([problem.features, test.runs])[
        :, patterns.reshape(len(problem.delays), -1)[worst]
    ]
    own, *others = np.sum(rows**4, axis=1)  # The chance that two windows have one pattern.
    how, hint = ("more", "less noise") if own > np.mean(others) else ("less", "more noise")
    return (
        f"its ordinal patterns are unlike the model's, and {how} predictable, at "
        f"{duration(problem.delays[worst], sampling)}; other dynamics, or {hint}, could show that"
    )


def _period_of(scores: Array) -> int | None:
    """The lag of the autocorrelation's highest peak within the first swing, if that is clear."""
    if np.isnan(scores).all() or not np.nanstd(scores):
        return None
    correlations = np.nan_to_num(autocorrelation(scores, scores.size // _FEWEST_CYCLES))
    rise = correlations - np.minimum.accumulate(correlations)
    if not (risen := np.flatnonzero(rise > _CLEAR_CYCLE)).size:
        return None
    peak = int(correlations[risen[0] : 2 * risen[0]].argmax() + risen[0])
    return peak if peak < correlations.size - 1 else None
