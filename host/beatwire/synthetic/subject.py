"""The synthetic subject: every signal a board can take, and the truth behind them."""

import numpy as np
import pandas as pd

from beatwire import spans
from beatwire.arrays import Floats
from beatwire.recordings.model import Annotations, Recording, Signal
from beatwire.reference.pulse.windows import rates_from_beats
from beatwire.synthetic.breathing import breathing_night
from beatwire.synthetic.ecg import ecg_from_beats, loosen_lead
from beatwire.synthetic.heartbeat import PERIODIC_CYCLE_S, Scene, heartbeats, story
from beatwire.synthetic.ppg import wrist_signals

ECG_RATE_HZ = 250.0
_RHYTHM_LABELS = {"fibrillation": "AFIB", "bradycardia": "SBR"}
_LEAD_SETTLING_S = 2.0
_EVENT_S = 22.0
# Seconds into a scene of plain sleep, with the event's kind and origin.
_SLEEP_EVENTS = (
    (25, "apnea", "obstructive"),
    (150, "hypopnea", "obstructive"),
    (270, "apnea", "mixed"),
    (400, "apnea", "obstructive"),
    (510, "hypopnea", "obstructive"),
    (630, "apnea", "obstructive"),
)


def synthetic_subject(seed: int = 0, duration_s: float = 3600.0) -> Recording:
    """A made-up recording of `synthetic.heartbeat.story`, with its truth in `annotations`.

    The same seed and duration give the same samples. `metadata["scenes"]` lists the story.

    >>> subject = synthetic_subject(seed=1, duration_s=30)
    >>> subject.synthetic, subject.signals["ecg"].rate_hz
    (True, 250.0)
    """
    scenes = story(duration_s)
    beats = heartbeats(scenes, seed)
    ecg = ecg_from_beats(
        beats.times_s,
        duration_s,
        ECG_RATE_HZ,
        seed=seed,
        symbols=beats.symbols,
        gains=beats.gains,
        fibrillation_spans=_spans_of(scenes, "fibrillation"),
        mains_mv=0.01,
    )
    lead_off = _spans_of(scenes, "loose_lead")
    for start_s, end_s in lead_off:
        loosen_lead(ecg, ECG_RATE_HZ, start_s, end_s)
    signals = {"ecg": Signal(ecg, ECG_RATE_HZ, unit="mV", label="synthetic ECG")}
    signals |= wrist_signals(
        beats.times_s, duration_s, seed, motion_spans_s=_spans_of(scenes, "exercise")
    )
    night = _night(scenes, seed)
    signals |= night.signals

    annotations = Annotations(
        beats=pd.DataFrame({"time_s": beats.times_s, "symbol": beats.symbols}),
        rhythm=_rhythm_labels(scenes),
        unscored=_span_table(np.minimum(lead_off + np.array([0, _LEAD_SETTLING_S]), duration_s)),
        pulse=rates_from_beats(beats.times_s, 0.0, duration_s),
        breathing=night.annotations.breathing,
        periodic_breathing=_span_table(_spans_of(scenes, "periodic_breathing")),
        hypnogram=night.annotations.hypnogram,
    )
    return Recording(
        name=f"synthetic-{seed}",
        start_s=0.0,
        end_s=float(duration_s),
        signals=signals,
        annotations=annotations,
        synthetic=True,
        notes=[f"Synthetic subject, seed {seed}: no person was recorded."],
        metadata={
            "seed": seed,
            "scenes": [(scene.name, scene.start_s, scene.end_s) for scene in scenes],
            "periodic_cycle_s": PERIODIC_CYCLE_S,
        },
    )


def _night(scenes: list[Scene], seed: int) -> Recording:
    """Periodic breathing stops in each trough of the heart's cycle; plain sleep has every type."""
    rows = []
    for scene in scenes:
        if scene.name == "periodic_breathing":
            first_s = scene.start_s + 0.75 * PERIODIC_CYCLE_S - _EVENT_S / 2
            starts_s = np.arange(first_s, scene.end_s, PERIODIC_CYCLE_S)
            rows += [
                (at_s, at_s + _EVENT_S, "apnea", "central")
                for at_s in starts_s
                if at_s + _EVENT_S < scene.end_s
            ]
        elif scene.name == "sleep":
            rows += [
                (scene.start_s + at_s, scene.start_s + at_s + _EVENT_S, kind, origin)
                for at_s, kind, origin in _SLEEP_EVENTS
                if scene.start_s + at_s + _EVENT_S < scene.end_s
            ]
    events = pd.DataFrame(rows, columns=["start_s", "end_s", "kind", "origin"])
    return breathing_night(
        scenes[-1].end_s,
        seed,
        asleep_spans=[(scene.start_s, scene.end_s) for scene in scenes if scene.asleep],
        events=events.astype({"start_s": float, "end_s": float}),
    )


def _spans_of(scenes: list[Scene], name: str) -> Floats:
    return spans.merge([(scene.start_s, scene.end_s) for scene in scenes if scene.name == name])


def _span_table(rows: Floats) -> pd.DataFrame:
    return pd.DataFrame(rows, columns=["start_s", "end_s"])


def _rhythm_labels(scenes: list[Scene]) -> pd.DataFrame:
    table = _span_table(np.array([(scene.start_s, scene.end_s) for scene in scenes]))
    table["label"] = [_RHYTHM_LABELS.get(scene.name, "N") for scene in scenes]
    stretches = table.groupby((table["label"] != table["label"].shift()).cumsum())
    return stretches.agg({"start_s": "min", "end_s": "max", "label": "first"}).reset_index(
        drop=True
    )
