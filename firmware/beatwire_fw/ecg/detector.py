"""Watches one unbroken stretch of ECG cell by cell, and sends the beats as they settle."""

from math import log

from ulab import numpy as np

from beatwire_fw.ecg.chooser import Chooser
from beatwire_fw.ecg.front_end import PAST_CELLS, FrontEnd
from beatwire_fw.ecg.peak import Gauge, Peak
from beatwire_fw.ecg.silence import CERTAIN_CELLS, RING_CELLS, Silence
from beatwire_fw.ecg.variance import VarianceWindow
from beatwire_fw.spec import ecg as spec
from beatwire_fw.spec.ecg import (
    DEAD_RR_RATIO,
    DEEPEST_BACKGROUND,
    DEEPEST_CELL,
    DROWNING_DEPTH,
    FULL_QUALITY_EVIDENCE,
    LEAST_CONTRAST,
    LOST_CELLS,
    SURE_EVIDENCE,
    VARIANCE_EVERY_BEATS,
)

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Generator

_LATE_CELLS = 2
# The last sample is held for this long, so that a beat at the very end is found.
_TAIL_CELLS = 4


class Detector:
    """What is learnt of the heart carries over from one stretch to the next."""

    def __init__(
        self,
        rate_hz: float,
        refractory_s: float,
        on_beat: "Callable[[int, float, float, float, float], None]",
        on_variance: "Callable[[int, float, float], None]",
        on_gap: "Callable[[int | None], None]",
    ) -> None:
        self._on_beat, self._on_variance, self._on_gap = on_beat, on_variance, on_gap
        self._front = front = FrontEnd(rate_hz)
        self._size = front.cell * front.step
        self._gauge, self._silence = Gauge(front, rate_hz), Silence()
        self._chooser = Chooser(rate_hz, refractory_s)
        self._heart = self._chooser.heart

    def begin(self, index: int, value: float) -> None:
        """Start a stretch whose first sample is number `index`. `feed` takes its samples."""
        self._first = index
        self._end: int | None = None
        self._last_cell = -1
        self._floor = spec.LEAST_SLOPE + spec.ROUNDING_SHARE * abs(value)
        self._earliest = index + 2 * self._gauge.lag
        # The cell count from which more than the heights needs attention.
        self._alarm = 0
        self._beat_count = 0
        self._variance: VarianceWindow | None = None
        self._chooser.forget()
        self._silence.restart(self._floor)
        scan = self._scan()
        next(scan)
        self.feed = self._front.begin(value, scan.send)

    def end(self, index: int, last_sample: float) -> None:
        """Settle what waits. The stretch's last sample is the one before `index`."""
        cell_count = self._cell_count
        self._end, self._last_cell, self._variance = index, cell_count + _TAIL_CELLS, None
        for _ in range(_TAIL_CELLS):
            self.feed(np.full(self._size, last_sample))
        self._settle(self._last_cell, self._background, self._chooser.wait)
        self._on_gap(self._silence.cause(cell_count, True))

    def _scan(self) -> "Generator[None, int, None]":
        """Send the number of fresh cells. A generator's locals are faster than attributes."""
        heart, size, floor, first = self._heart, self._size, self._floor, self._first
        cells, heights, std, ln = self._front.slope_cells, self._silence.heights, np.std, log
        longest_memory, lost = spec.BACKGROUND_CELLS, self._chooser.lost
        number = memory = 0
        background, oldest, middle, newest = 0.0, -99.0, -99.0, -99.0
        while True:
            self._cell_count, self._background = number, background
            count = yield
            for place in range(count):
                heights[number % RING_CELLS] = height = ln(std(cells[place]) + floor)
                number += 1
                if memory < longest_memory:
                    memory = number
                background += (height - background) / memory
                if oldest < middle >= newest and (contrast := middle - background) > LEAST_CONTRAST:
                    if contrast > DEEPEST_BACKGROUND:
                        background = middle - DEEPEST_BACKGROUND
                    now, is_tall = first + number * size, middle > heart.level - DEEPEST_CELL
                    if is_tall or now - heart.last_heard > lost:
                        self._examine(number, place, now, is_tall, background)
                if number >= self._alarm:
                    self._attend(number, place, background)
                oldest, middle, newest = middle, newest, height

    def _examine(self, number: int, place: int, now: int, is_tall: bool, background: float) -> None:
        """`number` cells have been seen, and the last is at `place` among the fresh ones."""
        gauge, place = self._gauge, place + PAST_CELLS
        peak = gauge.cut(place - _LATE_CELLS, now - (place + 1) * self._size, self._floor)
        if peak.index < self._earliest or (self._end and peak.index >= self._end):
            return
        peak.cell, peak.background = number - 1 - _LATE_CELLS, background
        if self._chooser.offer(peak, is_tall, now):
            gauge.spares.pop()
            self._alarm = number

    def _attend(self, number: int, place: int, background: float) -> None:
        if self._variance:
            variances = self._variance.add(self._front.wave_cells[place])
            if variances:
                self._variance = None
                self._on_variance(self._first + number * self._size, *variances)
        chooser, first, size = self._chooser, self._first, self._size
        due = chooser.due
        if due is not None and first + number * size >= due and number != self._last_cell:
            self._settle(number, background, 0)
            due = chooser.due
        alarm = self._silence.first_cell + CERTAIN_CELLS
        if number >= alarm:
            self._on_gap(self._silence.cause(number, False))
            alarm = number + CERTAIN_CELLS
        if due is not None:
            alarm = min(alarm, (due - first) // size)
        self._alarm = 0 if self._variance else alarm

    def _settle(self, number: int, background: float, overtime: int) -> None:
        chooser, heart = self._chooser, self._heart
        now = self._first + number * self._size
        while chooser.due is not None and (peak := chooser.take(now, overtime)):
            is_edge = (
                peak.evidence <= SURE_EVIDENCE
                and self._silence.is_dead(peak.cell - spec.EDGE_CELLS, number, heart.level)
                and self._gauge.is_step(peak)
            )
            if not is_edge and background <= heart.level - DROWNING_DEPTH:
                chooser.accept(peak)
                self._send(peak)
                self._gauge.reuse(peak)

    def _send(self, peak: Peak) -> None:
        heart, silence = self._heart, self._silence
        length = peak.cell - silence.first_cell
        if length >= LOST_CELLS or length * self._size > heart.mean_rr * DEAD_RR_RATIO:
            self._on_gap(silence.cause(peak.cell, False))
        silence.first_cell, silence.level = peak.cell, peak.height
        self._beat_count += 1
        if not self._beat_count % VARIANCE_EVERY_BEATS and self._end is None:
            self._variance = VarianceWindow(int(heart.mean_rr / self._size + 0.5))
        quality = peak.evidence / FULL_QUALITY_EVIDENCE
        quality = 1 if quality > 1 else quality if quality > 0 else 0
        heart.learn(peak, quality)
        offset, amplitude, area = self._gauge.measure(peak)
        offset -= self._front.delay
        if peak.cell < _LATE_CELLS or self._end:
            last = (self._end or peak.index + self._size) - 1
            offset = min(max(offset, self._first - peak.index), last - peak.index)
        self._on_beat(peak.index, offset, amplitude, area, quality)
