"""Apnea by the minute: the screening estimate, and each minute with its traces and reasons."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from plotly.graph_objects import Figure, Scatter

from beatwire import spans
from beatwire.analysis.apnea.indices import severity
from beatwire.analysis.apnea.minutes.evidence import SPO2
from beatwire.analysis.apnea.minutes.explain import explain_minutes
from beatwire.analysis.apnea.minutes.score import (
    AIRFLOW,
    BELTS,
    LEAST_ESTIMATED_MINUTES,
    MOVEMENT,
    NO_SIGNAL,
    Minutes,
)
from beatwire.analysis.apnea.minutes.signs import MINUTE_S
from beatwire.recordings.model import Recording, Signal
from beatwire.report.basis import Basis, likely_cause, source_finding
from beatwire.report.blocks import BLUE, GREY, RED, SKY, Event, on_time_axis
from beatwire.report.timeline import STREAM_TITLES, excerpt

_LANE = "Apnea by minute"
_SPO2 = STREAM_TITLES[SPO2]
_CHANNELS = {SPO2: _SPO2, "ecg": "ECG beats", "pulse": "pulse beats"}
_UNJUDGED = {
    MOVEMENT: f"The wearer moved, which disturbs both {_SPO2} and the heart rate.",
    NO_SIGNAL: f"Neither {_SPO2} nor regular beats cover half of each minute here.",
}
# The AASM asks this much of a home study.
_AMPLE_S = 4 * 3600
_AROUND_S = 90
_AROUND_WAVES_S = 30


def findings(recording: Recording, summary: Mapping[str, Any]) -> dict[str, str]:
    """Nothing for a night whose index comes from airflow."""
    if "estimate_minutes" not in summary:
        return {}
    judged_s = min(MINUTE_S * summary["estimate_minutes"], recording.end_s - recording.start_s)
    whole_s = min(MINUTE_S * summary["estimate_of_minutes"], recording.end_s - recording.start_s)
    if 2 * MINUTE_S * summary["moving_minutes"] > whole_s - judged_s:
        cause = "the wearer was moving"
    elif "t90_percent" in summary and "odi" not in summary:
        cause = "SpO2 is too slow"
    else:
        cause = likely_cause(recording, SPO2, "ecg", "pulse_beats") or "too few regular beats"
    basis = Basis(judged_s, whole_s, MINUTE_S * LEAST_ESTIMATED_MINUTES, _AMPLE_S, cause)
    label = f"Screening estimate of the AHI, per hour of {summary['estimate_per_hour_of']}"
    if "estimated_ahi" not in summary:
        return {label: basis.headline()}
    index, error = summary["estimated_ahi"], summary["estimate_error_per_h"]
    low, high = max(0, index - error), index + error
    likely = f"{low:.0f} to {high:.0f}: {' to '.join(dict.fromkeys(map(severity, (low, high))))}"
    return {
        label: basis.headline(f"{index:.0f} ({summary['estimated_severity']})"),
        "Its basis": _words(summary["estimate_basis"]),
        "Its usual error": f"\N{PLUS-MINUS SIGN}{error:.0f} (so {likely})",
        **source_finding(summary.get("source", "")),
    }


def is_a_night(recording: Recording) -> bool:
    """Whether it is long enough for an estimate. Most short ECGs are not of sleep at all."""
    return recording.end_s - recording.start_s >= MINUTE_S * LEAST_ESTIMATED_MINUTES


def blocks(minutes: Minutes, summary: Mapping[str, Any]) -> list[str | pd.DataFrame | Figure]:
    table = minutes.table
    counts = table["basis"][table["probability"].notna()].value_counts()
    judged = ", ".join(f"{count} from {_words(str(basis))}" for basis, count in counts.items())
    text = f"Of {len(table)} minutes, {summary['judged_minutes']} could be judged"
    text += f" ({judged}), and {summary['apneic_minutes']} are apneic." if judged else "."
    if summary["moving_minutes"]:
        text += f" Movement voided {summary['moving_minutes']}."
    if not judged:
        return [text]
    text += " Click a minute on the timeline to see why it was scored as it was."
    estimate = [_estimate(minutes, summary)] if "estimated_ahi" in summary else []
    return [text, *estimate, _probabilities(table)]


def _estimate(minutes: Minutes, summary: Mapping[str, Any]) -> str:
    name = minutes.evidence.models[minutes.table["basis"] == summary["estimate_basis"]][0]
    error = minutes.model.regressions[name].error
    text = (
        "The index is a screening estimate, not a diagnosis: no breath was measured. It counts "
        f"{minutes.model.events_per_minute:g} events for each apneic minute. On {error.nights} "
        f"nights of people left out of the fit, it differed from {error.reference} by "
        f"{error.mean_per_h:.0f} an hour on average and by at most {error.nine_in_ten_per_h:.0f} "
        f"in nine nights of ten, and its class agreed in {error.same_class_percent:.0f} %."
    )
    if SPO2 in name:
        text += (
            " The usual error that is stated adds that of turning minutes into events. Those "
            "nights had a laboratory's oximeter, and none had an AHI from 5 to 25."
        )
    else:
        text += " Beats alone miss most hypopneas, so a low estimate does not rule apnea out."
    if summary["estimate_per_hour_of"] == "recording":
        text += " Time awake is counted too, which lowers it."
    return text + " Without effort belts, obstructive and central events cannot be told apart."


def _probabilities(table: pd.DataFrame) -> Figure:
    line = {"color": BLUE, "width": 1.2, "shape": "hvh"}
    trace = Scatter(
        x0=table["start_s"].iloc[0] + MINUTE_S / 2, dx=MINUTE_S, mode="lines", line=line
    )
    trace.update(
        y=table["probability"].to_numpy(np.float32), hovertemplate="%{y:.2f}<extra></extra>"
    )
    limit = Scatter(x=spans.from_table(table)[[0, -1], [0, 1]], y=(0.5, 0.5), hoverinfo="skip")
    limit.update(mode="lines", line={"color": RED, "dash": "dash", "width": 1})
    layout = {"title": "Probability of apnea in each minute", "height": 220, "showlegend": False}
    return on_time_axis(Figure([trace, limit], layout | {"yaxis": {"range": (-0.03, 1.03)}}))


def events(
    minutes: Minutes, scored: pd.DataFrame | None, waves: Mapping[str, Signal]
) -> list[Event]:
    """`scored` are the events of apnea.csv, and `waves` the channels that they were found in."""
    table, evidence = minutes.table, minutes.evidence
    signals = {}
    if evidence.oxygen:
        signals[_SPO2] = evidence.oxygen.trace
    if evidence.heart:
        signals["Heart rate"] = _once_a_second(evidence.heart.trace)
    found = []
    for row, why in zip(table.to_dict("records"), explain_minutes(minutes), strict=True):
        start_s, end_s, basis = row["start_s"], row["end_s"], row["basis"]
        if basis in _UNJUDGED:
            continue
        if scored is not None and basis in (AIRFLOW, BELTS):
            shown, around_s = waves, _AROUND_WAVES_S
            reason = [f"Scored from {basis}.", *_events_within(scored, start_s, end_s)]
        else:
            shown, around_s = signals, _AROUND_S
            reason = [f"Probability of apnea {row['probability']:.2f}, from {_words(basis)}.", *why]
        window_s = start_s - around_s, end_s + around_s
        traces = [trace for name, one in shown.items() for trace in excerpt(name, one, *window_s)]
        label, colour = ("apneic", RED) if row["apneic"] else ("not apneic", SKY)
        found.append(Event(_LANE, start_s, end_s, label, reason, traces, colour=colour))
    for basis, text in _UNJUDGED.items():
        for start_s, end_s in spans.merge(spans.from_table(table[table["basis"] == basis]), 1):
            window_s = start_s - _AROUND_S, min(end_s, start_s + 10 * MINUTE_S) + _AROUND_S
            traces = [t for name, one in signals.items() for t in excerpt(name, one, *window_s)]
            found.append(Event(_LANE, start_s, end_s, "not judged", [text], traces, colour=GREY))
    return found


def _events_within(scored: pd.DataFrame, start_s: float, end_s: float) -> list[str]:
    starts_s, ends_s = spans.from_table(scored).T
    return [
        f"{scored['kind'].iloc[n].capitalize()} for {ends_s[n] - starts_s[n]:.0f} s, with airflow "
        f"down by {scored['airflow_reduction_percent'].iloc[n]:.0f} %; its own row has the rules."
        for n in np.flatnonzero((starts_s < end_s) & (ends_s > start_s))
    ] or ["No apnea or hypopnea lies in this minute."]


def _once_a_second(trace: Signal) -> Signal:
    return replace(trace, samples=trace.samples[:: round(trace.rate_hz)], rate_hz=1.0)


def _words(basis: str) -> str:
    return " and ".join(_CHANNELS.get(part, part) for part in basis.split("+"))
