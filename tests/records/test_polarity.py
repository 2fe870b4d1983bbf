import numpy as np
import pytest

import ordframe as of


def signs(ages, unit="Ma", **options):
    record = of.Series(np.ones(len(ages)), -np.array(ages, float), unit)
    return of.apply_polarity(record, **options).values[::-1].tolist()


def test_ck95():
    assert signs([0, 779, 780, 781, 1000, 1500, 1800, 2000], "kyr") == [1, 1, 1, -1, 1, -1, 1, -1]
    assert signs([-50], "yr") == signs([100]) == [1]


def test_a_users_table_with_reversed_chrons_matches_the_built_in(data):
    ages = np.linspace(0, 118, 50_000)
    assert signs(ages, scale=data / "formats/RotKit_CK95.txt") == signs(ages)


def test_own_tables(tmp_path):
    table = tmp_path / "scale.csv"
    table.write_text("young;old;polarity\n0;0,5;normal\n0,5;1;reversed\n1;2;N\n")
    assert signs([0.2, 0.7, 1.5], scale=table) == [1, -1, 1]
    with pytest.raises(ValueError, match="beyond the polarity scale's 0 to 2 Ma"):
        signs([2.5], scale=table)
    table.write_text("young,old\n0,0.5\n0.5,1\n1,2\n")
    with pytest.raises(ValueError, match="may be reversed"):
        signs([0.2], scale=table)


@pytest.mark.parametrize(
    ("ages", "unit", "message"),
    [([119], "Ma", "beyond"), ([-1], "Ma", "age rather than time"), ([1], None, "unit")],
)
def test_ages_that_the_scale_cannot_sign(ages, unit, message):
    with pytest.raises(ValueError, match=message):
        signs(ages, unit)
