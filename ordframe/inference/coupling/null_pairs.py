"""Records that are like the given ones, but independent of each other."""

from collections.abc import Iterator

import numpy as np

from ordframe._display.progress import track
from ordframe._numerics.gaussian import rank_scores
from ordframe._util.checks import Array
from ordframe.engine.ensemble import Ensemble
from ordframe.engine.observer import Observer
from ordframe.engine.rounding import NEGLIGIBLE_TIE_SHARE, roundings_for
from ordframe.engine.sources import ModelSource, source_for
from ordframe.inference.coupling.common_grid import Side
from ordframe.inference.linear_null import linear_process
from ordframe.inference.setup.alignment import align
from ordframe.models.base import DynamicalModel, checked_model
from ordframe.models.null_models import Surrogate
from ordframe.observe.base import Step, require_model_for


def null_runs(
    side: Side,
    scores: Array,
    model: DynamicalModel | None,
    steps: tuple[Step, ...],
    n_runs: int,
    seed: int,
) -> Iterator[Array]:
    """Normal scores on the common grid. With no model, of a linear process that is like `scores`.

    Moving the measurements against their times would need no process. But a short record has too
    few distinct shifts, and a smooth one gets steep where its samples are dense.
    """
    sampling = side.sampling
    if model is None:
        source, steps = (
            ModelSource(linear_process(scores, sampling.positions[sampling.measured])),
            (),
        )
    else:
        if isinstance(checked_model(model), Surrogate):
            require_model_for(steps)
        source = source_for(checked_model(align(model, side.series, "omit")[0]), sampling, n_runs)
    ensemble = Ensemble(source, Observer(sampling, steps), n_runs, seed, row_size=side.times.size)
    has_ties = bool(np.mean(scores[1:] == scores[:-1]) > NEGLIGIBLE_TIE_SHARE)
    values = side.recorded.measurements[sampling.measured]
    for rounding in roundings_for(values, ensemble, has_ties)[0][:1]:
        ensemble = ensemble.seen_by(rounding=rounding)
    for runs in track(ensemble.measurements(0.0), "runs of the null", len(ensemble.chunks)):
        yield side.on_grid(rank_scores(runs[:, sampling.measured]))


def in_step(first: Iterator[Array], second: Iterator[Array]) -> Iterator[tuple[Array, Array]]:
    """Two streams of rows, which may come in chunks of unlike sizes, as chunks of one size."""
    left = np.zeros((0, 0))
    for chunk in first:
        while len(chunk):
            left = left if len(left) else next(second)
            size = min(len(chunk), len(left))
            yield chunk[:size], left[:size]
            chunk, left = chunk[size:], left[size:]
