"""Batches, sliding windows, short series and other measures, beside the quickest peers."""

import importlib
import math
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import antropy
import numpy as np
import ordpy
from timing import best_times, report, require

import ordframe as of

Work = Callable[[], Any]


def _if_installed(name: str) -> Any:
    try:
        return importlib.import_module(name)
    except ImportError:
        return None


kymora, infomeasure = map(_if_installed, ("kymora", "infomeasure"))
tsfresh = _if_installed("tsfresh_rs.feature_extraction.feature_calculators")
_KYMORA = {"features": ["permutation_entropy"], "n_jobs": 1}


def batches_of_series() -> None:
    x = np.random.default_rng(0).standard_normal((10_000, 1000))
    for d in (3, 4, 5):
        peers = _peers(x, d)
        if kymora and d == 3:
            peers["kymora"] = lambda: kymora.extract_features(x, **_KYMORA)[:, 0]
        ours = partial(of.permutation_entropy, x, d)
        _race(f"10,000 series of 1,000 points, d = {d}", ours, peers, 2, 5, repeats=2)


def sliding_windows() -> None:
    x, measure = np.random.default_rng(0).standard_normal(20_000), of.measures.PermutationEntropy()
    peers = _peers(np.lib.stride_tricks.sliding_window_view(x, 500), 3)
    if kymora:
        peers["kymora"] = lambda: kymora.sliding_features(x, 500, **_KYMORA)[:, 0]
    ours = partial(of.sliding, measure, x)
    _race("19,501 sliding windows of 500, d = 3", partial(ours, 500), peers, 20, 50, repeats=3)
    short, long = best_times(partial(ours, 500), partial(ours, 5000), repeats=30)
    report(
        "windows of 5,000, against those of 500",
        f"{long / short:.1f}×",
        "≤ 1.2×",
        long < 1.2 * short,
    )


def short_series() -> None:
    x = np.random.default_rng(0).standard_normal(100)

    def often(work: Callable[..., Any], *given: Any) -> Work:
        return lambda: [work(*given) for _ in range(1000)][-1]

    for d in (3, 4, 5):
        peers = {"antropy": often(antropy.perm_entropy, x, d, 1, True)}
        if tsfresh:
            nats = often(tsfresh.permutation_entropy, x, 1, d)
            peers["tsfresh-rs"] = partial(_normalised, nats, d)
        with warnings.catch_warnings(action="ignore"):  # Of too few windows, which costs time too.
            _race(
                f"1,000 calls on 100 points, d = {d}",
                often(of.permutation_entropy, x, d),
                peers,
                1,
                4,
            )


def other_measures() -> None:
    x, m = np.random.default_rng(0).standard_normal(10**5), of.measures
    image = x.reshape(250, 400)
    for work, ours, peer in (
        (
            "weighted entropy",
            partial(m.WeightedEntropy(4), x),
            partial(ordpy.weighted_permutation_entropy, x, 4),
        ),
        (
            "transition network",
            lambda: np.sort(m.transition_network(x, 4).counts) / (x.size - 4),
            lambda: np.sort(ordpy.ordinal_network(x, 4)[2]),
        ),
        (
            "image",
            lambda: of.entropy(m.image_distribution(image)),
            partial(ordpy.permutation_entropy, image, 2, 2),
        ),
    ):
        _race(f"{work}, 10⁵ values, d = 4", ours, {"ordpy": peer}, 200, repeats=3)


def measures_of_pairs() -> None:
    x, y = np.random.default_rng(0).standard_normal((2, 10**5))

    def plain_entropy(keys: Any) -> float:
        shares = np.bincount(keys) / keys.size
        return float(-shares[shares > 0] @ np.log(shares[shares > 0]))

    def plain_codes(v: Any) -> Any:
        return 4 * (v[:-2] > v[1:-1]) + 2 * (v[:-2] > v[2:]) + (v[1:-1] > v[2:])

    def plain_information() -> float:
        a, b = plain_codes(x), plain_codes(y)
        return plain_entropy(a) + plain_entropy(b) - plain_entropy(8 * a + b)

    def plain_transfer() -> float:
        a, b = plain_codes(x)[:-1], plain_codes(y)
        past, own = 8 * a + b[:-1], plain_entropy(8 * b[:-1] + b[1:]) - plain_entropy(b[:-1])
        return own - plain_entropy(8 * past + b[1:]) + plain_entropy(past)

    for name, plain in (
        ("mutual_information", plain_information),
        ("transfer_entropy", plain_transfer),
    ):
        ours, work = partial(getattr(of.measures, name), x, y), f"`{name}`, 10⁵ values, d = 3"
        _race(work, ours, {"plain NumPy": plain}, 1)
        if infomeasure:
            theirs = partial(getattr(infomeasure, name), x, y, approach="ordinal", embedding_dim=3)
            _race(work, ours, {"infomeasure": theirs}, 100, repeats=1)


def _normalised(nats: Work, d: int) -> float:
    return nats() / math.log(math.factorial(d))


def _peers(rows: Any, d: int) -> dict[str, Work]:
    def looped(work: Callable[..., float], *given: Any, scale: float = 1.0) -> Work:
        return lambda: np.array([work(row, *given) for row in rows]) / scale

    at_once = partial(antropy.perm_entropy, rows, d, normalize=True)
    peers = {"antropy": at_once if d <= 4 else looped(antropy.perm_entropy, d, 1, True)}
    if tsfresh:
        scale = math.log(math.factorial(d))
        peers["tsfresh-rs"] = looped(tsfresh.permutation_entropy, 1, d, scale=scale)
    return peers


def _race(
    work: str,
    ours: Work,
    peers: dict[str, Work],
    of_fastest: float,
    of_antropy: float = 0,
    repeats: int = 7,
) -> None:
    for name, peer in peers.items():
        require(np.allclose(ours(), peer(), rtol=1e-9), f"{work}, {name}")
    (own,) = best_times(ours, repeats=5 * repeats)
    times = best_times(*peers.values(), repeats=repeats)
    ratios = {name: time / own for name, time in zip(peers, times, strict=True)}
    measured = ", ".join(f"{ratio:,.1f}× {name}" for name, ratio in ratios.items())
    is_met = min(ratios.values()) >= of_fastest and ratios.get("antropy", math.inf) >= of_antropy
    target = f"{of_fastest:g}×" + f" the fastest, {of_antropy:g}× antropy" * bool(of_antropy)
    report(work, f"{measured} ({1e3 * own:.3g} ms)", target, is_met)
