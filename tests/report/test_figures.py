"""Records can be found in overviews, p-values keep to their range, and digits follow errors."""

import math
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import ordframe as of
from ordframe._display import digits, drawing
from ordframe.report.comparison import Section


@pytest.fixture
def figures(monkeypatch):
    """Those that get saved."""
    from matplotlib.figure import Figure

    found, save = [], Figure.savefig
    monkeypatch.setattr(Figure, "savefig", lambda f, *a, **k: (found.append(f), save(f, *a, **k)))
    return found


def test_the_rejected_record_is_named_in_the_summary_and_the_figure(cli, figures):
    zigzag = np.arange(300) % 2 + np.arange(300) / 1000
    noises = [of.models.WhiteNoise().simulate(300, seed) for seed in range(2)]
    table = np.column_stack([noises[0], zigzag, noises[1]])
    np.savetxt("wide.csv", table, delimiter=",", header="a,$b$,c", comments="")
    job = "data=file data.path=wide.csv data.value=* model=ou embedding.d=3 analyzer=majorization"
    assert "2 of 3 not rejected (rejected: $b$)" in cli(f"{job} analyzer.n_resamples=99").out
    (ax,) = figures[0].axes
    (crosses,) = (line for line in ax.lines if line.get_marker() == "X")
    assert [ax.get_yticklabels()[row].get_text() for row in crosses.get_ydata()] == [r"\$b\$"]
    assert 0 < ax.get_xlim()[0] < 0.01 and ax.get_xlim()[1] == 1


def test_a_reports_pvalues_have_their_line_and_stay_in_range(cli, figures):
    job = "n=300 embedding.d=3 analyzer=majorization analyzer.n_resamples=99 analyzer.alpha=0.1"
    cli(f"-m {job} figures=false repeats=3 noise.level=0,1 hydra.sweep.dir=o")
    cli("compare o --html report.html")
    (ax,) = figures[0].axes
    assert 0 < ax.get_ylim()[0] <= of.load_results("o").pvalue.min() and ax.get_ylim()[1] == 1
    assert [list(line.get_ydata()) for line in ax.lines if "α" in line.get_label()] == [[0.1, 0.1]]
    assert Path("report.html").read_text().count("<img") == 1


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [
        (0.123456, 0.0123, "0.123 ± 0.012"),
        (0.99991, 0.000047, "0.999910 ± 0.000047"),
        (12345.6, 996, "12300 ± 1000"),
        (-0.0001, 0.5, "0.00 ± 0.50"),
        (3.14159e-9, 2e-11, "3.142e-09 ± 2.0e-11"),
        (0.5, math.nan, "0.5 ± nan"),
    ],
)
def test_a_number_stops_at_its_errors_second_digit(value, error, text):
    assert digits.with_error(value, error) == text


@given(st.floats(1e-6, 1), st.sampled_from([0.05, 0.01, 1 / 30]))
def test_rounding_never_crosses_alpha_or_lowers_a_bound(x, alpha):
    for p in (x, alpha, alpha * (1 + x / 100)):
        assert (float(digits.pvalue(p, alpha)) <= alpha) == (p <= alpha)
    assert x * (1 - 1e-6) <= float(digits.upper_bound(x)) <= 1.1 * x


def test_a_shortened_name_keeps_both_ends():
    assert drawing.shortened("core " + "x" * 50 + " 12", 12) == "core x…xx 12"


def test_a_table_gives_no_estimate_for_a_model_that_does_not_fit():
    def row(record, estimate, rejected):
        interval = {"intervals.a.low": 0.10123, "intervals.a.high": 0.15456}
        return {"record": record, "estimates.a": estimate, "rejected": rejected} | interval

    rows = [row("c10", 0.12345, False), row("c9", 0.12345, True), row("c11", math.nan, False)]
    outcomes = ["estimates.a", "intervals.a.low", "intervals.a.high", "rejected"]
    assert Section("fit", ["record"], outcomes, rows).summary() == [
        ["record", "rejected", "estimates.a"],
        ["c9", "True", "does not fit"],
        ["c10", "False", "0.123 (0.101 to 0.155)"],
        ["c11", "False", "not seen"],
    ]
    assert Section("fit", [], outcomes, rows).summary()[1] == ["3", "1 of 3", "0.123 in 1 of 3"]
