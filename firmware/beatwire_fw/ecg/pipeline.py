"""ECG samples in; beats, gaps and rhythm episodes out, on the board's time line."""

from beatwire_fw.clock import SampleClock
from beatwire_fw.ecg.detector import Detector
from beatwire_fw.events import Events
from beatwire_fw.rhythm.monitor import RhythmMonitor
from beatwire_fw.spec import ecg as spec
from beatwire_fw.spec.events import STREAM_ECG, TICKS_PER_S

_MARGIN_TICKS = round(spec.GAP_MARGIN_S * TICKS_PER_S)


class Pipeline:
    def __init__(
        self, roles: tuple, rate_hz: float, clock: SampleClock, parameters: dict, events: Events
    ) -> None:
        self._clock, self._events = clock, events
        self._rhythm = RhythmMonitor(parameters, events)
        refractory_s = parameters.get("ecg", {}).get("refractory_s", spec.DEFAULTS["refractory_s"])
        self._detector = Detector(rate_hz, refractory_s, self)
        self._index = 0
        self._last_sample: float | None = None
        # Where a gap that opened now would start, and the cause of the one that is open.
        self._gap_ticks = 0
        self._gap_cause: int | None = None

    def feed(self, channels: list) -> None:
        samples = channels[0]
        count = samples.size
        if not count:
            return
        if self._last_sample is None:
            self._close_gap(self._clock.ticks(self._index))
            self._detector.begin(self._index, samples[0])
        self._last_sample = samples[-1]
        self._index += count
        self._detector.feed(samples)
        if self._gap_cause is not None:
            self._rhythm.wait(self._clock.ticks(self._index))

    def skip(self, count: int, cause: int) -> None:
        self._end_stretch()
        if cause != self._gap_cause:
            self._close_gap(self._clock.ticks(self._index))
            self.open_gap(cause)
        self._index += count
        self._rhythm.wait(self._clock.ticks(self._index))

    def finish(self) -> None:
        self._end_stretch()
        self._close_gap(self._clock.ticks(self._index))
        self._rhythm.finish()

    def beat(
        self, index: int, offset: float, amplitude: float, area: float, quality: float
    ) -> None:
        ticks = self._clock.ticks(index, offset)
        if self._gap_cause is not None:
            self._close_gap(ticks - _MARGIN_TICKS)
        self._gap_ticks = ticks + _MARGIN_TICKS
        self._events.beat(ticks, amplitude, area, quality)
        self._rhythm.beat(ticks, quality, amplitude, area)

    def variance(self, index: int, one_cycle: float, three_cycles: float) -> None:
        self._events.variance(self._clock.ticks(index), one_cycle, three_cycles)

    def is_in_gap(self) -> bool:
        return self._gap_cause is not None

    def open_gap(self, cause: int) -> None:
        self._gap_cause = cause
        self._rhythm.gap()
        self._events.gap(STREAM_ECG, cause, self._gap_ticks, None)

    def _end_stretch(self) -> None:
        if self._last_sample is not None:
            self._detector.end(self._index, self._last_sample)
            self._last_sample = None
            self._close_gap(self._clock.ticks(self._index))

    def _close_gap(self, ticks: int) -> None:
        if self._gap_cause is not None:
            self._events.gap(STREAM_ECG, self._gap_cause, self._gap_ticks, ticks)
        self._gap_cause, self._gap_ticks = None, ticks
