"""The outcome that a job returns, for Hydra's optimising sweepers."""

from pathlib import Path
from typing import Any

import numpy as np

from ordframe._util.checks import suggest
from ordframe.store.loading import load_jobs


def checked_objective(objective: Any, analyzers: list[str]) -> str | list[str] | None:
    """ANALYZER.FIELD, or a list of those."""
    for each in [] if objective is None else _listed(objective) or [objective]:
        analyzer, _, name = str(each).partition(".")
        if not isinstance(each, str) or analyzer not in analyzers or not name:
            raise ValueError(
                f"objective must be ANALYZER.FIELD, such as noise_bound.upper, not {each!r}. This "
                f"job's analyzers are {', '.join(analyzers)}."
            )
    return objective


def objective_of(store: Path, objective: str | list[str] | None) -> float | list[float] | None:
    """The mean over the job's repeats and records."""
    if objective is None:
        return None
    (job,), _ = load_jobs([store])
    values = [_mean(job.rows, each) for each in _listed(objective)]
    return values if isinstance(objective, list) else values[0]


def _listed(objective: Any) -> list[Any]:
    return objective if isinstance(objective, list) else [objective]


def _mean(rows: list[dict[str, Any]], objective: str) -> float:
    analyzer, _, name = objective.partition(".")
    own = [row for row in rows if row["analyzer"] == analyzer]
    if len({(row["reference"], row["item"]) for row in own}) != 1:
        raise ValueError(
            f"objective={objective} needs one result for each record, and {analyzer} gave "
            f"{'several' if own else 'none'}. Give it one reference, and one measure or scenario."
        )
    key = f"result.{name}" if f"result.{name}" in own[0] else name
    if key not in own[0] or isinstance(own[0][key], str | list):
        numeric = [k for k, value in own[0].items() if isinstance(value, int | float)]
        raise ValueError(
            f"{analyzer} has no number {name!r} for the objective; its results are stored. "
            + suggest(name, set(numeric) - {"repeat", "item"})
        )
    mean = float(np.mean([np.nan if row.get(key) is None else row[key] for row in own]))
    if np.isnan(mean):
        raise ValueError(f"The objective {objective} is undefined here; the results are stored.")
    return mean
