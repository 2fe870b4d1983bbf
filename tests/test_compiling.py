"""The cache of compiled code only saves time, so no fault in it may stop a run."""

import numba
import numpy as np
import pytest
from numba.core.caching import IndexDataCacheFile

from ordframe._numerics.kernel import Kernel


def doubled(x):
    return 2 * x[0]


@pytest.fixture(autouse=True)
def own_cache(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
@pytest.mark.parametrize("kept", [0, 40])
def test_a_damaged_cache_is_written_anew(tmp_path, suffix, kept):
    Kernel(doubled)(np.ones(1))
    (file,) = tmp_path.rglob(f"*.{suffix}")
    file.write_bytes(file.read_bytes()[:kept])
    assert Kernel(doubled)(np.ones(1)) == 2
    assert Kernel(doubled).compiled_for(np.ones(1)).stats.cache_hits


def test_a_cache_that_cannot_be_written_or_read_is_passed_over(tmp_path, monkeypatch):
    Kernel(doubled)(np.ones(1))
    (index,) = tmp_path.rglob("*.nbi")
    index.unlink()
    index.mkdir()
    assert Kernel(doubled)(np.ones(1)) == 2

    def full(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(IndexDataCacheFile, "_open_for_write", full)
    assert Kernel(doubled)(np.ones(1, int)) == 2
