"""Single beats in the pulse wave of a still wrist, and what they say of each window. Causal."""

from dataclasses import dataclass
from itertools import pairwise
from math import sqrt

import numpy as np

from beatwire import spans
from beatwire.arrays import Bools, Floats, Ints
from beatwire.reference.pulse.canceller import Cleaned
from beatwire.reference.pulse.front_end import Fine, Wrist
from beatwire.reference.pulse.upstrokes import Picker, Upstroke
from beatwire.spec import ppg as spec


@dataclass(frozen=True, slots=True)
class Beat:
    """`follows` says that the interval since the beat before can be trusted."""

    time_s: float
    likeness: float
    follows: bool


@dataclass(frozen=True)
class Heard:
    """For each step: whether beats were sought, those that it settled, and of the beats in its
    window the mean likeness, how many are fine, and their rate, which is 0 if they give none."""

    listening: Bools
    beats: list[list[Beat]]
    likeness: Floats
    fine_beats: Ints
    bpm: Floats

    @property
    def trust(self) -> Floats:
        """How far the beats' rate counts, from 0 to 1."""
        reach = spec.SURE_LIKENESS - spec.DOUBTFUL_LIKENESS
        return np.clip((self.likeness - spec.DOUBTFUL_LIKENESS) / reach, 0, 1) * (self.bpm > 0)


def hear_beats(wrist: Wrist, cleaned: Cleaned) -> Heard:
    """The beats of every run of steps that are still, whole and in use."""
    listening = cleaned.still & wrist.whole & cleaned.gains.any(axis=1)
    gains = np.zeros_like(cleaned.gains)
    gains[listening] = _by_clarity(cleaned.gains[listening], wrist.noise_power[listening])
    fine, count = wrist.fine, len(listening)
    slope = np.einsum("cn,nc->n", fine.slopes, np.repeat(gains, np.diff(fine.edges), axis=0))
    beats: list[list[Beat]] = [[] for _ in range(count)]
    windows, listener = np.zeros((count, 3)), _Listener(fine)
    for first, after in spans.runs(listening).tolist():
        listener.begin(slope, first, after)
        for step in range(first, after):
            beats[step] = listener.hear(step)
            windows[step] = listener.describe_window(wrist.ends[step] / wrist.block_hz)
        beats[after - 1] += listener.end()
    return Heard(listening, beats, windows[:, 0], windows[:, 1].astype(np.int64), windows[:, 2])


def _by_clarity(gains: Floats, noise_power: Floats) -> Floats:
    """Weights in proportion to each channel's power over its noise. The mix is as tall as the
    channels together, however the weights shift from step to step."""
    shares = (gains != 0) / (gains**2 * noise_power + 1e-12)
    height = np.divide(1, np.abs(gains), out=np.zeros_like(gains), where=gains != 0).sum(axis=1)
    return np.asarray(gains * shares * (height / shares.sum(axis=1))[:, None])


def wave_kernel(rate_hz: float) -> Floats:
    """Smooths the slope and takes off its local mean, with no shift in time."""
    reach = round(spec.BASELINE_S * rate_hz)
    offsets = np.arange(-reach, reach + 1)
    bell = np.exp(-0.5 * (offsets / (spec.SMOOTHING_S * rate_hz)) ** 2)
    arch = (reach + 1) ** 2 - offsets**2
    return np.asarray(bell / bell.sum() - arch / arch.sum())


