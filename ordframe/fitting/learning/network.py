"""A small neural network in NumPy.

scikit-learn's cannot be given a loss, and fitting needs ones that learn their own error bars.
"""

import itertools
import math
from collections.abc import Callable
from contextlib import AbstractContextManager

import numpy as np

from ordframe._util.checks import Array

# From a batch's outputs and targets, to the gradient of the loss by the outputs.
Gradient = Callable[[Array, Array], Array]

_BATCH = 128


def one_blas_thread() -> AbstractContextManager[object]:
    """Sums then run in one order, so the numbers do not depend on the machine's cores."""
    import scipy.linalg  # noqa: F401 (its own BLAS must be loaded to be limited)
    import threadpoolctl

    return threadpoolctl.threadpool_limits(1)


class Network:
    """Two hidden layers. It scales its inputs to unit variance."""

    def __init__(
        self,
        inputs: Array,
        targets: Array,
        n_outputs: int,
        gradient: Gradient,
        rng: np.random.Generator,
        *,
        width: int = 64,
        n_steps: int = 3000,
        rate: float = 0.01,
        decay: float = 0.0,
    ) -> None:
        """Trained by Adam (Kingma & Ba 2015), at a rate that rises and then falls to nothing."""
        self._centre, self._spread = inputs.mean(axis=0), inputs.std(axis=0) + 1e-12
        shapes = list(itertools.pairwise([inputs.shape[1], width, width, n_outputs]))
        weights, slopes, mean, square = np.zeros((4, sum((m + 1) * n for m, n in shapes)), "f4")
        self._layers, slope_layers = _as_layers(weights, shapes), _as_layers(slopes, shapes)
        for matrix, bias in self._layers[:-1]:
            matrix[:] = rng.normal(0, len(matrix) ** -0.5, matrix.shape)
            bias[:] = rng.normal(0, 0.5, bias.shape)

        inputs, targets = self._scaled(inputs).astype("f4"), targets.astype("f4")
        for step, rows in enumerate(rng.integers(len(inputs), size=(n_steps, _BATCH)), start=1):
            activations = self._activations(inputs[rows])
            error = gradient(activations.pop(), targets[rows])
            for depth in reversed(range(len(shapes))):
                np.matmul(activations[depth].T, error, out=slope_layers[depth][0])
                error.sum(axis=0, out=slope_layers[depth][1])
                if depth:
                    error = (error @ self._layers[depth][0].T) * (1 - activations[depth] ** 2)
            slopes /= math.sqrt(slopes @ slopes) + 1e-12  # One wild batch then does no harm.
            mean += 0.1 * (slopes - mean)
            square += 0.01 * (slopes * slopes - square)
            pace = rate * min(step / 100, 1 - step / n_steps)
            weights *= 1 - pace * decay
            weights -= pace * mean / (np.sqrt(square) + 1e-8)

    def __call__(self, inputs: Array) -> Array:
        return self._activations(self._scaled(inputs))[-1]

    def _scaled(self, inputs: Array) -> Array:
        return (inputs - self._centre) / self._spread

    def _activations(self, inputs: Array) -> list[Array]:
        found = [inputs]
        for depth, (matrix, bias) in enumerate(self._layers, start=1):
            values = found[-1] @ matrix
            values += bias
            found.append(values if depth == len(self._layers) else np.tanh(values, out=values))
        return found


def _as_layers(flat: Array, shapes: list[tuple[int, int]]) -> list[tuple[Array, Array]]:
    """Each layer's matrix and bias, as views of one array that is updated at once."""
    ends = np.cumsum([(m + 1) * n for m, n in shapes])
    blocks = [
        block.reshape(-1, n) for block, (_, n) in zip(np.split(flat, ends), shapes, strict=False)
    ]
    return [(block[:-1], block[-1]) for block in blocks]
