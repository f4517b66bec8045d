"""The board's rhythm episodes against the reference's, and against labels of fibrillation."""

from dataclasses import replace

import numpy as np
import pandas as pd

from beatwire import spans
from beatwire.recordings.model import Recording, make_table
from beatwire.reference.rhythm.episodes import episodes_of
from beatwire.spec import rhythm as spec
from beatwire.validation.checks import Check, Disagreement
from beatwire.validation.rhythm_scoring import fibrillation_spans, spans_of


def compare(source: Recording, board: Recording, parameters: dict) -> list[Check]:
    """The reference runs on the board's own beats, so a fault here lies in the rhythm tests."""
    checks, given = [], parameters.get("rhythm")
    if board.beats is not None and ("ecg" in source.signals or source.beats is not None):
        # The log has no P waves, and the verdict on a short stretch needs them.
        with_ecg = replace(board, signals=source.signals)
        checks += [against_reference(with_ecg, given), *_against_labels(source, board)]
    if board.pulse_beats is not None and len(board.pulse_beats):
        checks.append(against_reference(board, given, "pulse"))
    return checks


def against_reference(
    board: Recording, parameters: dict | None = None, source: str = "ecg"
) -> Check:
    """The share of the episodes, from either side, that the other side has too."""
    found = make_table("rhythm") if board.rhythm is None else board.rhythm
    found = found[found.get("source", pd.Series("ecg", found.index)) == source]
    expected = episodes_of(board, parameters, source)
    disagreements = [
        Disagreement(start_s, f"{kind} until {end_s:.2f} s is reported by the {side} alone")
        for side, own, other in (("board", found, expected), ("reference", expected, found))
        for start_s, end_s, kind in _unmatched(own, other)[["start_s", "end_s", "kind"]].to_numpy()
    ]
    total = len(found) + len(expected)
    return Check(
        f"rhythm episodes{' from the pulse' * (source == 'pulse')} against the reference",
        1 - len(disagreements) / total if total else 1.0,
        spec.REQUIRED_EPISODE_SHARE,
        f"{len(found)} from the board and {len(expected)} from the reference",
        "ppg" if source == "pulse" else "ecg",
        sorted(disagreements, key=lambda disagreement: disagreement.time_s),
        expected,
    )


def _unmatched(episodes: pd.DataFrame, others: pd.DataFrame) -> pd.DataFrame:
    """The episodes that have none of their kind among `others` with the same two ends."""
    matched = np.zeros(len(episodes), dtype=bool)
    for kind in set(episodes["kind"]) & set(others["kind"]):
        own, theirs = spans_of(episodes, kind), spans_of(others, kind)
        theirs = theirs[np.argsort(theirs[:, 0])]
        nearest = np.searchsorted(theirs[:, 0], own[:, 0] - spec.EDGE_TOLERANCE_S)
        errors_s = np.abs(theirs[np.minimum(nearest, len(theirs) - 1)] - own)
        matched[(episodes["kind"] == kind).to_numpy()] = (errors_s <= spec.EDGE_TOLERANCE_S).all(
            axis=1
        )
    return episodes[~matched]


def _against_labels(source: Recording, board: Recording) -> list[Check]:
    """Only sustained fibrillation is asked for: intervals alone cannot show a few beats of it."""
    if (beats := source.annotations.beats) is None:
        return []
    sustained = fibrillation_spans(source.annotations, spec.SUSTAINED_FIBRILLATION_S)
    times_s = beats["time_s"].to_numpy()
    times_s = times_s[spans.contain(sustained, times_s)]
    if not len(times_s):
        return []
    flagged = spans.contain(spans_of(board.rhythm, "irregular"), times_s)
    disagreements = [
        Disagreement(times_s[first], f"{after - first} beats labelled AFIB are not irregular")
        for first, after in spans.runs(~flagged)
    ]
    return [
        Check(
            "irregular against labelled fibrillation",
            float(flagged.mean()),
            spec.REQUIRED_FIBRILLATION_SHARE,
            f"{flagged.sum()} of {len(flagged)} beats in sustained fibrillation",
            "ecg",
            disagreements,
            make_table("rhythm", [(*span, "irregular") for span in sustained]),
        )
    ]
