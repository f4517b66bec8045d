"""Opens a log as a Recording."""

from collections import defaultdict
from dataclasses import replace
from datetime import datetime
from itertools import pairwise
from os import PathLike
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import pandas as pd

from beatwire import spans
from beatwire.arrays import Floats
from beatwire.errors import InputError
from beatwire.link.breathing_blocks import assemble_signal
from beatwire.link.log.contents import LogContents, Run
from beatwire.link.log.file import read_frames
from beatwire.link.log.timeline import Placement, place_runs
from beatwire.link.records import (
    Activity,
    Beat,
    Block,
    Episode,
    Gap,
    Pulse,
    PulseBeat,
    Strip,
    Variance,
)
from beatwire.link.strip_blocks import samples_of
from beatwire.recordings.model import BREATHING_ROLES, Recording, Signal, make_table
from beatwire.spec.events import ACTIVITY_S, TICKS_PER_S

_Placed = list[tuple[Run, Placement]]


def read_log(path: str | PathLike[str]) -> Recording:
    """Every intact event of a .bwl log. What is missing is in `gaps`, and explained in `notes`."""
    path = Path(path)
    try:
        with path.open("rb") as file:
            return parse_log(file, path.name)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}; check the path") from error


def parse_log(file: BinaryIO, file_name: str) -> Recording:
    try:
        return _as_recording(LogContents.gather(read_frames(file, file_name)), file_name)
    except InputError:
        raise
    except (ValueError, TypeError, LookupError, AttributeError, OverflowError) as error:
        # Damage fails a CRC, so these frames were made on purpose.
        raise InputError(
            f"{file_name} holds frames that were not written by Beatwire ({error!r}); "
            "use the original log"
        ) from error


def _as_recording(contents: LogContents, file_name: str) -> Recording:
    header = contents.header
    recording = Recording(header.get("name", Path(file_name).stem), 0.0, 0.0)
    recording.synthetic = bool(header.get("synthetic"))
    recording.notes = list(header.get("notes", []))
    is_worn = "worn" in header
    place = _place_replay if header.get("mode") == "replay" else _place_capture
    placed = (_place_worn if is_worn else place)(contents, recording)
    recording.gaps = _gaps(placed, recording)
    _fill_events(recording, placed, contents)
    _fill_signals(recording, placed)
    _fill_strips(recording, placed, "mV" if is_worn else header.get("units", {}).get("ecg", "mV"))
    if is_worn:
        _cut_to_span(recording)
    board = contents.boards[-1] if contents.boards else {}
    recording.notes += board.get("notes", []) + _notes(contents)
    recording.metadata = {
        "log": header,
        "board": board,
        "status": contents.statuses[-1] if contents.statuses else {},
        "board_text": contents.text,
        "clock_drift_ppm": [round((placement.scale - 1) * 1e6, 1) for _, placement in placed],
    }
    return recording


def _take_sources_axis(header: dict[str, Any], recording: Recording) -> None:
    recording.start_s, recording.end_s = header["start_s"], header["end_s"]
    if header.get("started_at"):
        recording.started_at = datetime.fromisoformat(header["started_at"])


def _place_worn(contents: LogContents, recording: Recording) -> _Placed:
    """A capture, by a host whose clock read `zero_s` as the recording began to play."""
    _take_sources_axis(contents.header, recording)
    shift_s = recording.start_s - contents.header["worn"]["zero_s"]
    return [
        (contents.runs[name], replace(placement, origin_s=placement.origin_s + shift_s))
        for name, placement in place_runs(contents.runs, contents.statuses).items()
    ]


def _place_replay(contents: LogContents, recording: Recording) -> _Placed:
    header = contents.header
    _take_sources_axis(header, recording)
    run = next(iter(contents.runs.values()), Run(0, 0, -1))
    if run.first_ticks:
        run.holes.insert(0, Run(0, 0, -1).hole_until(run.first_ticks, "log_damaged"))
    if not contents.is_finished:
        run.break_off(header["end_tick"], "log_cut")
    return [(run, Placement(recording.start_s))]


