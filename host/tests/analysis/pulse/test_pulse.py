"""Pulse rates on the host: the board's reference and the offline estimate."""

import numpy as np
import pandas as pd
import pytest

from analysis.pulse.wrists import steady, wrist
from beatwire import InputError, estimate_pulse, heal_t, open_recording
from beatwire.benchmarks.pulse_sets import window_errors
from beatwire.recordings.align import wrist_arrays
from beatwire.reference.pulse.tracker import track_pulse
from beatwire.synthetic.heartbeat import sinus_beats


@pytest.mark.parametrize("method", [track_pulse, estimate_pulse])
@pytest.mark.parametrize(("bpm", "rate_hz"), [(37, 25), (72, 64), (150, 125), (215, 400)])
def test_the_whole_range_of_rates(method, bpm, rate_hz):
    pulse = method(*wrist(steady(bpm), rate_hz=rate_hz)).pulse
    assert pulse["time_s"].tolist() == pytest.approx(np.arange(8, 91, 2))
    np.testing.assert_allclose(pulse["bpm"][3:], bpm, atol=1.5)


@pytest.mark.parametrize("method", [track_pulse, estimate_pulse])
def test_motion_larger_than_the_pulse_is_cancelled(method):
    pulse = method(*wrist(steady(118), moving=[(20, 80)])).pulse
    assert np.abs(pulse["bpm"] - 118).mean() < 1.5


def test_the_tracker_never_looks_ahead():
    ppg, rate_hz, motion = wrist(sinus_beats(90), moving=[(20, 80)])
    whole, part = (track_pulse(ppg[:, :n], rate_hz, motion[:, :n]).pulse for n in (4500, 2500))
    pd.testing.assert_frame_equal(part, whole[: len(part)])


@pytest.mark.parametrize("method", [track_pulse, estimate_pulse])
def test_drift_has_no_rate_and_is_a_gap(method):
    found = method(np.random.default_rng(0).normal(size=4500).cumsum(), 50.0)
    assert (len(found.pulse), len(found.pulse_beats)) == (0, 0)
    assert found.gaps.to_numpy().tolist() == [[0, 90, "noise", "ppg"]]


def test_intervals_follow_each_beat_at_rest():
    beats_s = sinus_beats(90)
    found = estimate_pulse(*wrist(beats_s)).intervals.dropna()
    ending = np.searchsorted(beats_s, found["time_s"]) - 1
    assert len(found) > len(beats_s) - 5
    assert np.abs(found["ibi_s"] - np.diff(beats_s)[ending - 1]).mean() < 0.01


@pytest.mark.parametrize("method", [track_pulse, estimate_pulse, heal_t])
def test_a_rate_out_of_range_is_refused(method):
    with pytest.raises(InputError, match="25"):
        method(np.zeros(100), 5.0)


@pytest.mark.parametrize(
    ("name", "roles", "rate_hz"),
    [
        ("spc2015/DATA_05_TYPE02", 6, 125),
        ("spc2015/TEST_S08_T01", 5, 125),
        ("bami1/BAMI1_3", 6, 50),
    ],
)
def test_real_recordings_need_no_flags(data, name, roles, rate_hz):
    recording = open_recording(data / f"{name}.mat")
    assert [signal.rate_hz for signal in recording.signals.values()] == [rate_hz] * roles
    *arrays, _ = wrist_arrays(recording)
    for method in (track_pulse, estimate_pulse):
        assert window_errors(recording, method(*arrays).pulse).mean() < 2
