"""Pulse rate: the track over its spectrogram, and its agreement with a reference."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from plotly.graph_objects import Figure, Heatmap, Scatter

from beatwire import spans
from beatwire.analysis.pulse.stage import Details
from beatwire.analysis.stage import StageResult
from beatwire.arrays import Floats
from beatwire.recordings.model import Recording
from beatwire.report.basis import Basis, likely_cause
from beatwire.report.blocks import BLUE, GREEN, GREY, RED, SKY, Section, on_time_axis
from beatwire.report.formatting import format_duration
from beatwire.report.panels import shade, stacked
from beatwire.spec.ppg import HIGHEST_BPM, LOWEST_BPM, STEP_S, WINDOW_S

if TYPE_CHECKING:
    from beatwire.analysis.pulse.estimate import PulseEstimate

_TITLE = "Pulse rate"
_LEAST_RATED_S = 30.0
# A page stays small whatever the recording's length.
_MOST_COLUMNS, _MOST_POINTS = 1200, 3000
_SHADES = ((0, "rgba(86,180,233,0)"), (0.5, SKY), (1, BLUE))
_REFERENCES = {"labels": "the recording's labels", "ECG": "the ECG"}


def section(recording: Recording, result: StageResult) -> Section:
    summary, pulse = result.summary, result.tables["pulse"]
    details: Details = result.details
    ends_s, whole_s = pulse["time_s"].to_numpy(), recording.end_s - recording.start_s
    rated_s = float(np.diff(spans.merge(np.column_stack((ends_s - WINDOW_S, ends_s)))).sum())
    cause = likely_cause(recording, "ppg") or f"a rate needs {WINDOW_S} s of PPG"
    basis = Basis(rated_s, whole_s, least_s=min(_LEAST_RATED_S, whole_s / 4), cause=cause)
    if not len(pulse):
        text = f"No {WINDOW_S} s of PPG showed a pulse, so there is no rate."
        return Section(_TITLE, [text], {"Mean pulse": basis.headline()})
    findings = {"Mean pulse": basis.headline(f"{summary['mean_bpm']:.0f} bpm")}
    blocks: list[str | pd.DataFrame | Figure] = [
        _overview(summary),
        _track(pulse, details, _motion_s(recording)),
        _single_beats(recording),
    ]
    if "reference" in summary:
        against = _REFERENCES[summary["reference"]]
        findings[f"Mean error against {against}"] = f"{summary['mean_error_bpm']:.1f} bpm"
        blocks += [
            _bland_altman(pulse["bpm"], details.reference_bpm, summary, against),
            _by_confidence(pulse, details.reference_bpm),
        ]
    return Section(_TITLE, blocks, findings)


def _overview(summary: dict[str, Any]) -> str:
    origin = (
        "These are the board's own rates. There is no raw PPG, and so no spectrogram."
        if summary["source"] == "board"
        else "The shading is the evidence for each rate once motion is cancelled."
    )
    return (
        f"{summary['windows']:,} windows of {WINDOW_S} s have a rate, drawn at the window's end. "
        f"{origin} Confidence runs from 0 to 1, and its median is "
        f"{summary['median_confidence']:.2f}."
    )


def _motion_s(recording: Recording) -> Floats:
    gaps = recording.gaps
    return spans.from_table(gaps[(gaps["stream"] == "pulse_beats") & (gaps["cause"] == "motion")])


def _single_beats(recording: Recording) -> str:
    beats, moved_s = recording.pulse_beats, float(np.diff(_motion_s(recording)).sum())
    if beats is None or beats.empty:
        text = "There are no single pulse beats."
    else:
        text = (
            f"There are {len(beats):,} single pulse beats, and the intervals that can be trusted "
            f"add up to {format_duration(beats['interval_s'].sum())}."
        )
    text += " They need a still wrist and a clear wave, and a board sends none beside a usable ECG."
    if moved_s:
        text += f" Motion took {format_duration(moved_s)} from them."
    return text


def _track(pulse: pd.DataFrame, details: Details, motion_s: Floats) -> Figure:
    """Windows are pooled in columns of equal width, and a column with none stays empty."""
    first_s, last_s = pulse["time_s"].iloc[[0, -1]]
    width_s = STEP_S * math.ceil((last_s - first_s + STEP_S) / (STEP_S * _MOST_COLUMNS))
    columns = np.round((pulse["time_s"].to_numpy() - first_s) / STEP_S) // (width_s // STEP_S)
    table = pulse.assign(reference=details.reference_bpm)
    pooled = table.groupby(columns).median().reindex(np.arange(columns.max() + 1))
    grid = {"x0": first_s + (width_s - STEP_S) / 2, "dx": width_s}

    figure = stacked("The track", ["Rate (bpm)", "Confidence"], height_px=440)
    figure.update_layout(yaxis2_domain=(0.26, 1), yaxis3={"domain": (0, 0.2), "range": (0, 1.05)})
    shade(figure, spans.merge(motion_s, width_s), "Motion", GREY, opacity=0.5, height=0.03)
    if details.estimate is not None:
        figure.add_trace(_spectrogram(details.estimate, columns).update(grid))
        figure.update_layout(yaxis2={"range": (LOWEST_BPM, HIGHEST_BPM), "showgrid": False})
    for column, name, panel, line in (
        ("bpm", "Pulse", "y2", {"color": RED, "width": 2}),
        ("reference", "Reference", "y2", {"color": "black", "width": 1.2, "dash": "dot"}),
        ("confidence", "Confidence", "y3", {"color": GREEN, "width": 1.2}),
    ):
        if pooled[column].notna().any():
            trace = Scatter(y=pooled[column].to_numpy(np.float32), name=name, yaxis=panel, **grid)
            trace.update(mode="lines", line=line, hovertemplate="%{y:.3g}")
            figure.add_trace(trace.update(showlegend=panel == "y2"))
    return on_time_axis(figure)


def _spectrogram(estimate: "PulseEstimate", columns: Floats) -> Heatmap:
    """Each column's evidence, as shares of its greatest."""
    power = pd.DataFrame(estimate.spectrogram).groupby(columns).mean()
    power = power.reindex(np.arange(columns.max() + 1), fill_value=0.0)
    shades = power.div(power.max(axis=1), axis=0).fillna(0.0).to_numpy()
    heatmap = Heatmap(z=(255 * shades.T).astype(np.uint8), y=estimate.rates_bpm, zmin=0, zmax=255)
    return heatmap.update(yaxis="y2", colorscale=_SHADES, showscale=False, hoverinfo="skip")


