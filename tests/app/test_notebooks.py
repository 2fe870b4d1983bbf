"""`of.run`, and results as a notebook shows them."""

import importlib
import json
import logging
import os
import pickle
import sys
from pathlib import Path

import nbclient
import nbformat
import pytest
from hydra import compose, initialize_config_module

import ordframe as of

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("empty_folder")]

QUICK = ("n=300", "embedding.d=3", "analyzer=profile", "figures=false")
CONSTANT = """
from dataclasses import dataclass
import ordframe as of
from amounts import AMOUNT

@dataclass(frozen=True)
class Amount(of.Result):
    amount: int

@dataclass(frozen=True)
class Constant(of.Analyzer):
    def analyze(self, case):
        return Amount(AMOUNT + {})
"""


def test_run_gives_the_commands_numbers_and_only_its_own_rows(cli):
    cli(f"-m {' '.join(QUICK)} model=ou seed=1,2 hydra.sweep.dir=o")
    expected = of.load_results("o").entropy.tolist()
    table = of.run(*QUICK, "-m", "model=ou", "seed=3,2", "hydra.sweep.dir=o")
    assert table.seed.tolist() == [3, 2]
    assert table.entropy[1] == expected[1]
    Path("study.yaml").write_text("model: ou\nseed: 1\n")
    for config in ("study.yaml", Path("study.yaml"), {"model": "ou", "seed": 1}):
        assert of.run(config, *QUICK).entropy[0] == expected[0]


def test_run_leaves_the_callers_hydra_logging_and_path_alone():
    before = list(logging.root.handlers), logging.root.level, list(sys.path)
    with initialize_config_module("ordframe.conf", version_base="1.3"):
        config = compose("config", [*QUICK, "analyzer.max_lag=3"], return_hydra_config=True)
        table = of.run(config, "-m", "seed=0,1", "--config-dir", ".")
        assert compose("config").n == 4000
    assert of.load_arrays(table.iloc[0])["record.autocorrelation"].size == 4
    assert (logging.root.handlers, logging.root.level, sys.path) == before


def test_run_reports_failures_and_cautions_and_shows_no_stale_row():
    with pytest.raises(ValueError, match="not 12"):
        of.run(*QUICK, "embedding.d=12")
    with pytest.raises(ValueError, match="argument of its own"):
        of.run("model=ou noise.level=0.2")
    with pytest.raises(ValueError, match="holds no objects"):
        of.run({"model": of.models.WhiteNoise()})
    with pytest.warns(of.OrdframeWarning, match="smoothing.kernel has no effect"):
        of.run(*QUICK, "smoothing.kernel=boxcar")
    sweep = ("-m", "model=ou", "data=file", "data.path=a.txt,b.txt", "hydra.sweep.dir=o", *QUICK)
    for name in "ab":
        Path(f"{name}.txt").write_text("".join(f"{i * 37 % 101}\n" for i in range(200)))
    of.run(*sweep)
    Path("b.txt").write_text("".join(f"{i}\n" for i in range(200)))
    with pytest.warns(of.OrdframeWarning, match="since changed: b.txt"):
        assert of.run(*sweep).record.tolist() == ["a"]


def test_records_that_are_left_out_draw_one_warning():
    Path("cores").mkdir()
    for name, n in (("long", 300), ("short", 20), ("shorter", 15), ("shortest", 10)):
        Path(f"cores/{name}.txt").write_text("".join(f"{i * 37 % 101}\n" for i in range(n)))
    with pytest.warns(of.OrdframeWarning, match="Left out short:.* names 2 more") as caught:
        table = of.run(
            *QUICK[1:], "model=ou", "data=file", "data.path=cores", "data.min_windows=50"
        )
    assert len(caught) == 1
    assert table.record.tolist() == ["long"]


def test_run_uses_a_module_as_it_now_stands_and_not_its_namesake():
    def amount(folder, base, added, module="constant"):
        Path(folder).mkdir(exist_ok=True)
        Path(folder, "amounts.py").write_text(f"AMOUNT = {base}\n")
        Path(folder, f"{module}.py").write_text(CONSTANT.format(added))
        return of.run("-cd", folder, *QUICK, f"+analyzer.c._target_={module}.Constant").amount[1]

    steps = [("a", 10, 1), ("a", 10, 2), ("a", 20, 2), ("b", 30, 2)]
    steps += [("b", 40, 2, "second"), ("c", 50, 2, "third")]  # Only their helper is known.
    assert [amount(*step) for step in steps] == [11, 12, 22, 32, 42, 52]


def test_run_sees_new_data_that_a_module_reads_and_no_change_in_memory(monkeypatch):
    Path("amounts.py").write_text("AMOUNT = int(open('amount.txt').read())\n")
    Path("constant.py").write_text(CONSTANT.format(0))

    def amount():
        return of.run("-cd", ".", *QUICK, "+analyzer.c._target_=constant.Constant").amount[1]

    for value in (1, 2):
        Path("amount.txt").write_text(str(value))
        assert amount() == value
    monkeypatch.syspath_prepend(".")
    mine = importlib.import_module("constant")
    mine.AMOUNT = 99
    assert [amount(), amount()] == [2, 2]
    assert pickle.loads(pickle.dumps(mine.Constant())) == mine.Constant()
    assert importlib.reload(mine).AMOUNT == 2
    del sys.modules["constant"], sys.modules["amounts"]


