"""Sweeps, plugins and faults, with real processes."""

import os
import resource
import signal
import time
from pathlib import Path

import h5py
import pytest

import ordframe as of

pytestmark = pytest.mark.slow

QUICK = "n=500 embedding.d=3 analyzer=majorization analyzer.n_resamples=39 figures=false"
LAB = '''
import os, pathlib, signal, time
from dataclasses import dataclass
import ordframe as of

class Unpicklable(Exception):
    def __init__(self, first, second):
        super().__init__(f"{first} {second}")

@dataclass(frozen=True)
class Walk(of.DynamicalModel):
    """A walk that can be told to fail."""
    fault: str = "none"

    def ensemble(self, n, n_runs, rng):
        if self.fault == "raise":
            raise Unpicklable("broken", "on purpose")
        if self.fault == "exit":
            raise SystemExit(3)
        if self.fault == "die":
            os.kill(os.getpid(), 9)
        if self.fault == "late":
            print("tried", file=open("tries", "a"), flush=True)
            os.kill(os.getpid(), signal.SIGUSR2)  # As submitit does, near a job's time limit.
        while self.fault == "wait" and not os.path.exists("go"):
            pathlib.Path("waiting").touch()
            time.sleep(0.05)
        return rng.normal(size=(n_runs, n)).cumsum(axis=1)
'''
INSTALLED = '''
from dataclasses import dataclass
import ordframe as of

@dataclass(frozen=True)
class Coin(of.NoiseModel):
    """Plus or minus the level."""

    def sample(self, signal, times, rng):
        return rng.choice([-1.0, 1.0], signal.shape)
'''
SWEEP = f"--config-dir lab -m model=walk {QUICK} hydra.sweep.dir=sweep"


@pytest.fixture(autouse=True)
def plugins(tmp_path, monkeypatch):
    """A model in a folder, and a noise in a package with an entry point."""
    files = {
        "lab/walks.py": LAB,
        "lab/model/walk.yaml": "_target_: walks.Walk\nfault: none\n",
        "site/coins/__init__.py": INSTALLED,
        "site/coins/noise/coin.yaml": "_target_: coins.Coin\nlevel: 0.1\n",
        "site/coins-1.dist-info/METADATA": "Name: coins\nVersion: 1\n",
        "site/coins-1.dist-info/entry_points.txt": "[ordframe.plugins]\ncoins = coins\n",
    }
    for name, content in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(content)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path / "site"))
    monkeypatch.chdir(tmp_path)


def stores(folder="sweep"):
    return {path: path.read_bytes() for path in Path(folder).rglob("results.h5")}


def test_every_launcher_gives_the_same_numbers_and_survives_a_failure(shell):
    tables = []
    for launcher, faults in (
        ("basic", "none,raise"),
        ("joblib", "raise,none"),
        ("submitit_local", "raise,none"),
    ):
        options = f"model.fault={faults} hydra/launcher={launcher} hydra.sweep.dir={launcher}"
        done = shell(f"{SWEEP} noise=coin repeats=2 {options}", expect=1)
        assert "1 done, 0 already done, 1 failed" in done.out
        assert "Unpicklable: broken on purpose" in done.err
        assert "Traceback" not in done.err
        with pytest.warns(of.OrdframeWarning, match="failed: Unpicklable"):
            tables.append(of.load_results(launcher)[["model", "noise", "repeat", "statistic"]])
    assert tables[0].equals(tables[1])
    assert tables[0].equals(tables[2])
    assert tables[0].iloc[1].tolist()[:3] == ["walk", "coin", 1]


def test_plugins_are_listed_and_a_hidden_option_is_named(shell):
    Path("lab/model/henon.yaml").write_text("_target_: walks.Walk\n")
    done = shell("--config-dir lab list")
    for expected in ("A walk that can be told to fail.", "fault=none", "Plus or minus the level."):
        assert expected in done.out
    assert "lab/model/henon.yaml is ignored" in done.err


def test_every_failure_is_listed_and_recorded(shell):
    done = shell(f"{SWEEP} model.fault=raise,none,exit embedding.d=3,12", expect=1)
    assert done.err.count("FAILED") == len(list(Path("sweep").rglob("error.txt"))) == 5
    assert len(stores()) == 1


def test_a_killed_worker_fails_only_its_own_job(shell):
    done = shell(f"{SWEEP} model.fault=die,none,other hydra/launcher=joblib", expect=1)
    assert done.err.count("FAILED sweep/model.fault=die") == done.err.count("FAILED") == 1
    assert len(stores()) == 2


@pytest.mark.parametrize("interruption", [signal.SIGKILL, signal.SIGINT])
def test_an_interrupted_sweep_resumes(spawn, shell, interruption):
    command = f"{SWEEP} model.fault=none,wait,other"
    process = spawn(command, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL))
    while not Path("waiting").exists():
        assert process.poll() is None
        time.sleep(0.05)
    os.killpg(process.pid, interruption)
    assert "Traceback" not in process.communicate()[1]
    assert process.returncode != 0
    before = stores()
    assert len(before) == len(of.load_results("sweep")) == 1
    Path("go").touch()
    assert "2 done, 1 already done" in shell(command).out
    assert before.items() <= stores().items()


