"""A table, however it is laid out, comes back or is refused; and by either reader alike."""

import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ordframe as of
from ordframe.records.text import bulk

LAYOUTS = st.fixed_dictionaries(
    {
        "seed": st.integers(0, 10**6),
        "delimiter": st.sampled_from([",", ";", "\t", "|", " ", ", ", "left", "right"]),
        "decimal": st.sampled_from(".,"),
        "number": st.sampled_from(["{:.2f}", "{:.3f}", "{:.17g}", "{:.4e}"]),
        "mark": st.sampled_from(["", "#", "# ", "% "]),
        "age": st.sampled_from(["age", "Age (kyr)", "age BP"]),
        "others": st.lists(st.sampled_from(["sd", "site", "", "n obs"]), max_size=2, unique=True),
        "gap": st.sampled_from([None, "", "NA", "NaN"]),
        "above": st.sampled_from(["", "Core 12\n\n", "# Made in 2020\n#\n", "lat,45\nlon,3\n"]),
        "below": st.sampled_from(["", "\n", "\nSource: a survey, 2005\n"]),
        "newline": st.sampled_from(["\n", "\r\n"]),
        "quoted": st.booleans(),
    }
)


def written(n, seed, delimiter, decimal, number, mark, age, others, gap, **frame):
    rng = np.random.default_rng(seed)
    ages, cells = 5 + 10 * np.arange(n), [number.format(x) for x in rng.normal(20, 9, n)]
    values = np.array(cells, float)
    is_padded = delimiter in ("left", "right")
    if gap is not None and (gap or delimiter != " "):
        for row in rng.integers(1, n - 1, 2):
            cells[row], values[row] = gap, np.nan
    if "," not in delimiter:
        cells = [cell.replace(".", decimal) for cell in cells]
    columns = [[age, *map(str, ages)], ["d18O", *cells]]
    for name in others:
        own = ["abc"] * n if name == "site" else map(str, rng.integers(100, 200, n))
        columns.insert(rng.integers(len(columns) + 1), [name, *own])
    rows = [list(row) for row in zip(*columns, strict=True)]
    if frame["quoted"] and not is_padded and not mark:
        rows[0] = [f'"{name}"' for name in rows[0]]
    if is_padded:
        pad = str.ljust if delimiter == "left" else str.rjust
        lines = ["  " + "".join(pad(cell, 26) for cell in row) for row in rows]
        lines[0] = mark.ljust(2) + lines[0][2:]
    else:
        lines = [mark * (k == 0) + delimiter.join(row) for k, row in enumerate(rows)]
    text = frame["above"] + "\n".join(lines) + "\n" + frame["below"]
    return text.replace("\n", frame["newline"]).encode(), ages, values


def outcome(path, *columns, **options):
    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            found = of.read_records(path, *columns, **options)
        except ValueError as error:
            return str(error)
    parts = [(r.name, r.values.tobytes(), r.times.tobytes(), r.unit, r.notes) for r in found]
    return parts, [str(each.message) for each in caught]


def by_both_readers(path, *columns, **options):
    """What each makes of the file, and whether the quick one kept it."""
    kept, real = [], bulk.clean_table
    with pytest.MonkeyPatch.context() as patch:
        careful = outcome(path, *columns, **options)
        patch.setattr(bulk, "SAMPLED_BYTES", 500)
        patch.setattr(bulk, "clean_table", lambda *given: kept.append(real(*given)) or kept[-1])
        return careful, outcome(path, *columns, **options), kept[0] is not None


@settings(max_examples=250, deadline=None, derandomize=True)
@given(LAYOUTS)
def test_a_table_comes_back_or_is_refused(tmp_path_factory, layout):
    path = tmp_path_factory.getbasetemp() / "table.txt"
    text, ages, values = written(12, **layout)
    path.write_bytes(text)
    try:
        record = of.read_series(path, "d18O", age="age")
    except ValueError:
        is_plain = layout["delimiter"] in (",", "\t", "|") and layout["decimal"] == "."
        assert not (is_plain and "" not in layout["others"])
        return
    if layout["delimiter"] == " " and "" in layout["others"]:
        return  # With a name too few and a word too many, nothing shows a shift.
    np.testing.assert_array_equal(record.values, values[::-1])
    np.testing.assert_array_equal(record.times, -ages[::-1])


@settings(max_examples=40, deadline=None, derandomize=True)
@given(LAYOUTS)
def test_both_readers_agree_on_any_layout(tmp_path_factory, layout):
    path = tmp_path_factory.getbasetemp() / "long.txt"
    path.write_bytes(written(150, **layout)[0])
    careful, quick, _ = by_both_readers(path, "d18O", age="age")
    assert careful == quick


@pytest.mark.parametrize("form", ["%Y-%m-%d", "%Y-%m-%dT%H:%M:%S.%fZ", "%d/%m/%Y %H:%M"])
@pytest.mark.parametrize("cell", [None, "", "NA", "2021-02-30", "2021-01-01 00:00+01:00"])
def test_both_readers_agree_on_dates(tmp_path, form, cell):
    dates = list(pd.date_range("2020-01-01", periods=300, freq="25h").strftime(form))
    dates[150] = dates[150] if cell is None else cell
    (tmp_path / "a.csv").write_text("t,x\n" + "".join(f"{t},{x}\n" for x, t in enumerate(dates)))
    careful, quick, was_kept = by_both_readers(tmp_path / "a.csv", "x", "t")
    assert careful == quick and was_kept


@pytest.mark.parametrize("delimiter", [",", " "])
@pytest.mark.parametrize(
    "row",
    [
        *(None, "", ",,,", "# a remark", "#,1,2,a", "id,t,x,site", "07,1", "07,1,2,a,extra"),
        *("07,1,<5,a", "07,1,inf,a", "07,1,-999,a", "07,1,nAn,a", "07,,2,a", '07,1,"2,a'),
        *("07,1,1e400,a", "07,1,1d2,a", "07,1,0x10,a", "07,1,1_0,a", "07,1,True,a", "07,1,2\0,a"),
        *("NA,NA,NA,NA", "07,1,9007199254740993,a", "07,1,2,é"),
    ],
)
def test_both_readers_agree_on_a_fault_in_the_middle(tmp_path, row, delimiter):
    rng = np.random.default_rng(0)
    rows = [f"0{7 + t % 2},{t},{x!r},a" for t, x in enumerate(rng.random(120).tolist())]
    rows[60:60] = [] if row is None else [row]
    text = "\n".join(["A title", "id,t,x,site", *rows, "", "The end"]).replace(",", delimiter)
    (tmp_path / "a.csv").write_text(text, encoding="cp1252")
    careful, quick, was_kept = by_both_readers(tmp_path / "a.csv", "x", "t", name="id")
    assert careful == quick
    assert was_kept or row is not None
