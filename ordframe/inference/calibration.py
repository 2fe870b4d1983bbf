"""Error rates, measured on simulated records whose truth is known."""

from __future__ import annotations

import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ordframe import _drawing as drawing
from ordframe._checks import Array, OrdframeWarning
from ordframe._progress import track
from ordframe._random import stream
from ordframe.inference.alignment import align
from ordframe.inference.bound import find_bound
from ordframe.inference.comparison import Comparison
from ordframe.inference.ensemble import Ensemble, shared_runs
from ordframe.inference.interval import find_interval
from ordframe.inference.sampling import Sampling
from ordframe.inference.settings import Settings
from ordframe.models.base import DynamicalModel
from ordframe.noise import NoiseModel
from ordframe.ordinal.patterns import Embedding
from ordframe.result import Result
from ordframe.series import Series

# Each scenario, and what its rate measures.
SCENARIOS = {
    "model": "false rejections",
    "model_plus_noise": "false rejections",
    "less_noise": "power",
    "alternative": "power",
    "bound": "coverage",
    "interval": "coverage",
}
# Records that share B runs have outcomes correlated by about 1 / B, so sharing among B / 40 of
# them widens the true interval of a rate by only 1%.
_RUNS_PER_SHARING_RECORD = 40


@dataclass(frozen=True, eq=False)
class CalibrationResult(Result):
    """A rate with its 95% Clopper-Pearson interval.

    `values` has one entry per record: its p-value, bound or interval width. `mean` is the mean of
    the finite ones, and an empty interval is NaN.
    """

    outcomes = ("rate", "rate_low", "rate_high", "mean", "scenario", "method")

    scenario: str
    measure: str
    method: str
    rate: float
    rate_low: float
    rate_high: float
    mean: float
    n_records: int
    alpha: float
    values: Array = field(repr=False)

    def verdict(self) -> str:
        estimate = {"bound": "; mean bound", "interval": "; mean width"}.get(self.scenario)
        return (
            f"{self.method}, {self.scenario}: {self.measure} {self.rate:.3f} (95% interval "
            f"{self.rate_low:.3f} to {self.rate_high:.3f}, {self.n_records} records)"
            + (f"{estimate} {self.mean:.3g}." if estimate else ".")
        )

    def draw(self, ax: drawing.Axes) -> None:
        _draw_rates(ax, {"": [self]})

    @classmethod
    def _draw_many(cls, figure: Any, by_reference: Mapping[str, Sequence[Any]]) -> None:
        _draw_rates(figure.add_subplot(), by_reference)

    @classmethod
    def _summarize_many(cls, results: Sequence[Any]) -> str:
        return "; ".join(f"{name} {rate:.3f}" for name, (rate, _, _) in _pooled(results).items())


