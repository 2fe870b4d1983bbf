from dataclasses import dataclass, replace
from types import SimpleNamespace

import numpy as np
import plain_records as plain
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import ordframe as of
from ordframe.engine.cache import long_runs
from ordframe.engine.ensemble import Ensemble
from ordframe.engine.observer import Observer
from ordframe.engine.sampling import Sampling
from ordframe.engine.sources import ModelSource
from ordframe.inference.error_rates import Study
from ordframe.models import DW, Lorenz, OrnsteinUhlenbeck
from ordframe.models.contract import Request
from ordframe.models.runs import runs_at
from ordframe.ordinal.patterns import Embedding
from ordframe.series import origin_of

OU = OrnsteinUhlenbeck(theta=0.1, dt=1.0)
QUICK = {"n_resamples": 39, "rng": 0}
TIMES = np.cumsum(np.random.default_rng(0).exponential(1, 300)).round(1)  # Some repeat.
X, OTHER = plain.ou(TIMES, 2, np.random.default_rng(1))


def test_every_run_and_every_noise_draw_is_its_own():
    observer = Observer(Sampling.even(400), noise=of.noise.White())
    ensemble = Ensemble(ModelSource(OrnsteinUhlenbeck(dt=9.0)), observer, 300, seed=0)
    assert len(ensemble.chunks) == 3
    clean, noisy = (np.concatenate(list(ensemble.measurements(level))) for level in (0, 1))
    correlations = np.corrcoef(np.concatenate([clean, noisy - clean])) - np.eye(600)
    assert np.abs(correlations).max() < 0.3


def test_shared_runs_are_all_different_and_have_the_spread_of_fresh_ones():
    x = OU.simulate(300, 0)
    shared, fresh = (
        of.majorization_test(OU, x, 4, cache=cache, rng=0) for cache in (of.RunCache(500), None)
    )
    assert shared.statistic != fresh.statistic
    assert np.unique(shared.null_distribution).size > 0.8 * np.unique(fresh.null_distribution).size
    widths = [np.ptp(result.reference_band, axis=0).mean() for result in (shared, fresh)]
    assert widths[0] == approx(widths[1], rel=0.1)
    runs = long_runs(of.RunCache(500), OU, 300, 999, 0, 1)
    assert np.unique(runs[:, 0]).size == 999


@pytest.mark.parametrize("duration", [None, 400])
@pytest.mark.parametrize("change", [{"burn_in": 50.0}, {"max_step": 0.1}, {"gamma": 0.2}])
def test_a_cache_tells_models_apart_by_every_field(change, duration):
    x = DW().simulate(300, 0)

    def null(model, cache):
        return of.majorization_test(model, x, cache=cache, **QUICK).null_distribution.tolist()

    cache = of.RunCache(duration)
    first, second = null(DW(), cache), null(DW(**change), cache)
    assert first != second == null(DW(**change), of.RunCache(duration))


def test_a_cache_saves_simulating_and_changes_no_number(monkeypatch):
    record, cache = of.Series(X, TIMES), of.RunCache()
    expected = of.noise_bound(OU, record, tau=2, **QUICK).pvalues
    of.majorization_test(OU, record, cache=cache, **QUICK)
    monkeypatch.setattr(ModelSource, "runs", None)
    assert np.array_equal(of.noise_bound(OU, record, tau=2, cache=cache, **QUICK).pvalues, expected)


@given(st.floats(0.2, 4), st.sampled_from([0.4, 1, 2.5]), st.booleans())
def test_a_calibrated_verdict_ignores_the_proxys_scale(power, step, rounded):
    x = X.round(1) if rounded else X

    def outcomes(transform):
        record = of.Series(transform(x), TIMES).resample(step)
        series = of.Series(OTHER if rounded else transform(OTHER), TIMES)
        return [
            of.majorization_test(OU, record, **QUICK).statistic,
            of.majorization_test(series, record, **QUICK).statistic,
            of.majorization_test(OU, record, sampling="grid", **QUICK).statistic,
            *of.noise_interval(OU, record, levels=[0.3], **QUICK).pvalues,
        ]

    assert outcomes(lambda values: np.exp(power * values)) == outcomes(lambda values: values)


def test_the_published_method_interpolates_values():
    record = of.Series(np.exp(2 * X), TIMES).resample(1)
    result = of.majorization_test(OU, record, method="multinomial", **QUICK)
    assert result.record_curve == approx(of.lorenz_curve(of.ordinal_distribution(record.values)))


