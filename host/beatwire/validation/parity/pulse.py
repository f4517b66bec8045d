"""The board's pulse rates, beats, movement and gaps against the reference's, and labelled rates."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from beatwire import spans
from beatwire.arrays import Floats
from beatwire.recordings.model import PPG_ROLES, Recording, make_table
from beatwire.reference.pulse.tracker import track_recording
from beatwire.reference.pulse.windows import rates_at
from beatwire.spec import ppg as spec
from beatwire.validation.beat_scoring import match_beats
from beatwire.validation.checks import Check, Disagreement


def compare(source: Recording, board: Recording, parameters: dict[str, Any]) -> list[Check]:
    roles = [role for role in PPG_ROLES if role in source.signals]
    if not roles:
        return []
    ecg_s = () if board.beats is None else board.beats["time_s"]
    reference = track_recording(source, parameters.get("ppg"), ecg_s)
    found = _table(board, "pulse")
    checks = [_against_reference(found, reference.pulse, roles[0])]
    for name, stream, expected in (
        ("PPG", "ppg", reference.gaps),
        ("pulse beat", "pulse_beats", reference.beat_gaps),
    ):
        logged = board.gaps[board.gaps["stream"] == stream]
        if len(logged) or len(expected):
            checks.append(_compare_gaps(name, logged, expected, roles[0]))
    for check, ours, theirs in (
        (_compare_beats, _table(board, "pulse_beats"), reference.pulse_beats),
        (_compare_activity, _table(board, "activity"), _table(reference, "activity")),
    ):
        if len(ours) or len(theirs):
            checks.append(check(ours, theirs, roles[0]))
    if (labels := source.annotations.pulse) is not None:
        # Where the PPG allows no rate, none is owed.
        labels = labels[np.isfinite(rates_at(reference.pulse, labels["time_s"]) + labels["bpm"])]
        if len(labels):
            checks.append(_against_labels(found, labels, roles[0]))
    return checks


def _table(holder: object, name: str) -> pd.DataFrame:
    table: pd.DataFrame | None = getattr(holder, name)
    return make_table(name) if table is None else table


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


def _compare_gaps(name: str, found: pd.DataFrame, expected: pd.DataFrame, stream: str) -> Check:
    found_s, expected_s = spans.from_table(found), spans.from_table(expected)
    disagreements, total = [], len(found_s) + len(expected_s)
    for side, own, other in (("board", found_s, expected_s), ("reference", expected_s, found_s)):
        uncovered_s = np.diff(own)[:, 0] - spans.overlap(other, *own.T)
        disagreements += [
            Disagreement(start_s, f"a gap until {end_s:.2f} s is reported by the {side} alone")
            for start_s, end_s in own[uncovered_s > spec.GAP_TOLERANCE_S].tolist()
        ]
    return Check(
        f"{name} gaps against the reference",
        1 - len(disagreements) / total,
        spec.REQUIRED_REFERENCE_SHARE,
        f"{len(found_s)} from the board and {len(expected_s)} from the reference",
        stream,
        disagreements,
    )


def _compare_beats(found: pd.DataFrame, expected: pd.DataFrame, stream: str) -> Check:
    """A pair agrees in time, in quality, and on whether it follows the beat before."""

    def differs(ours: pd.DataFrame, theirs: pd.DataFrame) -> pd.Series:
        is_apart = (ours["quality"] - theirs["quality"]).abs() > spec.QUALITY_TOLERANCE
        return is_apart | (ours["interval_s"].isna() != theirs["interval_s"].isna())

    total, wrong = _compare_rows(found, expected, "time_s", spec.BEAT_TOLERANCE_S, differs)
    detail = f"{total - len(wrong):,} of {total:,} within {1000 * spec.BEAT_TOLERANCE_S:g} ms"
    share, required = 1 - len(wrong) / total, spec.REQUIRED_REFERENCE_SHARE
    return Check("pulse beats against the reference", share, required, detail, stream, wrong)


def _compare_activity(found: pd.DataFrame, expected: pd.DataFrame, stream: str) -> Check:
    tolerance = spec.MOVEMENT_TOLERANCE_SHARE

    def differs(ours: pd.DataFrame, theirs: pd.DataFrame) -> pd.Series:
        allowed_g = tolerance * theirs["movement"].clip(lower=spec.STILL_G / 10)
        return ~((ours["movement"] - theirs["movement"]).abs() <= allowed_g)

    total, wrong = _compare_rows(found, expected, "end_s", spec.GAP_TOLERANCE_S, differs)
    detail = f"{total - len(wrong):,} of {total:,} epochs within {tolerance:.0%}"
    share, required = 1 - len(wrong) / total, spec.REQUIRED_REFERENCE_SHARE
    return Check("movement against the reference", share, required, detail, stream, wrong)


def _compare_rows(
    found: pd.DataFrame,
    expected: pd.DataFrame,
    time: str,
    tolerance_s: float,
    differs: Callable[[pd.DataFrame, pd.DataFrame], pd.Series],
) -> tuple[int, list[Disagreement]]:
    """How many rows either side has, a pair counting once, and those that disagree."""
    pairs = match_beats(found[time], expected[time], tolerance_s)
    wrong = [
        Disagreement(time_s, f"reported by the {side} alone")
        for side, table, rows in zip(
            ("board", "reference"), (found, expected), pairs.T, strict=True
        )
        for time_s in np.delete(table[time].to_numpy(), rows).tolist()
    ]
    ours = found.iloc[pairs[:, 0]].reset_index(drop=True)
    theirs = expected.iloc[pairs[:, 1]].reset_index(drop=True)
    for n in np.flatnonzero(differs(ours, theirs)):
        text = f"the board has {_fields(ours.iloc[n])}, the reference {_fields(theirs.iloc[n])}"
        wrong.append(Disagreement(float(ours[time][n]), text))
    return len(found) + len(expected) - len(pairs), sorted(wrong, key=lambda d: d.time_s)


def _fields(row: pd.Series) -> str:
    return " and ".join(
        f"{name} {value:.3g}" for name, value in row.iloc[1:].items() if name != "end_s"
    )
