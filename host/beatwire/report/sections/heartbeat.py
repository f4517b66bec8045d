"""Heartbeat and rhythm: the rate, the spread of the intervals, and each episode with its reason."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd
from plotly.graph_objects import Bar, Figure, Heatmap

from beatwire import spans
from beatwire.analysis.heartbeat.source import ECG, PULSE, beats_of, source_name
from beatwire.analysis.stage import StageResult
from beatwire.arrays import Floats
from beatwire.recordings.model import Recording, Signal, make_table
from beatwire.report.basis import TOO_LITTLE, Basis, source_finding, why_no_beats
from beatwire.report.blocks import BLUE, ORANGE, Event, Section, Trace, on_time_axis
from beatwire.report.formatting import format_duration
from beatwire.report.sections.heartbeat_reasons import EpisodeExplainer
from beatwire.spec import rhythm as spec
from beatwire.spec.events import EPISODE_NAMES

_MEANINGS = {
    "tachycardia": "A sustained rate above {tachycardia_bpm:g} bpm",
    "bradycardia": "A sustained rate below {bradycardia_bpm:g} bpm",
    "irregular": "Intervals with no pattern, as in atrial fibrillation",
    "ectopy": "Premature beats, each followed by a longer interval",
    "pause": "No beat for {pause_s:g} s or more, in usable signal",
    "rate_shift": "Wald's test: the mean interval left its baseline",
    "variance_shift": "Wald's test: the intervals spread more than their baseline",
}
# Seconds drawn before and after an onset: with the ECG, and with the intervals alone.
_CLOSE_VIEW_S, _WIDE_VIEW_S = (6.0, 14.0), (60.0, 120.0)
_ECG_TRACE_HZ, _CLOSE_RR_HZ, _WIDE_RR_HZ = 125.0, 20.0, 4.0
_LEAST_JUDGED_S, _AMPLE_FOR_RHYTHM_S = 30.0, 25.0
_NO_GAP_TO_BLAME = "no heartbeat shows; check the channel and its rate"
_LANES = {ECG: "Rhythm", PULSE: "Rhythm (pulse)"}
_MOST_TRACED_OF_A_KIND = 150
_MOST_VARIANCE_POINTS = 2000
_LONGEST_DRAWN_RR_MS = 2500


def section(recording: Recording, result: StageResult) -> Section:
    beats = beats_of(recording)
    rhythm = make_table("rhythm") if recording.rhythm is None else recording.rhythm
    times_s, rr_s = beats["time_s"].to_numpy(float), beats["rr_s"].to_numpy(float)
    on_board = recording.board_parameters.get("rhythm", {})
    settings = {**spec.DEFAULTS, **rhythm.attrs.get("parameters", on_board)}

    findings = _findings(recording, beats, rhythm)
    blocks: list[str | pd.DataFrame | Figure] = []
    if (rr_s > 0).any():
        blocks += _sources(beats)
        blocks += [
            _kinds(rhythm, settings, source_name(beats["source"])),
            _overview(rr_s),
            _histogram(rr_s),
            _poincare(rr_s),
        ]
    else:
        blocks.append(
            "No two beats follow one another, so there is no rhythm to judge. Click a gap on the "
            "timeline to see its cause, and the signal if that was recorded."
        )
    if recording.variance is not None and len(recording.variance):
        blocks.append(_ecg_variance(recording, recording.variance))
    events = _events(recording, rhythm, times_s, rr_s, settings)
    return Section("Heartbeat and rhythm", blocks, findings, events)


def _findings(recording: Recording, beats: pd.DataFrame, rhythm: pd.DataFrame) -> dict[str, str]:
    source, whole_s = source_name(beats["source"]), recording.end_s - recording.start_s
    cause = why_no_beats(recording, source) or _NO_GAP_TO_BLAME
    judged_s = float(beats["rr_s"].sum())
    basis = Basis(judged_s, whole_s, min(_LEAST_JUDGED_S, whole_s / 4), cause=cause)
    if beats.empty:
        return {"Beats": f"0 ({cause})", "Mean heart rate": TOO_LITTLE}
    findings = {"Beats": f"{len(beats):,}"}
    findings["Mean heart rate"] = basis.headline(f"{60 / beats['rr_s'].mean():.0f} bpm")
    if judged_s > 0:
        episodes = _episode_findings(rhythm)
        if basis.is_too_thin:
            findings |= dict.fromkeys(episodes, TOO_LITTLE)
        else:
            findings |= replace(basis, ample_s=_AMPLE_FOR_RHYTHM_S).headlines(episodes)
    return findings | source_finding(source)


def _sources(beats: pd.DataFrame) -> list[str]:
    from_pulse = beats["source"] == PULSE
    if not from_pulse.any():
        return []
    pulse, ecg = (format_duration(beats["rr_s"][mask].sum()) for mask in (from_pulse, ~from_pulse))
    origin = (
        "These beats are the pulse's."
        if from_pulse.all()
        else f"The ECG gives {ecg} of beats, and the pulse {pulse} where there is no usable ECG."
    )
    return [
        f"{origin} Movement leaves a gap in them, never an episode. A weak beat may not reach the "
        "wrist, so no pause is reported from the pulse."
    ]


def _lengths_s(rhythm: pd.DataFrame, kind: str) -> Floats:
    return np.diff(spans.from_table(rhythm[rhythm["kind"] == kind]))[:, 0]


def _episode_findings(rhythm: pd.DataFrame) -> dict[str, str]:
    """The shifts stay out of the headline: every healthy day has some."""
    findings = {}
    for kind in ("irregular", "tachycardia", "bradycardia", "ectopy", "pause"):
        if len(lengths_s := _lengths_s(rhythm, kind)):
            total = format_duration(lengths_s.sum())
            findings[kind.capitalize()] = f"{len(lengths_s):,} \N{MULTIPLICATION SIGN}, {total}"
    return findings or {"Arrhythmia episodes": "none"}


def _overview(rr_s: Floats) -> str:
    slow, median, fast = np.percentile(60 / rr_s[rr_s > 0], (1, 50, 99))
    return (
        f"The median rate is {median:.0f} bpm, and 98 % of the intervals lie between {slow:.0f} "
        f"and {fast:.0f} bpm. Episodes come from the times of beats alone: they say where to "
        "look, and are no diagnosis."
    )


def _kinds(rhythm: pd.DataFrame, settings: dict[str, float], source: str) -> pd.DataFrame:
    rows = []
    for kind in EPISODE_NAMES.values():
        if (kind, source) == ("pause", PULSE):
            continue
        lengths_s = _lengths_s(rhythm, kind)
        total, longest = (
            format_duration(float(summarise(lengths_s))) if len(lengths_s) else None
            for summarise in (np.sum, np.max)
        )
        name, meaning = kind.replace("_", " ").capitalize(), _MEANINGS[kind].format(**settings)
        rows.append((name, len(lengths_s), total, longest, meaning))
    return pd.DataFrame(rows, columns=["Kind", "Episodes", "Total", "Longest", "Meaning"])


def _bin_edges_ms(rr_s: Floats, width_ms: float) -> Floats:
    """Bins are whole steps of a coarse beat clock, which would otherwise draw as a comb."""
    known_ms = np.unique(np.round(1000 * rr_s[rr_s > 0], 1))
    grain_ms = float(np.median(np.diff(known_ms))) if len(known_ms) > 10 else 1.0
    step_ms = grain_ms * max(1, round(width_ms / grain_ms))
    highest_ms = max(min(known_ms[-1], _LONGEST_DRAWN_RR_MS), known_ms[0])
    return np.arange(known_ms[0] - step_ms - grain_ms / 2, highest_ms + 2 * step_ms, step_ms)


def _histogram(rr_s: Floats) -> Figure:
    counts, edges_ms = np.histogram(1000 * rr_s[rr_s > 0], _bin_edges_ms(rr_s, 10))
    figure = Figure(Bar(x=(edges_ms[1:] + edges_ms[:-1]) / 2, y=counts, marker_color=BLUE))
    figure.update_layout(title="Distribution of RR intervals", height=340, bargap=0)
    return figure.update_xaxes(title="RR (ms)").update_yaxes(title="Intervals")


def _poincare(rr_s: Floats) -> Figure:
    edges_ms = _bin_edges_ms(rr_s, 25)
    counts, *_ = np.histogram2d(1000 * rr_s[1:], 1000 * rr_s[:-1], (edges_ms, edges_ms))
    centres_ms = (edges_ms[1:] + edges_ms[:-1]) / 2
    labelled = [step * 10**power for power in range(6) for step in (1, 3)]
    figure = Figure(
        Heatmap(
            x=centres_ms,
            y=centres_ms,
            z=np.log10(np.where(counts > 0, counts, np.nan)).astype(np.float32),
            colorscale="Viridis",
            colorbar={"title": "Pairs", "tickvals": np.log10(labelled), "ticktext": labelled},
            hovertemplate="%{x:.0f} ms, then %{y:.0f} ms<extra></extra>",
        )
    )
    figure.update_layout(title="Each interval against the one before it", height=340)
    figure.update_xaxes(title="RR before (ms)", constrain="domain")
    return figure.update_yaxes(title="RR (ms)", scaleanchor="x", constrain="domain")


def _ecg_variance(recording: Recording, variance: pd.DataFrame) -> Figure:
    """Means over equal spans of time, so that the lines break where the signal did."""
    first_s, last_s = variance["time_s"].min(), variance["time_s"].max()
    step_s = max(2 * variance["time_s"].diff().median(), 1.0) if len(variance) > 1 else 1.0
    step_s = max(step_s, (last_s - first_s) / _MOST_VARIANCE_POINTS)
    places = ((variance["time_s"] - first_s) // step_s).astype(int)
    means = variance.groupby(places).mean().reindex(range(places.max() + 1))
    figure = Figure()
    for column, colour in (("one_cycle", ORANGE), ("three_cycles", BLUE)):
        figure.add_scatter(
            x=means["time_s"].to_numpy(),
            y=means[column].where(means[column] > 0).to_numpy(np.float32),
            name=column.replace("_", " "),
            mode="lines",
            line={"color": colour, "width": 1},
        )
    unit = recording.signals["ecg"].unit if "ecg" in recording.signals else ""
    figure.update_layout(title="Running variance of the ECG", height=260, showlegend=True)
    title = f"Variance ({unit}\N{SUPERSCRIPT TWO})" if unit else "Variance"
    return on_time_axis(figure.update_yaxes(title=title, type="log"))


def _events(
    recording: Recording,
    rhythm: pd.DataFrame,
    times_s: Floats,
    rr_s: Floats,
    settings: dict[str, float],
) -> list[Event]:
    explainer = EpisodeExplainer(times_s, rr_s, settings)
    events = []
    sourced = rhythm if "source" in rhythm else rhythm.assign(source=ECG)
    for (source, kind), rows in sourced.dropna().groupby(["source", "kind"]):
        ecg = recording.signals.get("ecg") if source == ECG else None
        edges_s = spans.from_table(rows)
        longest_first = edges_s[np.argsort(edges_s[:, 0] - edges_s[:, 1], kind="stable")]
        for rank, (start_s, end_s) in enumerate(longest_first.tolist()):
            reason = explainer.explain(str(kind), start_s, end_s)
            event = Event(_LANES[str(source)], start_s, end_s, str(kind).replace("_", " "), reason)
            if rank >= _MOST_TRACED_OF_A_KIND:
                reason.append(f"Only the {_MOST_TRACED_OF_A_KIND} longest of a kind have traces.")
            elif str(kind).endswith("_shift") or (ecg is None and kind not in ("pause", "ectopy")):
                window_s = start_s - _WIDE_VIEW_S[0], start_s + _WIDE_VIEW_S[1]
                event.traces = _rr_trace(times_s, rr_s, window_s, _WIDE_RR_HZ)
            else:
                window_s = start_s - _CLOSE_VIEW_S[0], start_s + _CLOSE_VIEW_S[1]
                event.marks = {"Beats": times_s[slice(*times_s.searchsorted(window_s))].tolist()}
                event.traces = [] if ecg is None else _ecg_trace(ecg, window_s)
                event.traces += _rr_trace(times_s, rr_s, window_s, _CLOSE_RR_HZ)
            events.append(event)
    return events


def _rr_trace(
    times_s: Floats, rr_s: Floats, window_s: tuple[float, float], rate_hz: float
) -> list[Trace]:
    """Each interval is drawn as a step over the time that it lasts."""
    if not len(times_s):
        return []
    grid_s = np.arange(max(window_s[0], times_s[0]), min(window_s[1], times_s[-1]), 1 / rate_hz)
    steps_ms = 1000 * rr_s[np.minimum(np.searchsorted(times_s, grid_s), len(rr_s) - 1)]
    if not np.isfinite(steps_ms).any():
        return []
    return [Trace("RR interval (ms)", float(grid_s[0]), rate_hz, steps_ms.tolist())]


def _ecg_trace(ecg: Signal, window_s: tuple[float, float]) -> list[Trace]:
    """Thinned to the sample farthest from the baseline in each step, so no R wave shrinks."""
    first, after = (max(0, round((time_s - ecg.start_s) * ecg.rate_hz)) for time_s in window_s)
    step = max(1, math.floor(ecg.rate_hz / _ECG_TRACE_HZ))
    samples = ecg.samples[first:after]
    steps = samples[: len(samples) // step * step].reshape(-1, step)
    if not np.isfinite(steps).any():
        return []
    farthest = np.abs(steps - np.nanmedian(steps)).argmax(axis=1)
    values = steps[np.arange(len(steps)), farthest].tolist()
    name = f"ECG ({ecg.unit})" if ecg.unit else "ECG"
    return [Trace(name, ecg.start_s + first / ecg.rate_hz, ecg.rate_hz / step, values)]
