"""The slope of the pulse at about 25 Hz: which way is up, where it peaks, and each peak's shape."""

from math import sqrt

from ulab import numpy as np

from beatwire_fw.spec import ppg as spec
from beatwire_fw.spec.events import TICKS_PER_S


class Wave:
    """Columns count from the start of a run. `sign` makes upstrokes positive."""

    def __init__(self, lights: np.ndarray, contacts: list, millihertz: int) -> None:
        """`lights` is a view of the PPG's samples, which end with the step at each `add`."""
        self._lights, self._contacts = lights, contacts
        self._width = width = (millihertz + spec.WAVE_MILLIHERTZ // 5) // spec.WAVE_MILLIHERTZ
        rate_hz = millihertz / (1000 * width)
        self._sample_ticks = TICKS_PER_S * 1000 / millihertz
        self._reach = reach = round(spec.BASELINE_S * rate_hz)
        squares = np.arange(-reach, reach + 1, dtype=np.float) ** 2
        bell = np.exp(squares * (-0.5 / (spec.SMOOTHING_S * rate_hz) ** 2))
        arch = squares - (reach + 1) ** 2
        self._kernel = bell / np.sum(bell) - arch / np.sum(arch)
        self._before = round(spec.SHAPE_BEFORE_S * rate_hz)
        self._after = int(spec.SHAPE_AFTER_S * rate_hz)
        # A step, a pending beat before it, and the filter's tail, which the next step completes.
        self._values = np.zeros(int((2 * spec.STEP_S + 0.3) * rate_hz) + 2 * reach)
        self._shape: np.ndarray | None = None
        self.skew, self.sign = 0.0, 0
        self._end = 0

    def restart(self) -> None:
        self._values[:] = 0
        self._end = 0

    def add(self, gains: np.ndarray, first: int, end: int, end_ticks: int) -> list:
        """Take the samples from `first` to `end`. Returns each peak as ticks, height and column."""
        width, reach, values = self._width, self._reach, self._values
        fresh, spare = end // width - first // width, end % width
        mixed = np.dot(self._by_clarity(gains), self._lights)
        sums = mixed[len(mixed) - spare - (fresh + 1) * width : len(mixed) - spare]
        if width > 1:
            sums = np.sum(sums.reshape((fresh + 1, width)), axis=1)
        memory = memoryview(values)
        memory[:-fresh] = memory[fresh:]
        values[-fresh:] = 0
        tail = values[-fresh - 2 * reach :]
        slope = np.diff(sums)
        tail += np.convolve(slope, self._kernel)
        least = spec.LEAST_OF_SLOPE * sqrt(np.dot(slope, slope) / fresh)
        self._orient(tail[:fresh])

        # The filter has not settled at the start of a run.
        column = max(self._end - 1, reach + self._before + reach // 2)
        self._end += fresh
        self._ticks = end_ticks - round((reach * width + spare + 0.5) * self._sample_ticks)
        heights = (values[column - 1 - self._end - 2 * reach : -2 * reach] * self.sign).tolist()
        peaks = []
        before, height = heights[:2]
        for after in heights[2:]:
            if height > least and before < height >= after:
                offset = (before - after) / (2 * (before - 2 * height + after))
                peaks.append((self.ticks(column - self._end + offset), height, column))
            before, height = height, after
            column += 1
        return peaks

    def ticks(self, columns: float) -> int:
        """The time that lies `columns` after the end of what is complete."""
        return self._ticks + round(columns * self._width * self._sample_ticks)

    def likeness(self, column: int, last_column: int) -> float:
        """Of a beat to those before it: 0 for the first, and otherwise above 0."""
        at = column + len(self._values) - self._end - 2 * self._reach
        wave, usual = self._values[at - self._before : at + self._after], self._shape
        wave = wave / sqrt(np.dot(wave, wave))
        if usual is None:
            self._shape = wave
            return 0
        # After a short interval, the start of the shape is still the beat before.
        first = min(2 * self._before - column + last_column, self._before // 2)
        own, other = (wave[first:], usual[first:]) if first > 0 else (wave, usual)
        likeness = np.dot(own, other) / sqrt(np.dot(own, own) * np.dot(other, other))
        usual *= spec.SHAPE_MEMORY
        usual += wave
        return max(likeness, 0.01)

    def _by_clarity(self, gains: np.ndarray) -> np.ndarray:
        """Weights in proportion to each channel's power over its noise. The mix is as tall as the
        channels together, however the weights shift from step to step."""
        weights, height, total = [], 0.0, 0.0
        for gain, contact in zip(gains, self._contacts):
            share = 0.0
            if gain:
                share = 1 / ((gain * contact.noise) ** 2 + 1e-12)
                height += 1 / abs(gain)
            total += share
            weights.append(gain * share)
        return np.array(weights) * (height / total)

    def _orient(self, wave: np.ndarray) -> None:
        """Blood arrives faster than it leaves, whichever way up the sensor gives it."""
        power = np.dot(wave, wave)
        if power > 0:
            skew = np.dot(wave * wave, wave) / power / sqrt(power / len(wave))
            self.skew = spec.SKEW_MEMORY * self.skew + skew
        if not self.sign or self.skew * self.sign < -spec.CLEAR_SKEW:
            self.sign, self._shape = 1 if self.skew > 0 else -1, None
