"""A file's tables as a recording: signals, beats, or both."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from datetime import datetime, timedelta

import numpy as np

from beatwire.errors import InputError
from beatwire.recordings.clocks import beats
from beatwire.recordings.clocks.signals import even_signals, timed_signals
from beatwire.recordings.clocks.timing import SAMPLES, Timing
from beatwire.recordings.meaning import checks, names, series
from beatwire.recordings.meaning.plan import Plan, make_plan
from beatwire.recordings.meaning.source import Rows, Source, Table
from beatwire.recordings.meaning.timings import Timings
from beatwire.recordings.meaning.units import standardise
from beatwire.recordings.model import ROLES, Recording, Signal

_BEAT_COLUMNS = ("amplitude", "area", "quality")
# Polar marks with a 1 each interval that was measured in motion.
_DOUBT_COLUMNS = ("blocker", "blockerbit")
_OPTICAL = re.compile(r"\b(pp|ppi|ppg)\b")
_ELECTRICAL = re.compile(r"\b(r|rr|rri|nn|qrs|ecg|rpeaks?)\b")
_UNIX_EPOCH = datetime(1970, 1, 1)
_SPREADSHEET_EPOCH = datetime(1899, 12, 30)
# No recording's own axis starts after a year: such a time counts from an epoch, as a date does.
_LATEST_START_S = 3e7
_DATES_S = (1e9, 6e9)


def assemble(source: Source, requests: Mapping[str, str], rate_hz: float | None) -> Recording:
    notes = source.notes
    plan = make_plan(source, requests, rate_hz, notes)
    times = [found.time for found in (*plan.timings.values(), plan.beats) if found and found.time]
    epoch = _SPREADSHEET_EPOCH if _read_spreadsheet_dates(source, plan) else _UNIX_EPOCH
    signals: dict[str, Signal] = {}
    for table in source.tables:
        signals |= _read_signals(source, table, plan, rate_hz)
    signals = standardise({role: signals[role] for role in ROLES if role in signals}, notes)
    recording = _read_beats(source, plan, rate_hz, required=not signals)
    extent_s = [edge for signal in signals.values() for edge in (signal.start_s, signal.end_s)]
    extent_s += [recording.start_s, recording.end_s] if recording.beats is not None else []
    recording.start_s, recording.end_s, recording.signals = min(extent_s), max(extent_s), signals
    recording.started_at = source.started_at
    if times and times[0].label.lower() != "time_s":
        _count_from_first_row(recording, epoch, notes)
    if times and not times[0].stamped and not recording.start_s:
        recording.started_at = recording.started_at or source.first_stamp
    recording.notes[:0] = notes
    recording.notes += checks.role_warnings(signals, plan.signals)
    recording.metadata["comments"] = source.comments
    return recording


@contextmanager
def _rows(source: Source, wanted: list[int], found: Timings) -> Iterator[Rows]:
    """The `wanted` columns of one table, by their numbers in the source."""
    table = source.table_of(wanted[0])
    first = source.numbers_of(table)[0]
    time = found.time.column - first if found.time else None
    date = None if found.date is None else found.date - first
    assert table.read is not None
    with table.read([number - first for number in wanted], time, date, source.notes) as rows:
        source.started_at = rows.started_at or source.started_at
        yield replace(rows, columns={first + n: values for n, values in rows.columns.items()})


def _read_signals(
    source: Source, table: Table, plan: Plan, rate_hz: float | None
) -> dict[str, Signal]:
    chosen = {role: n for role, n in plan.signals.items() if source.table_of(n) is table}
    if not chosen:
        return {}
    found = plan.timings[table]
    time = found.time
    # A time column is believed before a stated rate, unless it only counts the rows.
    if not time or time.unit == SAMPLES or _counts_rows(source, time):
        if not rate_hz and table.rate_hz and len(source.tables) == 1:
            source.notes.append(
                f"The rate of {table.rate_hz:g} Hz is the one that the file states."
            )
        rate_hz = plan.rates_hz[table]
    with _rows(source, [*([time.column] if time else []), *chosen.values()], found) as rows:
        columns = {role: rows.columns[number] for role, number in chosen.items()}
        if time:
            signals = timed_signals(columns, rows.columns[time.column], time, rate_hz, source.notes)
        else:
            signals = even_signals(columns, rate_hz)
    return {
        role: replace(
            signal,
            start_s=signal.start_s + table.start_s,
            unit=source.columns[chosen[role]].unit,
            label=source.labels[chosen[role]],
        )
        for role, signal in signals.items()
    }


def _counts_rows(source: Source, time: Timing) -> bool:
    has_rate = source.table_of(time.column).rate_hz
    return bool(has_rate and not time.unit and series.is_counter(source.columns[time.column].known))


def _read_beats(source: Source, plan: Plan, rate_hz: float | None, required: bool) -> Recording:
    if plan.beats:
        try:
            return _beat_list(source, plan.beats, plan, rate_hz)
        except InputError as error:
            if required:
                raise
            source.notes.append(f"Read without its list of beats: {error}.")
    return Recording(source.name, 0.0, 0.0)


def _beat_list(source: Source, found: Timings, plan: Plan, rate_hz: float | None) -> Recording:
    time, rr = found.time, found.rr
    timings = [timing for timing in (time, rr) if timing]
    table = source.table_of(timings[0].column)
    # A rate that the file states is its signals', unless the list says that it counts samples.
    if any(timing.unit == SAMPLES for timing in timings) or not rr:
        rate_hz = plan.rates_hz[table]
    labels = {source.labels[number].lower(): number for number in source.numbers_of(table)}
    extras = {
        label: labels[label] for label in (*_BEAT_COLUMNS, *_DOUBT_COLUMNS) if label in labels
    }
    with _rows(source, [*(timing.column for timing in timings), *extras.values()], found) as rows:
        values = {number: column[:] for number, column in rows.columns.items()}
    rr_s = None
    if rr and (time is None or np.any(values[rr.column] > 0)):
        rr_s = values[rr.column] * beats.interval_unit_s(rr, "rr", values[rr.column], rate_hz)
    columns = {label: values[number] for label, number in extras.items()}
    doubtful = [columns.pop(label) == 1 for label in _DOUBT_COLUMNS if label in columns]
    if not np.all(np.abs(columns.get("quality", 0.5) - 0.5) <= 0.5):
        del columns["quality"]
    if time is None:
        assert rr_s is not None
        if table.rate_hz and len(rr_s) > 1000 and np.mean(np.diff(rr_s) == 0) > 0.9:
            raise InputError(
                f"{timings[0].label!r} holds each interval over many samples, so it is no list "
                "of them; name the signal that it came from with --signal ROLE=NAME"
            )
        recording = beats.from_intervals(source.name, rr_s)
    else:
        times = values[time.column]
        if rr_s is None:
            beats.check_rising(times, time)
        times_s = times * beats.time_unit_s(time, times, rr_s, rate_hz) + table.start_s
        if rr_s is None:
            recording = beats.from_times(source.name, times_s, rows.dropped, columns)
        else:
            recording = beats.from_both(
                source.name, times_s, rr_s, rows.dropped, columns, may_shift=time.stamped
            )
    if doubtful and rr_s is not None:
        beats.void_intervals(recording, doubtful[0][rr_s > 0])
    words = names.spaced_words(timings[-1].label)
    # Beside a pulse wave, only a name can say that the beats are an ECG's.
    is_optical = not _ELECTRICAL.search(words) if "ppg1" in plan.signals else _OPTICAL.search(words)
    if source.from_pulse or is_optical:
        recording.metadata["beats_from"] = "pulse"
    return recording


def _read_spreadsheet_dates(source: Source, plan: Plan) -> bool:
    """Days since 1900 advance too slowly from row to row to be in any other unit."""
    used = [plan.timings[source.table_of(number)] for number in plan.signals.values()]
    is_dated = False
    for found in (*used, plan.beats):
        if found and found.time and found.time.unit is None:
            head = source.columns[found.time.column].known[:1000]
            if len(head) and 30_000 < head[0] < 65_000 and 0 < np.ptp(head) < 5e-5 * len(head):
                found.time, is_dated = replace(found.time, unit="day"), True
    return is_dated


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
