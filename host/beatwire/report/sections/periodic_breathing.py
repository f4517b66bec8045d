"""Periodic breathing: each series with its index, frequency and zones, as in Guyot's Figure 4."""

from typing import Any

import numpy as np
import pandas as pd
from plotly.graph_objects import Figure, Scatter

from beatwire import spans
from beatwire.analysis.heartbeat.series import JUDGED, OBSTACLES
from beatwire.analysis.periodic_breathing.detect import PeriodicBreathing
from beatwire.analysis.periodic_breathing.oscillation import STEP_S
from beatwire.analysis.periodic_breathing.zones import FUSED
from beatwire.analysis.stage import StageResult
from beatwire.recordings.model import Recording, Signal
from beatwire.report.basis import Basis, source_finding, why_no_beats
from beatwire.report.blocks import BLUE, GREY, ORANGE, RED, Event, Section, on_time_axis
from beatwire.report.formatting import MISSING, format_duration
from beatwire.report.panels import shade, stacked
from beatwire.report.timeline import excerpt

_TITLE = "Periodic breathing"
# For each series: its name, its axis, its index's unit, and the factor from the index to that unit.
_SERIES = {
    "hrv": ("Beat intervals (HRV)", "RR (s)", "ms", 1000),
    "rwa": ("R-wave amplitude (RWA)", "Relative size", "%", 100),
    "mca": ("QRS area (MCA)", "Relative size", "%", 100),
}
# A fused zone takes three cycles or more, and the evidence for it the minutes around them.
_LEAST_S, _AMPLE_S = 180.0, 1200.0
_CONTEXT_S = 60.0
_LONGEST_EXCERPT_S = 1200.0
_HIGHEST_DRAWN_MHZ = 60


def section(recording: Recording, result: StageResult) -> Section:
    found: PeriodicBreathing = result.details
    summary = result.summary
    basis, source = _basis(recording, found, summary), source_finding(summary["source"])
    if summary["share_percent"] is None:
        text = f"No window could be judged. {_obstacles(found)}"
        return Section(_TITLE, [text], {"Share of the time": basis.headline()} | source)
    fused = found.zones[found.zones["series"] == FUSED]
    blocks: list[str | pd.DataFrame | Figure] = [_overview(found, summary), _shares(found, summary)]
    blocks += [
        _series_figure(found, series)
        for series in found.curves
        if summary[f"{series}_share_percent"] is not None
    ]
    events = [_event(recording, found, zone) for zone in fused.to_dict("records")]
    return Section(_TITLE, blocks, basis.headlines(_findings(summary)) | source, events)


def _basis(recording: Recording, found: PeriodicBreathing, summary: dict[str, Any]) -> Basis:
    whole_s = recording.end_s - recording.start_s
    status = found.windows.loc[found.windows["series"] == "hrv", "status"]
    obstacle = next(iter(status[status != JUDGED].mode()), "gap")
    cause = why_no_beats(recording, summary["source"]) if obstacle == "gap" else ""
    judged_s = whole_s * summary["judged_percent"] / 100
    return Basis(judged_s, whole_s, _LEAST_S, _AMPLE_S, cause or OBSTACLES[obstacle])


def _findings(summary: dict[str, Any]) -> dict[str, str]:
    findings = {"Share of the judged time": f"{summary['share_percent']:.1f} %"}
    if summary["zones"]:
        findings["Cycle length"] = f"{summary['cycle_s']:.0f} s"
        findings["Usual severity"] = summary["severity"]
    return findings


def _overview(found: PeriodicBreathing, summary: dict[str, Any]) -> str:
    parameters = found.parameters
    return (
        "Breathing that waxes and wanes sways the heartbeat at the same pace. A series has a zone "
        f"where its index is over the threshold, at {1000 * parameters.lowest_hz:g} to "
        f"{1000 * parameters.highest_hz:g} mHz, for {format_duration(parameters.shortest_zone_s)}. "
        "Healthy hearts often pass that rule, so the fused decision keeps only the swings that "
        "look driven by breathing. It cannot tell Cheyne-Stokes breathing from repeated "
        f"obstructive apneas. {summary['judged_percent']:.0f} % of the recording was judged. "
        f"{_obstacles(found)}"
    ).strip()


def _obstacles(found: PeriodicBreathing) -> str:
    status = found.windows.loc[found.windows["series"] == "hrv", "status"]
    reasons = [
        f"in {count} {OBSTACLES[str(name)]}"
        for name, count in status[status != JUDGED].value_counts().items()
    ]
    return f"Of {len(status)} windows, {'; '.join(reasons)}." if reasons else ""


