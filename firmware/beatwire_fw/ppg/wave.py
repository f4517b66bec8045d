"""The slope of the pulse at about 25 Hz: which way is up, where it peaks, and each peak's shape."""

from math import sqrt

from ulab import numpy as np

from beatwire_fw.spec import ppg as spec
from beatwire_fw.spec.events import TICKS_PER_S


class Wave:
    """Columns count from the start of a run. The wave is the slope times `sign`, so upright."""

    def __init__(self, lights: np.ndarray, contacts: list, millihertz: int) -> None:
        """`lights` is a view of the PPG's samples, which end with the step at each `add`."""
        self._lights, self._contacts = list(lights), contacts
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
        # One beat a step teaches the shape.
        self._may_learn = False

    def restart(self) -> None:
        self._values[:] = 0
        self._end = 0

    def add(self, gains: np.ndarray, first: int, end: int, end_ticks: int) -> list:
        """Take the samples from `first` to `end`. Returns each peak as ticks, height and column."""
        width, reach, values = self._width, self._reach, self._values
        fresh, spare = end // width - first // width, end % width
        slope = self._mix(gains, fresh, spare)
        memory = memoryview(values)
        memory[:-fresh] = memory[fresh:]
        values[-fresh:] = 0
        tail = values[-fresh - 2 * reach :]
        tail += np.convolve(slope, self._kernel)
        least = spec.LEAST_OF_SLOPE * sqrt(np.dot(slope, slope) / fresh)
        self._orient(tail[:fresh])
        self._may_learn = True

        # The filter has not settled at the start of a run.
        column = max(self._end - 1, reach + self._before + reach // 2)
        self._end += fresh
        self._ticks = end_ticks - round((reach * width + spare + 0.5) * self._sample_ticks)
        heights = iter(values[column - 1 - self._end - 2 * reach : -2 * reach])
        peaks = []
        before, height = next(heights), next(heights)
        for after in heights:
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
        before, usual = self._before, self._shape
        at = column + len(self._values) - self._end - 2 * self._reach
        wave = own = self._values[at - before : at + self._after]
        if usual is None:
            self._shape = wave / sqrt(np.dot(wave, wave))
            return 0
        # After a short interval, the start of the shape is still the beat before.
        first, other = 2 * before - column + last_column, usual
        if first > 0:
            first = min(first, before // 2)
            own, other = wave[first:], usual[first:]
        likeness = np.dot(own, other) / sqrt(np.dot(own, own) * np.dot(other, other))
        if self._may_learn:
            self._may_learn = False
            usual *= spec.SHAPE_MEMORY
            usual += wave / sqrt(np.dot(wave, wave))
        return likeness if likeness > 0.01 else 0.01

    def _mix(self, gains: np.ndarray, fresh: int, spare: int) -> np.ndarray:
        """Weights go by each channel's power over its noise. The mix is as tall as the channels
        together, however the weights shift from step to step."""
        width, height, total, scale = self._width, 0.0, 0.0, 0.0
        for gain, light, contact in zip(gains, self._lights, self._contacts):
            if gain:
                end = len(light) - spare
                sums = light[end - (fresh + 1) * width : end].reshape((fresh + 1, width))
                sums = np.sum(sums, axis=1)
                share = 1 / ((gain * contact.noise) ** 2 + 1e-12)
                height, total = height + 1 / abs(gain), total + share
                if not scale:
                    mixed, scale = sums, gain * share
                else:
                    sums *= gain * share / scale
                    mixed += sums
        slope = mixed[1:] - mixed[:-1]
        slope *= (self.sign or 1) * scale * height / total
        return slope

    def _orient(self, wave: np.ndarray) -> None:
        """Blood arrives faster than it leaves, whichever way up the sensor gives it."""
        power = np.dot(wave, wave)
        if power > 0:
            skew = np.dot(wave * wave, wave) / power / sqrt(power / len(wave))
            self.skew = spec.SKEW_MEMORY * self.skew + skew
        sign = self.sign or 1
        if self.skew <= (-spec.CLEAR_SKEW if self.sign else 0):
            sign, self.skew, self._shape = -sign, -self.skew, None
            self._values *= -1
        self.sign = sign
