"""The board's pulse rates, beats and movement against the truth and their float64 reference."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from beatwire import spans
from beatwire.board.replay import replay
from beatwire.recordings.model import Annotations, Recording, Signal
from beatwire.recordings.read import read_recording
from beatwire.synthetic.ecg import ecg_from_beats
from beatwire.synthetic.ppg import wrist_signals
from beatwire.validation.parity.pulse import compare


def wrist(bpm, rate_hz=50.0, moving=(), roles=None):
    beats_s = np.arange(0.3, 80, 60 / bpm)
    signals = wrist_signals(beats_s, 80, 1, rate_hz=rate_hz, motion_spans_s=moving)
    return Recording("wrist", 0, 80, {role: signals[role] for role in roles or signals})


def agrees(source, found):
    checks = compare(source, found, {})
    return len(checks) > 0 and all(check.passed for check in checks)


@pytest.mark.parametrize(
    ("bpm", "options"),
    [
        (38, {"rate_hz": 25.0}),
        (118, {"rate_hz": 125.0, "moving": [(20, 70)]}),
        (210, {"rate_hz": 400.0}),
        (72, {"roles": ["ppg1"]}),
    ],
)
def test_rates_match_the_truth_and_the_reference(board, bpm, options):
    source = wrist(bpm, **options)
    found = replay(source, board)
    assert len(found.pulse) == 37
    assert np.abs(found.pulse["bpm"] - bpm).mean() < 1.5
    assert agrees(source, found)


@pytest.mark.parametrize("value", [0.0, 262143.0, np.nan], ids=["dark", "clipped", "missing"])
def test_lost_light_is_a_gap_and_a_new_rate_is_found_after_it(board, value):
    source, later = wrist(70), wrist(130)
    for role in ("ppg1", "ppg2"):
        source.signals[role].samples[1500:] = later.signals[role].samples[1500:]
        source.signals[role].samples[1500:2200] = value
    found = replay(source, board)
    assert spans.overlap(found.gaps_of("ppg"), 30, 44) > 12
    assert not found.pulse["time_s"].between(36, 44).any()
    np.testing.assert_allclose(found.pulse.query("time_s > 58")["bpm"], 130, atol=2)
    assert agrees(source, found)


def test_neither_the_feed_nor_an_ecg_beside_it_changes_a_rate(board):
    alone = wrist(90, moving=[(20, 50)])
    ecg = Signal(ecg_from_beats(np.arange(0.3, 80, 60 / 90), 80), 250.0)
    both = replay(replace(alone, signals=alone.signals | {"ecg": ecg}), board, chunk_s=0.34)
    pd.testing.assert_frame_equal(both.pulse, replay(alone, board).pulse)
    assert len(both.beats) == 120


def test_beats_take_over_from_the_ecg_and_stop_for_motion_however_they_are_fed(board):
    alone = wrist(72, moving=[(37, 45)])
    alone.signals["ppg1"].samples[30::97] = np.nan
    ecg = ecg_from_beats(np.arange(0.3, 80, 60 / 72), 80)
    ecg[15 * 250 : 66 * 250] = np.nan
    source = replace(alone, signals=alone.signals | {"ecg": Signal(ecg, 250.0)})
    found, again = replay(source, board), replay(source, board, chunk_s=0.34)
    times_s = found.pulse_beats["time_s"]
    assert 18 < times_s.min() < 20 < 63 < times_s.max() < 66
    assert not times_s.between(38, 44).any()
    np.testing.assert_allclose(found.pulse_beats["interval_s"].dropna(), 60 / 72, atol=0.01)
    assert found.gaps.query("stream != 'ecg'")["cause"].tolist() == ["motion"]
    assert (found.activity["movement"] > 0.1).tolist() == [False, True]
    assert found.rhythm.empty
    for table in ("pulse", "pulse_beats", "activity"):
        pd.testing.assert_frame_equal(getattr(found, table), getattr(again, table))
    assert agrees(source, found)
    found.pulse_beats.loc[5, "time_s"] += 0.02
    again.activity.loc[0, "movement"] *= 1.1
    assert not agrees(source, found)
    assert not agrees(source, again)


def test_a_fast_pulse_is_an_episode_that_names_its_source(board):
    rhythm = replay(wrist(130), board).rhythm
    assert rhythm[["kind", "source"]].to_numpy().tolist() == [["tachycardia", "pulse"]]


def test_drift_gets_no_rate_until_a_pulse_comes(board):
    source = wrist(70, roles=["ppg1"])
    samples = source.signals["ppg1"].samples
    samples[:2000] = samples[2000] + 30 * np.random.default_rng(0).normal(size=2000).cumsum()[::-1]
    found = replay(source, board)
    assert 42 <= found.pulse["time_s"].min() <= 54
    assert spans.overlap(found.gaps_of("ppg"), 0, 40) > 36
    assert agrees(source, found)


def test_a_real_run_and_a_wrong_rate(board, data):
    whole = read_recording(data / "spc2015/DATA_01_TYPE01.mat")
    source = replace(whole, signals={r: s for r, s in whole.signals.items() if r != "ecg"})
    found = replay(source, board)
    assert agrees(source, found)
    found.pulse.loc[50:54, "bpm"] += 2
    assert not agrees(replace(source, annotations=Annotations()), found)
