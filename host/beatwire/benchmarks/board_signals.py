"""Real signals, cut and resampled into the loads that boards are measured under."""

from fractions import Fraction
from pathlib import Path

import numpy as np
from scipy.signal import resample_poly

from beatwire.errors import InputError
from beatwire.recordings.model import Recording, Signal
from beatwire.recordings.read import read_recording
from beatwire.synthetic.breathing import breathing_night

# From clean sinus rhythm to the noisiest and most arrhythmic that mitdb has.
ECG_RECORDS = ("100", "105", "108", "119", "203", "207", "208", "222")
_WRIST_RECORDS = ("DATA_01_TYPE01", "DATA_05_TYPE02", "DATA_10_TYPE02")
_ECG_RATE_HZ = 250


def find(data: Path, database: str, pattern: str) -> list[Path]:
    paths = sorted((data / database).rglob(pattern))
    if not paths:
        raise InputError(f"{data} has no {database}/{pattern}; give --data the folder that has")
    return paths


def ecg_load(data: Path, duration_s: float) -> dict[str, Signal]:
    """Equal pieces of `ECG_RECORDS`, end to end, at 250 Hz."""
    pieces = []
    for name in ECG_RECORDS:
        ecg = read_recording(find(data, "mitdb", f"{name}.hea")[0]).signals["ecg"]
        ratio = Fraction(_ECG_RATE_HZ) / Fraction(ecg.rate_hz)
        piece = ecg.samples[: round(duration_s / len(ECG_RECORDS) * ecg.rate_hz)]
        pieces.append(resample_poly(piece - np.median(piece), *ratio.as_integer_ratio()))
    return {"ecg": Signal(np.concatenate(pieces), _ECG_RATE_HZ)}


def wrist_load(data: Path, duration_s: float) -> dict[str, Signal]:
    """Two PPG channels and the accelerometer at 125 Hz, from runs on a treadmill, repeated."""
    runs = [read_recording(find(data, "spc2015", f"{n}.mat")[0]).signals for n in _WRIST_RECORDS]
    signals = {}
    for role, first in runs[0].items():
        if role != "ecg":
            joined = np.concatenate([run[role].samples for run in runs])
            signals[role] = Signal(
                np.resize(joined, round(duration_s * first.rate_hz)), first.rate_hz
            )
    return signals


def full_load(data: Path, duration_s: float) -> dict[str, Signal]:
    """The other two loads, and synthetic airflow, belts and SpO2."""
    breathing = breathing_night(duration_s, seed=1).signals
    return ecg_load(data, duration_s) | wrist_load(data, duration_s) | breathing


def as_recording(name: str, signals: dict[str, Signal]) -> Recording:
    return Recording(name, 0.0, max(signal.end_s for signal in signals.values()), signals)
