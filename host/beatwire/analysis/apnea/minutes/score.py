"""apnea_minutes.csv, and the index that its minutes suggest."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from beatwire import spans
from beatwire.analysis.apnea.indices import severity
from beatwire.analysis.apnea.minutes.evidence import SPO2, SPO2_AND_BEATS, Evidence
from beatwire.analysis.apnea.minutes.model import Model
from beatwire.analysis.apnea.minutes.signs import LEAST_MEASURED, MINUTE_S
from beatwire.analysis.apnea.scoring import ApneaScore
from beatwire.analysis.heartbeat.source import source_name
from beatwire.analysis.periodic_breathing.filters import logistic
from beatwire.arrays import Bools, Floats

AIRFLOW, BELTS, MOVEMENT, NO_SIGNAL = "airflow", "belts", "movement", "none"
# Apneas come in runs, so a shorter stretch says little of a night.
LEAST_ESTIMATED_MINUTES = 45


@dataclass(frozen=True)
class Minutes:
    """`table` is apnea_minutes.csv. A minute that nothing could judge has no probability, is not
    apneic, and has the `basis` `movement` or `none`."""

    table: pd.DataFrame
    evidence: Evidence = field(repr=False)
    model: Model = field(repr=False)


def score_minutes(
    evidence: Evidence, model: Model, end_s: float, score: ApneaScore | None = None
) -> Minutes:
    """The events of a `score` decide where its airflow is usable, and the model decides the rest.

    Belts alone miss obstructive events, so theirs decide only where the model has no SpO2.
    """
    starts_s, models = evidence.starts_s, evidence.models
    ends_s = np.minimum(starts_s + MINUTE_S, end_s)
    probability = np.full(len(starts_s), np.nan)
    for name in set(models) - {""}:
        chosen = models == name
        probability[chosen] = logistic(model.regressions[name].log_odds(evidence)[chosen])
    basis = np.select(
        (models == SPO2_AND_BEATS, models == SPO2, models != "", evidence.moving),
        (np.char.add(f"{SPO2}+", evidence.sources), SPO2, evidence.sources, MOVEMENT),
        NO_SIGNAL,
    )
    if score and (night := score.night).waves:
        degree = _event_degrees(score.events, starts_s)
        window_s = starts_s - night.start_s, starts_s + MINUTE_S - night.start_s
        seen_s = spans.overlap((0, night.duration_s), *window_s)
        seen_s -= spans.overlap(night.void_s, *window_s)
        decided = (degree > 0) | (seen_s >= LEAST_MEASURED * MINUTE_S)
        if not (has_airflow := AIRFLOW in night.channels):
            decided &= ~np.isin(models, (SPO2, SPO2_AND_BEATS)) & ~evidence.moving
        probability[decided] = degree[decided]
        basis = np.where(decided, AIRFLOW if has_airflow else BELTS, basis)
    probability = np.round(probability, 3)
    table = {"start_s": starts_s, "end_s": ends_s, "probability": probability}
    table |= {"apneic": (probability >= 0.5).astype(int), "basis": basis}
    return Minutes(pd.DataFrame(table), evidence, model)


def _event_degrees(events: pd.DataFrame, starts_s: Floats) -> Floats:
    """The membership of the surest event in each minute, which being an event makes 0.5 or more."""
    degree = np.zeros(len(starts_s))
    memberships = events[["membership_apnea", "membership_hypopnea"]].max(axis=1).clip(0.5, 1)
    places = (spans.from_table(events) - starts_s[0]) / MINUTE_S
    for (first, last), membership in zip(places.clip(0), memberships, strict=True):
        touched = degree[int(first) : int(np.ceil(last))]
        np.maximum(touched, membership, out=touched)
    return degree


def estimated_index(apneic: Bools, model: Model) -> float:
    """Events an hour, from whether each judged minute is apneic."""
    return float(60 * model.events_per_minute * apneic.mean())


def summarise(minutes: Minutes, asleep_s: Floats) -> dict[str, Any]:
    """Counts, and the screening estimate unless airflow gave most of the night a real index."""
    table, evidence = minutes.table, minutes.evidence
    judged = table["probability"].notna().to_numpy()
    modelled = judged & ~table["basis"].isin((AIRFLOW, BELTS)).to_numpy()
    summary: dict[str, Any] = {
        "judged_minutes": int(judged.sum()),
        "apneic_minutes": int(table["apneic"].sum()),
        "moving_minutes": int((table["basis"] == MOVEMENT).sum()),
    }
    if (on_beats := modelled & (evidence.models != SPO2)).any():
        summary["source"] = source_name(evidence.sources[on_beats])
    if modelled.sum() < judged.sum() / 2:
        return summary
    asleep = spans.contain(asleep_s, evidence.starts_s + MINUTE_S / 2)
    counted = asleep if asleep.any() else ~asleep
    judged = judged & counted
    summary |= {"estimate_minutes": int(judged.sum()), "estimate_of_minutes": int(counted.sum())}
    summary["estimate_per_hour_of"] = "sleep" if asleep.any() else "recording"
    if judged.sum() >= LEAST_ESTIMATED_MINUTES:
        index = estimated_index(table["apneic"].to_numpy(bool)[judged], minutes.model)
        errors = [minutes.model.regressions[name].error for name in evidence.models[modelled]]
        summary |= {
            "estimated_ahi": index,
            "estimated_severity": severity(index),
            "estimate_basis": str(table["basis"][modelled].mode().iloc[0]),
            "estimate_error_per_h": round(float(np.mean([one.usual_per_h for one in errors])), 1),
        }
    return summary
