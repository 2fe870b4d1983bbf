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
Layers = list[tuple[Array, Array]]  # Each one's matrix and bias.

_BATCH = 128  # Smaller ones spend their time in Python, and larger ones take too few steps.
_LEARNING_RATE = 0.01  # Ten times Adam's usual one, since there are only thousands of steps.
_WARM_UP_STEPS = 100  # Until then Adam's averages hold too few gradients.
_MEAN_MEMORY, _SQUARE_MEMORY = 0.1, 0.01  # Each step's share of Adam's two averages.
_BIAS_SPREAD = 0.5  # So that the units do not all bend at the inputs' mean.
_TINY, _TINY_GRADIENT = 1e-12, 1e-8  # Keep a constant input, or an idle weight, from dividing by 0.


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
        width: int,
        n_steps: int,
        decay: float,
    ) -> None:
        """Trained by Adam (Kingma & Ba 2015), at a rate that rises and then falls to nothing."""
        self._centre, self._spread = inputs.mean(axis=0), inputs.std(axis=0) + _TINY
        shapes = list(itertools.pairwise([inputs.shape[1], width, width, n_outputs]))
        weights = np.zeros(sum((m + 1) * n for m, n in shapes), "f4")
        slopes, mean, square = (
            np.zeros_like(weights),
            np.zeros_like(weights),
            np.zeros_like(weights),
        )
        self._layers, slope_layers = as_layers(weights, shapes), as_layers(slopes, shapes)
        for matrix, bias in self._layers[:-1]:
            matrix[:] = rng.normal(0, 1 / math.sqrt(len(matrix)), matrix.shape)
            bias[:] = rng.normal(0, _BIAS_SPREAD, bias.shape)

        inputs, targets = self._scaled(inputs), targets.astype("f4")
        for step, rows in enumerate(rng.integers(len(inputs), size=(n_steps, _BATCH)), start=1):
            backpropagate(self._layers, inputs[rows], targets[rows], gradient, slope_layers)
            slopes /= math.sqrt(slopes @ slopes) + _TINY  # One wild batch then does no harm.
            mean += _MEAN_MEMORY * (slopes - mean)
            square += _SQUARE_MEMORY * (slopes * slopes - square)
            pace = _LEARNING_RATE * min(step / _WARM_UP_STEPS, 1 - step / n_steps)
            weights *= 1 - pace * decay
            weights -= pace * mean / (np.sqrt(square) + _TINY_GRADIENT)

    def __call__(self, inputs: Array) -> Array:
        return activations(self._layers, self._scaled(inputs))[-1].astype(float)

    def _scaled(self, inputs: Array) -> Array:
        return ((inputs - self._centre) / self._spread).astype("f4")


def activations(layers: Layers, inputs: Array) -> list[Array]:
    """The inputs, and then each layer's outputs."""
    found = [inputs]
    for depth, (matrix, bias) in enumerate(layers, start=1):
        values = found[-1] @ matrix
        values += bias
        found.append(values if depth == len(layers) else np.tanh(values, out=values))
    return found


def backpropagate(
    layers: Layers, inputs: Array, targets: Array, gradient: Gradient, slopes: Layers
) -> None:
    """Fills `slopes` with the gradient of the batch's summed loss by each weight."""
    *given, outputs = activations(layers, inputs)
    error = gradient(outputs, targets)
    for depth in reversed(range(len(layers))):
        np.matmul(given[depth].T, error, out=slopes[depth][0])
        error.sum(axis=0, out=slopes[depth][1])
        if depth:
            error = (error @ layers[depth][0].T) * (1 - given[depth] ** 2)


def as_layers(flat: Array, shapes: list[tuple[int, int]]) -> Layers:
    """Each layer's matrix and bias, as views of one array that is updated at once."""
    ends = np.cumsum([(m + 1) * n for m, n in shapes])
    blocks = [
        block.reshape(-1, n) for block, (_, n) in zip(np.split(flat, ends), shapes, strict=False)
    ]
    return [(block[:-1], block[-1]) for block in blocks]
