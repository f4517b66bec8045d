"""The sudden cardiac death stage of `analyze`."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from beatwire.analysis.heartbeat.series import Heartbeat, heartbeat_of, raw_ecg
from beatwire.analysis.heartbeat.source import ECG, PULSE, beats_of, source_name
from beatwire.analysis.scd.features import WINDOW_S, correct_intervals, window_starts
from beatwire.analysis.scd.model import FLAG_SCORE, Model, load_model
from beatwire.analysis.scd.score import score_windows
from beatwire.analysis.stage import StageResult, StageSkippedError
from beatwire.arrays import Floats
from beatwire.errors import InputError
from beatwire.recordings.model import Recording, make_table

DETECTORS = ("default", "pan_tompkins")
ECG_ONLY = (
    "its model learnt from R peaks, and the looser timing of pulse beats changes the entropies "
    "that it reads"
)


@dataclass(frozen=True)
class Parameters:
    """`model` is a file from `beatwire train-scd`, in place of the shipped one.
    `detector="pan_tompkins"` finds the beats of a raw ECG again in the paper's way."""

    model: str | None = None
    detector: str = "default"

    def __post_init__(self) -> None:
        if self.detector not in DETECTORS:
            raise InputError(f"detector is {self.detector!r}: choose from {', '.join(DETECTORS)}")
        if self.model is not None:
            load_model(self.model)


@dataclass(frozen=True)
class Decomposition:
    """One window's corrected intervals and their IMFs, in seconds."""

    times_s: Floats
    nn_s: Floats
    modes_s: Floats


@dataclass(frozen=True)
class Details:
    """`example` is the judged window with the median score, if there is one."""

    model: Model
    example: Decomposition | None


def run(recording: Recording, parameters: Parameters) -> StageResult:
    """Every window's features and score, with the model's own record in the summary."""
    if parameters.detector == "pan_tompkins":
        recording = _with_pan_tompkins_beats(recording)
    heartbeat = heartbeat_of(_without_pulse(recording), WINDOW_S)
    model = load_model(parameters.model)
    windows = score_windows(heartbeat, window_starts(recording.start_s, recording.end_s), model)
    details = Details(model, _example(heartbeat, windows, model))
    return StageResult({"scd": windows}, _summary(windows["score"], model), details)


def _without_pulse(recording: Recording) -> Recording:
    if source_name(beats_of(recording)["source"]) == PULSE:
        raise StageSkippedError(f"it needs an ECG, because {ECG_ONLY}")
    return replace(recording, pulse_beats=None)


def _with_pan_tompkins_beats(recording: Recording) -> Recording:
    from beatwire.papers.pan_tompkins import detect_r_peaks

    ecg = raw_ecg(recording, "pan_tompkins")
    times_s = ecg.start_s + detect_r_peaks(ecg.samples, ecg.rate_hz)
    return replace(recording, beats=make_table("beats", {"time_s": times_s}))


def _example(heartbeat: Heartbeat, windows: pd.DataFrame, model: Model) -> Decomposition | None:
    judged = windows.dropna(subset="score").sort_values("score", kind="stable")
    if judged.empty:
        return None
    start_s = judged["start_s"].iloc[len(judged) // 2]
    nn_s, times_s = correct_intervals(heartbeat.rr_s), heartbeat.times_s
    kept = (times_s >= start_s) & (times_s < start_s + WINDOW_S) & np.isfinite(nn_s)
    return Decomposition(times_s[kept], nn_s[kept], model.ensemble.modes(nn_s[kept]))


def _summary(scores: pd.Series, model: Model) -> dict[str, Any]:
    judged = scores.dropna()
    return {
        "source": ECG,
        "windows": len(scores),
        "judged_windows": len(judged),
        "median_score": float(judged.median()) if len(judged) else None,
        "flagged_percent": float(100 * (judged >= FLAG_SCORE).mean()) if len(judged) else None,
        "controls_flagged_percent": model.record.controls,
        "meaning": model.describe(),
        "model_credit": [model.credit],
    }
