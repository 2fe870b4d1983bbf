import numpy as np
import plain_records as plain
import pytest
from pytest import approx
from scipy import stats

import ordframe as of
from ordframe.models import GARCH, DoubleWell, SkewedOU, ThresholdAR
from ordframe.models.contract import Request
from ordframe.models.runs import runs_at


@pytest.mark.parametrize(
    ("model", "truth"),
    [
        (GARCH(0.1, 0.95), lambda rng: plain.garch(500, 400, rng)),
        (ThresholdAR(), lambda rng: plain.with_one_aspect("level_asymmetry", 500, 400, rng)),
        (
            SkewedOU(-np.log(0.9), 2),
            lambda rng: plain.with_one_aspect("time_asymmetry", 500, 400, rng),
        ),
        (DoubleWell(0.25, 1 / 0.98, 0.1), lambda rng: plain.tilted_well(500, 400, rng)),
    ],
    ids=lambda each: type(each).__name__,
)
def test_runs_are_like_those_of_plain_code(model, truth):
    def traits(runs):
        x = (runs - runs.mean()) / runs.std()
        moves = np.diff(x)
        return [
            stats.skew(x, None),
            moves.std(),
            np.mean(moves > 0),
            np.abs(x[:, 1:] * x[:, :-1]).mean(),
        ]

    rng = np.random.default_rng(0)
    assert traits(model.ensemble(500, 400, rng)) == approx(traits(truth(rng)), abs=0.05)


def test_skewed_runs_have_their_moments_at_uneven_times_from_the_start():
    times = np.broadcast_to([0, 0, 0.1, 3, 50], (100_000, 5))
    runs = runs_at(SkewedOU(theta=0.5, skewness=-1.5), Request.of(times), np.random.default_rng(0))
    assert runs.std(axis=0) == approx(1, abs=0.02) and stats.skew(runs) == approx(-1, abs=0.06)
    assert np.corrcoef(runs.T)[0] == approx(np.exp(-times[0] / 2), abs=0.015)


def test_invalid_values_are_refused():
    with pytest.raises(ValueError, match="persistence"):
        of.models.GARCH(alpha=0.6, persistence=0.5)
