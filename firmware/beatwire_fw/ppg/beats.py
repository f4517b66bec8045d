"""Picks beats among the upstrokes of the wave, and sums up those of each window."""

from ulab import numpy as np

from beatwire_fw.ppg.wave import Wave
from beatwire_fw.spec import ppg as spec
from beatwire_fw.spec.events import TICKS_PER_S

_REFRACTORY = round(spec.REFRACTORY_S * TICKS_PER_S)
_ECHO = round(spec.ECHO_S * TICKS_PER_S)
_LONGEST_PERIOD = round(spec.LONGEST_PERIOD_S * TICKS_PER_S)
_LONGEST_INTERVAL = round(spec.LONGEST_INTERVAL_S * TICKS_PER_S)


class Beats:
    """`settled` collects each beat as ticks, likeness and whether it follows the one before.

    Of the latest window, `likeness` is the mean, `fine` counts the fine beats, and `bpm` is their
    rate, or 0. `run` counts the steps since the last one in which no beats were sought.
    """

    def __init__(self, wave: Wave) -> None:
        self._wave = wave
        self.settled: list = []
        self._pending: tuple | None = None
        self.stop()

    def stop(self) -> None:
        self._settle()
        self._window: list = []
        self.run = self.fine = 0
        self.likeness = self.bpm = 0.0

    def hear(self, gains: np.ndarray, first: int, end: int, end_ticks: int) -> None:
        wave = self._wave
        sign = wave.sign
        if not self.run:
            wave.restart()
        peaks = wave.add(gains, first, end, end_ticks)
        if not self.run or sign != wave.sign:
            self._window = []
            self._forget()
        self.run += 1
        for peak in peaks:
            self._offer(peak)
        reach = max(spec.FAR_PERIODS * self._period, _REFRACTORY)
        if self._pending and wave.ticks(-2) - self._pending[0] > reach:
            self._settle()
        self._describe_window(end_ticks - spec.WINDOW_S * TICKS_PER_S)

    def _forget(self) -> None:
        self._pending = None
        self._last: tuple | None = None
        self._full: tuple | None = None
        self._period, self._usual, self._weak_after = _LONGEST_PERIOD, 0.0, 0
        self._periods: list = []

    def _offer(self, peak: tuple) -> None:
        """The latest upstroke stays pending until no later one can displace it."""
        ticks, height, _ = peak
        old, last = self._pending, self._last
        if last and not old and ticks - last[0] > _LONGEST_INTERVAL:
            self._forget()
        elif last and height < spec.LEAST_HEIGHT * min(self._usual, last[1]):
            return
        if old:
            apart = ticks - old[0]
            periods, share = apart / self._period, 0.0
            if apart < _REFRACTORY:
                share = 2
            elif apart < _ECHO and periods < spec.ECHO_PERIODS:
                share = spec.ECHO_HEIGHT
            elif periods < spec.FAR_PERIODS:
                share = spec.NEAR_HEIGHT if periods < spec.NEAR_PERIODS else spec.FAR_HEIGHT
            if min(height, old[1]) >= share * max(height, old[1]):
                self._settle()
            elif height <= old[1]:
                return
        self._pending = peak

    def _settle(self) -> None:
        peak = self._pending
        if not peak:
            return
        ticks, height, column = peak
        last, window = self._last, self._window
        likeness = self._wave.likeness(column, last[2] if last else -column)
        if 0 < spec.TALLEST * self._usual < height:
            likeness *= spec.TALLEST * self._usual / height
        follows = False
        if last and window:
            cycles = (ticks - last[0]) / self._period
            is_usual = abs(cycles - 1) < spec.USUAL_CHANGE
            follows = (
                min(likeness, window[-1][1])
                > (spec.FAIR_LIKENESS if is_usual else spec.FINE_LIKENESS)
                and cycles < spec.MISSED_PERIODS
                and ticks - last[0] < _LONGEST_INTERVAL
            )
        window.append((ticks, likeness, follows))
        self.settled.append(window[-1])
        self._pending, self._last, full = None, peak, self._full
        # Only full beats teach the period, so a dicrotic wave that slips in cannot halve it.
        if full:
            span = ticks - full[0]
            share = spec.ECHO_HEIGHT if span < _ECHO else spec.NEAR_HEIGHT
            if height < share * full[1] and not self._weak_after:
                self._weak_after = span
                return
            if _ECHO < self._weak_after < spec.PREMATURE_SHARE * span:
                span //= 2
            periods = self._periods
            periods.append(min(span, _LONGEST_PERIOD))
            if len(periods) > spec.USUAL_BEATS:
                del periods[0]
            self._period = sorted(periods)[len(periods) // 2]
            usual = self._usual or height
            self._usual = usual + spec.HEIGHT_GAIN * (min(height, spec.TALLEST * usual) - usual)
        self._full, self._weak_after = peak, 0

    def _describe_window(self, start_ticks: int) -> None:
        window = self._window
        while window and window[0][0] <= start_ticks:
            del window[0]
        likenesses = [beat[1] for beat in window if beat[1]]
        self.likeness = self.bpm = 0.0
        self.fine = 0
        if len(likenesses) < 2:
            return
        self.likeness = sum(likenesses) / len(likenesses)
        self.fine = len([1 for likeness in likenesses if likeness > spec.FINE_LIKENESS])
        period = self._period
        missed = round(spec.MISSED_PERIODS * period)
        first = last = window[0][0]
        count = 0
        for beat in window[1:] + [self._pending] if self._pending else window[1:]:
            over = beat[0] - last - missed
            count += 1 if over < 0 else 2 + over // period
            last = beat[0]
        bpm = min(60 * TICKS_PER_S * count / (last - first), spec.HIGHEST_BPM)
        # Breathing can be as fast as the slowest pulse, but it has no skew.
        if last - first >= spec.BEATS_SPAN_S * TICKS_PER_S and (
            bpm >= spec.LOWEST_BPM or abs(self._wave.skew) > spec.CLEAR_SKEW
        ):
            self.bpm = bpm
