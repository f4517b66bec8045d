"""EEMD entropy: the score over time beside its controls, and one window's modes."""

import numpy as np
import pandas as pd
from plotly.graph_objects import Figure, Scatter

from beatwire import spans
from beatwire.analysis.heartbeat.series import JUDGED, OBSTACLES
from beatwire.analysis.scd.features import FEATURES, WINDOW_S
from beatwire.analysis.scd.model import FLAG_SCORE, STRETCH_WINDOWS, Model
from beatwire.analysis.scd.stage import Decomposition, Details
from beatwire.analysis.stage import StageResult
from beatwire.recordings.model import Recording
from beatwire.report.blocks import BLUE, GREY, PURPLE, Section, on_time_axis
from beatwire.report.panels import shade, stacked

_TITLE = "EEMD entropy"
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
    if details.example is None:
        findings = {"Resemblance to a research cohort": "could not be judged"}
        return Section(_TITLE, [_coverage(windows), model.describe()[0]], findings)
    flagged = result.summary["flagged_percent"]
    blocks: list[str | pd.DataFrame | Figure] = [*model.describe(), _groups(flagged, model)]
    if recording.synthetic:
        blocks.append("This heart is synthetic, so its score shows the method and nothing more.")
    blocks += [_coverage(windows), _score_figure(windows), _modes_figure(details.example)]
    blocks += ["The 27 features, as medians over the judged windows:", *_medians(windows)]
    controls = ", ".join(f"{share:.0f} %" for share in model.record.controls.values())
    findings = {
        "Windows that resemble a research cohort (not an alarm)": f"{flagged:.0f} %",
        "The same in its controls": controls or "none was scored",
    }
    return Section(_TITLE, [*blocks, model.credit], findings)


def _coverage(windows: pd.DataFrame) -> str:
    counts = windows["status"].value_counts()
    reasons = [f"in {counts[name]} {why}" for name, why in OBSTACLES.items() if name in counts]
    text = f"{counts.get(JUDGED, 0)} of {len(windows)} two-minute windows could be judged"
    return "; ".join((text, *reasons)) + "."


def _groups(flagged_percent: float, model: Model) -> pd.DataFrame:
    record = model.record
    shares = [
        ("This recording", flagged_percent),
        ("The cohort's cases", record.sensitivity),
        *((f"Control: {name}", share) for name, share in record.controls.items()),
        ("The cohort's healthy people", 100 - record.specificity),
    ]
    rows = [(who, f"{share:.0f} %") for who, share in shares]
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