def test_a_module_that_a_namesake_hides_draws_a_warning():
    for folder, amount in (("a", 1), ("b", 2)):
        Path(folder).mkdir()
        Path(folder, "amounts.py").write_text(f"AMOUNT = {amount}\n")
    Path("b/constant.py").write_text(CONSTANT.format(0))
    with pytest.warns(of.OrdframeWarning, match=r"b.amounts\.py is ignored, since .*a.amounts"):
        of.run("-cd", "a", "-cd", "b", *QUICK, "+analyzer.c._target_=constant.Constant")


def test_a_sweep_sees_a_declared_file_that_changes_between_its_jobs():
    Path("amount.txt").write_text("1")
    Path("amounts.py").write_text("AMOUNT = int(open('amount.txt').read())\n")
    rewrite = "__import__('pathlib').Path('amount.txt').write_text('20') * 0"
    declare = "    def input_files(self):\n        return ['amount.txt']\n"
    Path("constant.py").write_text(CONSTANT.format(rewrite) + declare)
    table = of.run("-m", "-cd", ".", *QUICK, "+analyzer.c._target_=constant.Constant", "seed=0,1")
    assert table.amount.dropna().tolist() == [1, 20]


def test_a_helper_in_another_folder_and_a_fetched_function_are_inputs():
    for folder in ("lab", "lib"):
        Path(folder).mkdir()
    kernel = "import numpy\nfrom reach import REACH\ndef f(r): return numpy.exp(-abs(r) / REACH)\n"
    noise = ("noise=gaussian_process", "noise.level=2")
    fetch = "noise.kernel={_target_:hydra.utils.get_method,path:kernels.f}"

    def entropy(folder, source, reach):
        Path("lab/kernels.py").write_text(source)
        Path("lib/reach.py").write_text(f"REACH = {reach}\n")
        words = ("-cd", "lab", "-cd", "lib", *QUICK, *noise, fetch, f"hydra.run.dir={folder}")
        return of.run(*words).entropy[0]

    first = entropy("a", kernel, 0.5)
    with pytest.raises(ValueError, match=r"changed: helper module reach\.py"):
        entropy("a", kernel, 50)
    with pytest.raises(ValueError, match=r"changed: helper module kernels\.py"):
        entropy("a", kernel.replace("/", "*"), 0.5)
    assert entropy("b", kernel, 50) != first


@pytest.mark.parametrize(
    ("line", "helper"),
    [
        ("from util.numbers import AMOUNT", "util/numbers.py"),
        ("from . import AMOUNT", "pack/__init__.py"),
        ("AMOUNT = __import__('unnamed').AMOUNT", "unnamed.py"),
    ],
)
def test_run_follows_any_kind_of_helper(line, helper):
    def amount(folder, value):
        module = "pack/inner" if "." in line.split() else "outer"
        source = CONSTANT.format(0).replace("from amounts import AMOUNT", line)
        for name, text in {f"{module}.py": source, helper: f"AMOUNT = {value}"}.items():
            Path(folder, name).parent.mkdir(parents=True, exist_ok=True)
            Path(folder, name).write_text(text)
        target = f"+analyzer.c._target_={module.replace('/', '.')}.Constant"
        return of.run("-cd", folder, *QUICK, target).amount[1]

    assert [amount("a", 1), amount("a", 2), amount("b", 3)] == [1, 2, 3]


def test_results_convert_to_pandas_as_they_are_stored():
    stored = of.run(*QUICK, "analyzer=noise_interval", "analyzer.n_resamples=39").iloc[0]
    henon = of.models.Henon()
    result = of.noise_interval(henon, henon.simulate(300, 0), n_resamples=39, rng=0)
    assert isinstance(result, of.NoiseIntervalResult)
    (row,) = result.to_pandas().to_dict("records")
    assert set(row) <= set(stored.index)
    assert (row["low"], row["high"]) == (result.low, result.high)


@pytest.mark.slow
def test_in_a_real_kernel():
    cells = [
        "import time, dataclasses, ordframe as of\n"
        "x = of.Series(of.models.Henon().simulate(300, 0), name='<b>'); x",
        "of.majorization_test(of.models.WhiteNoise(), x, n_resamples=99, rng=0)",
        "x.plot(); of.ordinal_distribution(x).plot();",
        "PAUSE = 0.4\n"
        "@dataclasses.dataclass(frozen=True)\n"
        "class Slow(of.models.WhiteNoise):\n"
        "    def simulate(self, n, rng=None):\n"
        "        time.sleep(PAUSE)\n"
        "        return super().simulate(n, rng)\n"
        f"job = ({{'model': {{'_target_': '__main__.Slow'}}}}, *{QUICK}, 'hydra.run.dir=o')\n"
        "job += ('repeats=3',)\n"
        "len(of.run(*job)), len(of.run(*job))",
        "PAUSE = 0\nof.run(*job)",
    ]
    notebook = nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_code_cell, cells)))
    client, messages = nbclient.NotebookClient(notebook, allow_errors=True), []
    process = client.process_message
    client.process_message = lambda m, *rest: (messages.append(m["content"]), process(m, *rest))[1]
    client.execute(env={k: v for k, v in os.environ.items() if k != "MPLBACKEND"})
    series, test, plots, job, changed = (cell.outputs for cell in notebook.cells)
    assert len(series[0].data["text/plain"]) < 80
    assert test[0].data["text/plain"].startswith("Rejected (p = 0.01")
    assert '<img alt="MajorizationResult"' in test[0].data["text/html"]
    assert ["image/png" in output.data for output in plots] == [True, True]
    assert job[-1].data["text/plain"] == "(3, 3)"
    assert "repeats: 2 of 3" in json.dumps(messages)
    assert "<progress" not in json.dumps(job)
    assert "since changed: module __main__.Slow" in changed[0].evalue
