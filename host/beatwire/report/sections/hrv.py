"""Heart rate variability: the whole recording's measures, and their course over time."""

import numpy as np
import pandas as pd
from plotly.graph_objects import Figure, Scatter

from beatwire import spans
from beatwire.analysis.heartbeat.series import JUDGED, OBSTACLES
from beatwire.analysis.heartbeat.source import ECG
from beatwire.analysis.hrv.variability import LEAST_SPECTRUM_S, WINDOW_S, least_normal_s
from beatwire.analysis.stage import StageResult
from beatwire.recordings.model import Recording
from beatwire.report.basis import Basis, source_finding, why_no_beats
from beatwire.report.blocks import BLUE, GREEN, GREY, ORANGE, PURPLE, SKY, Section, on_time_axis
from beatwire.report.formatting import format_duration
from beatwire.report.panels import shade, stacked

_TITLE = "Heart rate variability"
_MEASURES = {
    "mean_nn_ms": ("Mean NN", "ms", "The mean interval between normal beats"),
    "sdnn_ms": ("SDNN", "ms", "Their standard deviation, which grows with the recording's length"),
    "rmssd_ms": ("RMSSD", "ms", "The root mean square of the steps from one to the next"),
    "pnn50_percent": ("pNN50", "%", "The share of those steps that pass 50 ms"),
    "sdann_ms": ("SDANN", "ms", "The standard deviation of the 5-minute means"),
    "sdnn_index_ms": ("SDNN index", "ms", "The mean of the 5-minute SDNNs"),
    "vlf_ms2": ("VLF", "ms²", "Power from 0.003 to 0.04 Hz"),
    "lf_ms2": ("LF", "ms²", "Power from 0.04 to 0.15 Hz"),
    "hf_ms2": ("HF", "ms²", "Power from 0.15 to 0.4 Hz, the pace of breathing"),
    "lf_hf": ("LF/HF", "", "The ratio of those two"),
}
_LINES = (
    ("sdnn_ms", "y2", BLUE, "solid"),
    ("rmssd_ms", "y2", ORANGE, "dot"),
    ("lf_ms2", "y3", PURPLE, "solid"),
    ("hf_ms2", "y3", GREEN, "dot"),
)


def section(recording: Recording, result: StageResult) -> Section:
    summary, windows = result.summary, result.tables["hrv"]
    whole_s = recording.end_s - recording.start_s
    cause = _main_obstacle(recording, windows, summary["source"])
    least_s = least_normal_s(whole_s)
    normal_s = summary["normal_s"]
    if summary["rmssd_ms"] is None and normal_s >= least_s:
        normal_s = 0.0  # Normal intervals that never follow one another give no step.
    basis = Basis(normal_s, whole_s, least_s, ample_s=0.8 * WINDOW_S, cause=cause)
    findings = basis.headlines(
        {name: f"{summary[f'{name.lower()}_ms'] or 0:.0f} ms" for name in ("RMSSD", "SDNN")}
    )
    if summary["lf_hf"] is not None:
        spectrum = Basis(summary["spectrum_s"], whole_s, 0.0, ample_s=0.8 * WINDOW_S)
        findings["LF/HF"] = spectrum.headline(f"{summary['lf_hf']:.2f}")
    blocks: list[str | pd.DataFrame | Figure] = [_overview(summary["normal_s"], whole_s, windows)]
    if summary["source"] != ECG:
        blocks.append(
            "Pulse beats are timed less exactly than R peaks, and their delay sways with "
            "breathing, so RMSSD, pNN50 and HF read higher from them than from an ECG."
        )
    if not basis.is_too_thin:
        rows = [(name, summary[key], *rest) for key, (name, *rest) in _MEASURES.items()]
        blocks.append(pd.DataFrame(rows, columns=["Measure", "Whole recording", "Unit", "Meaning"]))
    if summary["judged_windows"] and len(windows) > 1:
        blocks.append(_over_time(windows))
    return Section(_TITLE, blocks, findings | source_finding(summary["source"]))


def _main_obstacle(recording: Recording, windows: pd.DataFrame, source: str) -> str:
    obstacles = windows.loc[windows["status"] != JUDGED, "status"]
    worst = obstacles.mode().iloc[0] if len(obstacles) else "gap"
    return (why_no_beats(recording, source) if worst == "gap" else "") or OBSTACLES[worst]


def _overview(normal_s: float, whole_s: float, windows: pd.DataFrame) -> str:
    counts = windows["status"].value_counts()
    reasons = [f"in {counts[name]} {why}" for name, why in OBSTACLES.items() if name in counts]
    judged = f"{counts.get(JUDGED, 0)} of {len(windows)} five-minute windows could be measured"
    return (
        "Only intervals between two normal beats count, in windows where nearly all beats are "
        f"normal: {format_duration(normal_s)} of {format_duration(whole_s)}. No step is taken "
        "across a gap or a removed beat, and a power needs "
        f"{format_duration(LEAST_SPECTRUM_S)} of beats without a break. "
        f"{'; '.join((judged, *reasons))}."
    )


def _over_time(windows: pd.DataFrame) -> Figure:
    figure = stacked("Every 5 minutes", ["Spread (ms)", "Power (ms²)"], height_px=400)
    judged = windows["status"] == JUDGED
    for chosen, name, colour in (
        (~judged, "Not measured", GREY),
        (judged & (windows["source"] != ECG), "From pulse beats", SKY),
    ):
        shade(figure, spans.merge(spans.from_table(windows[chosen]), 1e-3), name, colour, 0.18)
    for key, axis, colour, dash in _LINES:
        name, unit, _ = _MEASURES[key]
        line = Scatter(
            x=spans.from_table(windows).mean(axis=1),
            y=windows[key].to_numpy(np.float32),
            yaxis=axis,
            name=name,
            mode="lines+markers",
            line={"color": colour, "width": 1.2, "dash": dash},
            marker={"size": 4},
            hovertemplate=f"%{{y:.1f}} {unit}",
        )
        figure.add_trace(line)
    powers = {"type": "log", "tickvals": [step * 10**n for n in range(6) for step in (1, 3)]}
    return on_time_axis(figure.update_layout(yaxis2_rangemode="tozero", yaxis3=powers))
