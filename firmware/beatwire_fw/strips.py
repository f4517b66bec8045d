"""Keeps the ECG around what was reported, as an event recorder does."""

from struct import pack

from micropython import const
from ulab import numpy as np

from beatwire_fw.clock import SampleClock
from beatwire_fw.events import Events
from beatwire_fw.spec import events as spec

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_PIECE_SAMPLES = const(200)
_SECOND = spec.TICKS_PER_S
# A finding is reported some seconds late, and a pause needs its start too.
_HISTORY_S = const(16)
_HALF_HOUR_S = const(1800)
# The budget, in pieces: what is there at the start, and what each half hour adds.
_POOL = const(500)
_POOL_GROWTH = const(12)


class Strips:
    """Stands before an ECG pipeline. The last seconds wait as finished pieces at about 125 Hz,
    and a piece that several strips share is sent once.

    A reason gets a strip only while the pool holds more than it has lately taken. So a common one
    leaves half of the pool to the others, and a rare one always finds some.
    """

    def __init__(self, pipeline: "Any", rate_hz: float, clock: SampleClock, events: Events) -> None:
        self._pipeline, self._clock, self._events = pipeline, clock, events
        self._stride = max(1, int(rate_hz / 115))
        self._samples = np.zeros(min(_PIECE_SAMPLES, round(1.6 * rate_hz / self._stride)))
        self._count = self._index = self._first_index = 0
        self._rest: Any = None
        # Each is its first tick, its end, and its payload until that is sent.
        self._pieces: list = []
        self._wanted: list = []
        self._pool: float = _POOL
        self._taken: dict = {}
        self._routine_ticks: int | None = None
        events.on_span = self._note

    def feed(self, channels: list) -> None:
        self._pipeline.feed(channels)
        samples, stride, room = channels[0], self._stride, self._samples
        self._index += len(samples)
        if self._rest is not None:
            samples = np.concatenate((self._rest, samples))
        whole = len(samples) - len(samples) % stride
        self._rest = samples[whole:].copy() if whole < len(samples) else None
        if not whole:
            return
        # Two taps have their null at the new rate, which is what folds down to the ECG's band.
        sums = samples[:whole:stride] + samples[stride // 2 : whole : stride]
        while len(sums) >= (free := len(room) - self._count):
            room[self._count :] = sums[:free]
            self._count, sums = len(room), sums[free:]
            self._close_piece()
        if len(sums):
            room[self._count : self._count + len(sums)] = sums
            self._count += len(sums)

    def skip(self, count: int, cause: int) -> None:
        self._pipeline.skip(count, cause)
        self._close_piece()
        self._index += count
        self._first_index, self._rest = self._index, None
        self._keep_due(self._clock.ticks(self._index))

    def finish(self) -> None:
        self._pipeline.finish()
        self._close_piece()
        self._keep_due(None)
        self._events.on_span = None

    def _note(self, codes: bytes, start: int, end: int | None) -> None:
        """An episode or a gap is reported for the first time."""
        reason, latest = codes[-1], self._events.last_beat_ticks or 0
        if len(codes) > 1:
            if codes[0] != spec.STREAM_ECG or reason not in (spec.GAP_NOISE, spec.GAP_TOO_FAST):
                return
            reason, first = reason + spec.STRIP_FOR_GAP, start - 2 * _SECOND
        elif reason > spec.EPISODE_PAUSE:
            return
        elif end is None:
            first = max(start - 2 * _SECOND, latest - 6 * _SECOND)
        else:
            first = max((start + end) // 2 - 4 * _SECOND, latest - 6 * _SECOND)
        last = first + 8 * _SECOND
        if reason == spec.EPISODE_PAUSE and end:
            # Both of its beats, with a little beyond.
            first = max(min((start + end) // 2 - 4 * _SECOND, start - _SECOND), end - 11 * _SECOND)
            last = max(first + 8 * _SECOND, end + _SECOND)
        self._wanted.append((last, first, reason))

    def _close_piece(self) -> None:
        count, stride, pieces = self._count, self._stride, self._pieces
        if not count:
            return
        sums = self._samples[:count]
        low = np.min(sums)
        step = (np.max(sums) - low) / 255
        counts = np.array((sums - low) * (1 / step if step else 0.0), dtype=np.uint8)
        between_taps = stride // 2 / 2
        first = self._clock.ticks(self._first_index, between_taps)
        self._first_index += count * stride
        end = self._clock.ticks(self._first_index, between_taps)
        header = pack(spec.STRIP_PIECE_HEADER, end - first, low / 2, step / 2)
        pieces.append([first, end, header + counts.tobytes()])
        self._count = 0
        # Holes make short pieces, and the heap has room for only so many.
        while pieces[0][0] < end - _HISTORY_S * _SECOND or len(pieces) > 24:
            del pieces[0]
        if self._routine_ticks is None:
            self._routine_ticks = first + 20 * _SECOND
        if end >= self._routine_ticks:
            self._routine_ticks = max(self._routine_ticks, first) + _HALF_HOUR_S * _SECOND
            self._wanted.append((first + 8 * _SECOND, first, spec.STRIP_ROUTINE))
            self._pool = min(self._pool + _POOL_GROWTH, _POOL)
            for reason in self._taken:
                self._taken[reason] *= 0.94
        self._keep_due(end)

    def _keep_due(self, now: int | None) -> None:
        for wanted in sorted(self._wanted):
            last, first, reason = wanted
            if now is None or last <= now:
                self._wanted.remove(wanted)
                pieces = [p for p in self._pieces if p[1] > first and p[0] < last]
                if pieces and self._can_pay(reason, sum(bool(piece[2]) for piece in pieces)):
                    for piece in pieces:
                        if piece[2]:
                            self._events.block(spec.STREAM_STRIP, piece[0], piece[2])
                            piece[2] = None
                    self._events.strip(reason, max(first, pieces[0][0]), min(last, pieces[-1][1]))

    def _can_pay(self, reason: int, price: float) -> bool:
        taken = self._taken.get(reason, 0)
        if reason != spec.STRIP_ROUTINE:
            # Even a strip of shared pieces has its record to pay for.
            price = price or 0.1
            if self._pool < price + (taken / 4 if reason == spec.EPISODE_PAUSE else taken):
                return False
            self._pool -= price
            self._taken[reason] = taken + price
        return True
