"""EEMD entropy: the score over time beside its controls, and one window's modes."""

import numpy as np
import pandas as pd
from plotly.graph_objects import Figure, Scatter

from beatwire import spans
from beatwire.analysis.heartbeat.series import JUDGED, OBSTACLES
from beatwire.analysis.heartbeat.source import ECG, beats_of, source_name
from beatwire.analysis.scd.features import FEATURES, WINDOW_S
from beatwire.analysis.scd.model import FLAG_SCORE, STRETCH_WINDOWS, Model
from beatwire.analysis.scd.stage import ECG_ONLY, Decomposition, Details
from beatwire.analysis.stage import StageResult
from beatwire.recordings.model import Recording
from beatwire.report.basis import Basis
from beatwire.report.blocks import BLUE, GREY, PURPLE, Section, on_time_axis
from beatwire.report.panels import shade, stacked

_TITLE = "EEMD entropy"
_LEAST_WINDOWS = 4
_CONTROLS = (
    "A control is a group with no event near, which the model never trained on. A score that "
    "warned of an event would flag controls as seldom as it flags healthy people. Read this "
    "recording's share beside theirs:"
)
_ENTROPIES = {
    "renen": "RenEn",
    "fuen": "FuEn",
    "disen": "DisEn",
    "rdisen": "RdisEn",
    "impe": "IMPE",
}
_HRV = ("SDNN (ms)", "RMSSD (ms)", "pNN50 (%)", "VLF (ms²)", "LF (ms²)", "HF (ms²)", "LF/HF")


def section(recording: Recording, result: StageResult) -> Section:
    """It puts no event on the time axis, where a score would read as an alarm."""
    details: Details = result.details
    windows, model = result.tables["scd"], details.model
    basis = _basis(recording, windows)
    if details.example is None:
        findings = {"Resemblance to a research cohort": basis.headline()}
        blocks: list[str | pd.DataFrame | Figure] = [_coverage(recording, windows)]
        return Section(_TITLE, [*blocks, model.describe()[0]], findings, at_top=False)
    flagged = basis.headline(f"{result.summary['flagged_percent']:.0f} %")
    blocks = [*model.describe(), _CONTROLS, _groups(flagged, model)]
    if recording.synthetic:
        blocks.append("This heart is synthetic, so its score shows the method and nothing more.")
    blocks.append(_coverage(recording, windows))
    blocks += [_score_figure(windows), _modes_figure(details.example)]
    blocks += ["The 27 features, as medians over the judged windows:", *_medians(windows)]
    controls = [f"{share:.0f} % in {name}" for name, share in model.record.controls.items()]
    findings = {
        "Windows that resemble a research cohort (not an alarm)": flagged,
        "The same in its controls": "; ".join(controls) or "none was scored",
    }
    return Section(_TITLE, [*blocks, model.credit], findings, at_top=False)


def _basis(recording: Recording, windows: pd.DataFrame) -> Basis:
    """The model was trained and tested on means over `STRETCH_WINDOWS`."""
    obstacles = windows.loc[windows["status"] != JUDGED, "status"]
    stretch_s = STRETCH_WINDOWS * WINDOW_S
    return Basis(
        judged_s=WINDOW_S * (len(windows) - len(obstacles)),
        whole_s=recording.end_s - recording.start_s,
        least_s=_LEAST_WINDOWS * WINDOW_S,
        ample_s=2 * stretch_s,
        cause=OBSTACLES[obstacles.mode().iloc[0]] if len(obstacles) else "",
    )


def _coverage(recording: Recording, windows: pd.DataFrame) -> str:
    counts = windows["status"].value_counts()
    reasons = [f"in {counts[name]} {why}" for name, why in OBSTACLES.items() if name in counts]
    text = f"{counts.get(JUDGED, 0)} of {len(windows)} two-minute windows could be judged"
    text = "; ".join((text, *reasons)) + "."
    if source_name(beats_of(recording)["source"]) != ECG:
        text += f" The score leaves out pulse beats: {ECG_ONLY}."
    return text


def _groups(flagged: str, model: Model) -> pd.DataFrame:
    record = model.record
    shares = [
        ("The cohort's cases", record.sensitivity),
        *((f"Control: {name}", share) for name, share in record.controls.items()),
        ("The cohort's healthy people", 100 - record.specificity),
    ]
    rows = [("This recording", flagged), *((who, f"{share:.0f} %") for who, share in shares)]
    return pd.DataFrame(rows, columns=["Who", f"Windows with a score of {FLAG_SCORE} or more"])


def _score_figure(windows: pd.DataFrame) -> Figure:
    minutes = STRETCH_WINDOWS * WINDOW_S / 60
    title = f"Resemblance to the research cohort, each over the last {minutes:g} minutes"
    figure = stacked(title, ["Score"], height_px=280)
    unjudged_s = spans.merge(spans.from_table(windows[windows["status"] != JUDGED]), within=1e-3)
    shade(figure, unjudged_s, "Not judged", GREY, 0.18)
    score = Scatter(
        x=spans.from_table(windows).mean(axis=1),
        y=windows["score"].to_numpy(np.float32),
        yaxis="y2",
        name="Score",
        mode="lines+markers",
        line={"color": PURPLE, "width": 1.2},
        marker={"size": 4},
        hovertemplate="%{y:.2f}",
    )
    axis = {"range": (-0.03, 1.03), "tickvals": (0, FLAG_SCORE, 1)}
    return on_time_axis(figure.add_trace(score).update_layout(yaxis2=axis))


def _modes_figure(example: Decomposition) -> Figure:
    names = ["NN (ms)", *(f"IMF {order + 1}" for order in range(len(example.modes_s)))]
    figure = stacked("The modes of the window with the median score, in ms", names, height_px=520)
    for panel, values_s in enumerate((example.nn_s, *example.modes_s), 2):
        line = Scatter(x=example.times_s, y=(1000 * values_s).astype(np.float32), yaxis=f"y{panel}")
        line.update(mode="lines", line={"color": BLUE, "width": 1.2}, showlegend=False)
        figure.add_trace(line.update(hovertemplate="%{y:.1f} ms<extra></extra>"))
    return figure.update_layout(xaxis_title="Time in the recording (s)")


def _medians(windows: pd.DataFrame) -> list[pd.DataFrame]:
    medians = windows[list(FEATURES)].median()
    entropies = [
        {"Entropy": title}
        | {f"IMF {name[-1]}": medians[name] for name in FEATURES if name[:-1] == prefix}
        for prefix, title in _ENTROPIES.items()
    ]
    return [pd.DataFrame([dict(zip(_HRV, medians, strict=False))]), pd.DataFrame(entropies)]
