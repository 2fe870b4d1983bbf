"""Fitting and ranking as analyzers."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from ordframe._util.checks import flag, warn
from ordframe._util.fields import flattened, inside
from ordframe.analyzers.base import Analyzer, Case
from ordframe.fitting.candidate import Candidate
from ordframe.fitting.fit import FIT_RUNS, fit_model
from ordframe.fitting.fit_problem import MAX_MINUTES, Options
from ordframe.fitting.ranking import RANKING_RUNS, rank_models
from ordframe.inference.setup.settings import Settings
from ordframe.models.base import DynamicalModel
from ordframe.result import Result


def unknown_noise_level() -> dict[str, Any]:
    return {"noise": {"level": [0, 1]}}


def name_of_reference(case: Case) -> str:
    return next((name for name, each in case.references.items() if each is case.reference), "")


def candidates_among(
    references: Mapping[str, Any], free: Mapping[str, Any] | None, case: Case
) -> dict[str, Candidate]:
    """Ranges under a reference's name are its own, and the rest are those of every reference."""
    flat, candidates = flattened(free or {}), {}
    owners = tuple(f"{name}." for name in {*case.references, *references})
    common = {key: span for key, span in flat.items() if not key.startswith(owners)}
    for name, model in references.items():
        if not isinstance(model, DynamicalModel):
            continue
        ranges = common | inside(flat, name)
        ranges = dict(sorted(ranges.items(), key=lambda item: "." in item[0]))  # The model's first.
        try:
            candidates[name] = Candidate(model, ranges, case.noise, case.observation)
        except ValueError as error:
            hint = (
                f" A range for one model goes under its name, as free.{name}.KEY. Switch off the "
                "ranges of a model that is left out with free.NAME=null."
                if len(owners) > 1
                else ""
            )
            raise ValueError(f"{name}: {error}{hint}".removeprefix(": ")) from error
    return candidates


@dataclass(frozen=True, kw_only=True)
class Fit(Analyzer):
    """With what parameters could the record be the model, and does any of them fit?

    It runs `fit_model` with the job's noise and observation steps, and returns a `FitResult`.

    Args:
        free: The ranges, as for a `Candidate`; by default the noise level's, from 0 to 1. Those
            under a reference's name are its own.
        joint: Whether the job's records sample one history, and get one result.
        d, delays, ranks, features, n_runs, alpha, max_minutes: As in `fit_model`, by default too.
            The job's embedding is not used.

    Example:
        >>> import numpy as np
        >>> import ordframe as of
        >>> model, rng = of.models.Henon(), np.random.default_rng(0)
        >>> record = of.Series(model.simulate(300, rng=1))
        >>> case = of.analyzers.Case(record=record, reference=model, rng=rng, d=3)
        >>> list(of.analyzers.Fit(n_runs=1000).analyze(case).estimates)
        ['noise.level']
    """

    free: Mapping[str, Any] = field(default_factory=unknown_noise_level)
    d: int | None = None
    delays: Sequence[int] | None = None
    ranks: bool | None = None
    n_runs: int | None = None
    alpha: float = Settings.alpha
    joint: bool = False
    features: Sequence[Any] = ()
    max_minutes: float = MAX_MINUTES

    _usual_runs = FIT_RUNS

    @property
    def takes_all_records(self) -> bool:  # type: ignore[override]
        """If `joint`."""
        return self.joint

    def __post_init__(self) -> None:
        flag("joint", self.joint)
        Options(self.d, self.delays, self.ranks, self._runs(), self.alpha, **self._extras())

    def _extras(self) -> dict[str, Any]:
        return {"features": self.features, "max_minutes": self.max_minutes}

    def _runs(self) -> int:
        return self._usual_runs if self.n_runs is None else self.n_runs

    def applies_to(self, case: Case) -> bool:
        return bool(self._candidates(case))

    def analyze(self, case: Case) -> Result:
        (candidate,) = self._candidates(case).values()
        return fit_model(candidate, list(case.records) or case.record, **self._options(case))

    def _candidates(self, case: Case) -> dict[str, Candidate]:
        own = {name_of_reference(case): case.reference}
        return candidates_among(
            case.references if self.takes_all_references else own, self.free, case
        )

    def _options(self, case: Case) -> dict[str, Any]:
        if (case.d, case.tau) != (Case.d, Case.tau) and self.d is None and self.delays is None:
            warn(
                "Fitting and ranking choose their own patterns, and do not use embedding.d or "
                "embedding.tau. To choose them, set analyzer.d and analyzer.delays."
            )
        own = {name: getattr(self, name) for name in ("d", "delays", "ranks", "alpha")}
        shared = {name: getattr(case, name) for name in ("ties", "cache", "threads", "rng")}
        return own | self._extras() | shared | {"n_runs": self._runs(), "nan_policy": "omit"}


@dataclass(frozen=True, kw_only=True)
class Rank(Fit):
    """Which of the job's models could the record be?

    It runs `rank_models` on the references that are models, and returns a `RankingResult`.

    Args:
        free: The ranges. One under a model's name is its own, and any other is that of all.
        joint: As for `Fit`.
        d, delays, ranks, features, n_runs, alpha, max_minutes: As in `rank_models`.

    Example:
        >>> import numpy as np
        >>> import ordframe as of
        >>> rivals = {"henon": of.models.Henon(), "white": of.models.WhiteNoise()}
        >>> record, rng = of.Series(rivals["henon"].simulate(300, rng=1)), np.random.default_rng(0)
        >>> case = of.analyzers.Case(
        ...     record=record, reference=rivals["henon"], references=rivals, rng=rng
        ... )
        >>> of.analyzers.Rank(free={}, n_runs=1000).analyze(case).best
        'henon'
    """

    takes_all_references = True
    _usual_runs = RANKING_RUNS

    def applies_to(self, case: Case) -> bool:
        if len(self._candidates(case)) < 2:
            raise ValueError(
                "Ranking needs two or more models as references, as in +model@reference.ou=ou "
                "+model@reference.fgn=fgn. For one, use analyzer=fit."
            )
        return True

    def analyze(self, case: Case) -> Result:
        candidates = self._candidates(case)
        if passed_over := [name for name in case.references if name not in candidates]:
            warn(f"Only models are ranked, so {', '.join(passed_over)} is passed over.")
        return rank_models(candidates, list(case.records) or case.record, **self._options(case))
