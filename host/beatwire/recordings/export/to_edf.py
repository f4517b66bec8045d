"""EDF+ files: signals as channels, events as annotations."""

import math
import re
from datetime import timedelta
from pathlib import Path

import edfio
import numpy as np
import pandas as pd

from beatwire import spans
from beatwire.recordings.atomic import whole_file
from beatwire.recordings.export.common import aligned_signals, file_stem, origin_s, plain_ascii
from beatwire.recordings.formats.edf.file import Event
from beatwire.recordings.formats.edf.recording import (
    BEAT_TEXT,
    GAP_TEXT,
    NO_SAMPLES_TEXT,
    SYNTHETIC_TEXT,
)
from beatwire.recordings.model import Recording, Signal

_YEARS = range(1985, 2085)
# A header field has eight characters, sign included.
_LARGEST_VALUE = 9_999_999


def export_edf(recording: Recording, folder: Path) -> Path:
    origin = origin_s(recording)
    events = _events(recording)
    channels = []
    for role, signal in aligned_signals(recording).items():
        channels.append(_channel(role, signal))
        for first, last in origin + spans.runs(np.isnan(signal.samples)) / signal.rate_hz:
            events.append((first, last, f"{NO_SAMPLES_TEXT} {role}"))
    for beats, column in ((recording.beats, "rr_s"), (recording.pulse_beats, "interval_s")):
        if not channels and beats is not None and len(beats):
            rate = _heart_rate(beats["time_s"] - origin, beats[column], recording.end_s - origin)
            channels.append(_channel("Heart rate", rate))
    path = folder / f"{file_stem(recording)}.edf"
    write_edf(path, recording, channels, events)
    return path


def write_edf(
    path: Path, recording: Recording, channels: list[edfio.EdfSignal], events: list[Event]
) -> None:
    origin = origin_s(recording)
    if origin or not (events or channels):
        events = [*events, (origin, origin, f"time zero is second {origin:.0f} of the input")]
    annotations = [
        edfio.EdfAnnotation(
            round(float(start_s) - origin, 6),
            round(float(end_s - start_s), 6) if end_s > start_s else None,
            re.sub(r"[\x00-\x1f]", " ", str(text)),
        )
        for start_s, end_s, text in events
    ]
    started = recording.started_at and recording.started_at + timedelta(seconds=origin)
    about = edfio.Recording(
        startdate=started.date() if started and started.year in _YEARS else None,
        equipment_code="Beatwire",
        additional=[SYNTHETIC_TEXT] if recording.synthetic else [],
    )
    # Whole seconds only: with a fraction, readers differ on where annotations count from.
    clock = started.time().replace(microsecond=0) if started else None
    with whole_file(path) as draft:
        edfio.Edf(channels, recording=about, starttime=clock, annotations=annotations).write(draft)


def _events(recording: Recording) -> list[Event]:
    events: list[Event] = []
    if recording.beats is not None:
        events += [(time_s, time_s, BEAT_TEXT) for time_s in recording.beats["time_s"]]
    if recording.pulse_beats is not None:
        events += [(time_s, time_s, "pulse beat") for time_s in recording.pulse_beats["time_s"]]
    if recording.rhythm is not None:
        events += recording.rhythm[["start_s", "end_s", "kind"]].itertuples(index=False, name=None)
    if recording.pulse is not None:
        rates = recording.pulse[["time_s", "bpm"]].dropna().to_numpy()
        events += [(time_s, time_s, f"pulse {bpm:.1f} bpm") for time_s, bpm in rates]
    gaps = recording.gaps[["start_s", "end_s", "stream", "cause"]].to_numpy()
    return events + [(start, end, f"{GAP_TEXT} {what} {why}") for start, end, what, why in gaps]


def _heart_rate(times_s: pd.Series, intervals_s: pd.Series, end_s: float) -> Signal:
    """A channel spreads the beats over data records; alone in one, a week's would be unreadable."""
    rates = np.append(60 / intervals_s.clip(lower=0.1).fillna(np.inf).to_numpy(), 0.0)
    seconds = np.arange(math.floor(max(times_s.iloc[-1], end_s)) + 1)
    return Signal(rates[np.searchsorted(times_s, seconds)], 1, unit="bpm")


def _channel(label: str, signal: Signal) -> edfio.EdfSignal:
    samples, unit = signal.samples, plain_ascii(signal.unit)
    known = samples[~np.isnan(samples)]
    low, high = (float(known.min()), float(known.max())) if len(known) else (0.0, 0.0)
    peak = max(abs(low), abs(high))
    if peak >= _LARGEST_VALUE or 0 < peak < 1e-5:
        exponent = math.floor(math.log10(peak))
        samples, low, high = samples / 10.0**exponent, low / 10.0**exponent, high / 10.0**exponent
        unit, peak = f"1e{exponent}{unit}", peak / 10.0**exponent
    scale = 10 ** max(min(5 - len(str(int(peak))), 4), 0)
    limits = (math.floor(low * scale - 0.5) / scale, math.ceil(high * scale + 0.5) / scale)
    return edfio.EdfSignal(
        np.where(np.isnan(samples), min(max(0.0, low), high), samples),
        signal.rate_hz,
        label=label,
        physical_dimension=unit[:8],
        physical_range=limits,
    )
