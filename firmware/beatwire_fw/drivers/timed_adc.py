"""ADC inputs that timers sample, for a port whose MicroPython has no DMA for them."""

from array import array
from time import ticks_us

from micropython import const
from ulab import numpy as np

from beatwire_fw.spec.events import TICKS_PER_S

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

# A float32 holds this many microseconds exactly.
_STAMP_MASK = const(0xFFFFFF)
_LONGEST_WAIT_S = const(3)
# A stall that starts just after a QRS can last this long and hide no beat.
_SAFE_HOLE_TICKS = TICKS_PER_S // 10


class TimedAdc:
    def __init__(self, pins: dict, open_adc: "Callable", start_timer: "Callable") -> None:
        self.roles = sorted(role for role in pins if role != "battery")
        # At 40 Hz, hum of 50 or 60 Hz folds to 10 Hz or more, far from any breath.
        self.rates_hz = [250 if role == "ecg" else 40 for role in self.roles]
        self._inputs = [
            _Input(open_adc(pins[role]), rate_hz)
            for role, rate_hz in zip(self.roles, self.rates_hz)
        ]
        self._start_timer = start_timer
        self._timers: list = []
        self._asked_tick: int | None = None

    def start(self, now: int) -> None:
        for number, timed in enumerate(self._inputs):
            timed.begin(now)
            self._timers.append(self._start_timer(number, self.rates_hz[number], timed.sample))

    def stop(self) -> None:
        while self._timers:
            self._timers.pop().deinit()

    def can_stall(self, now: int) -> bool:
        """A stall leaves a hole in the ECG, and just after a QRS the hole can hide no beat."""
        if "ecg" not in self.roles:
            return True
        if self._asked_tick is None:
            self._asked_tick = now
        ecg = self._inputs[self.roles.index("ecg")]
        is_safe = ecg.was_just_steep()
        if is_safe:
            ecg.safe_tick = now
        if is_safe or now - self._asked_tick > _LONGEST_WAIT_S * TICKS_PER_S:
            self._asked_tick = None
        return self._asked_tick is None

    def take(self, now: int) -> list:
        return [
            (place,) + run for place, timed in enumerate(self._inputs) for run in timed.take(now)
        ]


class _Input:
    """Each sample is stamped, because a flash write or a collection delays or drops interrupts."""

    def __init__(self, convert: "Callable[[], int]", rate_hz: int) -> None:
        code = "f" if np.zeros(1).itemsize == 4 else "d"
        self._convert = convert
        self._step = TICKS_PER_S // rate_hz
        # The longest wait between two samples that a straight line may bridge.
        self._bridge_ticks = TICKS_PER_S // (60 if rate_hz > 100 else 2)
        self._size = size = 384 if rate_hz > 100 else 96
        self._values = array(code, range(size))
        self._stamps = array(code, range(size))
        self._head = 0
        self.safe_tick = -TICKS_PER_S

    def begin(self, now: int) -> None:
        self._tail = self._head
        self._taken_tick = now
        self._next_tick = now + self._step

    def sample(self, _timer: object) -> None:
        """The interrupt handler. With no branch in it, it cannot swallow a Ctrl-C either."""
        head = self._head
        self._values[head] = self._convert()
        self._stamps[head] = ticks_us() & _STAMP_MASK  # type: ignore[operator]
        self._head = (head + 1) % self._size

    def take(self, now: int) -> list:
        """Each unbroken run of new readings on an even grid, with the tick of its first."""
        head, tail, step, runs = self._head, self._tail, self._step, []
        now_us = ticks_us() & _STAMP_MASK  # type: ignore[operator]
        may_have_lapped = now - self._taken_tick > (self._size - 4) * step
        self._taken_tick = now
        if may_have_lapped or head == tail:
            self._tail = head
            return []
        # The last reading is used again, as the left end of the next line.
        self._tail = (head - 1) % self._size
        times, values = self._copy(self._stamps, tail, head), self._copy(self._values, tail, head)
        times -= now_us
        if times[0] > 0:
            times -= (times > 0) * (_STAMP_MASK + 1.0)
        times *= TICKS_PER_S / 1e6
        while len(times) > 1:
            if times[1] == times[0]:
                # Calls that were held up come at once, and no line can start between two of them.
                times, values = times[1:], values[1:]
                continue
            waits = np.diff(times)
            at = int(np.argmax(waits))
            began_safely = abs(now + round(times[at]) - self.safe_tick) < TICKS_PER_S // 40
            if began_safely and waits[at] < _SAFE_HOLE_TICKS:
                waits[at] = 0
            holes = waits > self._bridge_ticks
            end = int(np.argmax(holes)) + 1 if np.any(holes) else len(times)
            first = self._next_tick - now
            first += max(0, round((times[0] - first) / step)) * step
            count = int((times[end - 1] - first) // step) + 1
            if count > 0 and end > 1:
                grid = np.arange(count, dtype=np.float) * step + first
                runs.append((now + first, np.interp(grid, times[:end], values[:end])))
                self._next_tick = now + first + count * step
            times, values = times[end:], values[end:]
        return runs

    def was_just_steep(self) -> bool:
        """Whether the ECG 50 to 110 ms ago was half as steep as any in the ring, and is not now."""
        values = self._copy(self._values, self._head, self._head)
        slopes = abs(values[3:] - values[:-3])
        return np.max(slopes[-27:-12]) >= np.max(slopes) / 2 >= np.max(slopes[-10:])

    @staticmethod
    def _copy(ring: array, tail: int, head: int) -> np.ndarray:
        return np.frombuffer(ring[tail:head] if tail < head else ring[tail:] + ring[:head])
