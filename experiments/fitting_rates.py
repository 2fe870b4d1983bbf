"""Error rates of fit_model and rank_models, on true records from separate code.

python experiments/fitting_rates.py [--records 400] [--data DIR] [STUDY ...]
"""

import argparse
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import exact_likelihood
import numpy as np
import own_models
import plain_records as plain
from joblib import Parallel, delayed
from numpy.random import Generator
from plain_records import Array

import ordframe as of

models = of.models
LEVEL = "noise.level"
OU = of.Candidate(models.OrnsteinUhlenbeck(dt=1.0), {"theta": (0.01, 1, "log"), LEVEL: (0, 1)})
FGN = of.Candidate(models.FractionalGaussianNoise(), {"hurst": (0.05, 0.95)})
LORENZ = of.Candidate(models.Lorenz(), {"rho": (25, 45), LEVEL: (0, 0.6)})
LOGISTIC = of.Candidate(models.Logistic(), {"r": (3.7, 4), LEVEL: (0, 0.5)})
AR2 = of.Candidate(models.ARMA((0.0, 0.0)), {"ar.0": (-2, 2), "ar.1": (-1, 1), LEVEL: (0, 1)})
WELL = of.Candidate(
    own_models.TiltedWell(),
    {"a": (0.2, 3, "log"), "tilt": (-0.3, 0.3), "s": (0.4, 1.5, "log"), LEVEL: (0, 0.6)},
)
ASPECTS = ("time_asymmetry", "level_asymmetry", "clustering", "change")
THREE_PARTS = of.Candidate(
    models.Sum({"weather": OU.model, "season": models.Cycle(12), "warming": models.Trend()}),
    {
        "weather.theta": (0.03, 3, "log"),
        "season.weight": (0, 3),
        "warming.weight": (0, 5),
        LEVEL: (0, 0.6),
    },
)
FIVE = {"sigma": (7, 14), "beta": (2, 3.3), "time_scale": (0.7, 1.4, "log")}


@dataclass(frozen=True)
class Trial:
    """Where a study's records come from. They are dealt among `n_seeds` sets of simulations."""

    count: int = 400
    n: int = 2000
    n_seeds: int = 4
    n_runs: int | None = None
    seed: int = 0
    data: Path | None = None

    def rng(self, *words: object) -> Generator:
        return np.random.default_rng([self.seed, *repr(words).encode()])

    def results(self, ask: Callable[..., Any], cells: dict[Any, list[Any]]) -> dict[Any, list[Any]]:
        found: dict[Any, list[Any]] = {cell: [] for cell in cells}
        for index in range(self.n_seeds):
            options = {"cache": of.RunCache(), "rng": self.seed * self.n_seeds + index}
            options |= {"n_runs": self.n_runs} if self.n_runs else {}
            with warnings.catch_warnings(action="ignore", category=of.OrdframeWarning):
                for cell, records in cells.items():
                    found[cell] += [ask(each, **options) for each in records[index :: self.n_seeds]]
        return found

    def true_records(self, kind: str, value: float, *others: float) -> Array:
        """The last of any `others` is the noise level. The rest are those of the plain code."""
        level = others[-1] if others else 0.0
        rng, times = self.rng(kind, value, level), np.arange(float(self.n))
        clean = {
            "OU": lambda: plain.ou(times, self.count, rng, value),
            "fGn": lambda: plain.fgn(self.n, self.count, rng, value),
            "Lorenz": lambda: plain.lorenz(times / 10, self.count, rng, value),
            "Lorenz at time scale": lambda: plain.lorenz(times / 10 / value, self.count, rng),
            "logistic": lambda: plain.logistic(self.n, self.count, rng, value),
            "AR(2)": lambda: plain.ar2(self.n, self.count, rng, value),
            "double well": lambda: plain.tilted_well(self.n, self.count, rng),
            "GARCH": lambda: plain.garch(self.n, self.count, rng, value),
        }[kind]()
        return plain.noisy(clean, level, rng)


def fit_line(words: str, truth: dict[str, float], fits: list[Any]) -> str:
    covered, widths = [], []
    for key, value in truth.items():
        low, high = np.transpose([fit.intervals[key] for fit in fits])
        covered.append(f"{np.mean((low <= value) & (value <= high)):.3f}")
        is_log = fits[0].profiles[key].scale == "log"
        widths.append(f"{np.mean(np.log(high / low) if is_log else high - low):.3g}")
    rejected = np.mean([fit.rejected for fit in fits])
    doubted = np.mean(["Do not rely" in str(fit) for fit in fits])
    return (
        f"| {words} | {', '.join(covered)} | {', '.join(widths)} | {rejected:.3f} | {doubted:.3f} |"
    )


