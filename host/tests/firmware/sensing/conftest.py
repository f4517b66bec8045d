import os
from pathlib import Path

import pytest

from beatwire.benchmarks.board_signals import find
from beatwire.board.replay import replay
from beatwire.recordings.read import read_recording
from beatwire.synthetic.ppg import wrist_signals
from beatwire.synthetic.subject import synthetic_subject
from firmware.sensing.wearing import first_seconds

_DURATION_S = 90.0


@pytest.fixture(scope="session")
def whole_subject():
    return synthetic_subject(seed=1, duration_s=600)


@pytest.fixture(scope="session")
def subject(whole_subject):
    """At rest, with every signal."""
    return first_seconds(whole_subject.signals, _DURATION_S)


@pytest.fixture(scope="session")
def wearer(whole_subject):
    """mitdb 100 on the chest and a run of spc2015 on the wrist; the subject if there is no data."""
    if not (folder := os.environ.get("BEATWIRE_DATA")):
        # The arm swings, as in the run: a still accelerometer holds nothing to tell the time by.
        beats_s = whole_subject.annotations.beats["time_s"]
        wrist = wrist_signals(beats_s, _DURATION_S, seed=1, motion_spans_s=(30, _DURATION_S))
        del wrist["ppg2"]
        return first_seconds(wrist | {"ecg": whole_subject.signals["ecg"]}, _DURATION_S)
    chest = read_recording(find(Path(folder), "mitdb", "100.hea")[0]).signals
    wrist = read_recording(find(Path(folder), "spc2015", "DATA_01_TYPE01.mat")[0]).signals
    return first_seconds(wrist | {"ecg": chest["ecg"]}, _DURATION_S)


@pytest.fixture(scope="session")
def replayed(wearer):
    """What the same detectors find with no driver and no clock in the way."""
    return replay(wearer)


@pytest.fixture(scope="session")
def beats_s(replayed):
    return replayed.beats["time_s"].to_numpy()
