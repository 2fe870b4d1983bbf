"""The cache of compiled code only saves time, so no fault in it may stop a run."""

import contextlib
import os
import signal
import subprocess
import sys

import numba
import numpy as np
import pytest
import scipy.stats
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


def test_ctrl_c_outlives_a_compiler_that_would_swallow_it(monkeypatch):
    compile_now = Kernel._compile

    def interrupted(*arguments):
        with contextlib.suppress(KeyboardInterrupt):  # As a callback from LLVM does.
            signal.raise_signal(signal.SIGINT)
        return compile_now(*arguments)

    monkeypatch.setattr(Kernel, "_compile", interrupted)
    with pytest.raises(KeyboardInterrupt):
        Kernel(doubled, cache=False)(np.ones(1))
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


def test_the_command_heeds_a_ctrl_c_that_lands_in_a_finalizer(cli, monkeypatch):
    class Interrupted:
        def __del__(self):
            signal.raise_signal(signal.SIGINT)

    monkeypatch.setattr("ordframe.app.cli._carry_out", lambda *_: Interrupted() and 0)
    assert "interrupted" in cli("list", expect=130).err


PLAIN = """
from dataclasses import dataclass
import ordframe as of

calls = []

@dataclass(frozen=True)
class Own(of.models.MapModel):
    r: float = 3.5
    initial_state: tuple = (0.3,)

    @staticmethod
    def update(state, r):
        calls.append(state)
        return r * state[0] * (1 - state[0])

print(*Own().simulate(3, initial_state=(0.3,)), of.permutation_entropy([1, 2, 1.5] * 9, 2))
"""


def test_with_the_compiler_disabled_a_user_s_equations_run_in_python():
    plain = subprocess.run(
        [sys.executable, "-c", PLAIN],
        env=os.environ | {"NUMBA_DISABLE_JIT": "1"},
        capture_output=True,
        text=True,
        check=True,
    )
    entropy = scipy.stats.entropy([9, 17], base=2)
    wanted = [0.3, 0.735, 3.5 * 0.735 * 0.265, entropy]
    assert list(map(float, plain.stdout.split())) == pytest.approx(wanted)
    assert "NUMBA_DISABLE_JIT" in plain.stderr and "cannot compile" not in plain.stderr
