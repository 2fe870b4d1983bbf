"""With what parameters could the record be this model, and does any of them fit?"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ordframe._util.checks import Array, warn
from ordframe._util.streams import RandomLike
from ordframe.engine.cache import RunCache
from ordframe.fitting.candidate import Candidate, Family, as_candidate
from ordframe.fitting.fit_problem import Options, Question, Records, listed
from ordframe.fitting.fit_result import Deviance, FitResult
from ordframe.fitting.goodness_of_fit import check_fit
from ordframe.fitting.intervals import ProfileLikelihood, profiles
from ordframe.fitting.learning.network import one_blas_thread
from ordframe.fitting.reference_table import Bank
from ordframe.inference.setup.settings import Settings
from ordframe.models import DelayModel, MapModel, ODEModel
from ordframe.models.base import DynamicalModel
from ordframe.models.wrappers import innermost
from ordframe.ordinal.patterns import lexicographic_codes
from ordframe.result import Interval

FIT_RUNS = 16_384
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
    """Estimate a candidate's unknowns, and check whether any member of the family fits.

    Records are simulated all over the ranges, and observed as this one was. From them a likelihood
    of the patterns is learnt. The result is the same for any rising transform of the measurements.

    Args:
        candidate: A `Candidate`. A bare model has no unknowns and no noise, and is only checked.
        record: The observations. A Series with times is put on an even grid. A list of them
            is taken to sample one run of the model, and gets one joint result.
        d: Values in a pattern, up to 5. By default 4, or 3 for under 240 measurements.
        delays: In samples of the grid. By default up to fifteen, chosen from the record's length
            and sampling; the simulations then set their weights.
        ranks: Also use the mean squared differences of the record's normal scores. That narrows
            the intervals, but a slow drift of the proxy disturbs it.
        n_runs: Simulated records. More give narrower intervals where there are many unknowns.
        alpha: The intervals have confidence 1 - alpha, and the check rejects when p <= alpha.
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
    family = Family.of(as_candidate(candidate)).for_records(len(records))
    options = Options(d, delays, ranks, n_runs, alpha, ties, nan_policy, threads)
    with one_blas_thread():
        question = Question([family], records, options, cache, rng)
        simulator, notes = question.simulator(family)
        return fitted(family, question.bank(simulator), question, [*question.notes, *notes])


def fitted(family: Family, bank: Bank, question: Question, notes: list[str]) -> FitResult:
    from scipy.special import chdtri

    alpha, lens = question.options.alpha, question.lens
    summary = bank.summarize(question.features[None])[0]
    best, curves = profiles(bank, summary, alpha)
    check = check_fit(bank, question.features, summary, alpha, any(c.is_rugged for c in curves))

    by_key = dict(zip(family.ranges, curves, strict=True))
    pieces = {key: family.ranges[key].at(np.array(each.pieces())) for key, each in by_key.items()}
    values = {key: float(value) for key, value in family.values_at(best).items()}
    unseen = tuple(key for key, seen in zip(family.ranges, bank.seen, strict=True) if not seen)
    member = family.member(values)
    rejected = check.pvalue <= alpha
    notes = [*notes, *_notes(family, bank, pieces, unseen, rejected)]
    if not rejected and max((c.threshold for c in curves), default=0) > _ROUGH * chdtri(1, alpha):
        notes.append("The learnt likelihood is rough, so more n_runs would narrow the intervals.")
    other = {} if check.elsewhere is None else family.values_at(check.elsewhere)
    is_missed = any(not pieces[key].min() <= v <= pieces[key].max() for key, v in other.items())
    has_windows = isinstance(innermost(family.model), MapModel | ODEModel | DelayModel)
    if other and (has_windows and not lens.joint if rejected else is_missed):
        near = ", ".join(f"{key} = {value:.5g}" for key, value in other.items())
        notes.append(
            f"The record is most like runs near {near}, where the model changes too fast for these "
            "ranges. Do not rely on this result: fit again with narrow ranges about there."
        )
        warn(notes[-1])
    departures = check.departures.reshape(len(lens.delays), -1)
    return FitResult(
        pvalue=check.pvalue,
        rejected=rejected,
        alpha=alpha,
        estimates={key: np.nan if key in unseen else value for key, value in values.items()},
        intervals={key: Interval(float(p.min()), float(p.max())) for key, p in pieces.items()},
        unseen=unseen,
        failed_share=bank.failed_share,
        d=lens.d,
        delays=lens.delays,
        ranks=lens.ranks,
        pieces=pieces,
        profiles={key: _curve(family, key, profile) for key, profile in by_key.items()},
        departures=departures[:, lexicographic_codes(lens.d)],
        misfits=check.misfits,
        agreement=departures[:, -1] if lens.joint else None,
        model=member.model,
        noise=member.noise,
        observation=member.steps,
        notes=tuple(notes),
    )


def _curve(family: Family, key: str, profile: ProfileLikelihood) -> Deviance:
    span = family.ranges[key]
    return Deviance(span.at(profile.places), profile.excess, float(profile.threshold), span.scale)


def _notes(
    family: Family, bank: Bank, pieces: dict[str, Array], unseen: tuple[str, ...], rejected: bool
) -> list[str]:
    notes = []
    for key, span in family.ranges.items():
        ends = [f"{end:g}" for end in (span.low, span.high) if end in pieces[key]]
        if key in unseen:
            notes.append(
                f"The patterns cannot see {key}, as far as these runs show, so it has no estimate."
            )
        elif len(ends) == 2 and len(pieces[key]) == 1:
            notes.append(
                f"The interval of {key} runs into both ends of its range: this record does not "
                "constrain it, or other unknowns can make up for it."
            )
        elif ends == ["0"]:
            notes.append(f"The interval of {key} runs into the end of its range, at 0.")
        elif ends:
            notes.append(
                f"The interval of {key} runs into the end of its range, at {' and '.join(ends)}. "
                "If values beyond that are possible, widen the range."
            )
        if len(pieces[key]) > 1 and not rejected:
            spans = ", ".join(f"{low:.3g} to {high:.3g}" for low, high in pieces[key])
            notes.append(f"The values of {key} that fit are in {len(pieces[key])} pieces: {spans}.")
    if bank.failed_share:
        notes.append(
            f"In {100 * bank.failed_share:.2g}% of the ranges the model diverged or collapsed. "
            "That part is left out."
        )
    return notes