def test_values_that_replace_the_gridded_ones_are_what_is_tested():
    gridded = of.Series(X + TIMES, TIMES).resample(1)
    detrended = replace(gridded, values=gridded.values - gridded.times)
    expected = approx(of.lorenz_curve(of.ordinal_distribution(detrended.values)))
    assert of.majorization_test(detrended, gridded, **QUICK).reference_curve == expected
    with pytest.warns(of.OrdframeWarning, match="changed after it was resampled"):
        assert of.majorization_test(OU, detrended, **QUICK).record_curve == expected
    rescaled = replace(gridded, values=gridded.values**3)
    assert len({of.majorization_test(OU, r, **QUICK).statistic for r in (gridded, rescaled)}) == 1


def test_a_map_takes_a_step_for_each_row_that_an_even_record_lacks():
    x = plain.henon(1500, 1, np.random.default_rng(0))[0]
    rows = np.flatnonzero(np.random.default_rng(1).random(1500) > 0.2)
    for step in (1, 0.5):
        record = of.Series(x[rows], rows).resample(step)
        result = of.noise_interval(of.models.Henon(), record, 4, levels=[0], alpha=0.01, rng=0)
        assert result.consistent


def test_calibration_rounds_the_measurements_and_keeps_their_times():
    template = of.Series(X, TIMES).resample(1)
    study = Study(OU, template, Embedding(3), of.noise.White(), 2, 0, decimals=1)
    for record in study.records("model"):
        raw = origin_of(record).rows
        assert np.isin(raw.times.round(6), TIMES).all()
        assert np.array_equal(raw.values, raw.values.round(1))
        assert not np.array_equal(record.values, record.values.round(1))


def test_a_subclass_that_overrides_ensemble_is_never_bypassed():
    @dataclass(frozen=True)
    class Folded(OrnsteinUhlenbeck):
        def ensemble(self, n, n_runs, rng):
            return np.abs(super().ensemble(n, n_runs, rng))

    times, rng = np.broadcast_to(TIMES, (3, 300)), np.random.default_rng(0)
    for varied in ({}, {"theta": np.array([0.1, 0.2, 0.3])}):
        assert runs_at(Folded(), Request.of(times, varied), rng).min() >= 0


def test_an_ode_is_integrated_to_the_very_times():
    @dataclass(frozen=True)
    class Circle(of.models.ODEModel):
        omega: float = 1.0
        dt: float = 1.0
        initial_state: tuple = (1.0, 0.0)

        @staticmethod
        def drift(state, omega):
            x, y = state
            pull = 1 - x * x - y * y
            return pull * x - omega * y, pull * y + omega * x

    rng = np.random.default_rng(0)
    times = np.sort(rng.uniform(0, 50, (300, 40)))
    for varied in ({}, {"omega": rng.uniform(0.5, 9, 300)}):
        runs, omegas = (
            runs_at(Circle(), Request.of(times, varied), rng),
            varied.get("omega", np.ones(300)),
        )
        phases = []
        for run, t, omega in zip(runs, times, omegas, strict=True):
            waves = np.c_[np.cos(omega * (t - t[0])), np.sin(omega * (t - t[0]))]
            weights = np.linalg.lstsq(waves, run)[0]
            assert waves @ weights == approx(run, abs=1e-3)
            phases.append(complex(*weights))
        assert np.abs(phases) == approx(1, abs=1e-3)
        assert abs(np.mean(phases)) < 0.2


def test_each_run_has_its_own_parameters_and_a_failure_is_only_marked():
    rng, rho = np.random.default_rng(0), np.repeat([10.0, 28.0, 45.0, 28.0], 40)
    beta = np.repeat([8 / 3, 8 / 3, 8 / 3, -5], 40)
    times = np.broadcast_to(0.1 * np.arange(500), (160, 500))
    runs = runs_at(Lorenz(), Request.of(times, {"rho": rho, "beta": beta}), rng).reshape(4, 40, 500)
    assert np.isnan(runs[[0, 3]]).all()
    for own, value in zip(runs[1:3], (28, 45), strict=True):
        truth = plain.lorenz(times[0], 40, rng, value)
        assert np.diff(own).std() == approx(np.diff(truth).std(), rel=0.02)
        assert np.abs(np.corrcoef(own) - np.eye(40)).max() < 0.7


