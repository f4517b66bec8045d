"""Batches, and the event records inside them. Times are ticks of the run's clock."""

import math
import struct
from dataclasses import dataclass
from typing import NamedTuple

from beatwire.spec import events as spec
from beatwire.spec.link import BATCH_HEADER_BYTES


class Beat(NamedTuple):
    ticks: int
    amplitude: float
    area: float
    quality: float


class Variance(NamedTuple):
    ticks: int
    one_cycle: float
    three_cycles: float


class Pulse(NamedTuple):
    ticks: int
    bpm: float
    confidence: float


class PulseBeat(NamedTuple):
    """`follows` says that no beat can have been missed since the one before."""

    ticks: int
    quality: float
    follows: bool


class Activity(NamedTuple):
    """The movement in the `ACTIVITY_S` that end at `ticks`."""

    ticks: int
    movement: float


class Episode(NamedTuple):
    """`end` is None while the episode goes on."""

    start: int
    end: int | None
    kind: str
    source: str = "ecg"


class Gap(NamedTuple):
    start: int
    end: int | None
    cause: str
    stream: str


class Block(NamedTuple):
    ticks: int
    stream: str
    payload: bytes


class Strip(NamedTuple):
    """The ECG of this span is in the blocks of the stream `strip`."""

    start: int
    end: int
    reason: str


class Clock(NamedTuple):
    """The time of day at `ticks`, as a host once told the board."""

    ticks: int
    unix_s: float


class Restart(NamedTuple):
    """The run began with a reset, and not with the power coming on."""


class Lost(NamedTuple):
    """Stands in the place of the first of the batches that a full store dropped."""

    byte_count: int


_Timed = Beat | Variance | Pulse | PulseBeat | Activity
Record = _Timed | Episode | Gap | Block | Strip | Clock | Restart | Lost


@dataclass(frozen=True, slots=True)
class Batch:
    """`run` and `number` name a batch for ever. Short times count on from `base_ticks`."""

    run: int
    number: int
    base_ticks: int
    data: bytes

    @classmethod
    def from_bytes(cls, encoded: bytes) -> "Batch":
        run, number = struct.unpack_from("<II", encoded)
        return cls(run, number, _time(encoded, 8), encoded[BATCH_HEADER_BYTES:])

    def to_bytes(self) -> bytes:
        base = self.base_ticks.to_bytes(spec.TIME_BYTES, "little")
        return struct.pack("<II", self.run, self.number) + base + self.data

    def decode(self) -> tuple[list[Record], int]:
        """The records, and the next batch's base. Raises ValueError for an unknown record."""
        records: list[Record] = []
        data, ticks, at = self.data, self.base_ticks, 0
        try:
            while at < len(data):
                tag = data[at]
                if tag == spec.RECORD_TIME:
                    ticks = _time(data, at + 1)
                    at += 1 + spec.TIME_BYTES
                elif fields := _TIMED_FIELDS.get(tag):
                    low_ticks, *values = fields.unpack_from(data, at + 1)
                    ticks += (low_ticks - ticks + 0x8000) % 0x10000 - 0x8000
                    records.append(_timed_record(tag, ticks, *values))
                    at += 1 + fields.size
                else:
                    record, at = _untimed_record(tag, data, at + 1)
                    records.append(record)
        except (struct.error, IndexError, KeyError) as error:
            raise ValueError(f"unknown or short record at byte {at}") from error
        return records, ticks


_STRIP_REASONS = {
    **spec.EPISODE_NAMES,
    **{spec.STRIP_FOR_GAP + code: cause for code, cause in spec.GAP_NAMES.items()},
    spec.STRIP_ROUTINE: "routine",
}
_QUALITIES = spec.QUALITY_STEPS + 1
# By tag, the records that start with a short time.
_TIMED_FIELDS = {
    first_tag + offset: struct.Struct(layout)
    for first_tag, count, layout in (
        (spec.RECORD_BEAT, _QUALITIES, "<HHH"),
        (spec.RECORD_VARIANCE, 1, "<HHH"),
        (spec.RECORD_PULSE, 1, "<HHB"),
        (spec.RECORD_ACTIVITY, 1, "<HH"),
        (spec.RECORD_PULSE_BEAT, _QUALITIES, "<H"),
        (spec.RECORD_FIRST_PULSE_BEAT, _QUALITIES, "<H"),
    )
    for offset in range(count)
}


