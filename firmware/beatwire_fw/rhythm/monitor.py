"""Beats in, rhythm episodes out. Times are integers, so float32 does not wear on them.

The tests are generators, because MicroPython reaches a local several times faster than an
attribute.
"""

from beatwire_fw.rhythm.ectopy import ectopy
from beatwire_fw.rhythm.irregular import irregularity
from beatwire_fw.rhythm.latch import Latch
from beatwire_fw.rhythm.short import ShortStretch
from beatwire_fw.rhythm.wald import wald_tests
from beatwire_fw.spec import events as codes
from beatwire_fw.spec import rhythm as spec

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Generator

    from beatwire_fw.events import Events


class RhythmMonitor:
    """`source` is added to each episode's kind: 0 for the ECG's beats, or FROM_PULSE."""

    def __init__(
        self, parameters: dict, events: "Events", source: int = 0, p_slope: "Callable | None" = None
    ) -> None:
        settings = dict(spec.DEFAULTS)
        settings.update(parameters.get("rhythm", {}))
        self._send = _started(_stretches(settings, events, source, p_slope))

    def beat(self, ticks: int, quality: float, amplitude: float = 0) -> None:
        """The next beat, with a quality from 0 to 1."""
        self._send((ticks, quality, amplitude))

    def gap(self) -> None:
        """The next beat does not follow the last one."""
        self.wait(0)

    def wait(self, now_ticks: int) -> None:
        """A gap goes on. Episodes close once it is too long to bridge."""
        self._send((now_ticks - spec.LATEST_BEAT_S * codes.TICKS_PER_S, None))

    def finish(self) -> None:
        self.wait(1 << 41)


def _started(generator: "Generator[object, tuple, None]") -> "Callable":
    next(generator)
    return generator.send


def _stretches(
    settings: dict, events: "Events", source: int, p_slope: "Callable | None"
) -> "Generator[None, tuple, None]":
    """Send each beat, and `(ticks, None)` in a gap. Passes on the intervals that are to be judged,
    and ends a stretch when there has been none for a while."""
    pause = one_back = two_back = round(settings["pause_s"] * codes.TICKS_PER_S)
    judge = _started(_judge(settings, pause, events, source, p_slope))
    del settings
    least, bridge = spec.MIN_QUALITY, spec.BRIDGE_S * codes.TICKS_PER_S
    last = heard = None
    trusted = False
    while True:
        beat = yield
        if beat[1] is None:
            last = None
        elif last is None or beat[0] > last[0]:
            is_judged, trusted = trusted, not beat[1] < least
            if last:
                rr, is_judged = beat[0] - last[0], is_judged and trusted
                if source:
                    longest = max(one_back, two_back) * spec.MISSED_PULSE_PERCENT
                    is_judged = is_judged and rr < pause and rr * 100 <= longest
                    one_back, two_back = rr, one_back
                if is_judged or (rr >= pause and not source):
                    judge((last, beat))
                    heard = beat
            last = beat
        if heard and heard is not beat and beat[0] - heard[0] > bridge:
            judge((heard, heard))
            heard = None


def _judge(
    settings: dict, pause: int, events: "Events", source: int, p_slope: "Callable | None"
) -> "Generator[None, tuple, None]":
    """Send each interval's two beats, and the last beat twice where a stretch ends."""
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
    total = slot = previous = followed = 0
    in_ectopy, is_fresh = False, True
    short = latest = None
    # Filled in place, since finding room for a tuple of four is slow on a crowded heap.
    interval = [0] * 4
    while True:
        before, after = yield
        start, end = before[0], after[0]
        rr = end - start
        if not rr:
            if short and short.fibrillates():
                irregular.since = short.start
                irregular.add(spec.IRREGULAR_EVIDENCE, end)
            in_ectopy = find_ectopy((0, 0, 0, 0, after, after))
            test((0, 0, 0, end))
            for latch in (fast, slow, irregular) + shifts:
                latch.close(end)
            if short:
                irregular.level = 0
            short, is_fresh = None, True
            continue
        if rr > slow_rr or slow.level:
            slow.add(_limited(rr - slow_rr, slow_rr), start)
        if rr >= pause:
            events.episode(codes.EPISODE_PAUSE, start, end)
            fast.close(start)
            continue
        if rr < fast_rr or fast.level:
            fast.add(_limited(fast_rr - rr, fast_rr), start)

        if not previous:
            recent, total, previous = [rr] * count, rr * count, rr
        interval[0], interval[1] = rr, previous
        interval[2], interval[3] = total // count, start
        evidence = score(interval)
        if evidence > 0 or irregular.level:
            irregular.add(evidence, start)
        if is_fresh:
            # Motion leaves the pulse many short stretches, and their edges are not to be trusted.
            short, is_fresh = None if source else ShortStretch(start, p_slope), False
        if short:
            short.add(evidence, rr, after[1])
            if short.count > spec.MOST_SHORT_BEATS or irregular.onset is not None:
                short = None
        followed, latest = followed + 1 if before is latest else 0, after
        if in_ectopy or rr * 100 < early * previous:
            in_ectopy = find_ectopy((rr, previous, interval[2], followed, before, after))
        test(interval)
        total += rr - recent[slot]
        recent[slot] = previous = rr
        slot = (slot + 1) % count


def _limited(excess: int, limit_rr: int) -> int:
    most = limit_rr // spec.RATE_BEATS
    return most if excess > most else -most if excess < -most else excess
