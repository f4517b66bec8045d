"""Regresses the motion out of each step, and mixes the PPG channels into one."""

from math import sqrt

from ulab import numpy as np

from beatwire_fw.ppg.blocks import HISTORY
from beatwire_fw.spec import ppg as spec


class Canceller:
    """Its rows are the PPG, the axes, and the axes one block earlier, which allows any phase.

    `gains` are the weights that the PPG channels had in the latest step.
    """

    def __init__(self, lights: int, axes: int, count: int, width: int) -> None:
        size, length = lights + 2 * axes, count + HISTORY
        flat = np.zeros(size * length)
        first_axis, end = lights * length, (lights + axes) * length
        memory = memoryview(flat)
        self._sums, self._axes, self._delayed = (
            memory[:end],
            memory[first_axis : end - 1],
            memory[end + 1 :],
        )
        self._differences = flat[2:end]
        self.rows = rows = flat.reshape((size, length))[:, HISTORY:]
        self._axis_rows = [rows[lights + n] for n in range(axes)]
        self._size, self._g2 = size, float(width * width)
        self._moments = moments = np.zeros((size, size))
        self.gains, self._weights = np.zeros(lights), np.zeros(size)
        self._used = 0
        # What is learnt from in a still step, and into what. The axes would only add noise.
        self._still = rows[:lights], rows[:lights].T, moments[:lights, :lights]
        if axes:
            self._moving = rows, rows.T, moments
            self._motion = moments[lights:, lights:]
            self._diagonal = moments.reshape((size * size,))[lights * (size + 1) :: size + 1]
            self._cross = moments[lights:, :lights]
            self._cross_columns = self._cross.T

    def load(self, sums: np.ndarray) -> None:
        self._sums[:] = memoryview(sums)

    def forget(self) -> None:
        self._used = 0

    def limit_band(self, sums: np.ndarray) -> float:
        """Filter the loaded step, and return its motion in g squared."""
        # Two blocks apart, the difference is a band pass: it has nulls at 0 Hz and at Nyquist.
        self._differences -= sums[:-2]
        power = 0.0
        for row in self._axis_rows:
            power += np.dot(row, row) / len(row)
        return power / self._g2

    def clean(self, used: int, is_moving: bool) -> np.ndarray:
        """The step without motion, from the channels whose bits are set in `used`."""
        if is_moving:
            self._delayed[:] = self._axes
        rows, columns, learnt = self._moving if is_moving else self._still
        self._learn(used, np.dot(rows, columns), learnt)
        gains, weights, moments = self.gains, self._weights, memoryview(self._moments)
        lights = len(gains)
        if is_moving:
            diagonal = self._diagonal
            ridge = spec.RIDGE_SHARE * np.mean(diagonal) + spec.RIDGE_G2 * self._g2
            diagonal += ridge
            coupling = np.dot(np.linalg.inv(self._motion), self._cross)
            diagonal -= ridge
            explained = memoryview(np.dot(self._cross_columns, coupling))
        first = -1
        for light in range(lights):
            gain = 0.0
            power = moments[light * (self._size + 1)] - (
                explained[light * (lights + 1)] if is_moving else 0
            )
            if used >> light & 1 and power > 0:
                gain = 1 / sqrt(power)
                if first < 0:
                    first, first_gain = light, gain
                else:
                    shared = moments[first * self._size + light] - (
                        explained[first * lights + light] if is_moving else 0
                    )
                    if shared * gain * first_gain < spec.INVERTED_CORRELATION:
                        gain = -gain
            gains[light] = gain
            weights[light] = -gain
        if not is_moving:
            return np.dot(weights[:lights], rows)
        memoryview(weights)[lights:] = memoryview(np.dot(coupling, gains))
        return np.dot(weights, rows)

    def _learn(self, used: int, latest: np.ndarray, learnt: np.ndarray) -> None:
        moments = self._moments
        old, new = memoryview(moments), memoryview(latest)
        # After a jolt, or a change of gain or of channels, what was learned would mislead.
        is_valid = used == self._used
        for light in range(len(self.gains)):
            limit = spec.STALE_POWER_RATIO * new[light * (len(latest) + 1)]
            if used >> light & 1 and not old[light * (self._size + 1)] < limit:
                is_valid = False
        self._used = used
        if is_valid:
            moments *= spec.MOTION_MEMORY
        else:
            moments[:] = 0
        learnt += latest
