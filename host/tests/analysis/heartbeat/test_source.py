"""Every stage gets the ECG's beats, and the pulse's where there is no usable ECG."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.interpolate import CubicSpline

import beatwire
from beatwire.analysis.heartbeat.series import heartbeat_of, resample
from beatwire.analysis.heartbeat.source import beats_of
from beatwire.recordings.beat_list import beat_recording
from beatwire.recordings.model import Recording, make_table
from beatwire.synthetic.heartbeat import fibrillation_beats, sinus_beats

HEART_S = sinus_beats(1200, seed=2)
TRANSIT_S = 0.25


def pulses(times_s):
    interval_s = np.diff(times_s, prepend=np.nan)
    columns = {
        "time_s": times_s + TRANSIT_S,
        "interval_s": np.where(interval_s < 2, interval_s, np.nan),
    }
    return make_table("pulse_beats", columns | {"quality": 1.0})


def worn(ecg_s, pulse_s):
    return replace(beat_recording("night", ecg_s, extent_s=(0, 1201)), pulse_beats=pulses(pulse_s))


def test_a_usable_ecg_is_preferred_even_over_short_holes():
    recording = worn(HEART_S[(HEART_S < 100) | (HEART_S > 105)], HEART_S)
    recording.gaps = make_table("gaps", [(100, 105, "noise", "ecg")])
    assert set(beats_of(recording)["source"]) == {"ecg"}


def test_a_few_beats_in_a_fallen_ecg_do_not_break_the_pulse():
    recording = worn(np.append(HEART_S[HEART_S < 600], [800.1, 800.5, 801.2]), HEART_S)
    beats = beats_of(recording)
    assert (beats["source"] == "ecg").sum() == (HEART_S < 600).sum()
    assert beats["rr_s"].isna().sum() == 2


def test_an_ecg_that_falls_off_halfway_hands_over_to_the_pulse():
    recording = worn(HEART_S[HEART_S < 599], HEART_S)
    heartbeat = heartbeat_of(recording, 0)
    assert np.isnan(heartbeat.rr_s[heartbeat.from_pulse][0])
    assert heartbeat.sources([0, 550, 700], [300, 650, 900]).tolist() == [
        "ecg",
        "ecg+pulse",
        "pulse",
    ]

    analysis = beatwire.analyze(recording)
    assert analysis.failed == {}
    hrv, truth = analysis.tables["hrv"], beatwire.measure_hrv(HEART_S).windows
    assert hrv["source"].tolist()[::3] == ["ecg", "pulse"]
    assert hrv["rmssd_ms"].tolist() == pytest.approx(truth["rmssd_ms"].tolist(), rel=0.03)
    for stage in ("heartbeat", "hrv", "periodic_breathing"):
        assert analysis.stages[stage].summary["source"] == "ecg+pulse"
    assert analysis.findings["Heartbeat and rhythm"]["Source"] == "ECG and pulse beats"
    scored = analysis.tables["scd"].dropna()
    assert 0 < scored["end_s"].max() <= 600


def test_the_wrist_alone_gives_rhythm_and_variability_but_no_scd_score(tmp_path):
    times_s = np.append(sinus_beats(600), 600.5 + fibrillation_beats(300))
    times_s = times_s[(times_s < 100) | (times_s > 130)]
    recording = Recording("wrist", 0, 901, pulse_beats=pulses(times_s))
    recording.gaps = make_table("gaps", [(100, 130, "motion", "pulse_beats")])
    recording.activity = make_table("activity", [(90, 120, 0.2), (120, 150, 0.1)])
    analysis = beatwire.analyze(recording, tmp_path)
    assert analysis.failed == {}
    rhythm = analysis.tables["rhythm"]
    assert set(rhythm["source"]) == {"pulse"}
    assert "pause" not in set(rhythm["kind"])
    assert rhythm.loc[rhythm["kind"] == "irregular", "start_s"].min() == pytest.approx(600, abs=30)
    assert analysis.tables["hrv"]["status"].tolist() == ["ok", "ok", "irregular"]
    assert "learnt from R peaks" in analysis.skipped["scd"]
    assert not (tmp_path / "beats.csv").exists()


def test_a_list_of_optical_intervals_is_named_as_the_pulses():
    recording = beat_recording("watch", np.cumsum([0.8] * 200 + [3.2] + [0.4] * 200))
    recording.metadata["beats_from"] = "pulse"
    analysis = beatwire.analyze(recording)
    rhythm = analysis.tables["rhythm"]
    assert set(rhythm["source"]) == {analysis.stages["hrv"].summary["source"]} == {"pulse"}
    assert "tachycardia" in set(rhythm["kind"])
    assert "pause" not in set(rhythm["kind"])
    assert "scd" in analysis.skipped


@pytest.mark.parametrize("count", [2, 3, 4, 5, 200])
def test_the_spline_is_scipys(count):
    times_s, values = 1e5 + HEART_S[:count], np.random.default_rng(0).normal(size=count)
    grid_s = np.linspace(times_s[0], times_s[-1], 500)
    expected = CubicSpline(times_s, values)(grid_s)
    np.testing.assert_allclose(resample(times_s, values, grid_s), expected, atol=1e-9)


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("seed", range(12))
def test_any_patchwork_of_the_two_gives_true_intervals_and_no_failure(seed):
    random = np.random.default_rng(seed)
    heart_s = HEART_S[HEART_S < 400]

    def patches():
        turns_s = np.cumsum(random.exponential(random.choice([3, 30, 300]), 400))
        return heart_s[np.searchsorted(turns_s, heart_s) % 2 == random.integers(2)]

    def intervals_s(times_s):
        follows = np.diff(np.searchsorted(heart_s, times_s), prepend=-9) == 1
        return np.where(follows, np.diff(times_s, prepend=np.nan), np.nan)

    ecg_s, pulse_s = patches(), patches()
    recording = Recording("patchwork", 0, 401)
    recording.beats = make_table("beats", {"time_s": ecg_s, "rr_s": intervals_s(ecg_s)})
    recording.pulse_beats = pulses(pulse_s).assign(interval_s=intervals_s(pulse_s))
    beats = beats_of(recording)
    known = beats["rr_s"].notna()
    assert beats["rr_s"][known].tolist() == pytest.approx(beats["time_s"].diff()[known].tolist())
    assert beats["rr_s"].sum() >= np.nansum(intervals_s(ecg_s)) - 10 * (~known).sum()
    assert not (beats["rr_s"] > np.diff(heart_s).max() + 1e-9).any()
    assert beatwire.analyze(recording).failed == {}
