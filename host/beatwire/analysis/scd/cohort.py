"""The windows of a cohort: cases before their event, healthy people, and controls."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from beatwire.analysis.heartbeat.series import JUDGED, Heartbeat
from beatwire.analysis.scd.features import FEATURES, WINDOW_S, Ensemble, window_features
from beatwire.analysis.scd.model import STRETCH_WINDOWS, model_inputs
from beatwire.arrays import Floats

CASE, HEALTHY = "case", "healthy"
EARLIER = "the same cases an hour and more before onset"

_EARLIER_S = 3600.0
_BETWEEN_STRETCHES_S = 7200.0


@dataclass(frozen=True)
class Member:
    """One recording. Any `group` but `CASE` and `HEALTHY` names a control, which is never trained
    on. A case without `onset_s` is taken to end at its event."""

    person: str
    group: str
    heartbeat: Heartbeat
    onset_s: float | None = None


def cohort_stretches(members: Iterable[Member], ensemble: Ensemble) -> list[pd.DataFrame]:
    """The features of each sampled 14-minute stretch, and of the 12 minutes that lead into it.

    A case gives the stretch that ends at onset, and as a control those from an hour before it
    backwards. Everyone else gives a stretch every two hours, so day and night count alike.
    `place` counts a stretch's windows back from its end, starting at 1.
    """
    return [stretch for member in members for stretch in _stretches(member, ensemble)]


def _stretches(member: Member, ensemble: Ensemble) -> list[pd.DataFrame]:
    first_s, last_s = member.heartbeat.times_s[[0, -1]]
    if member.group == CASE:
        onset_s = last_s if member.onset_s is None else member.onset_s
        ends = [(CASE, onset_s), *((EARLIER, s) for s in _ends(first_s, onset_s - _EARLIER_S))]
    else:
        ends = [(member.group, end_s) for end_s in _ends(first_s, last_s)]
    stretches = []
    for group, end_s in ends:
        place = np.arange(2 * STRETCH_WINDOWS - 1, 0, -1)
        place = place[end_s - (place - 0.1) * WINDOW_S >= first_s]
        starts_s = end_s - place * WINDOW_S
        table = window_features(member.heartbeat, starts_s, ensemble, every_window=True)
        stretches.append(table.assign(person=member.person, group=group, place=place))
    return stretches


def cohort_inputs(
    stretches: list[pd.DataFrame], *, judged_only: bool, stretch_windows: int = STRETCH_WINDOWS
) -> pd.DataFrame:
    """`person`, `group` and the `model_inputs` of each stretch's own windows that have them."""
    tables = []
    for stretch in stretches:
        windows = stretch[stretch["status"] == JUDGED] if judged_only else stretch
        inputs = pd.DataFrame(model_inputs(windows, stretch_windows), windows.index, list(FEATURES))
        table = inputs.join(windows[["person", "group", "place"]])
        tables.append(table[table["place"] <= STRETCH_WINDOWS].dropna())
    return pd.concat(tables, ignore_index=True)


def _ends(first_s: float, last_s: float) -> Floats:
    return np.arange(last_s, first_s + 0.9 * WINDOW_S, -_BETWEEN_STRETCHES_S)
