"""The processes that do a sweep's jobs: their share of the cores, their deaths and their end."""

import os
import sys
import threading
import time
from collections.abc import Iterator
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import joblib
from hydra.types import RunMode
from joblib.externals import loky

from ordframe.app.jobs.job import Job, Outcome, fail, is_from_submitit, run_job


@dataclass
class Workers:
    """`isolates` gives each job a process of its own, whose death is then that job's failure."""

    isolates: bool = False

    def run(self, job: Job) -> Outcome:
        if not self.isolates:
            return run_job(job)
        try:
            with loky.ProcessPoolExecutor(1, **_tied_to_this_process()) as process:
                return process.submit(run_job, job).result()
        except loky.BrokenProcessPool:
            cause = ValueError("Its process was killed, perhaps for want of memory.")
            return fail(job.folder, cause)

    def dispatch(self, launcher: Any, batch: Any, first: int) -> list[Any]:
        """Have Hydra's launcher run a batch of jobs, numbered from `first`."""
        # submitit's local launcher would start all at once.
        size = joblib.cpu_count() if type(launcher).__name__ == "LocalLauncher" else len(batch)
        returns = []
        for start in range(0, len(batch), max(size, 1)):
            returns += self._launch(launcher, batch[start : start + size], first + start)
        return returns

    def _launch(self, launcher: Any, batch: Any, first: int) -> list[Any]:
        if type(launcher).__name__ == "JoblibLauncher":
            launcher.joblib |= _tied_to_this_process()
        try:
            return list(launcher.launch(batch, first))
        except BrokenProcessPool:  # One worker's death takes joblib's pool with it.
            print("A worker was killed. Going on with a process for each job.", file=sys.stderr)
            self.isolates = True
            return list(launcher.launch(batch, first))
        except RuntimeError as error:
            if not is_from_submitit(error):
                raise
            raise ValueError(
                f"submitit lost a job, perhaps for want of time or memory: {str(error)[:300]} "
                "Finished results are kept. Raise hydra.launcher.timeout_min or .mem_gb, and run "
                "the sweep again into its folder."
            ) from error


@contextmanager
def temporary_pool(launcher: Any) -> Iterator[None]:
    """joblib would keep its workers, with their memory, their modules and their present folder."""
    try:
        yield
    finally:
        if launcher._target_.endswith("JoblibLauncher"):
            loky.get_reusable_executor(reuse=True).shutdown(kill_workers=True)


def cores_of_a_job(settings: Any) -> int:
    """Its share of the machine, from Hydra's settings."""
    cores, launcher = joblib.cpu_count(), settings.launcher
    if settings.mode != RunMode.MULTIRUN or launcher._target_.endswith("BasicLauncher"):
        return cores
    if "n_jobs" in launcher:
        return max(1, cores // joblib.effective_n_jobs(launcher.n_jobs))
    return launcher.get("cpus_per_task") or 1


def _tied_to_this_process() -> dict[str, Any]:
    return {"initializer": _end_with, "initargs": (os.getpid(),)}


def _end_with(parent: int) -> None:
    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    if os.name == "posix":  # Elsewhere an orphan keeps its parent's number.
        threading.Thread(target=watch, daemon=True).start()
