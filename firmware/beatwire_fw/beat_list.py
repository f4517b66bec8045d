"""Passes a replayed list of beats to the rhythm tests."""

from struct import calcsize, unpack_from

from beatwire_fw.events import Events
from beatwire_fw.rhythm.monitor import RhythmMonitor
from beatwire_fw.spec.events import STREAM_ECG
from beatwire_fw.spec.link import BEAT_ENTRY_FORMAT, ENTRY_BEAT, ENTRY_GAP_START


class BeatList:
    def __init__(self, parameters: dict, events: Events) -> None:
        self._monitor = RhythmMonitor(parameters, events)
        self._events = events
        self._gap_start_ticks: int | None = None
        self._beat_ticks = -1

    def feed(self, entries: bytes) -> None:
        for offset in range(0, len(entries), calcsize(BEAT_ENTRY_FORMAT)):
            entry, cause, ticks, amplitude, area, quality = unpack_from(
                BEAT_ENTRY_FORMAT, entries, offset
            )
            if entry == ENTRY_BEAT:
                self._events.beat(ticks, amplitude, area, quality)
                if self._gap_start_ticks is not None:
                    # A lone beat between two silences has no interval on either side.
                    self._monitor.gap()
                self._monitor.beat(ticks, quality, amplitude)
                self._beat_ticks = ticks
            elif entry == ENTRY_GAP_START:
                self._gap_start_ticks = ticks
                self._monitor.gap()
            elif self._gap_start_ticks is not None:
                if self._beat_ticks < ticks:
                    self._monitor.gap()
                self._events.gap(STREAM_ECG, cause, self._gap_start_ticks, ticks)
                self._gap_start_ticks = None

    def finish(self) -> None:
        self._monitor.finish()
