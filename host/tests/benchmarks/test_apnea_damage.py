"""`bench apnea` in small: each damage to a channel, on short nights, and the model's fit."""

from dataclasses import replace

import numpy as np
import pytest

from beatwire import spans
from beatwire.analysis.apnea.minutes.model import shipped_model
from beatwire.benchmarks.apnea import damage, fit, minutes, nights
from beatwire.benchmarks.apnea.robustness import damage_table
from beatwire.recordings.model import make_table
from beatwire.synthetic.breathing import breathing_night
from beatwire.synthetic.heartbeat import sinus_beats

SHORT_S = 5400


def shortened(night):
    recording = night.recording
    signals = {
        r: replace(one, samples=one.samples[:SHORT_S]) for r, one in recording.signals.items()
    }
    beats = recording.beats[recording.beats["time_s"] < SHORT_S]
    short = replace(
        recording, end_s=SHORT_S, signals=signals, beats=beats, rhythm=make_table("rhythm")
    )
    return replace(night, recording=short, truth=night.truth[: SHORT_S // 60])


def synthetic_night():
    study = breathing_night(SHORT_S, 3, rate_hz=1, events_per_hour=30, artifacts=False)
    starts_s = np.arange(0, SHORT_S, 60)
    truth = (
        spans.overlap(spans.from_table(study.annotations.breathing), starts_s, starts_s + 60) > 0
    )
    study.beats = make_table("beats", {"time_s": sinus_beats(SHORT_S)})
    study.annotations.hypnogram = None
    return shortened(nights.LabelledNight("synthetic", "nobody", study, truth))


def assert_a_study_holds(table):
    whole = table.loc[damage.WHOLE]
    with_airflow = table.drop(index=["no airflow", "belts alone"])
    assert whole["right (%)"] > 92
    assert with_airflow["right (%)"].min() > whole["right (%)"] - 7
    assert with_airflow["false (%)"].max() < whole["false (%)"] + 8
    assert table.loc[damage.SPO2_DROPPED, "AHI"] == pytest.approx(whole["AHI"], rel=0.1)
    assert np.isnan(table.loc["SpO2 read once a minute", "ODI"])


def test_damage_to_a_synthetic_study():
    assert_a_study_holds(damage_table([synthetic_night()], damage.OF_STUDIES).set_index("damage"))


def test_damage_to_real_studies(data):
    studies = [shortened(nights.with_airflow(data, name)) for name in ("a02", "c03")]
    table = damage_table(studies, damage.OF_STUDIES).set_index("damage")
    assert_a_study_holds(table)
    assert table.loc[damage.WHOLE, "central (%)"] < 5


def test_damage_to_real_nights_of_spo2_and_beats(data):
    worn = [shortened(night) for name in ("C03", "D03") for night in nights.hugcdn(data, name)]
    table = damage_table(worn, damage.OF_WEARABLES).set_index("damage")
    with_spo2 = table.drop(index=["no SpO2", "SpO2 read once a minute"])
    assert with_spo2["right (%)"].min() > 85
    assert table["false (%)"].max() < table.loc[damage.WHOLE, "false (%)"] + 6
    assert minutes.time_below_90(worn).figures[0].value < 1


def test_the_fit_leaves_each_person_out_and_has_the_shipped_terms(data):
    chosen = [*nights.hugcdn(data, "D0[235]"), *nights.apnea_ecg(data, "a0[235]")]
    cases = [fit.make_case(shortened(night)) for night in chosen]
    fitted = fit.fit_cases(cases)
    flipped = replace(cases[0], night=replace(cases[0].night, truth=~cases[0].night.truth))
    refitted = fit.fit_cases([flipped, *cases[1:]])
    assert refitted.without["D02"].to_json() == fitted.without["D02"].to_json()
    assert refitted.without["D03"].to_json() != fitted.without["D03"].to_json()
    for name, regression in shipped_model().regressions.items():
        terms = fitted.model.regressions[name].terms
        assert [(t.sign, t.minutes) for t in terms] == [
            (t.sign, t.minutes) for t in regression.terms
        ]
