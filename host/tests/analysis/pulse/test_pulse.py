"""Pulse rates on the host: the board's reference and the offline estimate."""

import numpy as np
import pandas as pd
import pytest
from scipy import signal

from analysis.pulse.wrists import narrow_pulses, steady, wrist
from beatwire import InputError, Recording, Signal, analyze, estimate_pulse, heal_t, open_recording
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
@pytest.mark.parametrize(("bpm", "sign"), [(38, -1), (45, 1), (59, -1), (84, 1)])
def test_a_narrow_dicrotic_pulse_is_not_read_at_a_multiple(method, bpm, sign):
    pulse = method(sign * narrow_pulses(steady(bpm), dicrotic=0.5), 50).pulse
    assert len(pulse) >= 26
    # These bumps have no skew, so which way is up may change within the first window.
    np.testing.assert_allclose(pulse["bpm"][1:], bpm, atol=0.5)


def test_a_pulse_under_the_spectrum_s_range_is_read_from_its_beats():
    pulse = track_pulse(*wrist(steady(30))).pulse
    assert len(pulse) >= 40
    np.testing.assert_allclose(pulse["bpm"], 30, atol=0.5)


def test_weak_early_beats_do_not_halve_the_rate():
    beats_s = np.cumsum([0.76] * 26 + [0.46, 0.74] * 34)
    ppg = narrow_pulses(beats_s, np.array([1.0] * 26 + [0.4, 1.0] * 34))
    np.testing.assert_allclose(track_pulse(ppg, 50).pulse.query("time_s > 30")["bpm"], 100, atol=4)


@pytest.mark.parametrize("method", [track_pulse, estimate_pulse])
@pytest.mark.parametrize("bpm", [60, 85])
def test_wander_draws_the_rate_neither_down_nor_to_a_harmonic(method, bpm):
    ppg, rate_hz, motion = wrist(steady(bpm), moving=[(20, 90)])
    noise = np.random.default_rng(0).normal(size=ppg.shape[1])
    wander = signal.sosfilt(signal.butter(2, 0.25, fs=rate_hz, output="sos"), noise)
    pulse = method(ppg + 2000 * wander / wander.std(), rate_hz, motion).pulse
    assert np.abs(pulse["bpm"][5:] - bpm).mean() < 2


TIME_S = np.arange(4500) / 50
PULSELESS = {
    "drift": np.random.default_rng(0).normal(size=4500).cumsum(),
    "breathing": np.round(5000 + 300 * np.sin(2 * np.pi * 0.33 * TIME_S)),
    "ramp": TIME_S,
}


@pytest.mark.parametrize("method", [track_pulse, estimate_pulse])
@pytest.mark.parametrize("name", PULSELESS)
def test_a_signal_with_no_pulse_has_no_rate_and_is_a_gap(method, name):
    found = method(PULSELESS[name], 50.0)
    assert (len(found.pulse), len(found.pulse_beats)) == (0, 0)
    assert found.gaps.to_numpy().tolist() == [[0, 90, "noise", "ppg"]]


@pytest.mark.parametrize(("method", "latest_s"), [(track_pulse, 72), (estimate_pulse, 56)])
def test_rates_stop_after_the_pulse_does(method, latest_s):
    ppg = wrist(steady(70))[0][0]
    ppg[1500:] = ppg[1499] + 30 * PULSELESS["drift"][:3000]
    found = method(ppg, 50.0)
    assert 30 <= found.pulse["time_s"].max() <= latest_s
    assert found.pulse.query("time_s > 38")["confidence"].max() < 0.3
    assert found.pulse_beats.dropna()["time_s"].max() < 34


def test_a_plain_file_hands_the_stages_beats_and_movement_on_its_own_axis():
    beats_s = sinus_beats(120)
    ppg, rate_hz, motion = wrist(beats_s, 120, moving=[(62, 88)])
    rows = zip(("ppg1", "ppg2", "acc_x", "acc_y", "acc_z"), (*ppg, *motion), strict=True)
    source = Recording("wrist", 1000, 1120, {role: Signal(x, rate_hz, 1000) for role, x in rows})
    analysis = analyze(source)
    assert not analysis.failed
    assert analysis.tables["pulse_beats"]["time_s"].between(1000, 1120).sum() > 80
    assert (analysis.tables["activity"]["movement"] > 0.1).tolist() == [False, False, True, False]
    assert analysis.tables["activity"]["start_s"].tolist() == [1000, 1030, 1060, 1090]
    assert analysis.tables["gaps"][["cause", "stream"]].to_numpy().tolist() == [
        ["motion", "pulse_beats"]
    ]
    assert analysis.stages["hrv"].summary["source"] == "pulse"
    assert (source.pulse_beats, source.metadata, analysis.recording.metadata) == (None, {}, {})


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
