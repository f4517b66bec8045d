"""Overflow and loss of focus: finding them, mending them, and what they void."""

from dataclasses import replace

import numpy as np
import pytest

from analysis.apnea.nights import Event, night, overwritten, verdicts
from beatwire.analysis.apnea import artifacts
from beatwire.analysis.apnea.scoring import score_apneas
from beatwire.errors import InputError

SIGNALS = night([Event(200), Event(600)])


def listed(score):
    return score.artifacts[["channel", "kind", "severity"]].to_numpy().tolist()


def test_overflow_must_outlast_a_breath():
    samples = np.clip(2 * np.sin(np.arange(1000) * np.pi / 20), -1, 1)
    assert len(artifacts.overflow(samples, 10, period_s=4)) == 0
    samples[400:480] = -1
    np.testing.assert_allclose(artifacts.overflow(samples, 10, period_s=4), [[40, 48]])


@pytest.mark.parametrize(
    ("readings", "lost"),
    [
        ([96, 96, 0, 0, 96, 96], [2, 3]),
        ([96, 96, 127, np.nan, 96], [2, 3]),
        ([96, 96, 70, 71, 70, 95, 96], [2, 3, 4]),
        ([96, 96, 90, 0, 96, 96], [2, 3]),
        ([96, 93, 89, 84, 80, 86, 92], []),
    ],
)
def test_loss_of_focus_is_what_blood_cannot_do(readings, lost):
    assert np.flatnonzero(artifacts.loss_of_focus(np.array(readings, float))).tolist() == lost


def test_reconstruction_is_a_straight_line():
    samples = np.array([0, 90, 0, 0, 96, 0.0])
    assert artifacts.reconstruct(samples, samples == 0).tolist() == [90, 90, 92, 94, 96, 96]


def test_a_weak_artifact_is_mended_and_its_event_stands():
    score = score_apneas(overwritten(SIGNALS, "spo2", 217, 221, 0))
    assert listed(score) == [["spo2", "loss_of_focus", "weak"]]
    assert score.events["near_artifact"].tolist() == [True, False]
    assert score.events["fall_percent"].tolist() == [5, 5]
    assert (score.summary["scored_h"], score.summary["lowest_spo2_percent"]) == (0.25, 91)


@pytest.mark.parametrize(
    ("role", "value", "kind"),
    [
        ("airflow", 5, "overflow"),
        ("airflow", np.nan, "loss_of_focus"),
    ],
)
def test_a_heavy_artifact_voids_its_event_and_leaves_the_denominator(role, value, kind):
    score = score_apneas(overwritten(SIGNALS, role, 215, 335, value))
    assert listed(score) == [[role, kind, "heavy"]]
    assert score.events["start_s"].tolist() == pytest.approx([600], abs=2)
    assert score.summary["voided_events"] == 1
    assert score.summary["ahi"] == pytest.approx(3600 / 780, rel=0.005)


def test_a_heavy_artifact_in_a_belt_leaves_the_origin_to_the_other():
    signals = overwritten(night([Event(200, effort=(0, 0))]), "thorax", 190, 260, 5)
    score = score_apneas(signals)
    assert (verdicts(score), score.summary["scored_h"]) == (["central apnea"], 0.25)
    assert verdicts(score_apneas(overwritten(signals, "abdomen", 190, 260, 5))) == ["unknown apnea"]


def test_a_sensor_that_comes_off_is_not_an_apnea():
    score = score_apneas(overwritten(night(), "airflow", 300, 600, 0))
    assert listed(score) == [["airflow", "loss_of_focus", "heavy"]]
    assert score.summary["ahi"] == 0


def test_a_channel_of_noise_is_left_out():
    noise = np.random.default_rng(1).normal(size=9000)
    score = score_apneas(SIGNALS | {"airflow": replace(SIGNALS["airflow"], samples=noise)})
    assert score.summary["channels"] == ["thorax", "abdomen", "spo2"]
    assert "only noise" in score.summary["notes"][0]
    assert score.events["start_s"].tolist() == pytest.approx([200, 600], abs=2)


@pytest.mark.parametrize(("turn_s", "events"), [(190, 1), (221, 2)])
def test_a_turn_of_the_body_voids_the_event_it_starts_but_not_one_it_ends(turn_s, events):
    signals, lurch = SIGNALS, 20 * np.sin(np.arange(60) * np.pi / 15)
    for belt in ("thorax", "abdomen"):
        signals = overwritten(signals, belt, turn_s, turn_s + 6, lurch)
    assert len(score_apneas(signals).events) == events


def test_a_pause_at_the_edge_of_the_recording_is_void():
    score = score_apneas(night([Event(0), Event(880)]))
    assert (len(score.events), score.summary["voided_events"]) == (0, 2)


def test_a_night_that_artifacts_cover_is_refused():
    signals = overwritten(night(duration_s=100), "airflow", 25, 100, np.nan)
    with pytest.raises(InputError, match="too little breathing"):
        score_apneas(signals)
