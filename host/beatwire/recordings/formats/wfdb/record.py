"""WFDB records: one segment or many, one rate or several, or only beats."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import wfdb

from beatwire.arrays import Floats
from beatwire.errors import InputError
from beatwire.recordings import limits
from beatwire.recordings.beat_list import LONGEST_INTERVAL_S, beat_recording
from beatwire.recordings.files import damaged_if_failing
from beatwire.recordings.formats.wfdb import signals as wfdb_signals
from beatwire.recordings.formats.wfdb.annotations import (
    REFERENCE_ANNOTATOR,
    Marks,
    annotation_path,
    annotator_advice,
    annotators,
    read_marks,
    to_annotations,
)
from beatwire.recordings.meaning import checks
from beatwire.recordings.meaning.plan import choose_signals, role_question
from beatwire.recordings.meaning.source import PEEK_ROWS, Column, Source, Table
from beatwire.recordings.meaning.units import standardise
from beatwire.recordings.model import Recording, Signal
from beatwire.recordings.storage import missing_samples

_LARGEST_HEADER_BYTES = 10_000_000
_RATE = re.compile(r"\d+\.?\d*(/.*)?")
# The type of a MATLAB file's first variable.
_COMPRESSED = 15
NULL_SEGMENT = "~"
SYNTHETIC_COMMENT = "synthetic"


@dataclass(frozen=True)
class _Segment:
    stem: Path
    header: Any
    first_frame: int


def read_header(stem: Path) -> Any:
    path = stem.with_name(stem.name + ".hea")
    if not path.is_file():
        raise InputError(f"the header {path.name} is missing; put it beside the record's files")
    if path.stat().st_size > _LARGEST_HEADER_BYTES:
        raise InputError(f"{path.name} is too large to be a WFDB header; check the file")
    _check_record_line(path)
    with damaged_if_failing(f"the header {path.name}"):
        header = wfdb.rdheader(str(stem))
        limits.check_channels(header.n_sig)
        if isinstance(header, wfdb.Record) and len(header.file_name or ()) != header.n_sig:
            raise ValueError(f"it does not describe {header.n_sig} signals")
    return header


def _check_record_line(path: Path) -> None:
    """`wfdb` stops at what it cannot parse, and gives 250 Hz to a rate that it did not reach."""
    raw = path.read_bytes()
    if b"\x00" in raw[:16]:
        raise InputError(f"the header {path.name} is UTF-16 or not text; save it as UTF-8")
    line = re.search(r"(?m)^[ \t]*[^#\s].*$", raw.decode("ascii", errors="ignore"))
    if not line:
        raise InputError(f"the header {path.name} is empty; export or download it again")
    name, _, rate, length, *_ = *line[0].split(), "1", "1", "1"
    if re.fullmatch(r"[-\w/]+", name) and not (_RATE.fullmatch(rate) and length.isdecimal()):
        raise InputError(
            f"the header {path.name} is damaged: write its first line, {line[0].strip()[:60]!r}, "
            "as NAME SIGNALS RATE LENGTH in plain digits"
        )


def lies_in_matlab(stem: Path, named: bool) -> bool:
    """Whether to read the `.mat` beside the header as MATLAB does: because the user `named` it and
    the header is about other files, or because it was saved again and its offsets have moved."""
    mat, header = (stem.with_name(stem.name + suffix) for suffix in (".mat", ".hea"))
    if not mat.is_file():
        return False
    with mat.open("rb") as file, header.open("rb") as lines:
        head, text = file.read(129), lines.read(_LARGEST_HEADER_BYTES).decode("latin-1")
    offset = re.search(rf"(?m)^{re.escape(mat.name)}\s+\d+\+(\d+)", text)
    if not offset:
        return named
    return head.startswith(b"MATLAB") and (int(offset[1]) < len(head) or head[-1] == _COMPRESSED)


def read_wfdb(
    stem: Path, requests: Mapping[str, str], rate_hz: float | None, annotator: str | None
) -> Recording:
    """Read the record whose header is `stem` + `.hea`. `rate_hz` replaces its frame rate."""
    stem = stem.absolute()
    header = read_header(stem)
    frame_rate_hz = float(rate_hz or header.fs)
    limits.check_length(header.sig_len or 0, frame_rate_hz)
    layout, segments = _segments(stem, header)
    marks = read_marks(stem, annotator, frame_rate_hz) if annotator else None
    chosen: dict[str, int] = {}
    if any(
        wfdb_signals.has_file(segment.stem, segment.header, channel)
        for segment in segments
        for channel in range(segment.header.n_sig)
    ):
        notes: list[str] = []
        source = _channels(stem, layout, segments, frame_rate_hz)
        chosen = choose_signals(source, requests, notes)
        if not (chosen or marks):
            raise role_question(source)
    if chosen:
        recording = _read_signals(stem, header, layout, segments, chosen, frame_rate_hz, notes)
        if "ecg" not in chosen:
            _add_beats(recording, stem, marks)
    elif marks:
        recording = _read_beats(stem, marks, (header.sig_len or 0) / frame_rate_hz)
    else:
        wanted = f" {layout.file_name[0]}" if layout.n_sig and layout is header else ""
        raise InputError(f"it has no signal file{wanted}; add it, or {annotator_advice(stem)}")
    _add_annotations(recording, stem, annotator, marks, frame_rate_hz)
    if frame_rate_hz != header.fs:
        recording.notes.append(f"Read at {frame_rate_hz:g} Hz; the header says {header.fs:g} Hz.")
    if header.base_date and header.base_time is not None:
        recording.started_at = datetime.combine(header.base_date, header.base_time)
    recording.metadata["comments"] = list(header.comments or ())
    recording.synthetic = SYNTHETIC_COMMENT in recording.metadata["comments"]
    return recording


def _segments(stem: Path, header: Any) -> tuple[Any, list[_Segment]]:
    """The header that lists every channel, and the segments that may hold samples."""
    if isinstance(header, wfdb.Record):
        return header, [_Segment(stem, header, 0)]
    segments, first_frame = [], 0
    for name, frames in zip(header.seg_name, header.seg_len, strict=True):
        if name != NULL_SEGMENT:
            part = read_header(stem.with_name(name))
            if not isinstance(part, wfdb.Record):
                raise InputError(f"its segment {name} has segments itself; read that one instead")
            segments.append(_Segment(stem.with_name(name), part, first_frame))
        first_frame += int(frames)
    if not segments:
        raise InputError("all its segments are empty; check that it is the right record")
    header.sig_len = first_frame
    return segments[0].header, segments[1:] if header.layout == "variable" else segments


def _channels(stem: Path, layout: Any, segments: list[_Segment], frame_rate_hz: float) -> Source:
    labels = [name or "" for name in layout.sig_name]

    def peek(channel: int) -> Floats:
        longest = max(segments, key=lambda segment: segment.header.sig_len or 0)
        by_name = labels if longest.header.sig_name != layout.sig_name else None
        for own in _channels_in(longest.header, {"": channel}, by_name).values():
            frames = wfdb_signals.stored_frames(longest.stem, longest.header, [own])
            frames = min(frames, PEEK_ROWS)
            samples = np.full(frames * (longest.header.samps_per_frame[own] or 1), np.nan)
            wfdb_signals.read_into(longest.stem, longest.header, frames, {own: samples})
            return samples
        return np.empty(0)

    described = zip(labels, layout.units, layout.samps_per_frame, strict=True)
    tables = [
        Table([Column(label, unit or "", partial(peek, channel))], frame_rate_hz * (per_frame or 1))
        for channel, (label, unit, per_frame) in enumerate(described)
    ]
    return Source(stem.name, tables)


def _read_signals(
    stem: Path,
    header: Any,
    layout: Any,
    segments: list[_Segment],
    chosen: dict[str, int],
    frame_rate_hz: float,
    notes: list[str],
) -> Recording:
    labels = [name or "" for name in layout.sig_name]
    by_name = getattr(header, "layout", None) == "variable"
    parts = []
    for segment in segments:
        channels = _channels_in(segment.header, chosen, labels if by_name else None)
        frames = wfdb_signals.stored_frames(segment.stem, segment.header, [*channels.values()])
        if frames < (segment.header.sig_len or 0):
            notes.append(
                f"The signal file of {segment.stem.name} is missing or cut short: it holds "
                f"{frames / frame_rate_hz:g} s of {segment.header.sig_len / frame_rate_hz:g} s."
            )
        parts.append((segment, channels, frames))
    total_frames = parts[0][2] if header is layout else header.sig_len
    if not total_frames:
        raise InputError("its signal file is empty or missing; export or download it again")

    signals = {}
    for role, channel in chosen.items():
        per_frame = layout.samps_per_frame[channel] or 1
        limits.check_length(total_frames * per_frame, frame_rate_hz * per_frame)
        samples = missing_samples(total_frames * per_frame)
        unit = layout.units[channel] or ""
        signals[role] = Signal(samples, frame_rate_hz * per_frame, 0.0, unit, labels[channel])
    for segment, channels, frames in parts:
        _fill(signals, total_frames, segment, channels, frames)
    end_s = total_frames / frame_rate_hz
    signals = standardise(signals, notes)
    notes += checks.role_warnings(signals, chosen)
    return Recording(stem.name, 0.0, end_s, signals, notes=notes)


def _channels_in(header: Any, chosen: dict[str, int], labels: list[str] | None) -> dict[str, int]:
    """Where the chosen channels are in a segment: found by label when the layout varies."""
    if labels is None:
        return {role: channel for role, channel in chosen.items() if channel < header.n_sig}
    present = header.sig_name or []
    return {role: present.index(labels[i]) for role, i in chosen.items() if labels[i] in present}


def _fill(
    signals: dict[str, Signal],
    total_frames: int,
    segment: _Segment,
    channels: dict[str, int],
    frames: int,
) -> None:
    if not channels or not frames:
        return
    views = {}
    for role, channel in channels.items():
        per_frame = len(signals[role].samples) // total_frames
        if per_frame != (segment.header.samps_per_frame[channel] or 1):
            raise InputError(
                f"{signals[role].label} changes its rate in {segment.stem.name}; "
                "read that segment on its own"
            )
        first = segment.first_frame * per_frame
        views[role] = signals[role].samples[first : first + frames * per_frame]
    targets = {channels[role]: view for role, view in views.items()}
    wfdb_signals.read_into(segment.stem, segment.header, frames, targets)
    for role, view in views.items():
        if view is not targets[channels[role]]:
            view[:] = targets[channels[role]]


def _read_beats(stem: Path, marks: Marks, duration_s: float) -> Recording:
    beats = marks.beats()
    times_s = np.empty(0) if beats is None else beats["time_s"].to_numpy()
    # Some databases label whole minutes with the codes of beats.
    if not len(times_s) or (len(times_s) > 2 and np.diff(times_s).min() > LONGEST_INTERVAL_S):
        raise InputError(f"that annotation file holds no beats; {annotator_advice(stem)}")
    return beat_recording(
        stem.name, times_s, extent_s=(0.0, duration_s), noisy=marks.noisy_intervals()
    )


def _add_beats(recording: Recording, stem: Path, marks: Marks | None) -> None:
    if not marks:
        if annotators(stem):
            recording.notes.append(f"It has no ECG; to add beats, {annotator_advice(stem)}.")
        return
    try:
        listed = _read_beats(stem, marks, recording.end_s)
    except InputError as error:
        recording.notes.append(f"Read without beats: {error}.")
        return
    recording.beats, recording.gaps, recording.end_s = listed.beats, listed.gaps, listed.end_s
    recording.notes += listed.notes


def _add_annotations(
    recording: Recording,
    stem: Path,
    annotator: str | None,
    marks: Marks | None,
    frame_rate_hz: float,
) -> None:
    reference = None
    if annotator != REFERENCE_ANNOTATOR and annotation_path(stem, REFERENCE_ANNOTATOR).is_file():
        try:
            reference = read_marks(stem, REFERENCE_ANNOTATOR, frame_rate_hz)
        except InputError as error:
            recording.notes.append(f"Read without reference labels: {error}.")
    if chosen := marks or reference:
        recording.annotations = to_annotations(chosen, reference, recording.end_s)