@dataclass(frozen=True)
class Study:
    """Simulated records that are sampled like `template`, and tested against `model`."""

    model: DynamicalModel
    template: Series
    embedding: Embedding
    noise: NoiseModel
    n_records: int
    seed: int
    alternative: DynamicalModel | None = None
    decimals: int | None = None
    levels: Array | None = None

    def measure(self, scenarios: Sequence[str], settings: Settings) -> list[CalibrationResult]:
        """One result for each scenario, under the method of `settings`."""
        trials: dict[str, list[tuple[bool, float]]] = {scenario: [] for scenario in scenarios}
        template = align(self.model, self.template, settings.nan_policy)[1]
        assert isinstance(template, Series)
        if self.decimals is not None:
            template = replace(template, samples=None)
        group = 1
        if settings.method == "monte_carlo" and self.decimals is None:
            group = max(1, round(settings.n_resamples / _RUNS_PER_SHARING_RECORD))

        with warnings.catch_warnings(), shared_runs(None):
            warnings.simplefilter("ignore", OrdframeWarning)
            sources = {scenario: self._records(scenario, template) for scenario in scenarios}
            for index in track(range(self.n_records), settings.method, self.n_records):
                rng = stream(self.seed, "reference", index)
                if index % group == 0:
                    comparison = None
                for scenario, records in sources.items():
                    values = next(records)
                    if comparison is None or self.decimals is not None:
                        record = replace(template, values=values)
                        comparison = Comparison(
                            self.model, record, self.embedding, settings, self.noise, rng
                        )
                    trials[scenario].append(self._trial(scenario, comparison.against(values)))
        return [_summarize(scenario, trials[scenario], settings) for scenario in scenarios]

    def _records(self, scenario: str, template: Series) -> Iterator[Array]:
        source = self.alternative if scenario == "alternative" else self.model
        model = align(source, template, "omit")[0]  # type: ignore[arg-type]
        assert isinstance(model, DynamicalModel)
        sampling = Sampling.of(template, self.embedding)[0]
        seed = int(stream(self.seed, "records", scenario).integers(2**63))
        embedding = replace(self.embedding, ties="first")
        ensemble = Ensemble(model, sampling, embedding, self.noise, self.n_records, seed)
        for run in ensemble.runs(0.0 if scenario in ("model", "less_noise") else self.noise.level):
            rounded = run if self.decimals is None else run.round(self.decimals)
            yield np.where(np.isnan(template.values), np.nan, rounded)

    def _trial(self, scenario: str, comparison: Comparison) -> tuple[bool, float]:
        level = self.noise.level
        if scenario == "bound":
            upper = find_bound(comparison, self.levels).upper
            return upper > level, upper
        if scenario == "interval":
            interval = find_interval(comparison, self.levels)
            return interval.low <= level <= interval.high, interval.high - interval.low
        pvalue = comparison.test(level if scenario == "less_noise" else 0.0).evidence.pvalue
        return pvalue <= comparison.settings.alpha, pvalue


def _summarize(
    scenario: str, trials: list[tuple[bool, float]], settings: Settings
) -> CalibrationResult:
    hits, values = np.array(trials, dtype=float).T
    finite = values[np.isfinite(values)]
    return CalibrationResult(
        scenario,
        SCENARIOS[scenario],
        settings.method,
        *_binomial(int(hits.sum()), hits.size),
        mean=float(finite.mean()) if finite.size else np.nan,
        n_records=hits.size,
        alpha=settings.alpha,
        values=values,
    )


def _binomial(hits: int, n: int) -> tuple[float, float, float]:
    from scipy.special import betaincinv

    low = betaincinv(hits, n - hits + 1, 0.025) if hits else 0
    high = betaincinv(hits + 1, n - hits, 0.975) if hits < n else 1
    return hits / n, float(low), float(high)


def _pooled(results: Sequence[CalibrationResult]) -> dict[str, tuple[float, float, float]]:
    totals: dict[str, Array] = {}
    for result in results:
        name = f"{result.method}, {result.scenario}: {result.measure}"
        counts = np.array([round(result.rate * result.n_records), result.n_records])
        totals[name] = totals.get(name, 0) + counts
    return {name: _binomial(*map(int, counts)) for name, counts in totals.items()}


def _draw_rates(ax: drawing.Axes, by_reference: Mapping[str, Sequence[CalibrationResult]]) -> None:
    for index, (reference, results) in enumerate(by_reference.items()):
        pooled = _pooled(results)
        rate, low, high = np.array(list(pooled.values())).T
        rows = np.arange(rate.size) + 0.6 * ((index + 0.5) / len(by_reference) - 0.5)
        look = {"ls": "", "label": drawing.plain(reference), **drawing.style(index)}
        ax.errorbar(rate, rows, xerr=[rate - low, high - rate], **look)
    alpha = results[0].alpha
    ax.axvline(alpha, color="black", lw=0.8, ls="--", label=f"α = {alpha:g}")
    ax.set_yticks(range(len(pooled)), [name.replace(": ", "\n") for name in pooled], fontsize=8)
    ax.set(xlabel="share of records, with 95% interval", xlim=(-0.03, 1.03))
    ax.set_ylim(len(pooled) - 0.5, -0.5)
    ax.figure.legend(loc="outside upper center", ncols=5, frameon=False)
