"""The heartbeat section of the report."""

from dataclasses import replace

import numpy as np
import pytest

from beatwire.analysis.stage import StageResult
from beatwire.recordings.beat_list import beat_recording
from beatwire.recordings.model import Signal, make_table
from beatwire.reference.rhythm.episodes import episodes_of
from beatwire.report.sections.heartbeat import section
from beatwire.synthetic.ecg import ecg_from_beats
from beatwire.synthetic.heartbeat import heartbeats, story


def drawn(recording):
    return section(recording, StageResult({}, {}))


def judged(times_s, parameters=None):
    recording = beat_recording("beats", np.asarray(times_s, dtype=float))
    return replace(recording, rhythm=episodes_of(recording, parameters))


def event_of(recording, label):
    return next(event for event in drawn(recording).events if event.label == label)


def test_every_episode_opens_to_a_reason_and_traces_round_its_onset():
    recording = judged(heartbeats(story(600)).times_s)
    events = drawn(recording).events
    assert len(events) == len(recording.rhythm)
    for event in events:
        (trace,) = event.traces
        assert trace.start_s < event.start_s < trace.start_s + len(trace.values) / trace.rate_hz
        assert len(event.reason) > 1
        assert "nan" not in " ".join(event.reason)


def test_reasons_hold_the_episodes_own_numbers_and_the_users_limits():
    rr_s = [0.8] * 60 + [0.5] * 40 + [0.8] * 60 + [0.48, 1.12] + [0.8] * 60 + [3.25] + [0.8] * 9
    recording = judged(np.cumsum(rr_s), {"tachycardia_bpm": 110})
    for label, text in (
        ("tachycardia", "120 bpm. 40 of its 40 intervals are above 110 bpm"),
        ("pause", "3.25 s"),
        ("ectopy", "1 of 2. The earliest is 60 %"),
    ):
        assert text in " ".join(event_of(recording, label).reason)
    assert drawn(recording).findings["Pause"].endswith("3.2 s")


def test_a_fast_ecg_is_thinned_without_losing_its_peaks():
    times_s = np.cumsum([0.803] * 20 + [3.0] + [0.803] * 20)
    ecg = Signal(ecg_from_beats(times_s, 36, 1000, wander_mv=0), 1000.0, unit="mV")
    event = event_of(replace(judged(times_s), signals={"ecg": ecg}), "pause")
    drawn, _ = event.traces
    assert (drawn.name, drawn.rate_hz) == ("ECG (mV)", 125)
    peaks = ((np.array(event.marks["Beats"]) - drawn.start_s) * drawn.rate_hz).astype(int)
    assert np.array(drawn.values)[peaks].min() > 1.1


@pytest.mark.parametrize("times_s", [[1.0], [1.0, 2.0], [1.0, 9.0], [1.0, 50.0]])
def test_hardly_any_beats_still_give_a_section(times_s):
    assert drawn(judged(times_s)).findings["Beats"] == str(len(times_s))


def test_an_episode_whose_beats_were_lost_is_still_shown():
    rhythm = make_table("rhythm", [(5.0, 50.0, "irregular"), (60.0, 64.0, "pause")])
    events = drawn(replace(judged([1.0]), beats=make_table("beats"), rhythm=rhythm)).events
    assert [(event.label, event.traces) for event in events] == [("irregular", []), ("pause", [])]
