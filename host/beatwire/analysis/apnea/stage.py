"""Apnea scoring as a stage of `analyze`."""

from dataclasses import replace

import numpy as np
import pandas as pd

from beatwire import spans
from beatwire.analysis.apnea.agreement import epoch_agreement
from beatwire.analysis.apnea.night import prepare_night
from beatwire.analysis.apnea.parameters import Parameters
from beatwire.analysis.apnea.rule_file import load_rules
from beatwire.analysis.apnea.scoring import score_night
from beatwire.analysis.stage import StageResult, StageSkippedError
from beatwire.errors import InputError
from beatwire.recordings.model import BREATHING_ROLES, Recording, Signal, make_table

__all__ = ["Parameters", "run"]


def run(recording: Recording, parameters: Parameters) -> StageResult:
    """Score the recording's breathing and, when it has an expert's events, compare with them."""
    signals = {
        role: _blank_gaps(recording, role) for role in BREATHING_ROLES if role in recording.signals
    }
    if not signals:
        raise StageSkippedError(
            "there is no airflow, thorax, abdomen or spo2 signal; name one with --signal ROLE=NAME"
        )
    rules = load_rules(parameters.rules_file)
    try:
        night = prepare_night(signals, parameters)
        score = score_night(night, rules, parameters, recording.annotations.hypnogram)
    except InputError as error:
        raise StageSkippedError(str(error)) from error
    tables = {
        "apnea": score.events,
        "breathing_artifacts": score.artifacts,
        "gaps": _new_gaps(recording, score.artifacts),
    }
    summary = dict(score.summary)
    expert = recording.annotations.breathing
    if expert is not None and night.waves:
        table = epoch_agreement(score.events, expert, recording.start_s, recording.end_s)
        tables["apnea_agreement"] = table
        by_question = table.set_index("question").astype(object)
        summary["agreement"] = by_question.where(by_question.notna(), None).to_dict("index")
    return StageResult(tables, summary, score, _as_annotations(score.events))


def _as_annotations(events: pd.DataFrame) -> pd.DataFrame:
    origins = events["origin"].astype(str).replace("unknown", "")
    texts = (origins + " " + events["kind"].astype(str)).str.strip().str.capitalize()
    return events.assign(text=texts)


def _new_gaps(recording: Recording, artifacts: pd.DataFrame) -> pd.DataFrame:
    """The heavy artifacts that are not plainly missing data, which the recording lists itself."""
    rows = []
    for role, heavy in artifacts[artifacts["severity"] == "heavy"].groupby("channel"):
        source = _blank_gaps(recording, str(role))
        present_s = source.start_s + spans.runs(np.isfinite(source.samples)) / source.rate_hz
        starts, ends = spans.from_table(heavy).T
        lost = "no_contact" if role == "spo2" else "flat"
        causes = np.where(heavy["kind"] == "overflow", "saturated", lost)
        is_new = spans.overlap(present_s, starts, ends) > 2
        rows += [
            (*row, role) for row in zip(starts[is_new], ends[is_new], causes[is_new], strict=True)
        ]
    return make_table("gaps", sorted(rows))


def _blank_gaps(recording: Recording, role: str) -> Signal:
    source, gaps_s = recording.signals[role], recording.gaps_of(role)
    if not len(gaps_s):
        return source
    samples = np.array(source.samples, dtype=float)
    positions = np.nan_to_num((gaps_s - source.start_s) * source.rate_hz, nan=len(samples))
    for first, last in np.clip(np.round(positions), 0, len(samples)).astype(int):
        samples[first:last] = np.nan
    return replace(source, samples=samples)
