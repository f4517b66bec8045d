"""Sends rates only while there are signs of a pulse, and a gap while there are none."""

from beatwire_fw.events import Events
from beatwire_fw.spec import ppg as spec
from beatwire_fw.spec.events import GAP_NOISE, STREAM_PPG, TICKS_PER_S


class Proof:
    """`since` is the time of the last rate sent."""

    def __init__(self, events: Events) -> None:
        self._events = events
        self._is_in_gap = False
        self.since = 0
        self.forget()

    def forget(self) -> None:
        self._mean = 0.0
        self._count = self._credit = 0

    def offer(self, ticks: int, bpm: float, confidence: float, sign: float) -> bool:
        """`sign` is the window's strongest sign of a pulse, from 0 to 1. Says if it was sent."""
        self._count += 1
        self._mean += max(spec.PROOF_GAIN, 1 / self._count) * (sign - self._mean)
        is_proof = self._mean > (spec.RENEWED_PROOF if self._credit else spec.PROOF)
        self._credit = spec.PROOF_STEPS if is_proof else max(self._credit - 1, 0)
        if self._credit:
            earliest = self.since + spec.STEP_S * TICKS_PER_S
            self.close(max(ticks - spec.WINDOW_S * TICKS_PER_S, earliest))
            self.since = ticks
            self._events.pulse(ticks, bpm, confidence)
        elif not self._is_in_gap:
            self._is_in_gap = True
            self._events.gap(STREAM_PPG, GAP_NOISE, self.since, None)
        return self._credit > 0

    def close(self, ticks: int) -> None:
        if self._is_in_gap:
            self._is_in_gap = False
            self._events.gap(STREAM_PPG, GAP_NOISE, self.since, ticks)
