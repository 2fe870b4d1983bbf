"""Inputs on which fuzzing once drew a crash or a hang."""

import contextlib
import time
import warnings

import pytest

import ordframe as of

ROWS = "\n1,2\n3,4\n5,6\n"
LONG = 60_000


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        (tmp_path / "a.txt").write_bytes(text.encode())
        with warnings.catch_warnings(action="error"):
            warnings.simplefilter("ignore", of.OrdframeWarning)
            return of.read_series(tmp_path / "a.txt", **options)

    return read


def test_a_year_range_in_one_cell(read):
    assert read("1 1\nW7,1,5\nW7,2,6\nW7,3,4\n", value=2).values.tolist() == [5, 6, 4]


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ('999\n"10" 375 999\n999,"100.5"', {"value": "a", "header_line": 1}, "header_line"),
        ('"1,5"\n"2,5"\n1,"3"\n2,"3"\n', {"value": "a"}, "(?i)give"),
        ("t,x\n1e308,1\n-1e308,2\n", {"time": "t"}, "which is no time"),
        ("A       1950   999\nB       1959   120\nB       1960   999\n", {}, "no rings"),
        ("t,x\n1,2\n" + "1-" * LONG + ",3\n4,5\n", {"time": "t"}, "^.{,3000}$"),
    ],
    ids=["a quoted cell", "quoted decimals", "a vast time", "an empty core", "a vast cell"],
)
def test_a_clear_refusal(read, text, options, message):
    with pytest.raises(ValueError, match=message):
        read(text, **options)


@pytest.mark.parametrize(
    "text",
    [
        "1" + " " * LONG + "x,y" + ROWS,
        "(" * LONG + ",x" + ROWS,
        "\r" * LONG + "x" + ROWS,
        "a (" * (LONG // 3) + ROWS.replace(",", " "),
    ],
    ids=["spaces", "brackets", "returns", "words and brackets"],
)
def test_a_vast_name_takes_no_time(read, text):
    started = time.process_time()
    with contextlib.suppress(ValueError):
        read(text, value="x", time=0)
    assert time.process_time() - started < 3  # Quadratic patterns took ten seconds and more.
