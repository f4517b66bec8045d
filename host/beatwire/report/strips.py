"""The strips of ECG that a board kept, each with the event that it is evidence for."""

import numpy as np

from beatwire.recordings.model import Recording
from beatwire.report.blocks import BLUE, Event, Strip

_LANE = "ECG strips"
_WHY = {
    "routine": "The board keeps a strip every half hour, whatever the rhythm.",
    "noise": "The board kept this strip as noise began to hide the beats.",
    "flat": "The board kept this strip as the signal went flat.",
    "too_fast": "The board kept this strip as the rhythm became too fast to follow.",
}
_NO_STRIP = "The board kept no strip of this one: it spares its flash for rarer findings."


def with_strips(recording: Recording, events: list[Event]) -> list[Event]:
    """`events`, where each episode or gap of the ECG has its strip, and one more for each strip."""
    if recording.strips is None:
        return events
    beats_s = np.empty(0) if recording.beats is None else recording.beats["time_s"].to_numpy()
    own = []
    for signal, reason in zip(recording.strip_signals, recording.strips["reason"], strict=True):
        inside_s = beats_s[slice(*beats_s.searchsorted([signal.start_s, signal.end_s]))]
        why = _WHY.get(reason, f"The board kept this strip as it reported {reason}.")
        event = Event(_LANE, signal.start_s, signal.end_s, reason.replace("_", " "), [why])
        event.colour, event.strip = BLUE, Strip(signal, inside_s)
        own.append(event)
    starts_s, ends_s = np.array([(event.start_s, event.end_s) for event in own]).T
    reasons = np.array([event.label for event in own])
    for event in events:
        if event.lane == "Rhythm" or (event.lane, event.label) == ("Gaps", "ECG"):
            touching = np.flatnonzero((starts_s < event.end_s) & (ends_s > event.start_s))
            # Its own strip first, and of those the one that shows its start best.
            off_centre_s = np.abs((starts_s + ends_s) / 2 - event.start_s - 1)
            ranked = sorted(touching, key=lambda n: (reasons[n] != event.label, off_centre_s[n]))
            if ranked:
                event.strip = own[ranked[0]].strip
            elif event.label in reasons:
                event.reason.append(_NO_STRIP)
    return events + own
