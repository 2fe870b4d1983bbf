"""Summary statistics that are learnt: an estimate of each parameter (Fearnhead & Prangle 2012)."""

import numpy as np

from ordframe._util.checks import Array
from ordframe.fitting.learning.directions import Directions
from ordframe.fitting.learning.network import Network

_N_NETWORKS = 2  # They err differently, so their mean is nearer the best estimate than either.
_WIDTH, _DECAY = 64, 0.1  # Ample for some twenty inputs. The decay keeps their noise out.
# Training takes so many steps for each parameter, counting from two to four of them. It passes over
# a small table's runs only some 60 times, or it would learn them by heart.
_STEPS_PER_PARAMETER, _COUNTED_PARAMETERS, _FEWEST_STEPS = 1500, (2, 4), 400
# A parameter is identifiable if the features explain this share of its variance, and this many
# times what they would by chance.
_VISIBLE, _CLEAR_OF_CHANCE = 0.01, 10
# Where two far values look alike, as a and -a may, the distance from mid-range is a second target.
# It is kept if it explains so much more than a polynomial of the first estimate does.
_FOLD_GAIN, _POLYNOMIAL_TERMS = 0.1, 7
FOLD_WEIGHT = 0.1  # In the loss, since it is seldom needed.
# These give u and u² about mean 0 and variance 1, for u uniform from -1 to 1.
_LINEAR_SCALE, _SQUARE_SCALE, _SQUARE_MEAN = 1.7, 3.3, 1.1
TAILS = 30  # Student's degrees of freedom in the loss, so that a freak run counts for less.
_LOG_ERROR_LIMITS = (-8, 3)  # Keep the first steps of training from overflowing.


class Summary:
    """Estimates of the parameters that the features bear on. `seen` marks those parameters."""

    def __init__(
        self,
        training: tuple[Array, Array],
        calibration: tuple[Array, Array],
        rng: np.random.Generator,
    ) -> None:
        """Each set is its parameter points and its features."""
        points, features = training
        k = points.shape[1]
        self._directions = Directions([training], k, rng)
        # Runs that pile up on the ends of the ranges would flatten the estimates there.
        inner = ((points > 0) & (points < 1)).all(axis=1)
        inputs, targets = self._directions(features[inner]), _targets(points[inner])
        sizes = {"width": _WIDTH, "n_steps": training_steps(points[inner])}
        self._networks = [
            Network(
                inputs, targets, 2 * targets.shape[1], summary_gradient, rng, decay=_DECAY, **sizes
            )
            for _ in range(_N_NETWORKS)
        ]
        self._kept = np.arange(2 * k)
        found, targets = self(calibration[1]), _targets(calibration[0])
        explained = 1 - np.var(targets - found, axis=0) / np.var(targets, axis=0)
        folds = np.zeros(k, bool)
        for j in range(k):
            powers, target = np.vander(found[:, j], _POLYNOMIAL_TERMS), targets[:, k + j]
            left = target - powers @ np.linalg.lstsq(powers, target)[0]
            folds[j] = explained[k + j] - (1 - left.var() / target.var()) > _FOLD_GAIN
        visible = explained[:k] > max(_VISIBLE, _CLEAR_OF_CHANCE / len(found))
        self._kept, self.seen = np.flatnonzero([*visible, *folds]), visible | folds

    def __call__(self, features: Array) -> Array:
        inputs = self._directions(features)
        return np.mean([network(inputs)[:, self._kept] for network in self._networks], axis=0)


def training_steps(points: Array) -> int:
    n_runs, k = points.shape
    wanted = _STEPS_PER_PARAMETER * int(np.clip(k, *_COUNTED_PARAMETERS))
    return min(wanted, max(n_runs // 2, _FEWEST_STEPS))


def _targets(points: Array) -> Array:
    centred = 2 * points - 1
    return np.hstack([_LINEAR_SCALE * centred, _SQUARE_SCALE * centred**2 - _SQUARE_MEAN])


def summary_gradient(outputs: Array, targets: Array) -> Array:
    """Of Student's negative log likelihood. The outputs are estimates, and then their log errors.

    With its own error, an estimate is made sharp wherever it can be.
    """
    k = targets.shape[1]
    precision = np.exp(-outputs[:, k:].clip(*_LOG_ERROR_LIMITS))
    z = (outputs[:, :k] - targets) * precision
    weighted = (TAILS + 1) * z / (TAILS + z * z)
    gradient = np.hstack([weighted * precision, 1 - weighted * z])
    gradient.reshape(len(z), 2, 2, -1)[:, :, 1] *= FOLD_WEIGHT
    return gradient
