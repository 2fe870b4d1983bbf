"""How often `identify` names the true family, on records from separate code.

Each record has white noise of level 0.2, and is then put through exp. At uneven times the gaps are
exponential, and a model that has only whole steps takes one for each measurement.
"""

import argparse
import warnings
from collections import Counter
from collections.abc import Callable, Iterator

import numpy as np
import plain_records as plain
from numpy.random import Generator
from plain_records import Array

import ordframe as of

CHAOS_OR_CYCLE = ("logistic", "henon", "lorenz", "cycle", "oscillator")
NO_PEAK = 2**-0.5  # An oscillator with more damping is red noise, and is described as such.


def _ar1(times: Array, count: int, rng: Generator, kind: str) -> Array:
    return plain.with_one_aspect(kind, times.size, count, rng)


def _oscillator(times: Array, count: int, rng: Generator) -> Array:
    if np.ptp(np.diff(times)):  # The same decay and period, in continuous time.
        return plain.oscillator(times, count, rng, 11.66, 0.237)
    return plain.ar2(times.size, count, rng, 2 * 0.88 * np.cos(np.pi / 6), -(0.88**2))


def _well(times: Array, count: int, rng: Generator) -> Array:
    def move(x: Array, h: float) -> Array:
        return x + h * (x - x**3) + 0.7 * np.sqrt(h) * rng.standard_normal(x.shape)

    return plain.integrate(move, rng.normal(0, 1, (1, count)), times / 4, 0.01, 30)


TRUTHS: dict[str, Callable[[Array, int, Generator], Array]] = {
    "white_noise": lambda t, count, rng: rng.standard_normal((count, t.size)),
    "ou": lambda t, count, rng: plain.ou(t, count, rng, 0.2),
    "fgn": lambda t, count, rng: plain.fgn(t.size, count, rng, 0.8),
    "oscillator": _oscillator,
    "ou+cycle": lambda t, count, rng: plain.weather_season_and_trend(t, count, rng, 0.3, 1, 0),
    "ou+trend": lambda t, count, rng: plain.weather_season_and_trend(t, count, rng, 0.3, 0, 1),
    "double_well": _well,
    "threshold": lambda t, count, rng: _ar1(t, count, rng, "level_asymmetry"),
    "garch": lambda t, count, rng: plain.garch(t.size, count, rng, 0.15, 0.8),
    "logistic": lambda t, count, rng: plain.logistic(t.size, count, rng, 3.9),
    "lorenz": lambda t, count, rng: plain.lorenz(t / 10, count, rng),
    "skewed_ou": lambda t, count, rng: _ar1(t, count, rng, "time_asymmetry"),
}


def claims_chaos_or_a_cycle(result: of.RankingResult) -> bool:
    parts = result.best.split("+") if result.best_fits else []
    if "oscillator" in parts:
        (damping,) = (x for k, x in result.fits[result.best].estimates.items() if "damping" in k)
        if damping > NO_PEAK:
            parts.remove("oscillator")
    return any(part in CHAOS_OR_CYCLE for part in parts)


def lines(
    names: list[str], count: int, n: int, *, is_uneven: bool, seed: int, n_runs: int = 8192
) -> Iterator[str]:
    """The shares in which the truth fits, is the best, and is called chaotic or cyclic."""
    cache, rng = of.RunCache(), np.random.default_rng([seed, n])
    times = np.cumsum(rng.exponential(1, n)) if is_uneven else np.arange(float(n))
    for name in names:
        rng = np.random.default_rng([seed, n, *name.encode()])
        values = np.exp(plain.noisy(TRUTHS[name](times, count, rng), 0.2, rng) / 4)
        with warnings.catch_warnings(action="ignore", category=of.OrdframeWarning):
            records = (of.Series(x, times) for x in values)
            found = [of.identify(x, cache=cache, n_runs=n_runs, rng=seed) for x in records]
        bests = Counter(each.best if each.best_fits else "none" for each in found)
        fits = np.mean([name in each.fitting for each in found])
        claims = np.mean([claims_chaos_or_a_cycle(each) for each in found])
        others = ", ".join(f"{best} {k}" for best, k in bests.most_common() if best != name)
        yield f"| {name} | {fits:.3f} | {bests[name] / count:.3f} | {claims:.3f} | {others} |"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("families", nargs="*", help=", ".join(TRUTHS))
    parser.add_argument("--records", type=int, default=200)
    parser.add_argument("--length", type=int, default=1000)
    parser.add_argument("--uneven", action="store_true")
    parser.add_argument("--seed", type=int, default=0)
    given = parser.parse_args()
    families = given.families or list(TRUTHS)
    for line in lines(
        families, given.records, given.length, is_uneven=given.uneven, seed=given.seed
    ):
        print(line, flush=True)
