"""The heartbeat stage of `analyze`, which fills in the beats and rhythm that later stages read."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from beatwire.analysis.coverage import add_gaps
from beatwire.analysis.stage import StageResult, StageSkippedError
from beatwire.recordings.model import Recording, make_table
from beatwire.reference.rhythm import episodes_of
from beatwire.spec.events import EPISODE_NAMES


@dataclass(frozen=True)
class Parameters:
    """What the user changed in the board's own topics."""

    ecg: Mapping[str, Any] = field(default_factory=dict)
    rhythm: Mapping[str, Any] = field(default_factory=dict)


def run(recording: Recording, parameters: Parameters) -> StageResult:
    """Fill in the recording's beats and rhythm. A board's beats are kept, and so are its episodes
    unless `parameters` change the rhythm tests."""
    if recording.beats is None and "ecg" in recording.signals:
        _detect_beats(recording, dict(parameters.ecg))
    elif parameters.ecg:
        recording.notes.append("The ecg parameters had no effect: the input has no ECG to search.")
    if recording.beats is None:
        raise StageSkippedError("the recording has no ECG and no list of beats")
    if recording.rhythm is None or parameters.rhythm:
        if recording.rhythm is not None:
            recording.notes.append("The rhythm tests were run again, with your parameters.")
        on_board = recording.board_parameters.get("rhythm", {})
        recording.rhythm = episodes_of(recording, {**on_board, **parameters.rhythm})
    tables = {"beats": recording.beats, "rhythm": recording.rhythm, "variance": recording.variance}
    found = {name: table for name, table in tables.items() if table is not None}
    return StageResult(found, _summary(found["beats"], found["rhythm"]))


def _detect_beats(recording: Recording, parameters: dict[str, Any]) -> None:
    from beatwire.reference.ecg import detect_beats

    ecg = recording.signals["ecg"]
    found = detect_beats(ecg.samples, ecg.rate_hz, parameters)
    for table in (found.beats, found.variance, found.gaps):
        for column in {"time_s", "start_s", "end_s"} & set(table):
            table[column] += ecg.start_s
    recording.beats, recording.variance = found.beats, found.variance
    edges = ((recording.start_s, ecg.start_s), (ecg.end_s, recording.end_s))
    absent = [(start, end, "missing", "ecg") for start, end in edges if end - start > 1]
    add_gaps(recording, pd.concat([found.gaps, make_table("gaps", absent)], ignore_index=True))


def _summary(beats: pd.DataFrame, rhythm: pd.DataFrame) -> dict[str, Any]:
    mean_rr_s = beats["rr_s"].mean()
    summary = {"beats": len(beats), "mean_bpm": 60 / mean_rr_s if mean_rr_s > 0 else None}
    for kind in EPISODE_NAMES.values():
        episodes = rhythm[rhythm["kind"] == kind]
        summary[f"{kind}_episodes"] = len(episodes)
        summary[f"{kind}_s"] = float((episodes["end_s"] - episodes["start_s"]).sum())
    return summary
