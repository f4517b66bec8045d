"""The shared time axis: series in panels, and events in rows that can be clicked.

Every point is sent to the browser, which thins them to fit the zoom.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from beatwire.arrays import Floats
from beatwire.recordings.model import PPG_ROLES, Recording, Signal
from beatwire.report.blocks import BLUE, GREEN, GREY, ORANGE, PURPLE, RED, Event, Trace
from beatwire.report.formatting import format_duration

STREAM_TITLES = {
    "all": "All signals",
    "ecg": "ECG",
    "beats": "Beats",
    "ppg": "PPG",
    "pulse_beats": "Pulse beats",
    "airflow": "Airflow",
    "thorax": "Thorax",
    "abdomen": "Abdomen",
    "spo2": "SpO\N{SUBSCRIPT TWO}",
}
# At about 1.5 bytes each once packed, these samples leave room for the rest of a 10 MB page.
TRACE_SAMPLES_PER_PAGE = 2_500_000

_GAP_LANE = "Gaps"
_LANE_COLOURS = (RED, PURPLE, ORANGE, BLUE, GREEN)
_MOST_TRACE_SAMPLES = 2400
_PULSE_BREAK_S = 5.0
_GAP_REASONS = {
    "missing": "No samples arrived or were stored.",
    "flat": "The signal did not move.",
    "saturated": "The signal was at the limit of its range.",
    "noise": "Noise hid the signal.",
    "lead_off": "An electrode was off.",
    "no_contact": "The sensor was not on the skin.",
    "overflow": "A buffer overflowed before it was read.",
    "bus_error": "The sensor did not answer.",
    "store_full": "The board's store was full.",
    "reset": "The board restarted.",
    "motion": "The wrist moved, so single beats could not be trusted.",
    "too_fast": "The heart rate was beyond the detector's range.",
}
_MOST_GAPS_TRACED = 200
_PANEL_PX, _ROW_PX, _LANE_TITLE_PX, _SPACING_PX, _MARGINS_PX = 96, 16, 18, 10, 50


@dataclass
class Series:
    """A line, broken at NaN and wherever its points are more than `break_s` apart."""

    name: str
    times_s: ArrayLike
    values: ArrayLike
    colour: str
    break_s: float


@dataclass
class Panel:
    """With `levels`, the values are indexes into those names, and are drawn as steps."""

    title: str
    unit: str
    series: list[Series]
    levels: Sequence[str] = ()


def timeline_data(
    recording: Recording,
    panels: Sequence[Panel],
    events: Sequence[Event],
    trace_samples: int = TRACE_SAMPLES_PER_PAGE,
) -> dict[str, Any]:
    """What timeline.js draws. Each kind of event has a labelled row, so none is told by colour."""
    packed_panels = [
        vars(panel) | {"series": lines, "height": _PANEL_PX}
        for panel in panels
        if (lines := [line for line in map(_series_data, panel.series) if line])
    ]
    lanes = _lanes_data([event for event in events if math.isfinite(event.start_s)], trace_samples)
    height = sum(part["height"] + _SPACING_PX for part in (*packed_panels, *lanes)) + _MARGINS_PX
    began = recording.started_at
    return {
        "kind": "timeline",
        "height": height,
        "spacing": _SPACING_PX,
        "range": [recording.start_s, max(recording.end_s, recording.start_s + 1.0)],
        "clock": began and began.hour * 3600 + began.minute * 60 + began.second - recording.start_s,
        "panels": packed_panels,
        "lanes": lanes,
    }


def heart_rate_series(name: str, times_s: Floats, rr_s: Floats, colour: str) -> Series:
    return Series(name, times_s, 60 / np.where(rr_s > 0, rr_s, np.nan), colour, math.inf)


def pulse_series(name: str, pulse: pd.DataFrame, colour: str) -> Series:
    return Series(name, pulse["time_s"], pulse["bpm"], colour, _PULSE_BREAK_S)


def excerpt(name: str, signal: Signal, start_s: float, end_s: float) -> list[Trace]:
    """The part of a signal between two times, or nothing if it has no samples there."""
    first, last = (max(0, round((t - signal.start_s) * signal.rate_hz)) for t in (start_s, end_s))
    samples = signal.samples[first:last]
    if not np.isfinite(samples).any():
        return []
    step = math.ceil(len(samples) / _MOST_TRACE_SAMPLES)
    title = f"{name} ({signal.unit})" if signal.unit else name
    begins_s = signal.start_s + first / signal.rate_hz
    return [Trace(title, begins_s, signal.rate_hz / step, samples[::step].copy())]


def gap_events(recording: Recording, gaps: pd.DataFrame) -> list[Event]:
    """One event a gap. The longest show how the recording's signal went into them."""
    gaps = gaps.dropna(subset=["start_s", "end_s"]).reset_index(drop=True)
    traced = set((gaps["end_s"] - gaps["start_s"]).nlargest(_MOST_GAPS_TRACED).index)
    events = []
    columns = (gaps[name] for name in ("start_s", "end_s", "cause", "stream"))
    for index, start_s, end_s, cause, stream in zip(gaps.index, *columns, strict=True):
        title = STREAM_TITLES.get(stream, stream)
        reason = [
            f"Cause: {cause.replace('_', ' ')}. {_GAP_REASONS.get(cause, '')}".strip(),
            f"These {format_duration(end_s - start_s)} do not count as usable.",
        ]
        event = Event(_GAP_LANE, start_s, end_s, title, reason, colour=GREY)
        roles = PPG_ROLES if stream in ("ppg", "pulse_beats") else (stream,)
        role = next((role for role in roles if role in recording.signals), None)
        if role and index in traced:
            context_s = 4.0 if role in ("ecg", *PPG_ROLES) else 60.0
            until_s = min(end_s, start_s + 3 * context_s) + context_s
            event.traces = excerpt(title, recording.signals[role], start_s - context_s, until_s)
        events.append(event)
    return events


