"""Heart rate variability with no labels, against the same measures on labelled normal beats."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from beatwire import spans
from beatwire.analysis.heartbeat import stage as heartbeat_stage
from beatwire.analysis.heartbeat.series import heartbeat_from_times, neighbour_median
from beatwire.analysis.hrv import stage
from beatwire.analysis.hrv.measures import time_domain
from beatwire.analysis.hrv.normal import without_beats
from beatwire.arrays import Floats
from beatwire.benchmarks.beat_databases import read_database
from beatwire.benchmarks.result import BenchResult, Figure
from beatwire.errors import InputError
from beatwire.progress import track
from beatwire.recordings.model import Recording
from beatwire.recordings.read import read_recording

_MEASURES = {"sdnn_ms": "SDNN", "rmssd_ms": "RMSSD"}
_SINUS_SYMBOLS = ("N", "L", "R")
_PACED = ("102", "104", "107", "217")
_BLOCKED = 1.6
_CLOSE_PERCENT = 10
_NOTE = (
    "mitdb is measured from its raw ECG, without its four paced records, and nsrdb from its beat "
    "times. The reference takes the intervals between two beats labelled N, L or R, outside "
    "fibrillation and flutter, but for those that span a blocked beat. The rule for normal beats "
    "was tuned on both databases."
)


def run(data: Path, board: str) -> BenchResult:
    figures, rows = [], []
    for database, recordings in (("mitdb", _mitdb(data)), ("nsrdb", _nsrdb(data))):
        errors = pd.concat([_errors_percent(recording) for recording in recordings])
        measured = errors.dropna()
        rows.append({"database": database, "windows": len(errors), "measured": len(measured)})
        for column, name in _MEASURES.items():
            close = 100 * (measured[column] <= _CLOSE_PERCENT).mean()
            figures += [
                Figure(f"{database}, {name}: median error", measured[column].median(), "%"),
                Figure(f"{database}, {name}: windows within {_CLOSE_PERCENT} %", close, "%"),
            ]
    return BenchResult(figures, {"Five-minute windows": pd.DataFrame(rows)}, notes=[_NOTE])


def _mitdb(data: Path) -> Iterator[Recording]:
    headers = [path for path in sorted((data / "mitdb").glob("*.hea")) if path.stem not in _PACED]
    if not headers:
        raise InputError(f"no records in {data / 'mitdb'}: put mitdb there")
    return map(read_recording, track(headers, "Reading mitdb"))


def _nsrdb(data: Path) -> Iterator[Recording]:
    return (recording for recording, _ in read_database(data, "nsrdb"))


def _errors_percent(recording: Recording) -> pd.DataFrame:
    heartbeat_stage.run(recording, heartbeat_stage.Parameters())
    windows = stage.run(recording, stage.Parameters()).tables["hrv"]
    times_s, nn_s = _labelled_intervals(recording)
    edges = np.searchsorted(times_s, spans.from_table(windows))
    expected = np.array([time_domain(nn_s[first:last])[:2] for first, last in edges])
    return 100 * (windows[list(_MEASURES)] / expected - 1).abs()


def _labelled_intervals(recording: Recording) -> tuple[Floats, Floats]:
    labels, rhythm = recording.annotations.beats, recording.annotations.rhythm
    assert labels is not None
    labels = labels.drop_duplicates("time_s")
    heartbeat = heartbeat_from_times(labels["time_s"], irregular=())
    removed = ~labels["symbol"].isin(_SINUS_SYMBOLS).to_numpy()
    if rhythm is not None:
        atrial_s = spans.from_table(rhythm[rhythm["label"].isin(("AFIB", "AFL"))])
        removed |= spans.contain(atrial_s, heartbeat.times_s)
    nn_s = without_beats(heartbeat.rr_s, removed)
    return heartbeat.times_s, np.where(nn_s > _BLOCKED * neighbour_median(nn_s), np.nan, nn_s)