def _bland_altman(
    bpm: pd.Series, reference_bpm: pd.Series, summary: dict[str, Any], against: str
) -> Figure:
    points = pd.DataFrame({"x": (bpm + reference_bpm) / 2, "y": bpm - reference_bpm}).dropna()
    every = math.ceil(len(points) / _MOST_POINTS)
    x, y = points.to_numpy(np.float32)[::every].T
    name = "Windows" if every == 1 else f"One window in {every}"
    marker = {"color": BLUE, "size": 5, "opacity": 0.5}
    figure = Figure(Scatter(x=x, y=y, mode="markers", marker=marker, name=name))
    bias, lower, upper = (summary[f"{key}_bpm"] for key in ("bias", "lower_limit", "upper_limit"))
    ends = [float(x.min()), float(x.max())]
    for label, xs, ys, line in (
        (f"Bias {bias:+.1f}", ends, [bias, bias], {"color": GREY}),
        (
            f"95 % limits {lower:+.1f} to {upper:+.1f}",
            [*ends, None, *ends],
            [lower, lower, None, upper, upper],
            {"color": RED, "dash": "dash"},
        ),
    ):
        figure.add_trace(Scatter(x=xs, y=ys, mode="lines", name=label, line=line | {"width": 1.2}))
    return figure.update_layout(
        title=f"Bland-Altman, against {against}",
        xaxis_title="Mean of the two (bpm)",
        yaxis_title="Pulse minus reference (bpm)",
    )


def _by_confidence(pulse: pd.DataFrame, reference_bpm: pd.Series) -> pd.DataFrame:
    bands = pd.cut(
        pulse["confidence"],
        (-np.inf, 0.25, 0.5, 0.75, np.inf),
        labels=("up to 0.25", "0.25 to 0.5", "0.5 to 0.75", "over 0.75"),
    )
    errors = (pulse["bpm"] - reference_bpm).abs().groupby(bands, observed=False)
    table = pd.DataFrame({"Windows": errors.count(), "Mean error (bpm)": errors.mean().round(2)})
    return table.rename_axis("Confidence").reset_index()
