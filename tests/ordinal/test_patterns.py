import itertools
import tracemalloc
import warnings

import numpy as np
import ordpy
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import ordframe as of


def by_definition(x, d, tau):
    index = {pattern: i for i, pattern in enumerate(itertools.permutations(range(d)))}
    counts, tied = np.zeros(len(index), int), 0
    for start in range(len(x) - (d - 1) * tau):
        window = np.asarray(x[start : start + d * tau : tau][:d])
        if not np.isnan(window).any():
            counts[index[tuple(np.argsort(window, kind="stable"))]] += 1
            tied += len(set(window)) < d
    return counts, tied


def test_a_pattern_is_the_stable_argsort():
    p = of.ordinal_distribution([10, -2, 1], 3)
    assert p.patterns[p.counts == 1].tolist() == [[1, 2, 0]]
    assert p.patterns.tolist() == [list(each) for each in itertools.permutations(range(3))]
    assert len(p.missing_patterns) == 5


@pytest.mark.parametrize("d", range(2, 11))
@pytest.mark.parametrize("decimals", [0, 8])
def test_counts_agree_with_ordpy(d, decimals):
    x = np.random.default_rng(d).normal(0, 2, 3000).round(decimals)
    patterns, probabilities = ordpy.ordinal_distribution(x, dx=d, taux=2)
    p = of.ordinal_distribution(x, d, 2)
    assert np.array_equal(p.patterns[p.counts > 0], patterns)
    assert np.allclose(p.probabilities[p.counts > 0], probabilities, rtol=0, atol=1e-12)


@given(
    st.lists(st.sampled_from([0.0, 1, 2, 3, 4, 5, 6, np.nan]), min_size=13, max_size=60),
    st.integers(2, 5),
    st.integers(1, 3),
)
def test_ties_and_gaps_follow_the_definition(x, d, tau):
    counts, tied = by_definition(x, d, tau)
    if not counts.any():
        with pytest.raises(ValueError, match="Every window touches a gap"):
            of.ordinal_distribution(x, d, tau, nan_policy="omit")
        return
    p = of.ordinal_distribution(x, d, tau, nan_policy="omit")
    assert np.array_equal(p.counts, counts)
    assert p.n_omitted == len(x) - (d - 1) * tau - counts.sum()
    assert p.tie_share == tied / counts.sum()


@pytest.mark.parametrize("tau", [1, 700, 1500, 280_000])
def test_no_window_is_lost_between_tiles_or_chunks(tau):
    x = np.random.default_rng(0).normal(size=600_000)
    x[[5, 1023, 262_144, 599_999]] = np.nan
    x[4000] = x[4000 + tau]
    a, b, c = x[: -2 * tau], x[tau:-tau], x[2 * tau :]
    p = of.ordinal_distribution(x, 3, tau, nan_policy="omit")
    assert p.n == np.isfinite(a + b + c).sum()
    assert p.counts[0] == ((a <= b) & (b <= c)).sum()
    assert p.counts[3] == ((b <= c) & (c < a)).sum()
    assert round(p.tie_share * p.n) == ((a == b) | (b == c)).sum() > 0


@given(st.lists(st.integers(-50, 50), min_size=6, max_size=80), st.integers(2, 5))
def test_monotone_transforms_change_nothing(x, d):
    x = np.array(x)
    counts = of.ordinal_distribution(x, d).counts
    for transformed in (np.exp(x / 10), 3.0 * x - 7, x**3):
        assert np.array_equal(of.ordinal_distribution(transformed, d).counts, counts)


def read_only(x):
    x = x.astype(float)
    x.flags.writeable = False
    return x


@pytest.mark.parametrize(
    "convert",
    [
        list,
        pd.Series,
        pd.DataFrame,
        read_only,
        of.Series,
        lambda x: pd.Series(x, dtype="Int64"),
        lambda x: x.astype(np.float32),
        lambda x: x.astype(np.uint8),
        lambda x: x.astype(">f8"),
        lambda x: x + 2**62,
        lambda x: np.repeat(x.astype(float), 2)[::2],
        lambda x: x[:, None],
    ],
)
def test_every_kind_of_array_gives_the_same_counts(convert):
    x = np.random.default_rng(0).integers(0, 100, 500)
    assert np.array_equal(of.ordinal_distribution(convert(x), 4).counts, by_definition(x, 4, 1)[0])


def test_masked_and_nullable_values_are_gaps():
    masked = np.ma.masked_equal([1, 2, -9, 3, 4], -9)
    for x in (masked, pd.Series([1, 2, None, 3, 4], dtype="Int64"), [1, 2, None, 3, 4]):
        assert of.ordinal_distribution(x, 2, nan_policy="omit").counts.tolist() == [2, 0]


def test_random_ties_are_seeded_and_even():
    first, again, other = (
        of.ordinal_distribution(np.zeros(60_000), 3, ties="random", rng=seed) for seed in (1, 1, 2)
    )
    assert np.array_equal(first.counts, again.counts)
    assert not np.array_equal(first.counts, other.counts)
    assert np.allclose(first.probabilities, 1 / 6, atol=0.01)
    assert first.tie_share == 1


@pytest.mark.parametrize(
    ("x", "options", "message"),
    [
        (range(99), {"d": 11}, "from 2 to 10"),
        (range(99), {"d": 10**9}, "from 2 to 10"),
        (range(99), {"tau": 0.1}, "number of samples"),
        ([1, 2], {}, "too few"),
        ([], {}, "empty"),
        ([1, 2, 3, np.nan], {}, "nan_policy='omit'"),
        ([1, np.nan, 3, 4, 5], {"tau": 2}, "nan_policy='omit'"),
        ([1, 2, 3, np.inf], {"nan_policy": "omit"}, "infinite"),
        (np.ones((9, 2)), {}, "single column"),
        (["1", "2", "3"], {}, "real numbers"),
        ([1j, 2, 3], {}, "real numbers"),
        ("core.csv", {}, "read_series"),
        (range(99), {"ties": "last"}, "first, random"),
    ],
)
def test_bad_input_names_its_cause(x, options, message):
    with pytest.raises(ValueError, match=message):
        of.ordinal_distribution(x, **options)


def test_few_windows_and_many_ties_draw_warnings():
    x = np.random.default_rng(0).normal(size=32)
    with warnings.catch_warnings(action="error"):
        of.ordinal_distribution(x, 3)
    with pytest.warns(of.OrdframeWarning, match="Only 29 windows"):
        of.ordinal_distribution(x[1:], 3)
    with pytest.warns(of.OrdframeWarning, match="equal values"):
        of.ordinal_distribution(x.round(), 3)


def test_counting_does_not_copy_its_input():
    x = np.random.default_rng(0).random(10**7, dtype=np.float32)
    of.ordinal_distribution(x[:99], 7)
    tracemalloc.start()
    of.ordinal_distribution(x, 7)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8e6
