"""A fit in words, and as a figure."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from ordframe._display import digits, drawing, overview
from ordframe._util.checks import Array
from ordframe.fitting import fit_figure
from ordframe.fitting.estimation.tradeoffs import TradeOff
from ordframe.inference.aspects import Finding
from ordframe.models.base import DynamicalModel
from ordframe.noise import NoiseModel
from ordframe.observe import Step
from ordframe.result import NOT_STORED, Interval, Result

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False)
class Deviance:
    """At each of `values`, the profile deviance. Beyond `threshold` is rejected."""

    values: Array
    excess: Array
    threshold: float
    scale: str


@dataclass(frozen=True, eq=False)
class FitResult(Result):
    """What `fit_model` returns. The mappings go by the candidate's keys.

    Attributes:
        pvalue: That of "some member of this family made the record".
        rejected: Whether it is at most `alpha`. The estimates should then not be interpreted.
        alpha: The confidence level is 1 - alpha.
        estimates: The best values. They are NaN for the `unseen`.
        intervals: The (low, high) that spans the `pieces`.
        pieces: The ranges of values that are not rejected, as rows.
        unseen: The keys that are not identifiable.
        failed_share: The share of the ranges that is invalid, or whose runs failed.
        d, delays, ranks: What was looked at.
        profiles: For each key, the `excess` of the deviance over the least at some `values`, and
            the `threshold` beyond which they are rejected.
        departures: Entry (i, j) is by how many standard deviations pattern j is more common in the
            record than in the best fit, at the i-th delay.
        misfits: A summary of the departures at each delay.
        agreement: For several records, the departure of how often they rise and fall together.
        aspects: A p-value for each aspect of the record, the lowest first: "memory",
            "time_asymmetry", "level_asymmetry", "clustering", "change", and any of your own
            features. They are adjusted for all of them together, so any that is at most `alpha`
            is a misfit. With `ranks` given, there are only the first two.
        findings: For each aspect, the `trait` that departs most: its `departures` by `delays`, in
            standard deviations; the `band` that chance keeps those in; a `size` that does not grow
            with the record; and the same in `words`.
        misfit: What is wrong, in words, if the model is rejected.
        tradeoff: None, or for the two `keys` that most make up for each other, the `combination`
            that is constrained, and its approximate `interval`.
        scores: The normal scores of the start of the record, and of two runs of the best fit.
        details: Notes that call for no action.
        model, noise, observation: Those at the estimates. They are not stored.

    Example:
        >>> import ordframe as of
        >>> record = of.noise.White(0.2).apply(of.models.Henon().simulate(300, rng=1), rng=2)
        >>> henon = of.Candidate(of.models.Henon(), {"noise.level": (0, 1)})
        >>> table = of.fit_model(henon, record, n_runs=1000, rng=0).to_pandas()
        >>> bool(0.1 < table.estimate["noise.level"] < 0.3)
        True
    """

    pvalue: float
    rejected: bool
    alpha: float
    estimates: dict[str, float]
    intervals: dict[str, Interval]
    unseen: tuple[str, ...]
    failed_share: float
    d: int
    delays: tuple[int, ...]
    ranks: bool
    pieces: dict[str, Array] = field(repr=False)
    profiles: dict[str, Deviance] = field(repr=False)
    departures: Array = field(repr=False)
    misfits: Array = field(repr=False)
    agreement: Array | None = field(repr=False)
    model: DynamicalModel = field(repr=False, metadata=NOT_STORED)
    noise: NoiseModel = field(repr=False, metadata=NOT_STORED)
    observation: tuple[Step, ...] = field(repr=False, metadata=NOT_STORED)
    notes: tuple[str, ...] = ()
    aspects: dict[str, float] = field(default_factory=dict)
    findings: dict[str, Finding] = field(default_factory=dict, repr=False)
    misfit: str = field(default="", repr=False)
    tradeoff: TradeOff | None = field(default=None, repr=False)
    scores: Array | None = field(default=None, repr=False)
    details: tuple[str, ...] = field(default=(), repr=False)

    figure_size = (10.5, 8.5)

    @property
    def outcomes(self) -> tuple[str, ...]:  # type: ignore[override]
        """Each estimate and its interval, and then the goodness-of-fit test."""
        names = ("estimates.{}", "intervals.{}.low", "intervals.{}.high")
        return (*(n.format(key) for key in self.estimates for n in names), "pvalue", "rejected")

    def verdict(self) -> str:
        evidence = f"{p_in_words(self)}, α = {self.alpha:g}"
        found = estimates_in_words(self)
        if self.rejected:
            nearest = found and f" It comes nearest at {found}, which should not be interpreted."
            return f"The model does not fit ({evidence}): {self.misfit}.{nearest}"
        confidence = found and f" With {100 * (1 - self.alpha):g}% confidence intervals, {found}."
        seen = "patterns and ranks" if self.ranks else "patterns"
        tradeoff = f" {self.tradeoff.in_words()}" if self.tradeoff else ""
        return (
            f"The model fits, as far as the {seen} show ({evidence}).{confidence}{tradeoff} "
            "Other models may fit too."
        )

    def to_pandas(self) -> pd.DataFrame:
        """A row for each parameter: its estimate, low and high, and whether the fit is rejected."""
        import pandas as pd

        rows = [(value, *self.intervals[key]) for key, value in self.estimates.items()]
        table = pd.DataFrame(
            rows, pd.Index(self.estimates, name="key"), ["estimate", "low", "high"]
        )
        return table.assign(pvalue=self.pvalue, rejected=self.rejected)

    def draw(self, ax: drawing.Axes) -> None:
        fit_figure.draw(self, ax)

    @classmethod
    def draw_many(cls, figure: Any, by_reference: Mapping[str, Sequence[Any]]) -> None:
        keys = list({key: 0 for results in by_reference.values() for key in results[0].estimates})
        first, count = overview.longest(by_reference), len(by_reference)
        checks = [f"fit of {name}".removesuffix(" of ") for name in by_reference]
        axes = overview.panels(figure, [*checks, *keys], first)
        for index, (name, results) in enumerate(by_reference.items()):
            overview.pvalue_points(axes[index], [r.pvalue for r in results], first[0].alpha)
            rows = np.arange(len(results)) + 0.7 * ((index + 0.5) / count - 0.5)
            look, fits = drawing.style(index), np.array([not r.rejected for r in results])
            for ax, key in zip(axes[count:], keys, strict=True):
                if key in results[0].estimates:
                    ends = np.transpose([result.intervals[key] for result in results])
                    best = np.array([result.estimates[key] for result in results])
                    ax.hlines(rows[fits], *ends[:, fits], color=look["color"], lw=1)
                    ax.plot(best[fits], rows[fits], ls="", ms=4, label=drawing.plain(name), **look)
                    ax.plot(best[~fits], rows[~fits], ls="", ms=4, mfc="none", alpha=0.5, **look)
                    curve = results[0].profiles[key]
                    ax.set_xscale(curve.scale)
                    ax.update_datalim([(end, 0) for end in curve.values[[0, -1]]], updatey=False)
                    ax.autoscale(axis="x")
        if count > 1 and keys:
            lines = {line.get_label(): line for ax in axes[count:] for line in ax.lines}
            named = [line for label, line in lines.items() if not label.startswith("_")]
            figure.legend(handles=named, loc="outside right upper", frameon=False)
        overview.explain(
            figure,
            f"Red crosses do not fit (α = {first[0].alpha:g}), and their estimates are hollow. "
            "Lines are confidence intervals.",
        )

    @classmethod
    def summarize_many(cls, results: Sequence[Any]) -> str:
        if len(results) == 1:
            return str(results[0].verdict())
        fitting = [result for result in results if not result.rejected]
        keys = [key for key in results[0].estimates if all(key not in r.unseen for r in fitting)]
        medians = "".join(
            f"; median {key} {np.median([result.estimates[key] for result in fitting]):.2g}"
            for key in (keys if fitting else ())
        )
        which = overview.naming("not", results, lambda result: result.rejected)
        return f"{len(fitting)} of {len(results)} fit{which}{medians}"


def p_in_words(fit: FitResult) -> str:
    return f"p = {digits.pvalue(fit.pvalue, fit.alpha)}"


def estimates_in_words(fit: FitResult) -> str:
    return ", ".join(
        f"{key} = {digits.within(estimate, *fit.intervals[key])}"
        + ("" if fit.rejected else f" ({digits.span(*fit.intervals[key])})")
        for key, estimate in fit.estimates.items()
        if key not in fit.unseen
    )
