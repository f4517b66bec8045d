"""Watches one unbroken stretch of ECG cell by cell, and sends the beats as they settle."""

from math import log

from ulab import numpy as np

from beatwire_fw.ecg.chooser import Chooser
from beatwire_fw.ecg.filters import sample_count
from beatwire_fw.ecg.front_end import PAST_CELLS, FrontEnd
from beatwire_fw.ecg.peak import Gauge, Peak
from beatwire_fw.ecg.silence import CERTAIN_CELLS, RING_CELLS, Silence
from beatwire_fw.ecg.twins import Twins
from beatwire_fw.ecg.variance import VarianceWindow
from beatwire_fw.spec import ecg as spec
from beatwire_fw.spec.events import GAP_TOO_FAST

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
        self.p_slope = self._gauge.p_slope
        self._chooser = Chooser(rate_hz, refractory_s, self._size)
        self._heart = self._chooser.heart
        self._twins = Twins(rate_hz, self._size, self._gauge.reach * front.step)
        self._strange = sample_count(spec.STRANGE_S, rate_hz)
        self._background = 0.0
        self._end: int | None = 0

    def begin(self, index: int, value: float) -> None:
        """Start a stretch whose first sample is number `index`. `feed` takes its samples."""
        lost = index - (self._end or 0)
        if lost < self._strange:
            self._heart.last_heard += lost
        self._first, self._end, self._last_cell = index, None, -1
        self._floor = spec.LEAST_SLOPE + spec.ROUNDING_SHARE * abs(value)
        self._earliest = index + 2 * self._gauge.lag
        # The time from which more than the heights needs attention.
        self._alarm = 0
        self._beat_count = 0
        self._variance: VarianceWindow | None = None
        self._twins.latest = self._twins.before = None
        self._heart.follows = False
        self._chooser.forget()
        self._silence.restart(self._floor)
        scan = self._scan()
        next(scan)
        self.feed = self._front.begin(value, scan.send)

    def is_spoilt(self) -> bool:
        """Whether a sample that is no number has got into the filters, which never lose it."""
        return self._background != self._background

    def note_hole(self, index: int, cause: int) -> None:
        """The samples from `index` on are made up, and for long enough to take an R wave."""
        heart = self._heart
        heart.hole, heart.deepest = index, heart.level - spec.BLIND_DEPTH
        self._silence.note_hole((index - self._first) // self._size, cause)

    def end(self, index: int, last_sample: float) -> None:
        """Settle what waits. The stretch's last sample is the one before `index`."""
        cell_count, background = self._cell_count, self._background
        self._end, self._last_cell, self._variance = index, cell_count + _TAIL_CELLS, None
        for _ in range(_TAIL_CELLS):
            self.feed(np.full(self._size, last_sample))
        self._attend(self._last_cell, self._first + self._last_cell * self._size, self._background)
        self._on_gap(self._silence.cause(cell_count, True))
        self._background = background

    def _scan(self) -> "Generator[None, int, None]":
        """Send the number of fresh cells. A generator's locals are faster than attributes."""
        heart, silence, front, size = self._heart, self._silence, self._front, self._size
        cells, wave, heights, values = (
            front.slope_cells,
            front.wave,
            silence.heights,
            silence.values,
        )
        floor, still, lost, std, ln = self._floor, silence.still, self._chooser.lost, np.std, log
        now, background, number = self._first, self._background, 0
        memory = spec.KEPT_CELLS
        if heart.level != heart.level or self.is_spoilt():
            memory, background = 0, 0.0
        oldest = middle = newest = -99.0
        share = 1 / spec.BACKGROUND_CELLS
        while True:
            self._cell_count, self._background = number, background
            count = yield
            for place in range(count):
                slot = number % RING_CELLS
                height = ln(std(cells[place]) + floor)
                heights[slot] = height  # type: ignore[call-overload]
                values[slot] = wave[(place + PAST_CELLS) * size]
                number += 1
                now += size
                if memory < spec.BACKGROUND_CELLS:
                    memory += 1
                    share = 1 / memory
                background += (height - background) * share
                if self._variance and (found := self._variance.add(front.wave_cells[place])):
                    self._variance = None
                    self._on_variance(now, *found)
                if middle > heart.deepest or now - heart.last_heard > lost:
                    contrast = middle - background
                    is_top = oldest < middle >= newest and contrast > spec.LEAST_CONTRAST
                    if is_top and contrast > spec.DEEPEST_BACKGROUND:
                        background = middle - spec.DEEPEST_BACKGROUND
                    is_tall = middle > (
                        heart.deepest if is_top else heart.level - spec.DEEPEST_SIDE
                    )
                    if (is_tall or now - heart.last_heard > lost) and middle >= still:
                        self._examine(number, place + PAST_CELLS, now, is_top, is_tall, background)
                if now >= self._alarm:
                    self._attend(number, now, background)
                oldest, middle, newest = middle, newest, height

    def _examine(
        self, number: int, place: int, now: int, is_top: bool, is_tall: bool, background: float
    ) -> None:
        """`number` cells have been seen, and the last is at `place` in the front end."""
        gauge, twins, chooser = self._gauge, self._twins, self._chooser
        origin = now - (place + 1) * self._size
        peak = gauge.cut(place - _LATE_CELLS, is_top, origin, self._earliest, self._floor)
        if not peak or (self._end and peak.index >= self._end):
            return
        self._earliest, old = peak.index + 1, twins.before
        peak.cell, peak.background = number - 1 - _LATE_CELLS, background
        if twins.is_too_fast(peak):
            chooser.forget()
            self._on_gap(GAP_TOO_FAST)
        elif chooser.offer(peak, is_tall, background, self._first, now):
            self._send(peak, background)
        elif chooser.due is not None and chooser.due < self._alarm:
            self._alarm = chooser.due
        if old and not old.is_stray and old not in chooser.waiting:
            gauge.spare = old

    def _attend(self, number: int, now: int, background: float) -> None:
        chooser, silence = self._chooser, self._silence
        if number == self._last_cell:
            now += chooser.wait
        while chooser.due is not None and now >= chooser.due and (peak := chooser.take(now)):
            is_edge = (
                peak.evidence <= spec.SURE_EVIDENCE
                and silence.is_dead(peak.cell - spec.EDGE_CELLS, number, self._heart.level)
                and self._gauge.is_step(peak)
            )
            if not is_edge:
                self._send(peak, background)
        left = silence.first_cell + CERTAIN_CELLS - number
        if left <= 0:
            self._on_gap(silence.cause(number, False))
            left = CERTAIN_CELLS
        alarm, due = now + left * self._size, chooser.due
        self._alarm = alarm if due is None or alarm < due else due

    def _send(self, peak: Peak, background: float) -> None:
        heart, silence = self._heart, self._silence
        ahead = background + background - peak.background
        if ahead > heart.level + spec.DROWNING_HEIGHT and not peak.has_twin:
            return
        self._chooser.accept(peak)
        length = peak.cell - silence.first_cell
        if length >= spec.LOST_CELLS or length * self._size > heart.mean_rr * spec.DEAD_RR_RATIO:
            self._on_gap(silence.cause(peak.cell, False))
        silence.first_cell, silence.level = peak.cell, peak.height
        self._beat_count += 1
        if not self._beat_count % spec.VARIANCE_EVERY_BEATS and self._end is None:
            self._variance = VarianceWindow(int(heart.mean_rr / self._size + 0.5))
        quality = peak.evidence / spec.FULL_QUALITY_EVIDENCE
        quality = 1 if quality > 1 else quality if quality > 0 else 0
        heart.learn(peak, quality)
        offset, amplitude, area = self._gauge.measure(peak)
        offset -= self._front.delay
        silence.amplitude = amplitude
        if peak.cell < _LATE_CELLS or self._end:
            last = (self._end or peak.index + self._size) - 1
            offset = min(max(offset, self._first - peak.index), last - peak.index)
        self._on_beat(peak.index, offset, amplitude, area, quality)
