"""Turns a problem's reference into ensembles."""

import math
from dataclasses import replace

from ordframe._numerics.grids import are_whole
from ordframe._util.checks import Array
from ordframe.engine.cache import long_runs
from ordframe.engine.ensemble import Ensemble
from ordframe.engine.observer import Observer
from ordframe.engine.rounding import NEGLIGIBLE_TIE_SHARE, roundings_for
from ordframe.engine.sampling import Recorded, Sampling
from ordframe.engine.sources import SeriesSource, SharedSource, Source, source_for
from ordframe.engine.statistics import PatternCodes
from ordframe.inference.setup.cautions import tie_cautions, unlike_sampling_notes
from ordframe.inference.setup.problem import Patterns, Problem
from ordframe.models.base import DynamicalModel, clock_of
from ordframe.observe.base import acts_before_noise, may_mix_samples, require_model_for
from ordframe.ordinal.distribution import count_patterns
from ordframe.series import Series, origin_of


def as_tested(problem: Problem, record: Recorded, by_default: str) -> Recorded:
    """The record as the reference is to mimic it: at its own times, or as if on the grid."""
    sampling = problem.settings.sampling
    if (by_default if sampling == "auto" else sampling) == "record":
        return record
    if _needs_own_times(problem, record.sampling):
        return record
    problem.notes.extend(unlike_sampling_notes(record.sampling, problem.embedding))
    return record.as_gridded()


def model_runs(problem: Problem, sampling: Sampling, n_runs: int, at_least: int) -> Ensemble:
    """`n_runs` runs; or as many as a stored run holds, if that is `at_least` so many."""
    model = problem.reference
    assert isinstance(model, DynamicalModel)
    source = source_for(model, sampling, at_least)
    if source.n_stretches is not None and source.n_stretches < n_runs:
        n_runs = source.n_stretches
        problem.notes.append(
            f"The stored run holds {n_runs} separate stretches as long as the record, so no "
            f"p-value is below {1 / (n_runs + 1):.2g}."
        )
    if source.stretches:  # Reading them again is quicker than looking them up.
        return replace(_ensemble(problem, source, sampling, n_runs), cache=None)
    positions, steps = source.positions_of(sampling), problem.steps
    reads_elsewhere = any(map(acts_before_noise, steps)) or may_mix_samples(steps)
    if problem.cache is None or clock_of(model).follows_record or reads_elsewhere:
        return _ensemble(problem, source, sampling, n_runs)
    if are_whole(offsets := positions - positions[0]):
        length, threads = round(offsets[-1]) + 1, problem.settings.threads
        runs = long_runs(problem.cache, model, length, n_runs, problem.seed, threads)
        if runs is not None:  # They are in the cache already, and need not go there twice.
            return replace(
                _ensemble(problem, SharedSource(model, runs), sampling, n_runs), cache=None
            )
    return _ensemble(problem, source, sampling, n_runs)


def one_sequence(problem: Problem, record: Sampling, *, by_rank: bool) -> Ensemble:
    """The reference as one sequence: a series' own, or `reference_length` of a model."""
    settings, reference = problem.settings, problem.reference
    if isinstance(reference, Series):
        return _series_run(problem, reference, by_rank)
    length = settings.reference_length or record.n
    follows_record = isinstance(reference, DynamicalModel) and clock_of(reference).follows_record
    if settings.sampling == "record" or follows_record or _needs_own_times(problem, record):
        count = math.ceil(length / record.n)
        return model_runs(problem, record, count, count)
    return model_runs(problem, record.regular(length), 1, 1)


def _needs_own_times(problem: Problem, sampling: Sampling) -> bool:
    """A step that mixes measurements would do something else on the grid."""
    is_model = isinstance(problem.reference, DynamicalModel)
    is_open = problem.settings.sampling == "auto" and not sampling.is_even
    return is_model and is_open and may_mix_samples(problem.steps)


def codes_of(ensemble: Ensemble, problem: Problem, level: float) -> Array:
    """The patterns of the kept windows, one run after another."""
    statistic = PatternCodes(problem.embedding, ensemble.observer.sampling.present)
    return ensemble.table(statistic, level).ravel()


def with_ties_of(
    patterns: Patterns, tested: Recorded, ensemble: Ensemble, problem: Problem
) -> list[Ensemble]:
    """The ensemble; or, if nothing explains the record's ties, one for each way to match them."""
    measurements = tested.measurements[tested.sampling.measured]
    has_ties = patterns.distribution.tie_share > NEGLIGIBLE_TIE_SHARE
    roundings, doubts = roundings_for(measurements, ensemble, has_ties)
    problem.caution(*doubts)
    if not roundings:
        return [ensemble]
    problem.caution(
        *tie_cautions(problem.reference, patterns.distribution, problem.embedding, True)
    )
    problem.notes.append(
        f"{patterns.distribution.tie_share:.1%} of the record's windows hold ties. A reference "
        "without ties of its own is rounded to match."
    )
    return [replace(ensemble, keeps=True).seen_by(rounding=rounding) for rounding in roundings]


def _series_run(problem: Problem, series: Series, by_rank: bool) -> Ensemble:
    if problem.settings.sampling == "record":
        raise ValueError("Only a model can be sampled at the record's times. Use 'grid'.")
    require_model_for(problem.steps)
    if problem.settings.reference_length is not None:
        problem.caution("reference_length has no effect when the reference is a series.")
    count_patterns(series.values, problem.embedding)  # Refuses one with no window.
    origin = origin_of(series)
    if origin is not None and not origin.keeps_values:
        series = replace(series, samples=None)
    recorded = Recorded.of(series, by_rank=by_rank)
    own = recorded.every_measurement if may_mix_samples(problem.steps) else None
    source = SeriesSource(recorded.measurements if own is None else own)
    return replace(_ensemble(problem, source, recorded.sampling, 1), cache=None)


def _ensemble(problem: Problem, source: Source, sampling: Sampling, n_runs: int) -> Ensemble:
    return Ensemble(
        source,
        Observer(sampling, problem.steps, problem.noise, ties=problem.embedding.ties),
        n_runs,
        problem.seed,
        problem.settings.threads,
        problem.embedding.n_patterns,
        cache=problem.cache,
        keeps=problem.noise is not None,
    )
