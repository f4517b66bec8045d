"""The ECG's variance over one and three cycles.

It is put together from each cell's own mean and variance, since a sum of squares less a squared
sum cancels to nothing in float32.
"""

from ulab import numpy as np


class VarianceWindow:
    def __init__(self, cycle_cells: int) -> None:
        self._cycle_cells = cycle_cells
        self._means = memoryview(np.zeros(3 * cycle_cells))
        self._deviations = memoryview(np.zeros(3 * cycle_cells))
        self._count = 0

    def add(self, cell: np.ndarray) -> tuple | None:
        """The two variances, once three cycles of cells have been added."""
        count = self._count
        self._means[count], self._deviations[count] = np.mean(cell), np.std(cell)
        self._count = count = count + 1
        if count < 3 * self._cycle_cells:
            return None
        return self._over(self._cycle_cells, len(cell)), self._over(count, len(cell))

    def _over(self, cell_count: int, cell_samples: int) -> float:
        means, samples = np.frombuffer(self._means[-cell_count:]), cell_count * cell_samples
        deviations = np.frombuffer(self._deviations[-cell_count:])
        within = np.dot(deviations, deviations) / cell_count
        return (within + np.std(means) ** 2) * samples / (samples - 1)