def _shares(found: PeriodicBreathing, summary: dict[str, Any]) -> pd.DataFrame:
    rows = []
    for series in (FUSED, *found.curves):
        zones = found.zones[found.zones["series"] == series]
        share = summary["share_percent" if series == FUSED else f"{series}_share_percent"]
        rows.append(
            {
                "Decision": "Fused" if series == FUSED else _SERIES[series][0],
                "Zones": len(zones),
                "Time in zones": format_duration(np.diff(spans.from_table(zones)).sum()),
                "Share of the judged time": "not judged" if share is None else f"{share:.1f} %",
                "Median cycle": f"{zones['cycle_s'].median():.0f} s" if len(zones) else MISSING,
            }
        )
    return pd.DataFrame(rows)


def _series_figure(found: PeriodicBreathing, series: str) -> Figure:
    title, axis, unit, factor = _SERIES[series]
    curve, parameters = found.curves[series], found.parameters
    windows = found.windows[found.windows["series"] == series]
    first_s, last_s = curve["time_s"].iloc[[0, -1]]
    middles_s = spans.from_table(windows).mean(axis=1)
    figure = stacked(title, [axis, f"Index ({unit})", "Frequency (mHz)"], height_px=440)

    unjudged_s = first_s + STEP_S * spans.runs(curve["value"].isna())
    shade(figure, unjudged_s, "Not judged", GREY, 0.18)
    for name, label, colour in (
        (series, "Zone of this series", ORANGE),
        (FUSED, "Fused zone", RED),
    ):
        zones_s = spans.from_table(found.zones[found.zones["series"] == name])
        shade(figure, zones_s, label, colour, *((1.0, 0.02) if name == FUSED else (0.22,)))

    style: dict[str, Any] = {"mode": "lines", "line": {"color": BLUE, "width": 1.2}}
    style |= {"showlegend": False, "hovertemplate": "%{y:.3g}<extra></extra>"}
    figure.add_trace(
        Scatter(x0=first_s, dx=STEP_S, y=curve["value"].to_numpy(np.float32), yaxis="y2", **style)
    )
    for values, panel in (
        (factor * windows["index"], "y3"),
        (1000 * windows["frequency_hz"], "y4"),
    ):
        figure.add_trace(Scatter(x=middles_s, y=values.to_numpy(np.float32), yaxis=panel, **style))
    limits = (
        ("y3", factor * parameters.threshold(series)),
        ("y4", 1000 * parameters.lowest_hz),
        ("y4", 1000 * parameters.highest_hz),
    )
    for number, (panel, level) in enumerate(limits):
        limit = Scatter(x=(first_s, last_s), y=(level, level), yaxis=panel, mode="lines")
        limit.update(line={"color": RED, "dash": "dash", "width": 1}, hoverinfo="skip")
        figure.add_trace(limit.update(name="Threshold and band", showlegend=number == 0))
    highest_mhz = max(_HIGHEST_DRAWN_MHZ, 1100 * parameters.highest_hz)
    figure.update_layout(yaxis3_rangemode="tozero", yaxis4_range=(-2, highest_mhz))
    return on_time_axis(figure)


def _event(recording: Recording, found: PeriodicBreathing, zone: dict[Any, Any]) -> Event:
    title, _, unit, factor = _SERIES[zone["measured_on"]]
    threshold = factor * found.parameters.threshold(zone["measured_on"])
    reason = [
        f"{title}: a swing of \N{PLUS-MINUS SIGN}{factor * zone['index']:.3g} {unit}, against a "
        f"threshold of {threshold:g} {unit}.",
        f"One cycle takes {zone['cycle_s']:.0f} s ({1000 * zone['frequency_hz']:.1f} mHz).",
    ]
    signals = {
        series.upper(): Signal(curve["value"].to_numpy(), 1 / STEP_S, curve["time_s"].iloc[0])
        for series, curve in found.curves.items()
    }
    if "airflow" in recording.signals:
        signals["Airflow, not used"] = recording.signals["airflow"]
    first_s = zone["start_s"] - _CONTEXT_S
    last_s = min(zone["end_s"] + _CONTEXT_S, first_s + _LONGEST_EXCERPT_S)
    traces = [t for name, signal in signals.items() for t in excerpt(name, signal, first_s, last_s)]
    return Event(_TITLE, zone["start_s"], zone["end_s"], zone["severity"], reason, traces)