def _place_capture(contents: LogContents, recording: Recording) -> _Placed:
    placements = place_runs(contents.runs, contents.statuses)
    placed = [(run, placements[name]) for name, run in contents.runs.items()]
    if not placed:
        return []
    first_run, first = placed[0]
    earliest = [
        events[0].ticks for kind in (Beat, Pulse, PulseBeat) if (events := first_run.records[kind])
    ]
    first_run.first_ticks = min([first_run.first_ticks, *earliest])
    zero_s = first.seconds(first_run.first_ticks)
    if any(placement.is_anchored for placement in placements.values()):
        recording.started_at = datetime.fromtimestamp(zero_s).astimezone()
    if len(placed) > 1 and not all(placement.is_anchored for placement in placements.values()):
        recording.notes.append(
            "The board restarted with no host connected. How long it was off is not known, "
            "so clock times next to a `reset` gap may be wrong."
        )
    placed = [(run, replace(p, origin_s=p.origin_s - zero_s)) for run, p in placed]
    last_run, last = placed[-1]
    recording.end_s = last.seconds(last_run.latest_ticks)
    return placed


def _gaps(placed: _Placed, recording: Recording) -> pd.DataFrame:
    rows = []
    for run, placement in placed:
        lost = [Gap(*run.reach(hole), hole.cause, "all") for hole in run.holes]
        rows += [_span_row(gap, placement) for gap in run.spans(Gap) + lost]
    for (run, placement), (_, following) in pairwise(placed):
        start_ticks, _ = run.reach(run.hole_until(run.latest_ticks, run.end_cause))
        rows.append((placement.seconds(start_ticks), following.origin_s, run.end_cause, "all"))
    return _clipped(make_table("gaps", sorted(rows)), recording)


def _span_row(span: Any, placement: Placement) -> tuple[Any, ...]:
    return (placement.seconds(span.start), placement.seconds(span.end), *span[2:])


def _clipped(table: pd.DataFrame, recording: Recording) -> pd.DataFrame:
    edges = ["start_s", "end_s"]
    table[edges] = table[edges].clip(recording.start_s, recording.end_s)
    return table[table["end_s"] > table["start_s"]].reset_index(drop=True)


def _timed_columns(placed: _Placed, kind: Any) -> dict[str, Any]:
    names = ("time_s", *kind._fields[1:])
    parts = [np.empty((0, len(names)))]
    for run, placement in placed:
        part = np.array(run.records[kind], dtype=float).reshape(-1, len(names))
        part[:, 0] = placement.seconds(part[:, 0])
        parts.append(part)
    return dict(zip(names, np.concatenate(parts).T, strict=True))


def _fill_events(recording: Recording, placed: _Placed, contents: LogContents) -> None:
    described = [contents.header, *contents.boards]
    pipelines = {stream["pipeline"] for entry in described for stream in entry.get("streams", [])}
    beats, pulse = _timed_columns(placed, Beat), _timed_columns(placed, Pulse)
    times_s = beats["time_s"]
    if len(times_s) or pipelines & {"ecg", "rhythm"}:
        rr_s = _intervals_s(times_s, recording.gaps_of("ecg"))
        recording.beats = make_table("beats", beats | {"rr_s": rr_s})
        recording.variance = make_table("variance", _timed_columns(placed, Variance))
    if len(pulse["time_s"]) or "ppg" in pipelines:
        recording.pulse = make_table("pulse", pulse)
    pulse_beats, activity = _timed_columns(placed, PulseBeat), _timed_columns(placed, Activity)
    if len(pulse_beats["time_s"]):
        interval_s = _intervals_s(pulse_beats["time_s"], recording.gaps_of("all"))
        interval_s[pulse_beats["follows"] == 0] = np.nan
        recording.pulse_beats = make_table("pulse_beats", pulse_beats | {"interval_s": interval_s})
    if len(ends_s := activity["time_s"]):
        edges = {"start_s": ends_s - ACTIVITY_S, "end_s": ends_s}
        recording.activity = _clipped(make_table("activity", activity | edges), recording)
    if recording.beats is not None or recording.pulse_beats is not None:
        rows = sorted(_span_row(e, place) for run, place in placed for e in run.spans(Episode))
        sources = pd.Series([row[-1] for row in rows], dtype=str)
        rhythm = make_table("rhythm", [row[:-1] for row in rows]).assign(source=sources)
        recording.rhythm = _clipped(rhythm, recording)


