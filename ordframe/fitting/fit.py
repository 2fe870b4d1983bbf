"""With what parameters could the record be this model, and does any of them fit?"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ordframe._util.checks import Array
from ordframe._util.streams import RandomLike
from ordframe.engine.cache import RunCache
from ordframe.features.agreement import Agreement
from ordframe.features.gridded import Gridded
from ordframe.features.pattern_frequencies import PatternFrequencies
from ordframe.fitting import fit_notes
from ordframe.fitting.candidate import Candidate, family_of
from ordframe.fitting.estimation.rounds import Round, fit_in_rounds
from ordframe.fitting.estimation.tradeoffs import strongest_tradeoff
from ordframe.fitting.family import Family
from ordframe.fitting.fit_problem import MAX_MINUTES, FitProblem, Options, Records, listed
from ordframe.fitting.fit_result import Deviance, FitResult
from ordframe.fitting.learning.network import one_blas_thread
from ordframe.fitting.misfit import misfit_in_words
from ordframe.fitting.reference_table import ReferenceTable
from ordframe.fitting.simulator import Simulator
from ordframe.fitting.standard.defaults import Extent, asks_for_defaults
from ordframe.inference.aspects import findings_of, in_order
from ordframe.inference.setup.settings import Settings
from ordframe.models.base import DynamicalModel, clock_of
from ordframe.ordinal.patterns import lexicographic_codes
from ordframe.result import Interval

FIT_RUNS = 16_384  # A power of two, at which Sobol points are balanced; it takes seconds.
_SHOWN_RUNS, _SHOWN_VALUES = 2, 3000  # More would not fit in a figure.


def fit_model(
    candidate: Candidate | DynamicalModel | str,
    record: Records,
    *,
    d: int | None = None,
    delays: Sequence[int] | None = None,
    ranks: bool | None = None,
    features: Sequence[Callable[[Array], Any]] = (),
    n_runs: int = FIT_RUNS,
    alpha: float = Settings.alpha,
    ties: str = "first",
    nan_policy: str = "raise",
    cache: RunCache | None = None,
    threads: int = 1,
    max_minutes: float = MAX_MINUTES,
    rng: RandomLike = None,
) -> FitResult:
    """Estimate a candidate's free parameters, and test whether any member of the family fits.

    Records are simulated all over the ranges, and observed as this one was. From them a likelihood
    of the patterns and ranks is learnt. The result is the same for any strictly increasing
    transformation of the measurements.

    Args:
        candidate: The name of a standard family, such as "ou" or "ou+trend", which has default
            ranges; or a `Candidate`. A bare model has no free parameters or noise, and is only
            tested.
        record: The observations. A Series with times is put on an even grid. A list of them
            is taken to sample one run of the model, and gets one joint result.
        d: Values in a pattern, up to 5. By default 4, or 3 for under 240 measurements.
        delays: In samples of the grid. By default up to fifteen, chosen from the record's length
            and sampling; the simulations then set their weights.
        ranks: By default the features are the ordinal patterns and all that the ranks add to them.
            False uses the patterns alone, which a slowly drifting proxy does not disturb. True
            uses those, and the mean squared differences of the normal scores.
        features: More of them: measures, or functions that give a number, or a few, for a series.
            They are given its normal scores, with NaN at any gap.
        n_runs: Simulated records. More give narrower intervals where many parameters are free.
        alpha: The confidence level is 1 - alpha, and the test rejects when p <= alpha.
        ties, nan_policy: As in `ordinal_distribution`.
        cache: A `RunCache`, through which records that are sampled alike share their simulations.
        threads: Cores to use. The numbers do not depend on it.
        max_minutes: If the first seconds show that simulating would take longer, it is refused.
        rng: A seed or Generator.

    Returns:
        A `FitResult`, with `estimates` and `intervals` by key, the `pvalue` of "some member of this
        family made the record", one for each of its `aspects`, and the `model`, `noise` and
        `observation` at the estimates.

    Example:
        >>> import ordframe as of
        >>> record = of.models.FractionalGaussianNoise(hurst=0.8).simulate(1000, rng=1)
        >>> low, high = of.fit_model("fgn", record, n_runs=2000, rng=0).intervals["hurst"]
        >>> 0.6 < low < high
        True
    """
    records = listed(record)
    family = family_of(Extent(records, nan_policy).candidate(candidate), len(records))
    options = Options(
        d, delays, ranks, n_runs, alpha, ties, nan_policy, threads, features, max_minutes
    )
    options = replace(options, has_default_ranges=asks_for_defaults(candidate))
    with one_blas_thread():
        problem = FitProblem([family], records, options, cache, rng)
        simulator, notes = problem.simulator(family)
        return fitted(family, problem.table(simulator), problem, [*problem.notes, *notes])


def _note_on_units(simulator: Simulator, options: Options) -> list[str]:
    clock, own = clock_of(simulator.family.model), simulator.statistic.samplings[0].unit
    if not (clock.dt and isinstance(own, str)):
        return []
    unit = clock.unit or own
    if unit == own and not options.has_default_ranges:  # The user wrote the ranges in that unit.
        return []
    note = f"Periods and time scales are in {unit}, and rates are per {unit}."
    if unit != own and simulator.family.steps:
        note += f" But an observation step's times are in the record's unit, {own}."
    return [note]


def _spanning(pieces: Array, estimate: float) -> Interval:
    return Interval(min(float(pieces.min()), estimate), max(float(pieces.max()), estimate))


def fitted(
    family: Family,
    table: ReferenceTable,
    problem: FitProblem,
    notes: list[str],
    quick: Round | None = None,
) -> FitResult:
    """`family` is as the user gave it, and the table's has the record's step.

    A `quick` fit that has been made already is only put into words.
    """
    alpha, statistic = problem.options.alpha, problem.statistic
    last = quick or fit_in_rounds(problem, table, problem.features)
    test, best, sampling = last.verdict, last.estimate, statistic.samplings[0]
    rejected = test.pvalue <= alpha

    pieces, profiles = {}, {}
    for (key, span), curve in zip(family.ranges.items(), last.whole_curves, strict=True):
        pieces[key] = span.at(np.array(curve.pieces()))
        profiles[key] = Deviance(span.at(curve.shares), curve.excess, curve.threshold, span.scale)
    values = {key: float(value) for key, value in family.values_at(best).items()}
    unseen = tuple(key for key, seen in zip(family.ranges, table.seen, strict=True) if not seen)
    member = family.member(values)

    runs = table.simulator.runs(best, _SHOWN_RUNS)
    grids = np.vstack([problem.first.values, runs[~np.isnan(runs[:, 0])]])
    scores = np.where(sampling.present, Gridded(grids, sampling.present).scores, np.nan)
    traits = statistic.traits(np.vstack([problem.features, test.runs]))
    findings = findings_of(traits, scores[0], statistic.samplings, alpha)
    aspects, findings = in_order(test.aspects, findings)

    notes = [*notes, *_note_on_units(table.simulator, problem.options)]
    on_fixed = fit_notes.fixed_notes(table)
    on_intervals = fit_notes.interval_notes(table, last, values, pieces, unseen)
    doubts = [fit_notes.QUICK] if quick else fit_notes.doubts(problem, table, last)
    departures = test.departures[statistic.columns_of(PatternFrequencies)]
    return FitResult(
        pvalue=test.pvalue,
        rejected=rejected,
        alpha=alpha,
        estimates={key: np.nan if key in unseen else value for key, value in values.items()},
        intervals={key: _spanning(p, values[key]) for key, p in pieces.items()},
        unseen=unseen,
        failed_share=table.failed_share,
        d=problem.d,
        delays=problem.delays,
        ranks=problem.options.ranks is not False,
        pieces=pieces,
        profiles=profiles,
        departures=departures.reshape(len(problem.delays), -1)[:, lexicographic_codes(problem.d)],
        misfits=test.misfits,
        agreement=test.departures[statistic.columns_of(Agreement)] if problem.is_joint else None,
        model=member.model,
        noise=member.noise,
        observation=member.steps,
        notes=(*doubts, *on_intervals[0], *fit_notes.table_notes(table), *notes, *on_fixed[0]),
        aspects=aspects,
        findings=findings,
        misfit=misfit_in_words(problem, test, findings, scores) if rejected else "",
        tradeoff=None if rejected else strongest_tradeoff(last, problem.features),
        scores=scores[:, :_SHOWN_VALUES],
        details=(*on_fixed[1], *on_intervals[1]),
    )