def test_a_write_that_runs_out_of_room_leaves_no_store(shell):
    def little_room():
        resource.setrlimit(resource.RLIMIT_FSIZE, (60_000, 60_000))

    command = f"{SWEEP} repeats=1,40"
    shell(f"{command} hydra.sweep.dir=warm")  # So that compiling does not meet the limit.
    assert "File too large" in shell(command, expect=1, preexec_fn=little_room).err
    assert len(stores()) == 1
    assert not list(Path("sweep").rglob("*.partial"))
    assert "1 done, 1 already done" in shell(command).out
    assert not list(Path("sweep").rglob("error.txt"))


def test_runs_started_together_never_overwrite_each_other(spawn):
    apart = [spawn(QUICK) for _ in range(2)]
    clashing = [spawn(f"{QUICK} seed={seed} hydra.run.dir=same") for seed in range(2)]
    errors = [process.communicate()[1] for process in apart + clashing]
    assert len(stores("outputs")) == 2
    codes = [process.returncode for process in clashing]
    assert sorted(codes) == [0, 1]
    assert "differing in seed" in errors[2 + codes.index(1)]
    assert of.load_results("same").seed.tolist() == [codes.index(0)]
    assert f"seed: {codes.index(0)}" in Path("same/config.yaml").read_text()


def test_a_changed_config_or_input_is_noticed(cli):
    Path("x.txt").write_text("".join(f"{i * 37 % 101}\n" for i in range(300)))
    command = f"-m data=file data.path=x.txt {QUICK} hydra.sweep.dir=sweep"
    cli(f"{command} seed=0,1")
    assert "1 done, 2 already done" in cli(f"{command} seed=2,1,0 threads=1").out
    assert "3 results of other configs" in cli(f"{command} embedding.tau=2").out
    before = stores()
    Path("x.txt").write_text("".join(f"{i * 41 % 101}\n" for i in range(300)))
    assert "since changed: x.txt" in cli(f"{command} seed=0", expect=1).err
    assert stores() == before


def test_changed_plugin_code_is_noticed(shell):
    shell(SWEEP)
    Path("lab/walks.py").write_text(LAB.replace("cumsum", "cumprod"))
    assert "since changed: module walks" in shell(SWEEP, expect=1).err


def test_a_damaged_store_is_run_again_and_a_newer_one_left_alone(cli):
    command = f"-m {QUICK} seed=0,1,2 hydra.sweep.dir=sweep"
    cli(command)
    damaged, newer, _ = sorted(stores())
    damaged.write_bytes(damaged.read_bytes()[:3000])
    with h5py.File(newer, "r+") as file:
        file.attrs["format_version"] = 2
    with pytest.warns(of.OrdframeWarning) as caught:
        assert len(of.load_results("sweep")) == 1
    assert f"{damaged} is damaged" in str(caught[0].message)
    assert f"{newer} has store format 2" in str(caught[1].message)
    assert "1 done, 1 already done, 1 failed" in cli(command, expect=1).out
    assert len(list(damaged.parent.glob("*.damaged-*"))) == 1


def test_a_stored_run_repeats_from_anywhere(shell):
    Path("x.txt").write_text("".join(f"{i * 37 % 101}\n" for i in range(300)))
    shell(f"--config-dir lab model=walk data=file data.path=x.txt {QUICK} seed=4 hydra.run.dir=a")
    Path("elsewhere").mkdir()
    assert not shell("repeat ../a", cwd="elsewhere").err
    first, again = (of.load_results(f).drop(columns="store") for f in ("a", "elsewhere/outputs"))
    assert first.equals(again)


def test_workers_share_the_cores(monkeypatch):
    from omegaconf import OmegaConf

    from ordframe.app.jobs import workers

    def cores(**launcher):
        settings = {"mode": workers.RunMode.MULTIRUN, "launcher": {"_target_": "x", **launcher}}
        return workers.cores_of_a_job(OmegaConf.create(settings))

    monkeypatch.setattr(workers.joblib, "cpu_count", lambda: 8)
    assert [cores(n_jobs=3), cores(n_jobs=16), cores(cpus_per_task=4), cores()] == [2, 1, 4, 1]


def test_a_job_that_submitit_ends_is_requeued_and_then_fails_alone(shell):
    launcher = "hydra/launcher=submitit_local hydra.launcher.timeout_min=1"
    done = shell(f"{SWEEP} model.fault=late,none {launcher}", expect=1)
    assert "1 done, 0 already done, 1 failed" in done.out
    assert "Raise hydra.launcher.timeout_min" in done.err
    assert Path("tries").read_text().count("tried") > 1


def test_workers_end_with_a_killed_parent(spawn):
    process = spawn(f"{SWEEP} model.fault=wait hydra/launcher=joblib hydra.launcher.n_jobs=2")
    while not Path("waiting").exists():
        assert process.poll() is None
        time.sleep(0.05)
    process.kill()
    try:
        process.communicate(timeout=60)  # The pipes close when the last of them has ended.
    finally:
        Path("go").touch()
    assert not stores()
