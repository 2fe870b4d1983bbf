"""A classifier among rival models, and the error rates of its scores.

A model's margin is its log odds against its best rival. The model is rejected if the record's
margin is lower than its own runs reach, at the places in its ranges where it is most easily
mistaken for a rival. So the p-value holds wherever the truth lies, if the search finds them.
"""

import itertools
import math
from collections.abc import Sequence

import numpy as np

from ordframe._display.progress import track
from ordframe._util.checks import Array
from ordframe._util.streams import stream
from ordframe.fitting.learning.directions import Directions
from ordframe.fitting.learning.network import Network
from ordframe.fitting.reference_table import Bank

_BANK_RUNS_PER_SUSPECT = 128
_FINALISTS = 2
_FINAL_RUNS = 20  # Over alpha.


class Contest:
    def __init__(self, banks: Sequence[Bank], alpha: float, seed: int) -> None:
        self._rng = stream(seed, "classifier")
        taught = [(b.places[: b.n_training], b.features[: b.n_training]) for b in banks]
        self._directions = Directions(taught, 2 * len(banks), self._rng)
        usual = [self._directions(features) for _, features in taught]
        mistaken = [rows[:0] for rows in usual]
        self._train(usual, mistaken)
        # A corner that a bank hardly visits can fool the classifier badly, and would then set the
        # bar for every record. So it is shown such places first; more unknowns hide more of them.
        n_lessons = min(3, math.ceil(max(bank.places.shape[1] for bank in banks) / 3))
        for lesson in track(range(n_lessons), "hard cases", n_lessons):
            for index, bank in enumerate(banks):
                if bank.places.size:
                    features = self._runs_at(
                        bank, self._suspects(index, bank, 4), 2, f"lesson {lesson}"
                    )
                    hardest = np.argsort(self.margins(features)[:, index])[: len(features) // 2]
                    found = self._directions(features[hardest])
                    mistaken[index] = np.vstack([mistaken[index], found[~np.isnan(found[:, 0])]])
            self._train(usual, mistaken)
        rivals = track(enumerate(banks), "hardest cases", len(banks))
        self._nulls = [self._hardest_cases(index, bank, alpha) for index, bank in rivals]

    @property
    def nbytes(self) -> int:
        return sum(null.nbytes for nulls in self._nulls for null in nulls)

    def margins(self, features: Array) -> Array:
        """A column for each model."""
        inputs = self._directions(features)
        scores = np.mean([network(inputs) for network in self._networks], axis=0)
        second, first = np.sort(scores, axis=1)[:, -2:].T
        return scores - np.where(scores == first[:, None], second[:, None], first[:, None])

    def pvalues(self, features: Array) -> Array:
        """A column for each model. The likeliest one is never rejected."""
        columns = []
        for margins, nulls in zip(self.margins(features).T, self._nulls, strict=True):
            ranks = [
                (np.searchsorted(null, margins, "right") + 1) / (null.size + 1) for null in nulls
            ]
            columns.append(np.where(margins >= 0, 1.0, np.max(ranks, axis=0)))
        return np.column_stack(columns)

    def _train(self, usual: list[Array], mistaken: list[Array]) -> None:
        """Every model weighs the same, and its mistaken runs make up a fifth of that."""
        size, inputs = max(map(len, usual)), []
        for rows, hard in zip(usual, mistaken, strict=True):
            for part, count in ((rows, size), (hard if len(hard) else rows, size // 4)):
                inputs.append(part[np.arange(count) % len(part)])
        labels = np.eye(len(usual)).repeat(size + size // 4, axis=0)
        self._networks = [
            Network(
                np.vstack(inputs),
                labels,
                len(usual),
                _cross_entropy,
                self._rng,
                n_steps=2000,
                decay=0.3,
            )
            for _ in range(2)
        ]

    def _suspects(self, index: int, bank: Bank, multiple: int = 1) -> Array:
        """The places of the bank's most mistaken runs, and the corners next to them."""
        held_out = np.s_[bank.n_training :]
        count = multiple * min(32, math.ceil(len(bank.places) / _BANK_RUNS_PER_SUSPECT / 2))
        order = np.argsort(self.margins(bank.features[held_out])[:, index], kind="stable")
        lowest = bank.places[held_out][order[:count]]
        if (k := lowest.shape[1]) <= 3:
            return np.vstack([lowest, list(itertools.product((0.0, 1.0), repeat=k))])
        return np.vstack([lowest, np.unique(lowest.round(), axis=0)])

    @staticmethod
    def _runs_at(bank: Bank, places: Array, n_runs: int, purpose: str) -> Array:
        return bank.simulator.features(places.repeat(n_runs, axis=0), purpose)

    def _hardest_cases(self, index: int, bank: Bank, alpha: float) -> list[Array]:
        """Sorted margins of the model's runs: over all its ranges, and at each worst place."""
        overall = np.sort(self.margins(bank.features[bank.n_training :])[:, index])
        if not bank.places.size:
            return [overall]

        def tried(places: Array, n_runs: int) -> list[Array]:
            features = self._runs_at(bank, places, n_runs, f"{n_runs} runs a place")
            rows = self.margins(features)[:, index].reshape(len(places), n_runs)
            return [np.sort(row[~np.isnan(row)]) for row in rows]

        def worst(places: Array, n_runs: int, count: int) -> Array:
            lows = [
                row.mean() - 1.5 * row.std() if row.size > n_runs / 2 else np.inf
                for row in tried(places, n_runs)
            ]
            return places[np.argsort(lows, kind="stable")[:count]]

        suspects = self._suspects(index, bank)
        finalists = worst(worst(suspects, 10, max(4, len(suspects) // 6)), 50, _FINALISTS)
        nulls = tried(finalists, round(_FINAL_RUNS / alpha) - 1)
        return [overall, *(null for null in nulls if null.size >= 2 / alpha)]


def _cross_entropy(outputs: Array, labels: Array) -> Array:
    odds = np.exp(outputs - outputs.max(axis=1, keepdims=True))
    return odds / odds.sum(axis=1, keepdims=True) - labels
