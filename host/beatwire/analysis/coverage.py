"""How much of each stream can be used: a recording's gaps, and the share outside them."""

import numpy as np
import pandas as pd

from beatwire import spans
from beatwire.recordings.model import BREATHING_ROLES, PPG_ROLES, Recording, Signal, make_table


def add_gaps(recording: Recording, gaps: pd.DataFrame) -> None:
    """Add the gaps that the recording's own do not already cover."""
    new = make_table("gaps", {name: gaps[name] for name in make_table("gaps")})
    parts = [recording.gaps]
    for stream, rows in new.groupby("stream"):
        covered_s = spans.overlap(recording.gaps_of(str(stream)), rows["start_s"], rows["end_s"])
        parts.append(rows[covered_s < rows["end_s"] - rows["start_s"] - 1e-6])
    recording.gaps = pd.concat(parts).sort_values("start_s", kind="stable", ignore_index=True)


def add_missing_samples(recording: Recording) -> None:
    """Make a gap of every run of NaN, of the time before and after a short signal, and of a
    signal that never moves. A stage that is skipped has not looked for these."""
    for stream, signal in _stream_signals(recording).items():
        lost = (signal.start_s + spans.runs(np.isnan(signal.samples)) / signal.rate_hz).tolist()
        edges = ((recording.start_s, signal.start_s), (signal.end_s, recording.end_s))
        lost += [(start, end) for start, end in edges if end - start > 1 + 1 / signal.rate_hz]
        add_gaps(recording, make_table("gaps", [(*span, "missing", stream) for span in lost]))
        if _is_flat(stream, signal):
            add_gaps(
                recording, make_table("gaps", [(signal.start_s, signal.end_s, "flat", stream)])
            )


def _is_flat(stream: str, signal: Signal) -> bool:
    """A steady saturation is normal, unless it is the zero that an idle oximeter sends."""
    lowest, highest = (end.reduce(signal.samples, initial=np.nan) for end in (np.fmin, np.fmax))
    return bool(lowest == highest and (stream != "spo2" or lowest == 0))


def usable_shares(recording: Recording) -> dict[str, float]:
    """For each stream that was recorded, the share of the time that lies in no gap."""
    present = {*_stream_signals(recording), *recording.gaps["stream"]}
    if recording.beats is not None or "ecg" in recording.signals:
        present.add("ecg")
    if recording.pulse is not None or recording.pulse_beats is not None:
        present.add("ppg")
    streams = [stream for stream in ("ecg", "ppg", *BREATHING_ROLES) if stream in present]
    return {stream: _usable_share(recording, stream) for stream in streams}


def _usable_share(recording: Recording, stream: str) -> float:
    start_s, end_s = recording.start_s, recording.end_s
    lost_s = float(spans.overlap(recording.gaps_of(stream), start_s, end_s))
    return max(0.0, 1 - lost_s / (end_s - start_s)) if end_s > start_s else 0.0


def _stream_signals(recording: Recording) -> dict[str, Signal]:
    """One signal for each stream but the ECG, whose gaps the beat detector reports."""
    signals = recording.signals
    streams = {role: signals[role] for role in BREATHING_ROLES if role in signals}
    if wrist := [signals[role] for role in PPG_ROLES if role in signals]:
        streams["ppg"] = max(wrist, key=lambda signal: np.isfinite(signal.samples).sum())
    return streams
