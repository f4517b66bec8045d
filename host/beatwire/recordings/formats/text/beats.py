"""Lists of beat times or of RR intervals."""

import re

import numpy as np
from numpy.typing import ArrayLike

from beatwire.arrays import Floats
from beatwire.errors import InputError
from beatwire.recordings.beat_list import beat_recording
from beatwire.recordings.formats.text.labels import SAMPLES, SECONDS_PER_UNIT
from beatwire.recordings.formats.text.plan import Timing
from beatwire.recordings.model import Recording

# The median interval of any heart: 400 to 12 beats a minute.
_USUAL_INTERVAL_S = (0.15, 5.0)
_AGREEMENT_S = 0.011
_PEAK = re.compile(r"(peak|qrs|beat)s?$", re.IGNORECASE)
# A strap sends its intervals in packets, so their stamps may be this late with no beat lost.
_LATEST_PACKET_S = 3.0


def interval_unit_s(timing: Timing, kind: str, intervals: Floats, rate_hz: float | None) -> float:
    """Seconds per unit of a column, whose `intervals` must then be those of a heart."""
    if timing.unit == SAMPLES and not rate_hz:
        raise InputError(f"{timing.label!r} counts samples; give their rate with --rate HZ")
    if timing.unit:
        options = [
            1 / rate_hz if rate_hz and timing.unit == SAMPLES else SECONDS_PER_UNIT[timing.unit]
        ]
    elif rate_hz and np.all(intervals[intervals > 0] % 1 == 0):
        options = [1 / rate_hz] if _PEAK.search(timing.label) else [1.0, 1e-3, 1 / rate_hz]
    else:
        options = [1.0, 1e-3]
    if not np.any(intervals > 0):
        if kind == "beat" and timing.unit and len(intervals) == 0:
            return options[0]
        raise InputError(f"{timing.label!r} holds no interval above zero; check the column")
    median = float(np.median(intervals[intervals > 0]))
    fitting = {s for s in options if _USUAL_INTERVAL_S[0] <= median * s <= _USUAL_INTERVAL_S[1]}
    if len(fitting) == 1:
        return fitting.pop()
    if fitting:
        raise InputError(
            f"{timing.label!r} could count time or samples; use {timing.flags(kind, 'ms', SAMPLES)}"
        )
    raise InputError(
        f"{timing.label!r} has typical intervals of {median:g} {timing.unit or 'units'}, which no "
        f"heart has; give its unit with {timing.flags(kind, 's', 'ms')}, or if the file holds a "
        "signal, name it with --signal ROLE=NAME"
    )


def check_rising(times: Floats, timing: Timing) -> None:
    back = np.flatnonzero(np.diff(times) < 0)
    if len(back):
        raise InputError(
            f"{timing.label!r} goes back from {times[back[0]]:.12g} to {times[back[0] + 1]:.12g} "
            f"at data row {back[0] + 2}; sort the beats by time, or if these are intervals use "
            f"{timing.flags('rr', 's', 'ms')}"
        )


def from_times(
    name: str, times_s: Floats, after_loss: ArrayLike, columns: dict[str, Floats]
) -> Recording:
    """`after_loss` are the rows before which beats are known to be missing."""
    rows = np.asarray(after_loss, dtype=np.int64)
    rows = rows[(rows > 0) & (rows < len(times_s))]
    lost = np.column_stack((times_s[rows - 1], times_s[rows]))
    return beat_recording(name, times_s, lost=lost[lost[:, 1] > lost[:, 0]], columns=columns)


def from_intervals(name: str, rr_s: Floats) -> Recording:
    """The first beat is at second 0. An unknown interval becomes a gap of the usual length."""
    known = np.flatnonzero(rr_s > 0)
    rr_s = rr_s[known[0] : known[-1] + 1]
    unknown = ~(rr_s > 0)
    times_s = np.cumsum(np.append(0.0, np.where(unknown, np.median(rr_s[~unknown]), rr_s)))
    recording = from_times(name, times_s.round(9), np.flatnonzero(unknown) + 1, {})
    if unknown.any():
        recording.notes.append(
            f"Intervals that are missing or not above zero: {unknown.sum()}. Each became a gap "
            "of the usual interval, so later times are approximate."
        )
    return recording


def from_both(
    name: str, times_s: Floats, rr_s: Floats, dropped: ArrayLike, columns: dict[str, Floats]
) -> Recording:
    """Times that agree with the intervals are beat times. Others only say when a row was logged."""
    steps = np.diff(times_s)
    for stated in (rr_s[1:], rr_s[:-1]):
        known = stated > 0
        if not known.any() or np.mean(np.abs(steps - stated)[known] < _AGREEMENT_S) >= 0.8:
            lost = np.flatnonzero(~known | (steps > stated + _USUAL_INTERVAL_S[0])) + 1
            return from_times(name, times_s, np.append(lost, dropped), columns)
    stamps_s, rr_s = times_s[rr_s > 0], rr_s[rr_s > 0]
    beats_s, after_loss = [stamps_s[0] - rr_s[0]], []
    for stamp_s, interval_s in zip(stamps_s, rr_s, strict=True):
        if stamp_s - interval_s - beats_s[-1] > _LATEST_PACKET_S:
            after_loss.append(len(beats_s))
            beats_s.append(stamp_s - interval_s)
        beats_s.append(beats_s[-1] + interval_s)
    if beats_s[-1] - stamps_s[-1] > _LATEST_PACKET_S + 0.05 * (stamps_s[-1] - stamps_s[0]):
        raise InputError(
            "its intervals add up to more than its time column spans, so rows are not beats; "
            "name a signal with --signal ROLE=NAME, or ignore the time with --signal time_s=none"
        )
    # The first interval ends at the first stamp; the axis starts no earlier than zero.
    shifted_s = np.array(beats_s) - min(beats_s[0], 0.0)
    recording = from_times(name, shifted_s.round(9), after_loss, {})
    recording.notes.append("Beat times are summed from the intervals; the stamps place the gaps.")
    return recording