def _time(data: bytes, at: int) -> int:
    if at + spec.TIME_BYTES > len(data):
        raise IndexError(at)
    return int.from_bytes(data[at : at + spec.TIME_BYTES], "little")


def _level(code: int) -> float:
    steps = code & 0x7FFF
    if steps in (0, spec.LEVEL_UNKNOWN):
        return math.nan if steps else 0.0
    size = 2.0 ** ((steps - spec.LEVEL_OF_ONE) / spec.LEVEL_STEPS_PER_OCTAVE)
    return -size if code & 0x8000 else size


def _timed_record(tag: int, ticks: int, first: int = 0, second: int = 0) -> Record:
    if tag >= spec.RECORD_PULSE_BEAT:
        quality = tag % _QUALITIES / spec.QUALITY_STEPS
        return PulseBeat(ticks, quality, tag < spec.RECORD_FIRST_PULSE_BEAT)
    if tag == spec.RECORD_ACTIVITY:
        return Activity(ticks, _level(first))
    if tag == spec.RECORD_PULSE:
        return Pulse(ticks, first / spec.BPM_STEPS, second / spec.CONFIDENCE_STEPS)
    if tag == spec.RECORD_VARIANCE:
        return Variance(ticks, _level(first) ** 2, _level(second) ** 2)
    return Beat(ticks, _level(first), _level(second), tag / spec.QUALITY_STEPS)


def _span(data: bytes, at: int, is_closed: bool) -> tuple[int, int | None, int]:
    after = at + spec.TIME_BYTES
    if is_closed:
        return _time(data, at), _time(data, after), after + spec.TIME_BYTES
    return _time(data, at), None, after


def _untimed_record(tag: int, data: bytes, at: int) -> tuple[Record, int]:
    if tag in (spec.RECORD_EPISODE_OPEN, spec.RECORD_EPISODE):
        start, end, after = _span(data, at + 1, tag == spec.RECORD_EPISODE)
        from_pulse, kind = divmod(data[at], spec.FROM_PULSE)
        source = "pulse" if from_pulse else "ecg"
        return Episode(start, end, spec.EPISODE_NAMES[kind], source), after
    if tag in (spec.RECORD_GAP_OPEN, spec.RECORD_GAP):
        start, end, after = _span(data, at + 2, tag == spec.RECORD_GAP)
        return Gap(start, end, spec.GAP_NAMES[data[at + 1]], spec.STREAM_NAMES[data[at]]), after
    if tag == spec.RECORD_BLOCK:
        first = at + 2 + spec.TIME_BYTES
        (payload,) = struct.unpack_from(f"{data[at + 1]}s", data, first)
        block = Block(_time(data, at + 2), spec.STREAM_NAMES[data[at]], payload)
        return block, first + len(payload)
    if tag == spec.RECORD_STRIP:
        start, after = _time(data, at + 1), at + 1 + spec.TIME_BYTES
        return Strip(start, _time(data, after), _STRIP_REASONS[data[at]]), after + spec.TIME_BYTES
    if tag == spec.RECORD_CLOCK:
        low_ms, high_ms = struct.unpack_from("<IH", data, at + spec.TIME_BYTES)
        return Clock(_time(data, at), (high_ms << 32 | low_ms) / 1000), at + spec.TIME_BYTES + 6
    if tag == spec.RECORD_RESTART:
        return Restart(), at
    if tag == spec.RECORD_LOST:
        return Lost(*struct.unpack_from("<I", data, at)), at + 4
    raise KeyError(tag)
