"""With what parameters could the record be this model, and does any of them fit?"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ordframe._util.checks import Array, warn
from ordframe._util.streams import RandomLike
from ordframe.engine.cache import RunCache
from ordframe.fitting.candidate import Candidate, family_of
from ordframe.fitting.family import Family
from ordframe.fitting.features.agreement import Agreement
from ordframe.fitting.features.pattern_frequencies import PatternFrequencies
from ordframe.fitting.fit_problem import FitProblem, Options, Records, listed
from ordframe.fitting.fit_result import Deviance, FitResult
from ordframe.fitting.goodness_of_fit import goodness_of_fit
from ordframe.fitting.intervals import ProfileLikelihood, profiles
from ordframe.fitting.learning.network import one_blas_thread
from ordframe.fitting.reference_table import ReferenceTable
from ordframe.inference.setup.settings import Settings
from ordframe.models import DelayModel, MapModel, ODEModel
from ordframe.models.base import DynamicalModel, leaves_of
from ordframe.ordinal.patterns import lexicographic_codes
from ordframe.result import Interval

FIT_RUNS = 16_384  # A power of two, at which Sobol points are balanced; it takes seconds.
_ROUGH = 2.5  # A threshold so many times the χ² value makes up for a poorly learnt likelihood.


def fit_model(
    candidate: Candidate | DynamicalModel,
    record: Records,
    *,
    d: int | None = None,
    delays: Sequence[int] | None = None,
    ranks: bool = False,
    n_runs: int = FIT_RUNS,
    alpha: float = Settings.alpha,
    ties: str = "first",
    nan_policy: str = "raise",
    cache: RunCache | None = None,
    threads: int = 1,
    rng: RandomLike = None,
) -> FitResult:
    """Estimate a candidate's free parameters, and test whether any member of the family fits.

    Records are simulated all over the ranges, and observed as this one was. From them a likelihood
    of the patterns is learnt. The result is the same for any strictly increasing transformation of
    the measurements.

    Args:
        candidate: A `Candidate`. A bare model has no free parameters or noise, and is only tested.
        record: The observations. A Series with times is put on an even grid. A list of them
            is taken to sample one run of the model, and gets one joint result.
        d: Values in a pattern, up to 5. By default 4, or 3 for under 240 measurements.
        delays: In samples of the grid. By default up to fifteen, chosen from the record's length
            and sampling; the simulations then set their weights.
        ranks: Also use the mean squared differences of the record's normal scores. That narrows
            the intervals, but a slow drift of the proxy disturbs it.
        n_runs: Simulated records. More give narrower intervals where many parameters are free.
        alpha: The confidence level is 1 - alpha, and the test rejects when p <= alpha.
        ties, nan_policy: As in `ordinal_distribution`.
        cache: A `RunCache`, through which records that are sampled alike share their simulations.
        threads: Cores to use. The numbers do not depend on it.
        rng: A seed or Generator.

    Returns:
        A `FitResult`, with `estimates` and `intervals` by key, the `pvalue` of "some member of this
        family made the record", and the `model`, `noise` and `observation` at the estimates.

    Example:
        >>> import ordframe as of
        >>> record = of.models.FractionalGaussianNoise(hurst=0.8).simulate(1000, rng=1)
        >>> fgn = of.Candidate(of.models.FractionalGaussianNoise(), {"hurst": (0.05, 0.95)})
        >>> low, high = of.fit_model(fgn, record, n_runs=2000, rng=0).intervals["hurst"]
        >>> 0.6 < low < high
        True
    """
    records = listed(record)
    family = family_of(candidate, len(records))
    options = Options(d, delays, ranks, n_runs, alpha, ties, nan_policy, threads)
    with one_blas_thread():
        problem = FitProblem([family], records, options, cache, rng)
        simulator, notes = problem.simulator(family)
        return fitted(family, problem.table(simulator), problem, [*problem.notes, *notes])


def fitted(
    family: Family, table: ReferenceTable, problem: FitProblem, notes: list[str]
) -> FitResult:
    from scipy.special import chdtri

    alpha = problem.options.alpha
    summary = table.summarize(problem.features[None])[0]
    best, curves = profiles(table, summary, alpha)
    check = goodness_of_fit(
        table, problem.features, summary, alpha, any(c.is_rugged for c in curves)
    )

    by_key = dict(zip(family.ranges, curves, strict=True))
    pieces = {key: family.ranges[key].at(np.array(each.pieces())) for key, each in by_key.items()}
    values = {key: float(value) for key, value in family.values_at(best).items()}
    unseen = tuple(key for key, seen in zip(family.ranges, table.seen, strict=True) if not seen)
    member = family.member(values)
    rejected = check.pvalue <= alpha
    notes = [*notes, *_notes(family, table, pieces, unseen, rejected)]
    if not rejected and max((c.threshold for c in curves), default=0) > _ROUGH * chdtri(1, alpha):
        notes.append("The learnt likelihood is rough, so more n_runs would narrow the intervals.")
    other = {} if check.elsewhere is None else family.values_at(check.elsewhere)
    is_missed = any(not pieces[key].min() <= v <= pieces[key].max() for key, v in other.items())
    has_windows = any(
        isinstance(m, MapModel | ODEModel | DelayModel) for m in leaves_of(family.model)
    )
    if other and (has_windows and not problem.is_joint if rejected else is_missed):
        near = ", ".join(f"{key} = {value:.5g}" for key, value in other.items())
        notes.append(
            f"The record is most like runs near {near}, where the model changes too fast for these "
            "ranges. Do not rely on this result: fit again with narrow ranges about there."
        )
        warn(notes[-1])
    departures = check.departures[problem.statistic.columns_of(PatternFrequencies)]
    agreement = check.departures[problem.statistic.columns_of(Agreement)]
    return FitResult(
        pvalue=check.pvalue,
        rejected=rejected,
        alpha=alpha,
        estimates={key: np.nan if key in unseen else value for key, value in values.items()},
        intervals={key: Interval(float(p.min()), float(p.max())) for key, p in pieces.items()},
        unseen=unseen,
        failed_share=table.failed_share,
        d=problem.d,
        delays=problem.delays,
        ranks=problem.options.ranks,
        pieces=pieces,
        profiles={key: _curve(family, key, profile) for key, profile in by_key.items()},
        departures=departures.reshape(len(problem.delays), -1)[:, lexicographic_codes(problem.d)],
        misfits=check.misfits,
        agreement=agreement if problem.is_joint else None,
        model=member.model,
        noise=member.noise,
        observation=member.steps,
        notes=tuple(notes),
    )


def _curve(family: Family, key: str, profile: ProfileLikelihood) -> Deviance:
    span = family.ranges[key]
    return Deviance(span.at(profile.points), profile.excess, float(profile.threshold), span.scale)


def _notes(
    family: Family,
    table: ReferenceTable,
    pieces: dict[str, Array],
    unseen: tuple[str, ...],
    rejected: bool,
) -> list[str]:
    notes = []
    for key, span in family.ranges.items():
        ends = [f"{end:g}" for end in (span.low, span.high) if end in pieces[key]]
        if key in unseen:
            notes.append(
                f"{key} is not identifiable, as far as these runs show, so it has no estimate."
            )
        elif len(ends) == 2 and len(pieces[key]) == 1:
            notes.append(
                f"The confidence interval of {key} runs into both ends of its range: this record "
                "does not constrain it, or other parameters can make up for it."
            )
        elif ends == ["0"]:
            notes.append(f"The confidence interval of {key} runs into the end of its range, at 0.")
        elif ends:
            notes.append(
                f"The confidence interval of {key} runs into the end of its range, at "
                f"{' and '.join(ends)}. If values beyond that are possible, widen the range."
            )
        if len(pieces[key]) > 1 and not rejected:
            spans = ", ".join(f"{low:.3g} to {high:.3g}" for low, high in pieces[key])
            notes.append(f"The values of {key} that fit are in {len(pieces[key])} pieces: {spans}.")
    if table.invalid_share:
        notes.append(
            f"In {100 * table.invalid_share:.2g}% of the ranges the parameters are invalid. That "
            f"part is left out. For example: {table.refusal}"
        )
    if diverged := table.failed_share - table.invalid_share:
        notes.append(
            f"In {100 * diverged:.2g}% of the ranges the model diverged or collapsed. "
            "That part is left out."
        )
    return notes
