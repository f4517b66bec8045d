"""Heart rate variability, against NeuroKit2, known powers and beats that are known to be odd."""

import neurokit2
import numpy as np
import pandas as pd
import pytest

import beatwire
from beatwire.analysis.hrv.normal import normal_intervals
from beatwire.recordings.beat_list import beat_recording
from beatwire.synthetic.heartbeat import fibrillation_beats, sinus_beats

TIME = ["sdnn_ms", "rmssd_ms", "pnn50_percent"]
BEATS_S = sinus_beats(900, seed=3).round(3)


def swaying(duration_s, sizes_s, rates_hz, mean_s=0.7):
    beats_s = [0.0]
    while (now_s := beats_s[-1]) < duration_s:
        sway_s = np.dot(sizes_s, np.sin(2 * np.pi * np.array(rates_hz) * now_s))
        beats_s.append(now_s + mean_s + sway_s)
    return np.array(beats_s)


def measures(beats_s, **keywords):
    summary = beatwire.measure_hrv(beats_s, **keywords).summary
    return [summary[name] for name in TIME]


def test_each_window_and_the_whole_against_neurokit():
    found = beatwire.measure_hrv(BEATS_S)
    assert found.windows["status"].tolist() == ["ok"] * 3
    whole = {"start_s": 0, "end_s": np.inf, **found.summary}
    for row in [whole, *found.windows.to_dict("records")]:
        inside = BEATS_S[(row["start_s"] <= BEATS_S) & (row["end_s"] >= BEATS_S)]
        peaks = np.round(1000 * inside).astype(int)
        theirs = neurokit2.hrv_time(peaks, 1000).iloc[0][["HRV_SDNN", "HRV_RMSSD", "HRV_pNN50"]]
        assert [row[name] for name in TIME] == pytest.approx(theirs.tolist(), rel=0.02, abs=0.3)
        theirs = neurokit2.hrv_frequency(peaks, 1000, normalize=False).iloc[0]
        expected = theirs[["HRV_LF", "HRV_HF"]].tolist()
        assert [row["lf_ms2"], row["hf_ms2"]] == pytest.approx(expected, rel=0.1)


@pytest.mark.parametrize("gaps_s", [(), [(140, 170), (400, 403)]])
def test_a_sinusoid_has_half_its_squared_size_as_power(gaps_s):
    found = beatwire.measure_hrv(swaying(600, [0.03, 0.02], [0.1, 0.22]), gaps_s=gaps_s)
    for row in [found.summary, *found.windows.to_dict("records")]:
        assert (row["lf_ms2"], row["hf_ms2"]) == pytest.approx((450, 200), rel=0.06)


def test_early_missed_and_false_beats_change_nothing():
    beats_s = BEATS_S.copy()
    beats_s[20::60] -= 0.25
    beats_s = np.sort(np.append(np.delete(beats_s, np.s_[40::120]), BEATS_S[100::120] + 0.3))
    assert np.sqrt(np.mean(np.diff(beats_s, 2) ** 2)) > 0.15
    assert measures(beats_s, irregular_s=()) == pytest.approx(measures(BEATS_S), rel=0.03, abs=1)


def test_a_beat_that_is_hardly_early_is_known_by_its_area_quality_or_label():
    beats_s, area = np.arange(400) * 0.8, np.ones(400)
    beats_s[10::20] -= 0.03
    area[10::20] = 2.5
    assert measures(beats_s)[1] > 10
    assert measures(beats_s, area=area)[1] == pytest.approx(0, abs=1e-6)
    assert measures(beats_s, quality=1 / area)[1] == pytest.approx(0, abs=1e-6)
    assert measures(beats_s, normal=area == 1)[1] == pytest.approx(0, abs=1e-6)


def test_no_step_is_taken_across_a_gap_or_a_removed_beat():
    beats_s = np.cumsum([0.8] * 200 + [2.0] + [0.9] * 200)
    for keywords in ({"gaps_s": [(160.1, 161.9)]}, {}):
        sdnn_ms, rmssd_ms, _ = measures(beats_s, **keywords)
        assert (sdnn_ms, rmssd_ms) == pytest.approx((50, 0), abs=0.2)


def test_deep_slow_breaths_are_all_normal():
    rr_s = np.diff(swaying(300, [0.25], [0.1], mean_s=1.0))
    assert np.isfinite(normal_intervals(rr_s)[5:-5]).all()


@pytest.mark.parametrize(
    ("beats_s", "status"),
    [
        (fibrillation_beats(300), "irregular"),
        (np.cumsum([0.55, 1.05] * 187), "ectopy"),
        (np.concatenate([np.arange(20.0), 280 + np.arange(20.0)]), "gap"),
        ([0.0, 1.0], "gap"),
    ],
)
def test_what_cannot_be_measured_has_a_reason_and_no_figure(beats_s, status):
    found = beatwire.measure_hrv(beats_s)
    assert found.windows["status"].tolist() == [status]
    assert found.windows[[*TIME, "lf_ms2", "hf_ms2"]].isna().all(axis=None)
    assert found.summary["rmssd_ms"] is None


def test_the_stage_writes_every_five_minutes_and_counts_the_rest_in_the_whole(tmp_path):
    analysis = beatwire.analyze(beat_recording("beats", BEATS_S[BEATS_S < 700]), tmp_path)
    table = pd.read_csv(tmp_path / "hrv.csv")
    assert list(table)[:8] == ["start_s", "end_s", *TIME, "lf_ms2", "hf_ms2", "source"]
    assert (table["end_s"] - table["start_s"]).tolist() == pytest.approx([300, 300])
    summary = analysis.stages["hrv"].summary
    assert summary["normal_s"] > 690
    assert analysis.headlines["Heart rate variability"]["RMSSD"] == f"{summary['rmssd_ms']:.0f} ms"
