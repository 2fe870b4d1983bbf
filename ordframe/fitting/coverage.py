"""Error rates of fitting and ranking, on simulated records that are sampled like the real one."""

import numpy as np

from ordframe._display.progress import track
from ordframe._util.checks import Array
from ordframe.fitting.candidate import Candidate
from ordframe.fitting.estimation.rounds import Round, fit_in_rounds
from ordframe.fitting.family import Family
from ordframe.fitting.fit_problem import FitProblem
from ordframe.fitting.learning.network import one_blas_thread
from ordframe.fitting.ranking import Rivals
from ordframe.fitting.simulator import Simulator
from ordframe.inference.error_rates import CalibrationResult, summarized


def calibrate_fit(
    candidate: Candidate, family: Family, problem: FitProblem, n_records: int
) -> list[CalibrationResult]:
    """The truth is the candidate with the values that it was given."""
    truth, alpha = family.point_of(candidate.model), problem.options.alpha
    with one_blas_thread():
        simulator = problem.simulator(family)[0]
        table, features = problem.table(simulator), _records(simulator, truth, n_records)
        pvalues, ends = np.empty(n_records), np.empty((truth.size, n_records, 2))
        for index, row in enumerate(track(features, "records", n_records)):
            last = fit_in_rounds(problem, table, row)
            pvalues[index] = last.verdict.pvalue
            for j, curve in enumerate(last.whole_curves):
                ends[j, index] = curve.span()
    results = [summarized("fit", "false rejections", "fit_model", pvalues <= alpha, pvalues, alpha)]
    for (key, span), (low, high), point in zip(
        family.ranges.items(), ends.swapaxes(1, 2), truth, strict=True
    ):
        covers, widths = (low <= point) & (point <= high), span.at(high) - span.at(low)
        results.append(summarized("fit", f"coverage of {key}", "fit_model", covers, widths, alpha))
    return results


def calibrate_ranking(
    true_name: str,
    candidate: Candidate,
    families: dict[str, Family],
    problem: FitProblem,
    n_records: int,
) -> list[CalibrationResult]:
    truth, alpha = families[true_name].point_of(candidate.model), problem.options.alpha
    with one_blas_thread():
        rivals = Rivals(families, problem)
        own = rivals.names.index(true_name)
        table, features = (
            rivals.tables[own],
            _records(rivals.tables[own].simulator, truth, n_records),
        )
        pvalues, margins = (
            rivals.classifier.pvalues(features),
            rivals.classifier.margins(features)[:, own],
        )
        checks = np.array([Round.first(table, row, alpha).test.pvalue for row in features])
    rates = {
        "false rejections": (pvalues[:, own] <= alpha, pvalues[:, own]),
        "named the best": (margins >= 0, margins),
        "failed fit checks": (checks <= alpha, checks),
    }
    for name, column in zip(rivals.names, pvalues.T, strict=True):
        if name != true_name:
            rates[f"power against {name}"] = column <= alpha, column
    return [summarized("rank", what, "rank_models", *found, alpha) for what, found in rates.items()]


def _records(simulator: Simulator, truth: Array, n_records: int) -> Array:
    features = simulator.features(np.tile(truth, (n_records, 1)), "true records")
    if np.isnan(features).any():
        raise ValueError(f"The true model's runs fail. {simulator.why_it_fails(truth)}")
    return features
