"""The test for changes, and the search for their times."""

import itertools
import math

import numpy as np

from ordframe._numerics.gaussian import rank_scores
from ordframe._util.checks import Array
from ordframe._util.streams import RandomLike, seed_of, stream
from ordframe.engine.sampling import Recorded
from ordframe.inference.changes.change_result import ChangeResult
from ordframe.inference.changes.local_scores import Trace, traces_of
from ordframe.inference.changes.mean_shifts import long_run_variance, strongest_shift
from ordframe.inference.setup.alignment import Record, gridded
from ordframe.inference.setup.settings import Settings
from ordframe.series import Series, origin_of

FEWEST_FOR_A_CHANGE = 50  # Measurements in a stretch that is tested.
_FEWEST_BESIDE = 10  # On either side of a change.
_MOST_CHANGES = 12  # More are rather a slow drift, or regimes.
_MOST_SHOWN = 5000
_TINY = 1e-12


def change_test(
    record: Record,
    *,
    n_resamples: int = Settings.n_resamples,
    alpha: float = Settings.alpha,
    nan_policy: str = "raise",
    rng: RandomLike = None,
) -> ChangeResult:
    """Test whether a record's dynamics are the same throughout, and find when they change.

    It looks at the level, spread, memory, roughness and time asymmetry of the normal scores, so no
    strictly increasing transformation changes the result. It allows for the record's memory and its
    uneven times, but long memory or a trend can pass for a change of level.

    Args:
        record: At least 50 measurements.
        n_resamples, alpha: The runs of the null, and the level of the test and the intervals.
        nan_policy: As in `ordinal_distribution`.
        rng: A seed or Generator.

    Returns:
        A `ChangeResult`, with one `pvalue`; and for each change its entry in `times`, `intervals`
        and `changed`.

    Example:
        >>> import numpy as np
        >>> import ordframe as of
        >>> parts = [of.models.ARMA(ar=[ar]).simulate(500, rng=1) for ar in (-0.3, 0.6)]
        >>> result = of.change_test(np.concatenate(parts), rng=0)
        >>> result.changed, bool(abs(result.times[0] - 500) < 20)
        (('memory',), True)
    """
    Settings(n_resamples=n_resamples, alpha=alpha)
    series, values, positions, times = _measurements(record, nan_policy)
    seed = seed_of(rng)

    def traces(start: int, stop: int) -> list[Trace]:
        return traces_of(rank_scores(values[None, start:stop])[0], positions[start:stop])

    cuts: list[int] = []
    waiting, aspects = [(0, values.size)], dict[str, float]()
    while waiting and len(cuts) < _MOST_CHANGES:
        start, stop = waiting.pop(0)
        own = traces(start, stop)
        shift = strongest_shift(own, n_resamples, stream(seed, start, stop))
        if not aspects:
            for index in np.argsort(shift.pvalues, kind="stable"):
                aspects.setdefault(own[index].aspect, float(shift.pvalues[index]))
        # The stretches share alpha by their lengths, so a change too many is as rare as a first.
        level = max(alpha * (stop - start) / values.size, 1 / (n_resamples + 1))
        if shift.pvalues.min() <= level:
            guide, ends = own[shift.sequence].values, [0, *shift.cuts, stop - start]
            found = [
                start + a + _best_cut(guide[a:b]) for a, b in zip(ends, ends[2:], strict=False)
            ]
            cuts += (found := sorted(set(found)))
            parts = itertools.pairwise([start, *found, stop])
            waiting += [(a, b) for a, b in parts if b - a >= FEWEST_FOR_A_CHANGE]

    changes, ends = [], [0, *sorted(cuts), values.size]
    for index in range(1, len(ends) - 1):
        start, cut, stop = ends[index - 1 : index + 2]
        if min(cut - start, stop - cut) < _FEWEST_BESIDE:  # Two cuts have found one change.
            ends[index] = start
            continue
        trace = _changed(values[start:stop], positions[start:stop], cut - start)
        best, first, last = (start + each for each in _located(trace.values, alpha))
        ends[index] = best
        has_risen = trace.values[best - start :].mean() > trace.values[: best - start].mean()
        span = (times[best - 1] + times[best]) / 2, times[first - 1], times[last]
        changes.append((span, trace.aspect, trace.words[bool(has_risen)]))
    spans = np.reshape([span for span, *_ in changes], (-1, 3))
    pvalue, thinned = min(aspects.values()), slice(None, None, values.size // _MOST_SHOWN + 1)
    return ChangeResult(
        pvalue=pvalue,
        rejected=pvalue <= alpha,
        alpha=alpha,
        n_changes=len(changes),
        times=spans[:, 0],
        intervals=spans[:, 1:],
        changed=tuple(aspect for _, aspect, _ in changes),
        words=tuple(words for *_, words in changes),
        aspects=aspects,
        unit=series.unit if isinstance(series.unit, str) else "",
        time_kind=series.time_kind,
        is_timed=series.times is not None,
        record_times=times[thinned],
        record=values[thinned],
    )


def _measurements(record: Record, nan_policy: str) -> tuple[Series, Array, Array, Array]:
    """The record; and the values, positions in steps, and times of what was measured."""
    series = gridded(record, nan_policy)[0]
    if not isinstance(series, Series):
        raise ValueError("change_test needs the series itself, and not a model or a distribution.")
    recorded = Recorded.of(series, by_rank=True)
    sampling, values = recorded.sampling, recorded.measurements
    was_gridded = isinstance(record, Series) and origin_of(record) is not None
    if sampling.whole is not None and recorded.every_measurement is not None and not was_gridded:
        sampling, values = sampling.whole, recorded.every_measurement
    if (count := sampling.measured.sum()) < FEWEST_FOR_A_CHANGE:
        raise ValueError(
            f"change_test needs {FEWEST_FOR_A_CHANGE} measurements, and the record has {count}."
        )
    kept = sampling.measured
    return series, values[kept].astype(float), sampling.positions[kept], sampling.times[kept]


def _gains(trace: Array) -> Array:
    """The fall in the sum of squares, for a cut before each value. None is made near an end."""
    before = np.arange(trace.size)
    sums = np.cumsum(trace - trace.mean()) - (trace - trace.mean())
    is_inside = np.minimum(before, trace.size - before) >= min(_FEWEST_BESIDE, trace.size // 2)
    return np.where(is_inside, sums**2 / np.maximum(before * (1 - before / trace.size), _TINY), -1)


def _best_cut(trace: Array) -> int:
    return int(_gains(trace).argmax())


def _located(trace: Array, alpha: float) -> tuple[int, int, int]:
    """The best cut, and the first and last that the likelihood ratio keeps (Siegmund 1988)."""
    gains = _gains(trace)
    best = int(gains.argmax())
    variance = max(map(long_run_variance, np.split(trace, [best])))
    limit = -2 * math.log(1 - math.sqrt(1 - alpha)) * variance
    kept = np.flatnonzero((gains >= gains[best] - limit) & (gains >= 0))
    return best, int(kept[0]), int(kept[-1])


def _changed(values: Array, positions: Array, cut: int) -> Trace:
    """What differs most. A change of level, and then of spread, is taken out before the rest."""
    scores = rank_scores(values[None])[0]
    parts = [part - part.mean() for part in np.split(scores, [cut])]
    centred = np.concatenate(parts)
    scaled = np.concatenate([part / (part.std() + _TINY) for part in parts])
    level = traces_of(scores, positions)[0]
    spread = traces_of(centred / (centred.std() + _TINY), positions)[1]

    def strength(trace: Trace) -> float:
        before, after = np.split(trace.values, [cut])
        variance = sum(long_run_variance(part) / part.size for part in (before, after))
        return float(abs(after.mean() - before.mean()) / math.sqrt(variance))

    return max([level, spread, *traces_of(scaled, positions)[2:]], key=strength)