def _series_data(series: Series) -> dict[str, Any] | None:
    times_s, values = (np.asarray(part, dtype=float) for part in (series.times_s, series.values))
    if not np.isfinite(values).any():
        return None
    return {
        "name": series.name,
        "colour": series.colour,
        "break_s": series.break_s if math.isfinite(series.break_s) else None,
        "times": _pack_numbers(times_s, decimals=3),
        "values": _pack_numbers(values, decimals=1),
    }


def _lanes_data(events: Sequence[Event], trace_samples: int) -> list[dict[str, Any]]:
    rows: dict[str, dict[str, list[Event]]] = {}
    for event in events:
        rows.setdefault(event.lane, {}).setdefault(event.label, []).append(event)
    traced = _events_with_room(
        [row for lane in rows.values() for row in lane.values()], trace_samples
    )
    return [
        {
            "title": lane,
            "height": _LANE_TITLE_PX + _ROW_PX * len(labels),
            "rows": [
                {
                    "label": label,
                    "colour": labels[label][0].colour or _LANE_COLOURS[number % len(_LANE_COLOURS)],
                    "events": [
                        _event_data(event, id(event) in traced)
                        for event in sorted(labels[label], key=lambda event: event.start_s)
                    ],
                }
                for label in sorted(labels)
            ],
        }
        for number, (lane, labels) in enumerate(rows.items())
    ]


def _events_with_room(rows: list[list[Event]], trace_samples: int) -> set[int]:
    """Rows take turns, longest event first, so a flood of one kind cannot crowd out the others."""
    turns = [
        (turn, event)
        for row in rows
        for turn, event in enumerate(sorted(row, key=lambda event: event.start_s - event.end_s))
    ]
    traced = set()
    for _, event in sorted(turns, key=lambda pair: pair[0]):
        size = sum(len(trace.values) for trace in event.traces)
        if size <= trace_samples:
            trace_samples -= size
            traced.add(id(event))
    return traced


def _event_data(event: Event, traced: bool) -> dict[str, Any]:
    end_s = event.end_s if math.isfinite(event.end_s) else event.start_s
    data: dict[str, Any] = {
        "start": round(float(event.start_s), 3),
        "end": round(float(end_s), 3),
        "reason": event.reason,
    }
    if event.strip:
        ecg = event.strip.ecg
        data["strip"] = {
            "start": round(float(ecg.start_s), 4),
            "rate": float(ecg.rate_hz),
            "unit": ecg.unit,
            "values": _pack_numbers(ecg.samples),
            "beats": np.round(event.strip.beats_s, 4).tolist(),
        }
    if not traced:
        return data | {"left_out": True}
    data["marks"] = {name: np.round(times, 4).tolist() for name, times in event.marks.items()}
    data["traces"] = [
        {
            "name": trace.name,
            "start": round(float(trace.start_s), 4),
            "rate": float(trace.rate_hz),
            "values": _pack_numbers(np.asarray(trace.values, dtype=float)),
        }
        for trace in event.traces
    ]
    return data


def _pack_numbers(values: Floats, decimals: int | None = None) -> dict[str, Any]:
    """Differences of rounded values, which compress well. Missing values are null.

    Without `decimals`, the values' range is kept to between 200 and 2,000 steps.
    """
    present = np.isfinite(values)
    known = values[present]
    if decimals is None:
        spread = (np.ptp(known) or abs(known[0])) if len(known) else 0.0
        decimals = min(math.ceil(math.log10(200 / spread)), 30) if spread > 1e-30 else 0
    steps = np.full(len(values), None, dtype=object)
    steps[present] = np.diff(np.rint(known * 10.0**decimals), prepend=0).astype(np.int64)
    return {"decimals": decimals, "steps": steps.tolist()}
