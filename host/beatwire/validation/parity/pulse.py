"""The board's pulse rates and PPG gaps against the reference's, and against labelled rates."""

from typing import Any

import numpy as np
import pandas as pd

from beatwire import spans
from beatwire.arrays import Floats
from beatwire.recordings.model import PPG_ROLES, Recording, make_table
from beatwire.reference.pulse.tracker import track_recording
from beatwire.reference.pulse.windows import rates_at
from beatwire.spec import ppg as spec
from beatwire.validation.checks import Check, Disagreement


def compare(source: Recording, board: Recording, parameters: dict[str, Any]) -> list[Check]:
    roles = [role for role in PPG_ROLES if role in source.signals]
    if not roles:
        return []
    reference = track_recording(source, parameters.get("ppg"))
    found = make_table("pulse") if board.pulse is None else board.pulse
    checks = [_against_reference(found, reference.pulse, roles[0])]
    logged_gaps = spans.from_table(board.gaps[board.gaps["stream"] == "ppg"])
    if len(logged_gaps) or len(reference.gaps):
        checks.append(_compare_gaps(logged_gaps, spans.from_table(reference.gaps), roles[0]))
    if (labels := source.annotations.pulse) is not None:
        # Where the PPG allows no rate, none is owed.
        labels = labels[np.isfinite(rates_at(reference.pulse, labels["time_s"]) + labels["bpm"])]
        if len(labels):
            checks.append(_against_labels(found, labels, roles[0]))
    return checks


def _against_reference(found: pd.DataFrame, expected: pd.DataFrame, stream: str) -> Check:
    """A window that only one side has counts against the board."""
    extra_s = found["time_s"][np.isnan(rates_at(expected, found["time_s"]))]
    times_s = np.sort(np.concatenate((expected["time_s"], extra_s)))
    ours, theirs = rates_at(found, times_s), rates_at(expected, times_s)
    tolerance = spec.REFERENCE_TOLERANCE_BPM
    wrong = _disagreements(times_s, ours, theirs, tolerance, "the reference")
    agreeing = len(times_s) - len(wrong)
    return Check(
        "pulse against the reference",
        agreeing / len(times_s) if len(times_s) else 1.0,
        spec.REQUIRED_REFERENCE_SHARE,
        f"{agreeing:,} of {len(times_s):,} windows within {tolerance:g} bpm",
        stream,
        wrong,
        expected,
    )


def _against_labels(found: pd.DataFrame, labels: pd.DataFrame, stream: str) -> Check:
    times_s, theirs = labels["time_s"].to_numpy(), labels["bpm"].to_numpy()
    ours = rates_at(found, times_s)
    wrong = _disagreements(times_s, ours, theirs, spec.LABEL_TOLERANCE_SHARE * theirs, "the label")
    agreeing = len(times_s) - len(wrong)
    detail = f"{agreeing:,} of {len(times_s):,} windows within {spec.LABEL_TOLERANCE_SHARE:.0%}"
    if np.isfinite(ours).any():
        detail += f"; mean error {np.nanmean(np.abs(ours - theirs)):.2f} bpm"
    share, required = agreeing / len(times_s), spec.REQUIRED_LABEL_SHARE
    return Check("pulse against annotations", share, required, detail, stream, wrong, labels)


def _disagreements(
    times_s: Floats, ours: Floats, theirs: Floats, tolerance_bpm: float | Floats, other: str
) -> list[Disagreement]:
    def word(bpm: float) -> str:
        return f"{bpm:.1f} bpm" if np.isfinite(bpm) else "no rate"

    return [
        Disagreement(float(times_s[n]), f"the board has {word(ours[n])}, {other} {word(theirs[n])}")
        for n in np.flatnonzero(~(np.abs(ours - theirs) <= tolerance_bpm))
    ]


def _compare_gaps(found_s: Floats, expected_s: Floats, stream: str) -> Check:
    disagreements, total = [], len(found_s) + len(expected_s)
    for side, own, other in (("board", found_s, expected_s), ("reference", expected_s, found_s)):
        uncovered_s = np.diff(own)[:, 0] - spans.overlap(other, *own.T)
        disagreements += [
            Disagreement(start_s, f"a gap until {end_s:.2f} s is reported by the {side} alone")
            for start_s, end_s in own[uncovered_s > spec.GAP_TOLERANCE_S].tolist()
        ]
    return Check(
        "PPG gaps against the reference",
        1 - len(disagreements) / total,
        spec.REQUIRED_REFERENCE_SHARE,
        f"{len(found_s)} from the board and {len(expected_s)} from the reference",
        stream,
        disagreements,
    )
