"""The wrist recordings that the pulse benchmarks share, and how rates are scored on them."""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy import signal

from beatwire.arrays import Floats
from beatwire.benchmarks.board_signals import find
from beatwire.errors import InputError
from beatwire.papers import omp
from beatwire.recordings.model import Recording
from beatwire.recordings.read import read_recording
from beatwire.reference.pulse.windows import rates_at

TREADMILL, ARM, BAMI = "spc2015 treadmill", "spc2015 arm", "bami1"
# Its labels appear to be those of the first recording.
_MISLABELLED = "BAMI1_5"
_FINE = 8
_QRS_REACH_S, _SHIFT_REACH_S = 0.06, 0.05


def spc2015(data: Path) -> dict[str, list[Recording]]:
    """The 12 treadmill recordings, and the 11 of arm exercise, by the name of their group."""
    arm = find(data, "spc2015", "DATA_S??_T??.mat") + find(data, "spc2015", "TEST_S??_T??.mat")
    return {TREADMILL: _labelled(find(data, "spc2015", "DATA_??_TYPE??.mat")), ARM: _labelled(arm)}


def bami1(data: Path) -> dict[str, list[Recording]]:
    paths = sorted(find(data, "bami1", "BAMI1_*.mat"), key=lambda path: (len(path.stem), path.stem))
    return {BAMI: _labelled([path for path in paths if path.stem != _MISLABELLED])}


def _labelled(paths: list[Path]) -> list[Recording]:
    recordings = [read_recording(path) for path in paths]
    for path, recording in zip(paths, recordings, strict=True):
        if recording.annotations.pulse is None:
            raise InputError(f"{path} has no reference rates: put its BPM file beside it")
    return recordings


def window_errors(recording: Recording, pulse: pd.DataFrame | None) -> Floats:
    """The absolute error in bpm for every labelled window.

    A window with no rate is scored with the last one given, as a display would show it, or with 0.
    """
    labels = recording.annotations.pulse
    assert labels is not None
    shown = pd.Series(rates_at(pulse, labels["time_s"])).ffill().fillna(0.0)
    return np.asarray(np.abs(shown.to_numpy() - labels["bpm"].to_numpy()))


def ecg_beats(recording: Recording) -> Floats:
    """R peak times in s, each moved to its best match with the median beat.

    These ECGs have R and S waves of like size at 125 Hz. A detector that settles on either, or on
    whole samples, would add several bpm of its own to every interval.
    """
    ecg = recording.signals["ecg"]
    fine_hz = _FINE * ecg.rate_hz
    sections = signal.butter(2, 8, "highpass", fs=ecg.rate_hz, output="sos")
    wave = signal.resample_poly(signal.sosfiltfilt(sections, ecg.samples), _FINE, 1)
    half, reach = round(_QRS_REACH_S * fine_hz), round(_SHIFT_REACH_S * fine_hz)
    peaks = np.round(omp.detect_r_peaks(ecg.samples, ecg.rate_hz) * fine_hz).astype(int)
    peaks = peaks[(peaks > half + 2 * reach) & (peaks < len(wave) - half - 2 * reach)]
    for _ in range(2):
        template = np.median(wave[peaks[:, None] + np.arange(-half, half + 1)], axis=0)
        match = signal.correlate(wave, template, mode="same")
        peaks += match[peaks[:, None] + np.arange(-reach, reach + 1)].argmax(axis=1) - reach
    return np.asarray(ecg.start_s + np.unique(peaks) / fine_hz)


def interval_error(beats_s: Floats, ends_s: pd.Series, intervals_s: pd.Series) -> float:
    """The mean absolute difference in bpm, over every RR interval of the ECG, between its rate and
    that of the pulse intervals at its middle."""
    known, rr_s = intervals_s.notna(), np.diff(beats_s)
    middles_s = (ends_s - intervals_s / 2)[known]
    ibi_s = np.interp(beats_s[1:] - rr_s / 2, middles_s, intervals_s[known])
    return float(np.abs(60 / ibi_s - 60 / rr_s).mean())
