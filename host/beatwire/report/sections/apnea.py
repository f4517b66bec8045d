"""Sleep apnea: the night's indices, its timeline, and each event with its explanation."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from plotly.graph_objects import Bar, Figure, Scatter

from beatwire.analysis.apnea.explain import explain_event
from beatwire.analysis.apnea.scoring import ApneaScore
from beatwire.analysis.apnea.stage import ScoredNight
from beatwire.analysis.apnea.waves import GRID_HZ, decimate
from beatwire.analysis.stage import StageResult
from beatwire.recordings.model import Recording, Signal
from beatwire.report.basis import Basis, likely_cause
from beatwire.report.blocks import BLUE, GREEN, GREY, ORANGE, PURPLE, Event, Section, on_time_axis
from beatwire.report.formatting import format_duration
from beatwire.report.sections import apnea_minutes
from beatwire.report.timeline import STREAM_TITLES, excerpt

_TITLE = "Sleep apnea"
_TOO_SLOW = "none (SpO2 is too slow for an ODI)"
# How the board's own note begins.
_UNCALIBRATED = "SpO2 is uncalibrated"
_LEAST_S, _AMPLE_S = 300, 2 * 3600
_BEFORE_S, _AFTER_S = 20, 40
_TYPES = {
    "obstructive apnea": (BLUE, "circle"),
    "central apnea": (ORANGE, "square"),
    "mixed apnea": (PURPLE, "diamond"),
    "apnea": (GREY, "circle"),
    "hypopnea": (GREEN, "x-thin"),
}
# For each key of the summary: its name, its unit and its decimals.
_FIGURES = {
    "ahi": ("Apnea-hypopnea index (AHI)", "/h", 1),
    "ai": ("Apnea index (AI)", "/h", 1),
    "hi": ("Hypopnea index (HI)", "/h", 1),
    "odi_3": ("Desaturation index (ODI), 3 %", "/h", 1),
    "odi_4": ("Desaturation index (ODI), 4 %", "/h", 1),
    "t90_percent": ("Time below 90 % (T90)", "%", 1),
    "hypoxic_burden": ("Hypoxic burden", "%·min/h", 1),
    "mean_spo2_percent": (f"Mean {STREAM_TITLES['spo2']}", "%", 1),
    "lowest_spo2_percent": (f"Lowest {STREAM_TITLES['spo2']}", "%", 0),
}
_QUESTIONS = {
    "location": "Is there an event?",
    "kind": "Apnea, not hypopnea?",
    "origin": "Obstructive or mixed, not central?",
}


def section(recording: Recording, result: StageResult) -> Section:
    score = result.details if isinstance(result.details, ScoredNight) else None
    summary, minutes = result.summary, score.minutes if score else result.details
    found = Section(_TITLE, list(summary["notes"]))
    waves = {}
    if score:
        roles = summary["channels"]
        signals = {STREAM_TITLES[role]: _drawable(recording, score, role) for role in roles}
        found = _scored(recording, result, score, signals)
        waves = {
            name: signals[name] for name in (STREAM_TITLES[roles[0]], STREAM_TITLES[roles[-1]])
        }
    by_minute, estimate = (
        apnea_minutes.blocks(minutes, summary),
        apnea_minutes.findings(recording, summary),
    )
    events = apnea_minutes.events(minutes, score.events if score else None, waves)
    blocks = [*by_minute, *found.blocks] if estimate else [*found.blocks, *by_minute]
    at_top = bool(score) or apnea_minutes.is_a_night(recording)
    return Section(_TITLE, blocks, estimate | found.findings, found.events + events, at_top=at_top)


def _scored(
    recording: Recording, result: StageResult, score: ApneaScore, signals: dict[str, Signal]
) -> Section:
    """The events and the oximetry."""
    summary, events = score.summary, score.events
    is_typed = (events["kind"] == "apnea") & (events["origin"] != "unknown")
    types = (events["origin"] + " apnea").where(is_typed, events["kind"])
    blocks: list[str | pd.DataFrame | Figure] = [_overview(summary), *summary["notes"]]
    blocks.append(_figures(summary))
    if len(events):
        blocks += [_timeline(events, types), _counts(events, types)]
        if "odi" in summary:
            blocks.append(_falls(events))
    if "apnea_agreement" in result.tables:
        source = "the synthetic truth" if recording.synthetic else "the events that came with it"
        blocks.append(
            f"This recording's 30 s epochs, against {source}. An event lies in the epoch of its "
            "midpoint; kind and origin are compared where both sides have exactly one."
        )
        blocks.append(_agreement(result.tables["apnea_agreement"]))
    return Section(_TITLE, blocks, _findings(recording, summary), _events(score, types, signals))


def _findings(recording: Recording, summary: dict[str, Any]) -> dict[str, str]:
    def basis(hours: float, stream: str) -> Basis:
        cause = likely_cause(recording, stream)
        return Basis(3600 * hours, 3600 * summary["whole_h"], _LEAST_S, _AMPLE_S, cause)

    findings, per_hour = {}, f"per hour of {summary['per_hour_of']}"
    if "ahi" in summary:
        scored = basis(summary["scored_h"], summary["channels"][0])
        index = f"{summary['ahi']:.1f} ({summary['severity']})"
        findings[f"AHI, {per_hour}"] = scored.headline(index)
    if "t90_percent" in summary:
        measured = basis(summary["oximetry_h"], "spo2")
        odi = measured.headline(f"{summary['odi']:.1f}") if "odi" in summary else _TOO_SLOW
        findings[f"ODI {summary['desaturation_percent']} %, {per_hour}"] = odi
        level = f"{summary['t90_percent']:.1f} %"
        if any(note.startswith(_UNCALIBRATED) for note in recording.notes):
            level += " (uncalibrated SpO2: its level may be off)"
        findings["Time below 90 %"] = measured.headline(level)
    return findings


def _overview(summary: dict[str, Any]) -> str:
    scored = format_duration(3600 * summary["scored_h"])
    text = f"Indices are per hour of {summary['per_hour_of']}, over {scored}."
    if summary["per_hour_of"] == "recording":
        text += " With no hypnogram, time awake is counted too, which lowers them."
    if summary["artifact_h"]:
        text += f" Heavy artifacts took out {format_duration(3600 * summary['artifact_h'])}."
    if "ahi" in summary:
        text += (
            f" Apneas: {summary['apneas']}. Hypopneas: {summary['hypopneas']}."
            f" Left out: {summary['voided_events']} that touch an artifact or a body movement"
            f" and {summary['events_in_wake']} in wake."
        )
        if "odi" in summary:
            text += f" A hypopnea needs a desaturation of {summary['desaturation_percent']} %."
    return text


def _figures(summary: dict[str, Any]) -> pd.DataFrame:
    rows = [
        (name, f"{summary[key]:.{decimals}f} {unit}")
        for key, (name, unit, decimals) in _FIGURES.items()
        if key in summary
    ]
    return pd.DataFrame(rows, columns=["Figure", "Value"])


def _timeline(events: pd.DataFrame, types: pd.Series) -> Figure:
    figure = Figure()
    for name, (colour, symbol) in _TYPES.items():
        if len(chosen := events[types == name]):
            marker = {"color": colour, "symbol": symbol, "line": {"color": colour, "width": 1.5}}
            figure.add_trace(
                Scatter(
                    x=chosen["start_s"].to_numpy(np.float32),
                    y=(chosen["end_s"] - chosen["start_s"]).to_numpy(np.float32),
                    name=name,
                    mode="markers",
                    marker=marker,
                    hovertemplate="%{y:.0f} s",
                )
            )
    figure.update_layout(title="Events through the night", showlegend=True)
    return on_time_axis(figure.update_yaxes(title="Duration (s)", rangemode="tozero"))


def _counts(events: pd.DataFrame, types: pd.Series) -> pd.DataFrame:
    lengths_s = (events["end_s"] - events["start_s"]).groupby(types.str.capitalize())
    table = lengths_s.agg(["count", "median", "max"]).round().astype(int).reset_index()
    return table.set_axis(["Event", "Count", "Median (s)", "Longest (s)"], axis=1)


def _falls(events: pd.DataFrame) -> Figure:
    counts = events["fall_percent"].dropna().round().value_counts().sort_index()
    figure = Figure(Bar(x=counts.index.to_numpy(), y=counts.to_numpy(), marker_color=BLUE))
    figure.update_layout(title=f"How far {STREAM_TITLES['spo2']} fell after each event", height=240)
    return figure.update_xaxes(title="Fall (%)").update_yaxes(title="Events")


def _agreement(table: pd.DataFrame) -> pd.DataFrame:
    shown = table.assign(question=table["question"].map(_QUESTIONS)).round(3)
    return shown.rename(columns=lambda name: name.upper() if len(name) < 4 else name.capitalize())


def _events(score: ApneaScore, types: pd.Series, signals: dict[str, Signal]) -> list[Event]:
    events = []
    for row, label in zip(score.events.to_dict("records"), types, strict=True):
        start_s, end_s = row["start_s"], row["end_s"]
        traces = [
            trace
            for name, signal in signals.items()
            for trace in excerpt(name, signal, start_s - _BEFORE_S, end_s + _AFTER_S)
        ]
        reason = explain_event(row, score.rules)
        events.append(Event("Apnea", start_s, end_s, label, reason, traces))
    return events


def _drawable(recording: Recording, score: ApneaScore, role: str) -> Signal:
    """A waveform as it was recorded, only slower; SpO2 as it was scored."""
    if role == "spo2" and score.night.oximetry:
        oximetry = score.night.oximetry
        return Signal(
            np.where(oximetry.absent, np.nan, oximetry.percent), 1, score.night.start_s, "%"
        )
    source = recording.signals[role]
    factor = math.ceil(source.rate_hz / GRID_HZ)
    return replace(
        source, samples=decimate(source.samples, factor), rate_hz=source.rate_hz / factor
    )
