"""A peak of the squared slope, and the R peak that is measured beside it."""

from math import acos, log, pi, sqrt

from ulab import numpy as np

from beatwire_fw.ecg.filters import sample_count
from beatwire_fw.ecg.front_end import FrontEnd
from beatwire_fw.spec import ecg as spec


class Peak:
    """It has its own copy of the signal around it, and is used again once it has been judged."""

    def __init__(self, shape_samples: int, wave_samples: int, lead_samples: int) -> None:
        self.shape = np.zeros(shape_samples)
        # The wave around the QRS comes after a lead, which holds the P wave.
        self.samples = np.zeros(lead_samples + wave_samples)
        self.slope, self.whole = memoryview(self.shape), memoryview(self.samples)
        self.wave = self.whole[lead_samples:]
        # The steepest sample's number in the stream, and its cell's in the stretch.
        self.index = self.cell = 0
        self.rises = self.has_twin = self.is_discounted = self.is_stray = False
        self.norm = self.height = self.background = self.evidence = self.pitch_hz = 0.0
        # For a stray, its best link to an earlier one: the score, the interval and that mate.
        self.link: tuple | None = None

    def likeness(self, other: "Peak") -> float:
        return np.dot(self.shape, other.shape) / (self.norm * other.norm)


class Gauge:
    """Cuts peaks out of the front end, and measures them on the low-passed ECG at its full rate."""

    def __init__(self, front: FrontEnd, rate_hz: float) -> None:
        self._front = front
        self.lag = sample_count(spec.SLOPE_LAG_S, rate_hz)
        self.reach = sample_count(spec.SHAPE_REACH_S, rate_hz / front.step)
        self._search = sample_count(spec.PEAK_SEARCH_S, rate_hz)
        self._baseline = sample_count(spec.BASELINE_S, rate_hz)
        self._lead = sample_count(spec.P_LEAD_S, rate_hz) - self._baseline
        self._p_wave = sample_count(spec.P_WAVE_S, rate_hz), sample_count(spec.P_STEP_S, rate_hz)
        margin = sample_count(spec.CELL_MARGIN_S, rate_hz / front.step)
        # Where the steepest slope is sought: within any cell, and around a top one.
        self._cells = [
            _scratch(front.cell + 2 * lead) + (lead, front.cell + 2 * lead) for lead in (0, margin)
        ]
        self._moved = _scratch(2 * self.reach + 1)
        self._hz_per_radian = rate_hz / (2 * pi * front.step)
        self._searched = _scratch(2 * self._search + 1)
        self._area = sample_count(spec.AREA_S, rate_hz)
        self._summed, self._area_s = _scratch(self._area), self._area / rate_hz
        self._usually_up: bool | None = None
        self._votes = 0
        self.spare: Peak | None = None
        self._shape_root = sqrt(2 * self.reach + 1)

    def cut(self, cell: int, is_top: bool, origin: int, earliest: int, floor: float) -> Peak | None:
        """The peak of a cell of the front end, whose first sample is number `origin`.

        None if it lies before `earliest`, or if a cell that is no top has only a peak's flank.
        """
        front, reach, half = self._front, self.reach, self._search + self._baseline
        near, memory, lead, count = self._cells[is_top]
        slope, first = front.slope, cell * front.cell - lead
        memory[:] = slope[first : first + count]
        at, down = first + np.argmax(near), first + np.argmin(near)
        middle, lowest = slope[at], slope[down]
        if middle < -lowest:
            at, middle = down, lowest
        index = origin + at * front.step
        if index < earliest:
            return None
        peak = self.spare = self.spare or Peak(2 * reach + 1, 2 * half + 1, self._lead)
        shape, first, after = peak.shape, at - reach, at + reach + 1
        peak.slope[:] = slope[first:after]
        if not is_top and np.argmax(abs(shape)) != reach:
            return None
        self.spare, peak.index = None, index
        peak.height = log((sqrt(np.dot(shape, shape)) + floor) / self._shape_root)
        # The shape is centred between samples, so that it does not depend on where they fall.
        earlier, later, twice = slope[at - 1], slope[at + 1], middle + middle
        bend = (earlier + later) / twice if middle else 1.0
        peak.pitch_hz = 0.0
        if bend < 1:
            peak.pitch_hz = (acos(bend) if bend > -1 else pi) * self._hz_per_radian
            # Twice the distance to the parabola's top.
            shift, side = (later - earlier) / (twice * (1 - bend)), 1
            if shift < 0:
                shift, side = -shift, -1
            moved, memory = self._moved
            memory[:] = slope[first + side : after + side]
            if shift < 1:
                moved *= shift / (2 - shift)
            shape += moved
        peak.norm = sqrt(np.dot(shape, shape)) + floor
        peak.rises = middle > 0
        peak.has_twin = peak.is_discounted = False
        at = at * front.step - self.lag
        peak.whole[:] = front.wave[at - half - self._lead : at + half + 1]
        return peak

    def is_step(self, peak: Peak) -> bool:
        wave, search, baseline = peak.wave, self._search, self._baseline
        searched = wave[baseline:-baseline]
        return abs(wave[-1 - search] - wave[search]) > spec.EDGE_STEP * (
            max(searched) - min(searched)
        )

    def measure(self, peak: Peak) -> tuple:
        """The R peak's offset from `peak.index` in samples, its amplitude and the QRS area."""
        wave, reach = peak.wave, self._baseline
        searched, memory = self._searched
        memory[:] = wave[reach:-reach]
        top, bottom = np.argmax(searched), np.argmin(searched)
        baseline = (wave[top] + wave[top + 2 * reach]) / 2
        other = (wave[bottom] + wave[bottom + 2 * reach]) / 2
        up, down = memory[top] - baseline, other - memory[bottom]
        if not self._points_up(up, down):
            top, baseline, up = bottom, other, -down
        self._measured, self._top = peak, top
        # The controlled spline's derivative runs straight from one difference to the next.
        at = top + reach
        value = wave[at]
        rise, fall = value - wave[at - 1], value - wave[at + 1]
        shift = 0.0
        if 0 < top < 2 * self._search:
            shift = rise / (rise + fall) - 0.5
            up += shift * (rise - fall) / 4
        summed, memory = self._summed
        at -= self._area >> 1
        memory[:] = wave[at : at + self._area]
        area = (np.mean(summed) - baseline) * self._area_s
        return top - self._search - self.lag + shift, up, area

    def p_slope(self) -> np.ndarray:
        """The slope where the P wave would be, of the beat that has just been measured."""
        samples, first, (length, step) = self._measured.samples, self._top, self._p_wave
        return samples[first + step : first + length] - samples[first : first + length - step]

    def _points_up(self, up: float, down: float) -> bool:
        """Keeping to one polarity stops a biphasic QRS from being timed now at R, now at S."""
        is_up = self._usually_up
        if is_up is None:
            is_up = self._usually_up = up > down
        usual, other = (up, down) if is_up else (down, up)
        if other <= usual * spec.POLARITY_VOTE_RATIO:
            self._votes -= self._votes > 0
            return is_up
        self._votes += 1
        if self._votes == spec.POLARITY_VOTES:
            self._usually_up, self._votes = not is_up, 0
        return is_up != (other > usual * spec.POLARITY_RATIO)


def _scratch(count: int) -> tuple:
    array = np.zeros(count)
    return array, memoryview(array)
