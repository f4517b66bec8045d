"""HEAL-T as published on spc2015, beside Tables 1 to 3 of Mayor Torres et al."""

from pathlib import Path
from typing import Any

import pandas as pd

from beatwire.benchmarks import pulse_sets as sets
from beatwire.benchmarks.result import BenchResult, Figure
from beatwire.papers.healt.method import heal_t
from beatwire.progress import track
from beatwire.recordings.align import wrist_arrays
from beatwire.recordings.model import Recording

_TABLE_1 = (3.96, 1.73, 0.91, 2.21, 0.32, 1.19, 0.32, 0.47, 0.26, 4.22, 0.87, 1.41)
_TABLE_2 = (5.42, 4.54, 2.53, 3.39, 2.55, 3.04, 2.26, 2.58, 2.75, 5.04, 3.46, 3.21)
_TABLE_3 = (5.43, 4.54, 6.71, 3.01, 2.71, 5.37, 1.39, 0.92)


def run(data: Path, board: str) -> BenchResult:
    groups = sets.spc2015(data)
    treadmill = pd.DataFrame(_score(r, True) for r in track(groups[sets.TREADMILL], "treadmill"))
    treadmill.insert(2, "Table 1", _TABLE_1)
    treadmill["Table 2"] = _TABLE_2
    tests = [recording for recording in groups[sets.ARM] if recording.name.startswith("TEST")]
    arm = pd.DataFrame(_score(recording, False) for recording in track(tests, "arm"))
    arm = (
        arm.groupby(arm["recording"].str[5:8].rename("subject"))[["rate", "without RLS"]]
        .mean()
        .reset_index()
    )
    arm["Table 3"] = _TABLE_3
    figures = [
        Figure("rate, treadmill (the paper: 1.49)", treadmill["rate"].mean(), "bpm"),
        Figure("intervals, treadmill (the paper: 3.40)", treadmill["intervals"].mean(), "bpm"),
        Figure("rate, arm exercise (the paper: 3.21)", arm["rate"].mean(), "bpm"),
        Figure("rate without RLS, treadmill", treadmill["without RLS"].mean(), "bpm"),
        Figure("rate without RLS, arm exercise", arm["without RLS"].mean(), "bpm"),
    ]
    tables = {"Treadmill, error in bpm": treadmill, "Arm exercise, error in bpm": arm}
    return BenchResult(figures, tables, notes=["A subject with two recordings has their mean."])


def _score(recording: Recording, has_ecg: bool) -> dict[str, Any]:
    ppg, rate_hz, acceleration_g, _ = wrist_arrays(recording)
    found = heal_t(ppg, rate_hz, acceleration_g)
    row = {"recording": recording.name, "rate": sets.window_errors(recording, found.pulse).mean()}
    without = heal_t(ppg, rate_hz, acceleration_g, rls=False).pulse
    row["without RLS"] = sets.window_errors(recording, without).mean()
    if has_ecg:
        ends_s, intervals_s = found.intervals["time_s"], found.intervals["smoothed_ibi_s"]
        row["intervals"] = sets.interval_error(sets.ecg_beats(recording), ends_s, intervals_s)
    return row
