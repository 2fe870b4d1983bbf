import math
from collections import Counter

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import ordframe as of
from ordframe.measures import mutual_information, pattern_dependence, transfer_entropy

X = [4, 7, 9, 10, 6, 11, 3, 5, 12, 1, 8, 2, 14, 0, 13, 15.5]
Y = [2, 5, 8, 3, 9, 1, 12, 7, 4, 10, 15, 6, 11, 0, 14, 13]


def test_the_values_of_other_libraries():
    """R's ordinalpattern, infomeasure 0.6.3 and mne-connectivity 0.9."""
    assert pattern_dependence(X, Y) == approx(-7 / 23)
    assert mutual_information(X, Y) == approx(0.757658, abs=1e-6)
    assert mutual_information(X, Y, weighted=True) == approx(0.184424, abs=1e-6)
    assert transfer_entropy([X, Y])[[0, 1], [1, 0]] == approx([0.239414, 0.319914], abs=1e-6)


def entropy(*sequences):
    counts = np.array([*Counter(zip(*sequences, strict=True)).values()])
    return math.log(counts.sum()) - counts @ np.log(counts) / counts.sum()


@pytest.mark.filterwarnings("ignore:Many neighbours")
@given(st.integers(2, 6), st.integers(1, 3), st.integers(-5, 5), st.integers(0, 99))
def test_against_plain_counting_with_ties_and_a_gap(d, tau, lag, seed):
    x, y = np.random.default_rng(seed).integers(0, 9, (2, 80)).astype(float)
    x[seed % 80] = np.nan

    def pattern(values, t):
        window = values[t : t + d * tau : tau]
        is_whole = t >= 0 and window.size == d and not np.isnan(window).any()
        return tuple(np.argsort(window, kind="stable")) if is_whole else None

    options = {"lag": lag, "nan_policy": "omit"}
    rows = [(pattern(x, t), pattern(y, t + lag)) for t in range(80)]
    a, b = zip(*filter(all, rows), strict=True)
    expected = entropy(a) + entropy(b) - entropy(a, b)
    assert mutual_information(x, y, d, tau, **options) == approx(expected, abs=1e-9)
    last = 80 - (d - 1) * tau - 1  # The source's last window is not followed by a step.
    rows = [(*row, pattern(y, t + lag + 1)) for t, row in enumerate(rows[:last])]
    a, b, c = zip(*filter(all, rows), strict=True)
    expected = entropy(a, b) + entropy(b, c) - entropy(a, b, c) - entropy(b)
    assert transfer_entropy(x, y, d, tau, **options) == approx(expected, abs=1e-9)


def test_channels_keep_their_names_and_lags_their_sign():
    x = np.random.default_rng(0).random(303)
    table = pattern_dependence(pd.DataFrame({"a": x[3:], "b": -np.exp(x[:-3])}), lag=3)
    assert table.loc["a", "b"] == -1 and abs(table.loc["b", "a"]) < 0.2
    assert pattern_dependence(x[3:], x[:-3], lag=range(-4, 5)).argmax() == 7


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ((X, Y[1:]), "one length"),
        ((of.Series(X, range(16)), of.Series(Y, range(1, 17))), "coupling_test"),
        ((np.c_[X, Y],), "x.T"),
        ((X,), "two series"),
    ],
)
def test_unlike_samples_are_refused(arguments, words):
    with pytest.raises(ValueError, match=words):
        mutual_information(*arguments)
