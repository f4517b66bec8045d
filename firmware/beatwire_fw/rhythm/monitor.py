"""Beats in, rhythm episodes out. Times are integers, so float32 does not wear on them.

The tests are generators, because MicroPython reaches a local several times faster than an
attribute.
"""

from beatwire_fw.rhythm.ectopy import ectopy
from beatwire_fw.rhythm.irregular import irregularity
from beatwire_fw.rhythm.latch import Latch
from beatwire_fw.rhythm.wald import wald_tests
from beatwire_fw.spec import events as codes
from beatwire_fw.spec import rhythm as spec

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Generator

    from beatwire_fw.events import Events


_BRIDGE_TICKS = spec.BRIDGE_S * codes.TICKS_PER_S


class RhythmMonitor:
    """`source` is added to each episode's kind: 0 for the ECG's beats, or FROM_PULSE."""

    def __init__(self, parameters: dict, events: "Events", source: int = 0) -> None:
        settings = dict(spec.DEFAULTS)
        settings.update(parameters.get("rhythm", {}))
        self._events, self._source = events, source
        self._pause = round(settings["pause_s"] * codes.TICKS_PER_S)
        self._judge = _started(_judge(settings, self._pause, events, source))
        self._last: int | None = None
        # The end of the last interval that was judged, until the stretch is closed.
        self._heard: int | None = None
        self._trusted = False
        self._one_back = self._two_back = self._pause

    def beat(self, ticks: int, quality: float, amplitude: float = 0, area: float = 0) -> None:
        """The next beat, with a quality from 0 to 1."""
        start, trusted = self._last, not quality < spec.MIN_QUALITY
        if start is not None:
            rr, is_judged = ticks - start, trusted and self._trusted
            if rr <= 0:
                return
            if self._source:
                longest = max(self._one_back, self._two_back) * spec.MISSED_PULSE_PERCENT
                is_judged = is_judged and rr < self._pause and rr * 100 <= longest
                self._one_back, self._two_back = rr, self._one_back
            elif rr >= self._pause:
                self._events.episode(codes.EPISODE_PAUSE, start, ticks)
                is_judged = True
            if is_judged:
                self._judge((start, ticks))
                self._heard = ticks
        self._last, self._trusted = ticks, trusted
        heard = self._heard
        if heard is not None and ticks - heard > _BRIDGE_TICKS:
            self._close()

    def gap(self) -> None:
        """The next beat does not follow the last one."""
        self._last = None

    def wait(self, now_ticks: int) -> None:
        """A gap goes on. Episodes close once it is too long to bridge."""
        self._last, heard = None, self._heard
        if heard and now_ticks - heard > _BRIDGE_TICKS + spec.LATEST_BEAT_S * codes.TICKS_PER_S:
            self._close()

    def finish(self) -> None:
        self._last = None
        self._close()

    def _close(self) -> None:
        """End the stretch. Episodes close, and what was learnt is kept."""
        if self._heard is not None:
            self._judge((self._heard, self._heard))
            self._heard = None


def _started(generator: "Generator[object, tuple, None]") -> "Callable":
    next(generator)
    return generator.send


def _judge(
    settings: dict, pause: int, events: "Events", source: int
) -> "Generator[None, tuple, None]":
    """Send `(start, end)` for each interval, and one of no length where a stretch ends."""
    fast_rr = round(60 * codes.TICKS_PER_S / settings["tachycardia_bpm"])
    slow_rr = round(60 * codes.TICKS_PER_S / settings["bradycardia_bpm"])
    fast = Latch(codes.EPISODE_TACHYCARDIA | source, fast_rr, events)
    slow = Latch(codes.EPISODE_BRADYCARDIA | source, slow_rr, events)
    irregular = Latch(codes.EPISODE_IRREGULAR | source, spec.IRREGULAR_EVIDENCE, events)
    shifts = (
        Latch(codes.EPISODE_RATE_SHIFT | source, 1, events),
        Latch(codes.EPISODE_VARIANCE_SHIFT | source, 1, events),
    )
    score = _started(irregularity())
    find_ectopy = _started(ectopy(codes.EPISODE_ECTOPY | source, irregular, events))
    test = _started(wald_tests(settings, *shifts))
    del settings
    count, early = spec.RECENT_BEATS, spec.EARLY_PERCENT
    recent: list = []
    total = slot = previous = 0
    in_ectopy = False
    while True:
        start, end = yield
        rr = end - start
        if not rr:
            interval = (0, 0, 0, end)
            in_ectopy = find_ectopy(interval)
            test(interval)
            for latch in (fast, slow, irregular) + shifts:
                latch.close(end)
            continue
        if rr > slow_rr or slow.level:
            slow.add(_limited(rr - slow_rr, slow_rr), start)
        if rr >= pause:
            fast.close(start)
            continue
        if rr < fast_rr or fast.level:
            fast.add(_limited(fast_rr - rr, fast_rr), start)

        if not previous:
            recent, total, previous = [rr] * count, rr * count, rr
        interval = (rr, previous, total // count, start)
        evidence = score(interval)
        if evidence > 0 or irregular.level:
            irregular.add(evidence, start)
        if in_ectopy or rr * 100 < early * previous:
            in_ectopy = find_ectopy(interval)
        test(interval)
        total += rr - recent[slot]
        recent[slot] = previous = rr
        slot = (slot + 1) % count


def _limited(excess: int, limit_rr: int) -> int:
    most = limit_rr // spec.RATE_BEATS
    return most if excess > most else -most if excess < -most else excess
