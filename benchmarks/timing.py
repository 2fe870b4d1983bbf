"""Timing, and the lines of the report."""

import time
from collections.abc import Callable
from typing import Any


def best_times(*works: Callable[[], Any], repeats: int = 7) -> list[float]:
    """The least time of each, in seconds. They take turns, so a busy spell slows all alike."""
    best = [float("inf")] * len(works)
    for _ in range(repeats):
        for index, work in enumerate(works):
            start = time.perf_counter()
            work()
            best[index] = min(best[index], time.perf_counter() - start)
    return best


def require(agrees: Any, what: str) -> None:
    if not agrees:
        raise SystemExit(f"The answers disagree, so timing them would mean nothing: {what}.")


def report(work: str, measured: str, target: str, met: bool) -> None:
    print(f"| {work} | {measured} | {target} | {'met' if met else 'MISSED'} |", flush=True)


def report_speedup(work: str, ours: float, theirs: float, target: float) -> None:
    measured = f"{theirs / ours:,.1f}× ({milliseconds(ours)} against {milliseconds(theirs)})"
    report(work, measured, f"{target:g}×", theirs / ours >= target)


def milliseconds(seconds: float) -> str:
    return f"{1e3 * seconds:,.{1 if seconds < 0.1 else 0}f} ms"
