"""A text file as a recording: signals, beat times or RR intervals."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import pandas as pd

from beatwire.recordings.formats.text import beats, unnamed
from beatwire.recordings.formats.text.columns import Table, read_columns
from beatwire.recordings.formats.text.labels import SAMPLES
from beatwire.recordings.formats.text.layout import Layout, find_layout
from beatwire.recordings.formats.text.plan import Plan, Timing, make_plan
from beatwire.recordings.formats.text.signals import build_signals
from beatwire.recordings.formats.text.stamps import StampReader
from beatwire.recordings.meaning.units import standardise
from beatwire.recordings.model import Recording

_BEAT_COLUMNS = ("amplitude", "area", "quality")
_UNIX_EPOCH = datetime(1970, 1, 1)
_SPREADSHEET_EPOCH = datetime(1899, 12, 30)
# No recording's own axis starts after a year: such a time counts from an epoch, as a date does.
_LATEST_START_S = 3e7
_DATES_S = (1e9, 6e9)


def read_text(path: Path, requests: Mapping[str, str], rate_hz: float | None) -> Recording:
    layout = find_layout(path)
    notes: list[str] = []
    plan = make_plan(layout, requests, rate_hz or layout.rate_hz, notes)
    counts_rows = plan.time.unit == SAMPLES if plan.time else bool(plan.signals)
    if counts_rows and not rate_hz and (rate_hz := layout.rate_hz):
        notes.append(f"The rate of {rate_hz:g} Hz is from the lines above the data.")
    extras = {
        label.lower(): column
        for column, label in enumerate(layout.labels)
        if label.lower() in _BEAT_COLUMNS and not plan.signals
    }
    timings = [timing.column for timing in (plan.time, plan.rr) if timing]
    wanted = [*timings, *plan.signals.values(), *extras.values()]
    time = plan.time.column if plan.time else None
    with read_columns(layout, wanted, time, plan.date, notes) as table:
        epoch = _UNIX_EPOCH
        if plan.time and _is_spreadsheet_date(plan.time, table):
            plan, epoch = replace(plan, time=replace(plan.time, unit="day")), _SPREADSHEET_EPOCH
        if plan.signals:
            recording = _signal_recording(layout, table, plan, rate_hz, notes)
        else:
            recording = _beat_recording(layout, table, plan, rate_hz, extras)
        if time is not None and layout.stamped[time]:
            recording.started_at = table.stamps.started_at(notes)
    if plan.time and plan.time.label.lower() != "time_s":
        _count_from_first_row(recording, epoch, notes)
    if plan.time and not layout.stamped[plan.time.column] and not recording.start_s:
        recording.started_at = recording.started_at or _first_stamp(layout)
    recording.notes[:0] = notes
    recording.metadata["comments"] = layout.preamble
    return recording


def _signal_recording(
    layout: Layout, table: Table, plan: Plan, rate_hz: float | None, notes: list[str]
) -> Recording:
    signals = build_signals(table, plan, rate_hz, notes)
    start_s = min(signal.start_s for signal in signals.values())
    end_s = max(signal.end_s for signal in signals.values())
    for role, column in plan.signals.items():
        signals[role] = replace(
            signals[role], unit=layout.units[column], label=layout.labels[column]
        )
    return Recording(layout.path.stem, start_s, end_s, standardise(signals, notes))


def _beat_recording(
    layout: Layout, table: Table, plan: Plan, rate_hz: float | None, extras: dict[str, int]
) -> Recording:
    name = layout.path.stem
    rr_s = None
    if plan.rr:
        intervals = table.columns[plan.rr.column][:]
        if plan.time is None or np.any(intervals > 0):
            rr_s = intervals * beats.interval_unit_s(plan.rr, "rr", intervals, rate_hz)
        if plan.time is None and rr_s is not None:
            return beats.from_intervals(name, rr_s)
    assert plan.time is not None
    times = table.columns[plan.time.column][:]
    if not layout.has_header and plan.time.unit is None and rr_s is None:
        unnamed.check_beat_times(times)
    beats.check_rising(times, plan.time)
    if rr_s is not None and plan.time.unit == "s":
        times_s = times
    else:
        times_s = times * beats.interval_unit_s(plan.time, "beat", np.diff(times), rate_hz)
    columns = {label: table.columns[column][:] for label, column in extras.items()}
    if "quality" in columns and not np.all((columns["quality"] >= 0) & (columns["quality"] <= 1)):
        del columns["quality"]
    if rr_s is None:
        return beats.from_times(name, times_s, table.dropped, columns)
    return beats.from_both(name, times_s, rr_s, table.dropped, columns)


def _is_spreadsheet_date(time: Timing, table: Table) -> bool:
    """Days since 1900, which advance too slowly from row to row to be in any other unit."""
    head = table.columns[time.column][:1000]
    is_slow = 0 < np.ptp(head) < 5e-5 * len(head)
    return bool(time.unit is None and 30_000 < head[0] < 65_000 and is_slow)


def _count_from_first_row(recording: Recording, epoch: datetime, notes: list[str]) -> None:
    """Treat a date that is written as a number like any other date."""
    origin_s = recording.start_s
    if origin_s < _LATEST_START_S:
        return
    recording.start_s, recording.end_s = 0.0, round(recording.end_s - origin_s, 6)
    for role, signal in recording.signals.items():
        recording.signals[role] = replace(signal, start_s=round(signal.start_s - origin_s, 6))
    edges = ["start_s", "end_s"]
    recording.gaps[edges] = (recording.gaps[edges] - origin_s).round(6)
    if recording.beats is not None:
        recording.beats["time_s"] = (recording.beats["time_s"] - origin_s).round(6)
    if _DATES_S[0] < origin_s < _DATES_S[1]:
        recording.started_at = epoch + timedelta(seconds=origin_s)
        notes.append(f"Time is counted from {epoch:%Y-%m-%d}; second 0 is {recording.started_at}.")
    else:
        notes.append(f"Second 0 is the first row, at {origin_s:.3f} s by the device's clock.")


def _first_stamp(layout: Layout) -> datetime | None:
    """The logger's date beside a device's own count of time."""
    stamps = StampReader()
    first_row = zip(layout.head[0], layout.stamped, strict=False)
    stamps.parse(pd.Series([cell for cell, is_stamp in first_row if is_stamp][:1]))
    return stamps.started_at([])