@pytest.mark.parametrize("compiles", [True, False])
def test_a_parameter_that_is_derived_from_a_varied_one_follows_it(compiles):
    def opaque(x):
        return x

    @dataclass(frozen=True)
    class Mine(of.models.MapModel):
        peak: float = 0.95
        initial_state: tuple = (0.3,)

        @property
        def r(self):
            return 4 * self.peak

        update = staticmethod(
            of.models.Logistic.update if compiles else lambda s, r: opaque(r * s[0] * (1 - s[0]))
        )

    peaks, times = np.array([0.92, 0.98, 1.2]), np.broadcast_to(np.arange(900.0), (3, 900))
    runs = runs_at(Mine(burn_in=50), Request.of(times, {"peak": peaks}), np.random.default_rng(0))
    assert runs.max(axis=1) == approx([0.92, 0.98, np.nan], abs=1e-3, nan_ok=True)


def test_gaussian_models_follow_their_own_parameters():
    rng, times = np.random.default_rng(0), np.broadcast_to(np.arange(200_000.0), (2, 200_000))
    values = np.array([0.2, 0.7])

    def neighbours(model, name, of_runs=lambda runs: runs):
        runs = of_runs(runs_at(model, Request.of(times, {name: values}), rng))
        return [np.corrcoef(run[1:], run[:-1])[0, 1] for run in runs]

    assert neighbours(OU, "theta") == approx(np.exp(-values), abs=0.02)
    expected = approx(2 ** (2 * values - 1) - 1, abs=0.03)
    assert neighbours(of.models.FractionalGaussianNoise(), "hurst") == expected
    assert neighbours(of.models.FractionalBrownianMotion(), "hurst", np.diff) == expected


def test_the_premise_check_draws_its_own_noise_and_honours_ties():
    x = of.noise.White(0.5).apply(OU.simulate(64_000, 5), rng=0)
    same, other = (of.check_premise(x, levels=[0.5], rng=seed).entropies[-1] for seed in (0, 1))
    assert same == approx(other, abs=0.001)
    first, random = (
        of.check_premise(x.round(-1), ties=t).entropies[0] for t in ("first", "random")
    )
    assert first < 0.5 < 0.99 < random


@pytest.mark.parametrize(
    ("reference", "options", "name"),
    [
        (OU, {"block_length": 9}, "block_length"),
        (OU, {"reference_length": 900}, "reference_length"),
        (OU, {"method": "multinomial", "block_length": 9}, "block_length"),
        (OTHER, {"reference_length": 900}, "reference_length"),
        (of.ordinal_distribution(OTHER), {"sampling": "record"}, "sampling"),
    ],
)
def test_a_setting_that_has_no_effect_draws_a_warning(reference, options, name):
    with pytest.warns(of.OrdframeWarning, match=f"{name} has no effect"):
        of.majorization_test(reference, X, **options, **QUICK)


def test_a_grid_that_is_edited_keeps_its_measurements_or_says_that_it_cannot():
    def statistic(record):
        return of.majorization_test(OU, record, nan_policy="omit", **QUICK).statistic

    grid = of.Series(X, TIMES).resample(0.5, max_gap=3)
    kept = ~np.isnan(grid.values)
    assert not kept.all()
    for edited in (
        replace(grid, values=2 * grid.values - 1).resample(0.5),
        replace(grid, values=grid.values[kept], times=grid.times[kept]),
    ):
        assert statistic(edited) == statistic(grid)
    retuned = replace(grid, times=grid.times + 1e-4 * grid.times**2).resample(0.5)
    assert retuned.samples.times == approx(np.unique(TIMES + 1e-4 * TIMES**2), abs=0.02)
    with pytest.warns(of.OrdframeWarning, match="times have changed since"):
        statistic(replace(grid, times=None))


def test_a_cache_sees_a_change_inside_a_global_object():
    settings, cache = SimpleNamespace(rate=0.3), of.RunCache()

    @dataclass(frozen=True)
    class Mine(of.models.GaussianProcessModel):
        def autocovariance(self, lags):
            return np.exp(-settings.rate * lags)

    of.majorization_test(Mine(), X, cache=cache, **QUICK)
    settings.rate = 3.0
    shared, alone = (of.majorization_test(Mine(), X, cache=c, **QUICK) for c in (cache, None))
    assert shared.statistic == alone.statistic


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ({"simulate": lambda self, n, rng=None: X**2}, "do not call"),
        ({"observe": staticmethod(abs)}, "is not used"),
        ({"theta": 5.0}, "is ignored"),
    ],
)
def test_an_override_that_reaches_no_run_draws_a_warning(body, message):
    with pytest.warns(of.OrdframeWarning, match=message):
        of.majorization_test(
            type("Mine", (OrnsteinUhlenbeck,), body | {"__module__": "lab"})(), X, **QUICK
        )
