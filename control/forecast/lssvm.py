"""Least-squares support vector regression with an RBF kernel: training is one linear system."""

import numpy as np

from .history import Array

_JITTER = 1e-7


def squared_distances(left: Array, right: Array) -> Array:
    distances: Array = (left**2).sum(1)[:, None] + (right**2).sum(1) - 2 * left @ right.T
    return np.maximum(distances, 0.0)


class Lssvm:
    """Minimises |w|² + Σ gamma·error², for each column of `targets`. `gammas` has one value per sample.

    With more samples than `most_vectors`, an evenly spread few are the support vectors and all are fitted
    (the fixed-size LSSVM), so that the cost grows only linearly with the samples.
    """

    def __init__(self, inputs: Array, targets: Array, gammas: Array, width: float, most_vectors: int) -> None:
        count = min(most_vectors, len(inputs))
        self._vectors = inputs[np.linspace(0, len(inputs) - 1, count).astype(int)]
        self._width = width
        design = self._design(inputs)
        weighted = design.T * gammas
        system = weighted @ design
        system[:count, :count] += self._design(self._vectors)[:, :count] + _JITTER * np.eye(count)
        self._weights = np.linalg.solve(system, weighted @ targets)
        self.residuals: Array = targets - design @ self._weights

    def _design(self, inputs: Array) -> Array:
        kernel = np.exp(squared_distances(inputs, self._vectors) / (-2 * self._width**2))
        return np.column_stack([kernel, np.ones(len(inputs))])

    def predict(self, inputs: Array) -> Array:
        predicted: Array = self._design(inputs) @ self._weights
        return predicted
