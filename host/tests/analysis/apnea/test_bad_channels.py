"""A bad channel takes away its own evidence and no more, and makes up none."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import signal

from analysis.apnea.nights import Event, night, overwritten, verdicts, without
from beatwire import Recording, Signal, analyze, score_apneas

RUN = [Event(start_s, 30, fall=8) for start_s in range(60, 1740, 60)]


def artifacts_of(score):
    return score.artifacts[["channel", "kind", "start_s", "end_s"]].round(-1).to_numpy().tolist()


def test_a_drop_out_of_spo2_leaves_apneas_and_deep_hypopneas_standing():
    events = [Event(200), Event(350, flow=0.3), Event(500, flow=0.58), Event(750, flow=0.58)]
    score = score_apneas(overwritten(night(events), "spo2", 150, 600, 0))
    assert score.events["start_s"].tolist() == pytest.approx([200, 350, 750], abs=2)
    assert score.events["fall_percent"].isna().tolist() == [True, True, False]
    assert [score.summary[key] for key in ("scored_h", "oximetry_h", "odi")] == [0.25, 0.125, 8]


@pytest.mark.parametrize("hold_s", [5, 9, 12])
def test_an_oximeter_that_holds_and_steps_keeps_its_deep_falls(hold_s):
    smooth = night([replace(event, fall=35) for event in RUN], 1800)["spo2"].samples
    held = np.round(smooth)[np.arange(1800) // hold_s * hold_s]
    summary = score_apneas({"spo2": Signal(held, 1)}).summary
    assert summary["t90_min"] == pytest.approx(np.sum(held < 90) / 60, rel=0.01)
    assert (summary["odi"], summary["lowest_spo2_percent"]) == (56, held.min())


def test_a_sudden_dip_of_a_quick_oximeter_is_still_an_artifact():
    signals = overwritten(night(RUN[:10], 1200), "spo2", 900, 920, 80)
    assert artifacts_of(score_apneas(signals)) == [["spo2", "loss_of_focus", 900, 920]]


@pytest.mark.parametrize("missing", [(), ("airflow", "thorax", "abdomen")])
def test_a_frozen_spo2_is_an_artifact_and_no_time_below_90(missing):
    whole = without(night(RUN, 1800), *missing)
    score = score_apneas(overwritten(whole, "spo2", 640, 1240, 89))
    assert artifacts_of(score) == [["spo2", "frozen", 640, 1240]]
    for key in ("odi", "t90_percent"):
        assert score.summary[key] == pytest.approx(score_apneas(whole).summary[key], rel=0.1)


def test_a_steady_spo2_is_frozen_only_after_half_an_hour():
    percent = np.repeat([96.0, 97, 96, 95, 96], [400, 900, 300, 2000, 500])
    assert artifacts_of(score_apneas({"spo2": Signal(percent, 1)})) == [
        ["spo2", "frozen", 1600, 3600]
    ]


@pytest.mark.parametrize("repeats", [1, 60])
def test_a_reading_a_minute_has_a_level_and_no_odi(repeats):
    means = np.tile([95.0, 88, 93, 96], 30)
    spo2 = Signal(np.repeat(means, repeats), repeats / 60)
    analysis = analyze(Recording("watch", 0, 7200, {"spo2": spo2}))
    summary = analysis.stages["apnea"].summary
    assert not {"odi", "odi_3", "hypoxic_burden", "estimated_ahi"} & set(summary)
    assert summary["t90_percent"] == pytest.approx(25, abs=0.5)
    assert "too slow" in analysis.findings["Sleep apnea"]["ODI 3 %, per hour of recording"]
    assert set(analysis.tables["apnea_minutes"]["basis"]) == {"none"}


def test_a_noisy_spo2_has_its_true_falls_and_no_others():
    noise = signal.lfilter([0.8], [1, -0.6], np.random.default_rng(0).normal(size=3600))
    percent = night([Event(at_s, 30, fall=8) for at_s in range(200, 3400, 400)], 3600, 1)["spo2"]
    assert score_apneas({"spo2": Signal(percent.samples - 3 + 0.8 * noise, 1)}).summary["odi"] == 8


@pytest.mark.parametrize(
    ("noise", "missing"),
    [(0, ("thorax", "abdomen", "spo2")), (0.01, ("spo2",)), (0.01, ("thorax", "abdomen"))],
)
def test_an_airflow_sensor_that_is_off_for_a_minute_is_no_apnea(noise, missing):
    hiss = noise * np.random.default_rng(0).normal(size=600)
    score = score_apneas(
        without(overwritten(night([Event(700)]), "airflow", 300, 360, hiss), *missing)
    )
    assert artifacts_of(score) == [["airflow", "loss_of_focus", 300, 360]]
    assert score.events["start_s"].tolist() == pytest.approx([700], abs=2)


@pytest.mark.parametrize(
    "event",
    [
        Event(300, 60, fall=0),
        Event(300, 60, effort=(0, 0), fall=0),
        Event(300, 60, effort=(1, 1), paradox=False),
    ],
)
def test_one_witness_makes_a_silent_minute_an_apnea(event):
    assert score_apneas(night([event])).events["kind"].tolist() == ["apnea"]


@pytest.mark.parametrize(
    ("effort", "origin"), [(0.09, "obstructive"), (0.035, "unknown"), (0, "central")]
)
def test_effort_is_not_held_against_the_gasps(effort, origin):
    events = [Event(at_s, 40, effort=(effort, effort), fall=10) for at_s in range(5, 1700, 52)]
    assert set(verdicts(score_apneas(night(events, 1750)))[2:-2]) == {f"{origin} apnea"}


def test_a_dead_belt_and_a_lone_one_type_nothing():
    signals = without(night([Event(300)]), "abdomen")
    assert verdicts(score_apneas(overwritten(signals, "thorax", 280, 350, 0))) == ["unknown apnea"]
    lone = without(night([Event(300, effort=(0, 0))]), "airflow", "abdomen")
    assert verdicts(score_apneas(lone)) == ["unknown apnea"]


def test_a_reading_every_four_seconds_with_nothing_between_is_whole():
    whole = night(RUN, 1800)["spo2"]
    sparse = replace(whole, samples=np.where(np.arange(1800) % 4, np.nan, whole.samples))
    summary = analyze(Recording("ring", 0, 1800, {"spo2": sparse})).stages["apnea"].summary
    assert [summary[key] for key in ("odi", "oximetry_h", "judged_minutes")] == [56, 0.5, 30]