class _Listener:
    """Which way is up, and the shape of a beat, outlast a run."""

    def __init__(self, fine: Fine) -> None:
        self._fine, self._kernel = fine, wave_kernel(fine.rate_hz)
        self._reach = len(self._kernel) // 2
        self._before = round(spec.SHAPE_BEFORE_S * fine.rate_hz)
        self._after = int(spec.SHAPE_AFTER_S * fine.rate_hz)
        self._skew, self._sign = 0.0, 0
        self._shape: Floats | None = None

    def begin(self, slope: Floats, first: int, after: int) -> None:
        """Columns are counted from where the run's first slope reaches the wave."""
        fine = self._fine
        self._origin = int(fine.edges[first])
        self._slope = slope[self._origin : fine.edges[after]]
        self._wave = np.convolve(self._slope, self._kernel)
        self._start_s = fine.start_s + (self._origin - self._reach) / fine.rate_hz
        self._picker = Picker()
        self._window: list[Beat] = []
        self._settled: list[Beat] = []

    def hear(self, step: int) -> list[Beat]:
        start, end = (self._fine.edges[step : step + 2] - self._origin).tolist()
        self._orient(self._wave[start:end])
        self._may_learn = True
        slope = self._slope[start:end]
        least = spec.LEAST_OF_SLOPE * sqrt(slope @ slope / len(slope))
        # The filter has not settled at the start of a run.
        start = max(start - 1, self._reach + self._before + self._reach // 2)
        heights = (self._sign * self._wave[start - 1 : end]).tolist()
        for n in range(1, len(heights) - 1):
            before, height, after = heights[n - 1 : n + 2]
            if height > least and before < height >= after:
                column = start - 1 + n
                offset = (before - after) / (2 * (before - 2 * height + after))
                self._offer(Upstroke(self._time_s(column + offset), height, column))
        if self._picker.is_settled(self._time_s(end - 2)):
            self._settle()
        settled, self._settled = self._settled, []
        return settled

    def end(self) -> list[Beat]:
        self._settle()
        return self._settled

    def describe_window(self, end_s: float) -> tuple[float, int, float]:
        self._window = beats = [b for b in self._window if b.time_s > end_s - spec.WINDOW_S]
        likenesses = [beat.likeness for beat in beats if beat.likeness]
        if len(likenesses) < 2:
            return 0.0, 0, 0.0
        picker = self._picker
        times_s = [beat.time_s for beat in (*beats, picker.pending) if beat]
        span_s = times_s[-1] - times_s[0]
        periods = [(late - early) / picker.period_s for early, late in pairwise(times_s)]
        count = sum(max(1, int(length + 2 - spec.MISSED_PERIODS)) for length in periods)
        bpm = min(60 * count / span_s, spec.HIGHEST_BPM)
        # Breathing can be as fast as the slowest pulse, but it has no skew.
        if span_s < spec.BEATS_SPAN_S or (bpm < spec.LOWEST_BPM and not self._is_skewed()):
            bpm = 0.0
        fine_beats = sum(likeness > spec.FINE_LIKENESS for likeness in likenesses)
        return sum(likenesses) / len(likenesses), fine_beats, bpm

    def _is_skewed(self) -> bool:
        return abs(self._skew) > spec.CLEAR_SKEW

    def _time_s(self, column: float) -> float:
        return self._start_s + column / self._fine.rate_hz

    def _orient(self, wave: Floats) -> None:
        """Blood arrives faster than it leaves, whichever way up the sensor gives it."""
        squares = wave * wave
        if (power := float(squares.sum())) > 0:
            skew = float(squares @ wave) / power / sqrt(power / len(wave))
            self._skew = spec.SKEW_MEMORY * self._skew + skew
        if not self._sign or (self._skew * self._sign < 0 and self._is_skewed()):
            self._sign = 1 if self._skew > 0 else -1
            self._picker, self._shape, self._window = Picker(), None, []

    def _offer(self, upstroke: Upstroke) -> None:
        if self._picker.has_lost_the_pulse(upstroke.time_s):
            self._picker = Picker()
        if self._picker.admits(upstroke):
            self._settle()
            self._picker.pending = upstroke

    def _settle(self) -> None:
        picker = self._picker
        if not (new := picker.pending):
            return
        shape = self._wave[new.column - self._before : new.column + self._after]
        # After a short interval, the start of the shape is still the beat before.
        apart = new.column - picker.last.column if picker.last else len(self._wave)
        likeness = self._learn(shape, max(0, min(2 * self._before - apart, self._before // 2)))
        if picker.usual_height:
            likeness *= min(1, spec.TALLEST * picker.usual_height / new.height)
        follows = False
        if picker.last and self._window:
            interval_s = new.time_s - picker.last.time_s
            periods = interval_s / picker.period_s
            is_usual = abs(periods - 1) < spec.USUAL_CHANGE
            follows = (
                min(likeness, self._window[-1].likeness)
                > (spec.FAIR_LIKENESS if is_usual else spec.FINE_LIKENESS)
                and periods < spec.MISSED_PERIODS
                and interval_s < spec.LONGEST_INTERVAL_S
            )
        picker.accept(new)
        self._window.append(Beat(new.time_s, likeness, follows))
        self._settled.append(self._window[-1])

    def _learn(self, wave: Floats, skipped: int) -> float:
        """The likeness of `wave` to the beats so far: 0 for the first, and otherwise above 0.

        One beat a step teaches the shape, which is all that the board can afford.
        """
        wave, usual = wave / sqrt(wave @ wave), self._shape
        if usual is None:
            self._shape = wave
            return 0.0
        if self._may_learn:
            self._shape, self._may_learn = spec.SHAPE_MEMORY * usual + wave, False
        wave, usual = wave[skipped:], usual[skipped:]
        return max(float(wave @ usual) / sqrt((wave @ wave) * (usual @ usual)), 0.01)