def coverage(
    candidate: of.Candidate,
    kind: str,
    truths: list[tuple[float, ...]],
    trial: Trial,
    **options: Any,
) -> Iterator[str]:
    cells = {truth: list(trial.true_records(kind, *truth)) for truth in truths}
    for truth, fits in trial.results(partial(of.fit_model, candidate, **options), cells).items():
        words = f"{kind}{', by patterns alone' if options else ''}: {', '.join(map(str, truth))}"
        yield fit_line(words, dict(zip(candidate.free, truth, strict=True)), fits)


def exact_widths(trial: Trial) -> Iterator[str]:
    widths = exact_likelihood.ou_log_theta_widths(trial.true_records("OU", 0.1, 0.3))
    yield f"| OU by the exact likelihood: 0.1, 0.3 | | {widths.mean():.3g} | | |"
    widths = exact_likelihood.fgn_hurst_widths(trial.true_records("fGn", 0.8))
    yield f"| fGn by the exact likelihood: 0.8 | | {widths.mean():.3g} | | |"


def with_aspect(aspect: str, trial: Trial) -> Iterator[str]:
    """How often the aspect is flagged first: by a fit of OU, and by `describe`."""
    records = plain.with_one_aspect(aspect, trial.n // 2, trial.count, trial.rng(aspect))
    red = of.Candidate(OU.model, {"theta": (0.01, 10, "log"), LEVEL: (0, 1)})
    fits = trial.results(partial(of.fit_model, red), {0: list(records)})[0]
    shares = (
        np.mean(
            [next(iter(r.aspects), "") == aspect and r.aspects[aspect] <= 0.05 for r in results]
        )
        for results in (fits, _described(records, trial))
    )
    yield f"| {aspect} | {' | '.join(f'{share:.3f}' for share in shares)} |"


def _described(records: Any, trial: Trial) -> list[Any]:
    rng, describe = trial.rng("describe"), of.analyzers.Describe(d=3)
    series = (x if isinstance(x, of.Series) else of.Series(x) for x in records)
    with warnings.catch_warnings(action="ignore", category=of.OrdframeWarning):
        return [describe.analyze(of.analyzers.Case(record=x, reference=x, rng=rng)) for x in series]


def described_linear(trial: Trial) -> Iterator[str]:
    rng, n, count = trial.rng("linear"), trial.n // 2, trial.count
    thinning = np.cumsum(rng.exponential(1, n) * np.linspace(0.5, 2, n))
    uneven = plain.noisy(plain.ou(thinning, count, rng), 0.3, rng)
    for words, records in {
        "exp of AR(1)": np.exp(plain.ou(np.arange(float(n)), count, rng, 0.3)),
        "AR(2)": plain.ar2(n, count, rng),
        "fGn": plain.fgn(n, count, rng, 0.85),
        "OU plus noise, at times that thin out": [of.Series(x, thinning) for x in uneven],
    }.items():
        flagged = [
            min(each.aspects.values(), default=1) <= 0.05 for each in _described(records, trial)
        ]
        yield f"| {words} | {np.mean(flagged):.3f} |"


def warped(trial: Trial) -> Iterator[str]:
    rng = trial.rng("warped")
    times = np.cumsum(rng.exponential(1, trial.n))
    values = np.exp(2 * plain.noisy(plain.ou(times, trial.count, rng), 0.3, rng))
    records = [of.Series(x, times).resample(1) for x in values]
    fits = trial.results(partial(of.fit_model, OU), {0: records})[0]
    yield fit_line("OU at uneven times, as exp(2x): 0.1, 0.3", {"theta": 0.1, LEVEL: 0.3}, fits)


def five_parameters(trial: Trial) -> Iterator[str]:
    candidate = of.Candidate(LORENZ.model, {**LORENZ.free, **FIVE})
    records = list(trial.true_records("Lorenz", 28, 0.2))
    truth = {"rho": 28, LEVEL: 0.2, "sigma": 10, "beta": 8 / 3, "time_scale": 1}
    fits = trial.results(partial(of.fit_model, candidate), {0: records})[0]
    yield fit_line("Lorenz with σ, β and time scale too: 28, 0.2, 10, 8/3, 1", truth, fits)


def _spread(spacing: str, n: int, rng: Generator) -> Array:
    return np.cumsum(rng.exponential(1, n)) if spacing == "uneven" else np.arange(float(n))


def summed(spacing: str, trial: Trial) -> Iterator[str]:
    rng = trial.rng("sum", spacing)
    times = _spread(spacing, trial.n // 4, rng)
    values = plain.noisy(
        plain.weather_season_and_trend(times, trial.count, rng, 0.3, 1, 2), 0.2, rng
    )
    truth = {"weather.theta": 0.3, "season.weight": 1, "warming.weight": 2, LEVEL: 0.2}
    records = [of.Series(x, times).resample(1) for x in values]
    fits = trial.results(partial(of.fit_model, THREE_PARTS), {0: records})[0]
    yield fit_line(words := f"OU + cycle + trend, {spacing}: 0.3, 1, 2, 0.2", truth, fits)
    red = {"weather": models.OrnsteinUhlenbeck(0.3, dt=1.0)}
    true = models.Sum({**THREE_PARTS.model.parts, **red}, {"warming": 2})  # type: ignore[attr-defined]
    yield _tested(words, true, of.noise.White(0.2), [], records)


def _tested(words: str, model: Any, noise: Any, steps: list[Any], records: list[Any]) -> str:
    """How often the two-sided test of the entropy rejects the truth."""
    entropy, options = of.measures.PermutationEntropy(4), {"noise": noise, "observation": steps}
    tests = (
        of.measure_test(model, x, entropy, delays=[1, 3], n_resamples=99, rng=seed, **options)
        for seed, x in enumerate(records)
    )
    with warnings.catch_warnings(action="ignore", category=of.OrdframeWarning):
        return (
            f"| {words}; `measure_test` | | | {np.mean([each.rejected for each in tests]):.3f} | |"
        )


def filtered(spacing: str, trial: Trial) -> Iterator[str]:
    """A running mean of OU plus noise. A coarsened record is then resampled at step 4."""
    rng, step = trial.rng("filter", spacing), 4 if spacing == "coarsened" else 1
    times, ends = _spread(spacing, trial.n // 4 * step, rng), 0 if spacing == "uneven" else 2
    noisy = plain.noisy(plain.ou(times, trial.count, rng), 0.5, rng)
    kept = slice(ends, times.size - ends)
    values = plain.running_mean(noisy, times, 5)[:, kept]
    free = {**OU.free, "filter.width": (1, 9)}
    candidate = of.Candidate(OU.model, free, observation=[of.observe.Filter(1)])
    records = [of.Series(x, times[kept]).resample(step) for x in values]
    fits = trial.results(partial(of.fit_model, candidate), {0: records})[0]
    truth = {"theta": 0.1, LEVEL: 0.5, "filter.width": 5}
    yield fit_line(words := f"OU through `Filter`, {spacing}: 0.1, 0.5, 5", truth, fits)
    true = models.OrnsteinUhlenbeck(0.1, dt=1.0)
    yield _tested(words, true, of.noise.White(0.5), [of.observe.Filter(5)], records)


def wrong_family(trial: Trial) -> Iterator[str]:
    wrong: Any = {
        "OU": (OU, [("double well", 1, 0.15), ("fGn", 0.9, 0.0)]),
        "fGn": (FGN, [("GARCH", 0.1, 0.0)]),
    }
    for name, (candidate, truths) in wrong.items():
        cells = {truth[0]: list(trial.true_records(*truth)) for truth in truths}
        for kind, fits in trial.results(partial(of.fit_model, candidate), cells).items():
            yield fit_line(f"{name} fitted to {kind}", {}, fits)


def rank_line(words: str, rankings: list[Any]) -> str:
    names = sorted(rankings[0].pvalues)
    rates = [f"{n} {np.mean([n not in each.kept for each in rankings]):.3f}" for n in names]
    return f"| {words} | {' | '.join(rates)} |"


def corners(trial: Trial) -> Iterator[str]:
    rivals = {
        "OU": OU,
        "fGn": of.Candidate(FGN.model, {"hurst": (0.5, 0.95), LEVEL: (0, 1)}),
        "Lorenz": of.Candidate(LORENZ.model, {"time_scale": (0.3, 10, "log"), LEVEL: (0, 1)}),
    }
    truths = [
        *(("OU", 1, 1), ("OU", 0.01, 1), ("OU", 0.01, 0)),
        *(("fGn", 0.5, 0), ("fGn", 0.95, 0), ("fGn", 0.95, 1)),
        *(("Lorenz at time scale", 0.3, 1), ("Lorenz at time scale", 10, 1)),
    ]
    cells = {truth: list(trial.true_records(*truth)) for truth in truths}
    for (kind, *truth), rankings in trial.results(partial(of.rank_models, rivals), cells).items():
        yield rank_line(f"{kind}: {', '.join(map(str, truth))}", rankings)


def real_ages(core: str, trial: Trial) -> Iterator[str]:
    """|dipole| after a lock-in of 2 kyr, plus noise, at a real record's ages."""
    if trial.data is None:
        return
    real = of.read_series(trial.data / f"rpi/{core}.txt.llap", 3, age=2, unit="Ma")
    assert real.times is not None
    kyr, rng = 1000 * real.times[(real.times >= -2) & (real.times <= 0)], trial.rng(core)
    free, steps = {LEVEL: (0, 1), "smooth.width": (0, 5)}, [of.observe.Smooth(2)]
    rivals = {
        type(model).__name__: of.Candidate(models.Unsigned(model), free, observation=steps)
        for model in (models.G12(), models.P09(), models.DW())
    }
    cells = {}
    for name, truth, level in (("DW", plain.double_well, 0.3), ("G12", plain.g12, 1.0)):
        values = plain.noisy(plain.locked_in(truth, kyr, trial.count, rng, 2), level, rng)
        words = f"{name} at the {kyr.size:,} ages of {core}, level {level:g}"
        cells[words] = [of.Series(x, kyr, "kyr").resample(1) for x in values]
    for words, rankings in trial.results(partial(of.rank_models, rivals), cells).items():
        yield rank_line(words, rankings)


def one_history(trial: Trial) -> Iterator[str]:
    """Six records of one OU path, with their own times and levels, against OU and Lorenz."""
    rng = trial.rng("history")
    times = [start + np.cumsum(rng.exponential(1, trial.n // 4)) for start in range(0, 300, 50)]
    merged, levels = np.sort(np.concatenate(times)), (0.2, 0.3, 0.4, 0.5, 0.7, 1.0)
    cells = {}
    for share in (0.0, 0.5, 1.0):
        paths = plain.ou(merged, trial.count, rng)
        common = plain.ou(merged, trial.count, rng, theta=0.5)
        records = []
        for own_times, level in zip(times, levels, strict=True):
            rows, own = (
                np.searchsorted(merged, own_times),
                plain.ou(own_times, trial.count, rng, 0.5),
            )
            noise = level * (np.sqrt(share) * common[:, rows] + np.sqrt(1 - share) * own)
            records.append([of.Series(x, own_times).resample(1) for x in paths[:, rows] + noise])
        cells[share] = [list(each) for each in zip(*records, strict=True)]
    free = {LEVEL: (0, 1), "noise.length_scale": (0.2, 5, "log")}
    rivals = {
        name: of.Candidate(model, own | free, of.noise.GaussianProcess())
        for name, model, own in (
            ("OU", OU.model, {"theta": (0.01, 1, "log")}),
            ("Lorenz", models.Lorenz(dt=1.0), {"time_scale": (3, 100, "log")}),
        )
    }
    for share, rankings in trial.results(partial(of.rank_models, rivals), cells).items():
        words = f"six records of one OU path, sharing {share:.0%} of their noise"
        yield rank_line(words, rankings)
        yield fit_line(words, {"theta": 0.1}, [ranking.fits["OU"] for ranking in rankings])


STUDIES: dict[str, Callable[[Trial], Iterator[str]]] = {
    "ou": partial(coverage, OU, "OU", [(0.1, 0.3)]),
    "ou_corners": partial(coverage, OU, "OU", [(1, 1), (0.01, 0)]),
    "lorenz": partial(coverage, LORENZ, "Lorenz", [(42, 0.5)]),
    "logistic": partial(coverage, LOGISTIC, "logistic", [(3.9, 0.1)]),
    "windows": partial(coverage, LOGISTIC, "logistic", [(3.856, 0.1), (3.906, 0.1)]),
    "fgn": partial(coverage, FGN, "fGn", [(0.8,)]),
    "exact": exact_widths,
    "patterns": partial(coverage, OU, "OU", [(0.1, 0.3)], ranks=False),
    "well": partial(coverage, WELL, "double well", [(1, 0.1, 0.7, 0.15)]),
    "ar2": partial(coverage, AR2, "AR(2)", [(1.2, -0.5, 0.3)]),
    **{aspect: partial(with_aspect, aspect) for aspect in ASPECTS},
    "linear": described_linear,
    "warped": warped,
    **{f"sum_{each}": partial(summed, each) for each in ("even", "uneven")},
    **{f"filter_{each}": partial(filtered, each) for each in ("even", "uneven", "coarsened")},
    "five": five_parameters,
    "wrong": wrong_family,
    "corners": corners,
    "sparse": partial(real_ages, "p226"),
    "dense": partial(real_ages, "984"),
    "history": one_history,
}


def lines(name: str, trial: Trial) -> list[str]:
    return list(STUDIES[name](trial))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("studies", nargs="*", help=", ".join(STUDIES))
    parser.add_argument("--records", type=int, default=Trial.count)
    parser.add_argument("--seeds", type=int, default=Trial.n_seeds)
    parser.add_argument("--seed", type=int, default=Trial.seed)
    parser.add_argument("--data", type=Path, help="the folder with rpi/, for the real ages")
    parser.add_argument("--workers", type=int, default=-1)
    given = parser.parse_args()
    asked = Trial(given.records, n_seeds=given.seeds, seed=given.seed, data=given.data)
    jobs = (delayed(lines)(name, asked) for name in given.studies or STUDIES)
    for found in Parallel(given.workers, return_as="generator")(jobs):
        print(*found, sep="\n", flush=True)