def _intervals_s(times_s: Floats, gaps_s: Floats) -> Floats:
    intervals_s = np.diff(times_s, prepend=np.nan)
    intervals_s[1:][spans.overlap(gaps_s, times_s[:-1], times_s[1:]) > 1e-6] = np.nan
    return intervals_s


def _fill_signals(recording: Recording, placed: _Placed) -> None:
    blocks = defaultdict(list)
    for run, placement in placed:
        for block in run.records[Block]:
            blocks[block.stream].append((placement.seconds(block.ticks), block.payload))
    if blocks["raw"]:
        from beatwire.link.raw_blocks import assemble_raw

        recording.signals |= assemble_raw(blocks["raw"])
    for role in BREATHING_ROLES:
        if blocks[role]:
            recording.signals[role] = assemble_signal(role, blocks[role])


def _fill_strips(recording: Recording, placed: _Placed, unit: str) -> None:
    kept = []
    for run, placement in placed:
        pieces = sorted(block for block in run.records[Block] if block.stream == "strip")
        for strip in run.records[Strip]:
            if found := samples_of(strip, pieces):
                period_ticks, samples = found
                rate_hz = TICKS_PER_S / period_ticks / placement.scale
                signal = Signal(samples, rate_hz, placement.seconds(strip.start), unit, "ECG")
                if signal.end_s > recording.start_s and signal.start_s < recording.end_s:
                    kept.append((_span_row(strip, placement), signal))
    kept.sort(key=lambda pair: pair[0])
    if kept:
        recording.strips = _clipped(make_table("strips", [row for row, _ in kept]), recording)
        recording.strip_signals = [_within(signal, recording) for _, signal in kept]


def _within(signal: Signal, recording: Recording) -> Signal:
    edges_s = np.array([recording.start_s, recording.end_s]) - signal.start_s
    first, end = np.ceil(edges_s * signal.rate_hz).clip(0, len(signal.samples)).astype(int)
    start_s = signal.start_s + first / signal.rate_hz
    return replace(signal, samples=signal.samples[first:end], start_s=start_s)


def _cut_to_span(recording: Recording) -> None:
    """A worn board senses on after the recording has ended."""
    for name in ("beats", "variance", "pulse", "pulse_beats"):
        if (table := getattr(recording, name)) is not None:
            is_inside = table["time_s"].between(recording.start_s, recording.end_s)
            setattr(recording, name, table[is_inside].reset_index(drop=True))
    recording.signals = {role: _within(s, recording) for role, s in recording.signals.items()}


def _notes(contents: LogContents) -> list[str]:
    notes = []
    if not contents.header:
        notes.append("The log's header is missing, so its times may not be the source's.")
    if contents.damaged_bytes:
        notes.append(
            f"{contents.damaged_bytes:,} bytes of the log are damaged or cut; "
            "the events that they held are listed as gaps."
        )
    if not contents.is_finished:
        notes.append("The log was cut short: whatever followed its last event is missing.")
    if dropped_bytes := sum(contents.dropped_bytes.values()):
        notes.append(f"The board's store was full, and dropped {dropped_bytes:,} bytes.")
    return notes
