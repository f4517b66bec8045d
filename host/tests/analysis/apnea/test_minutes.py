"""apnea_minutes.csv and the screening estimate, from each choice of channels."""

import json
import subprocess
import sys
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from analysis.apnea.nights import Event, night, overwritten
from beatwire import InputError, Recording, Signal, replay
from beatwire.analysis.apnea import stage
from beatwire.analysis.apnea.minutes.explain import WORDS
from beatwire.analysis.apnea.minutes.model import parse_model, shipped_model
from beatwire.analysis.stage import StageSkippedError
from beatwire.cli import main
from beatwire.recordings.model import make_table
from beatwire.report.sections.apnea import section

DURATION_S, FIRST_S, LAST_S, CYCLE_S = 7200, 2400, 4800, 50
APNEIC, QUIET = np.r_[45:75], np.r_[0:28, 92:120]
ESTIMATE = "Screening estimate of the AHI, per hour of recording"


@cache
def beat_times_s():
    """In the middle third, each apnea slows the heart and stills the ripple of the breaths."""
    random, times_s = np.random.default_rng(0), [0.2]
    while (now_s := times_s[-1]) < DURATION_S - 1.5:
        phase = (now_s - FIRST_S) % CYCLE_S / CYCLE_S if FIRST_S < now_s < LAST_S else None
        swing_s = 0 if phase is None else np.interp(phase, [0, 0.6, 0.75, 1], [0, 0.1, -0.12, 0])
        ripple_s = 0.025 * np.sin(np.pi * now_s / 2) * (phase is None or phase > 0.6)
        waves_s = 0.012 * np.sin(0.2 * np.pi * now_s)
        times_s.append(now_s + random.normal(0.95, 0.006) + swing_s + ripple_s + waves_s)
    return np.array(times_s)


@cache
def spo2():
    events = [Event(at_s, 30, fall=6) for at_s in range(FIRST_S, LAST_S, CYCLE_S)]
    percent = night(events, DURATION_S, rate_hz=1)["spo2"].samples
    return Signal(np.round(percent + 0.6 * np.sin(np.arange(DURATION_S) / 70)), 1, unit="%")


def wearer(*channels, **changes):
    times_s = beat_times_s()
    intervals_s = np.diff(times_s, prepend=np.nan)
    recording = Recording("night", 0, DURATION_S, {"spo2": spo2()} if "spo2" in channels else {})
    if "ecg" in channels:
        recording.beats = make_table("beats", {"time_s": times_s, "rr_s": intervals_s})
    if "pulse" in channels:
        columns = {"time_s": times_s, "interval_s": intervals_s, "quality": 1.0}
        recording.pulse_beats = make_table("pulse_beats", columns)
    return replace(recording, **changes)


def run(recording, **parameters):
    return stage.run(recording, stage.Parameters(**parameters))


def minutes_of(recording):
    return run(recording).tables["apnea_minutes"]


@pytest.mark.parametrize("basis", ["spo2+ecg", "spo2+pulse", "spo2", "ecg", "pulse"])
def test_each_choice_of_channels_finds_the_run_and_names_itself(basis):
    result = run(wearer(*basis.split("+")))
    table, summary = result.tables["apnea_minutes"], result.summary
    assert list(table) == ["start_s", "end_s", "probability", "apneic", "basis"]
    assert table["start_s"].tolist() == list(range(0, DURATION_S, 60))
    assert set(table["basis"]) == {basis} == {summary["estimate_basis"]}
    assert (set(table["apneic"][APNEIC]), set(table["apneic"][QUIET])) == ({1}, {0})
    assert summary["estimated_ahi"] == pytest.approx(24, abs=summary["estimate_error_per_h"])
    assert summary.get("source") == (None if basis == "spo2" else basis.removeprefix("spo2+"))
    assert not {"ahi", "obstructive_apneas"} & set(summary)


def test_the_level_of_spo2_changes_nothing():
    lowered = wearer(signals={"spo2": replace(spo2(), samples=spo2().samples - 9)})
    pd.testing.assert_frame_equal(minutes_of(lowered), minutes_of(wearer("spo2")), atol=0.002)


def test_minutes_count_from_the_recordings_start_wherever_spo2_begins():
    late = Signal(spo2().samples[600:], 1, 1000.5 + 600)
    table = minutes_of(Recording("late", 1000.5, 1000.5 + DURATION_S + 10, {"spo2": late}))
    assert table[["start_s", "end_s"]].iloc[[0, -1]].to_numpy().tolist() == [
        [1000.5, 1060.5],
        [8200.5, 8210.5],
    ]
    assert table["basis"].tolist() == ["none"] * 10 + ["spo2"] * 110 + ["none"]
    assert table["apneic"][:120].tolist() == minutes_of(wearer("spo2"))["apneic"].tolist()


def test_a_lost_channel_leaves_the_minute_to_the_other():
    gaps = make_table("gaps", [(3000, 3600, "no_contact", "spo2"), (3300, 3900, "lead_off", "ecg")])
    recording = wearer("spo2", "ecg", gaps=gaps)
    recording.beats = recording.beats[~recording.beats["time_s"].between(3300, 3900)]
    table = minutes_of(recording)[50:65]
    assert table["basis"].tolist() == ["ecg"] * 5 + ["none"] * 5 + ["spo2"] * 5
    assert table["apneic"].tolist() == [1] * 5 + [0] * 5 + [1] * 5
    assert table["probability"].isna().tolist() == (table["basis"] == "none").tolist()


def test_fibrillation_silences_the_beats():
    rhythm = make_table("rhythm", [(0, DURATION_S, "irregular")])
    assert set(minutes_of(wearer("spo2", "ecg", rhythm=rhythm))["basis"]) == {"spo2"}
    assert "estimated_ahi" not in run(wearer("ecg", rhythm=rhythm)).summary


def test_movement_voids_its_minutes_and_their_desaturations():
    starts_s = np.arange(0, DURATION_S, 30)
    movement = np.where((starts_s >= FIRST_S) & (starts_s < LAST_S + 60), 0.3, 0.01)
    columns = {"start_s": starts_s, "end_s": starts_s + 30, "movement": movement}
    recording = wearer("spo2", "ecg", activity=make_table("activity", columns))
    result = run(recording)
    assert result.tables["apnea_minutes"].query("basis == 'movement'").index.tolist() == [
        *range(40, 81)
    ]
    assert [result.summary[key] for key in ("apneic_minutes", "odi", "estimated_ahi")] == [0, 0, 0]
    assert "from 1 h 19 min of 2 h" in section(recording, result).findings[ESTIMATE]
    assert run(recording, most_movement_g=1).summary["apneic_minutes"] >= 40


def test_with_airflow_the_events_decide_and_spo2_takes_over_where_it_is_lost():
    events = [Event(130), Event(290), *(Event(at_s, 30, fall=7) for at_s in range(600, 1200, 50))]
    signals = overwritten(night(events, 1500), "airflow", 600, 1200, np.nan)
    result = run(Recording("study", 0, 1500, signals))
    table = result.tables["apnea_minutes"]
    assert table["basis"].tolist() == ["airflow"] * 10 + ["spo2"] * 10 + ["airflow"] * 5
    assert np.flatnonzero(table["apneic"]).tolist() == [2, 4, 5, *range(10, 20)]
    assert "estimate_minutes" not in result.summary


def test_useless_spo2_leaves_the_beats_and_says_why():
    result = run(wearer("ecg", signals={"spo2": Signal(np.zeros(DURATION_S), 1)}))
    assert result.summary["estimate_basis"] == "ecg"
    assert "spo2 is missing" in result.summary["notes"][0]


def test_a_short_recording_gets_no_estimate():
    recording = wearer("ecg", end_s=1800)
    shown = section(recording, run(recording))
    assert (shown.findings[ESTIMATE].startswith("too little signal"), shown.at_top) == (True, False)
    with pytest.raises(StageSkippedError, match="900 s of beats"):
        run(wearer("ecg", end_s=600))


def test_with_a_hypnogram_the_estimate_is_per_hour_of_sleep():
    recording = wearer("spo2")
    stages = {"start_s": [0, 1800], "end_s": [1800, DURATION_S], "stage": ["W", "N2"]}
    recording.annotations.hypnogram = pd.DataFrame(stages)
    summary = run(recording).summary
    assert summary["estimate_per_hour_of"] == "sleep"
    assert summary["estimated_ahi"] == pytest.approx(
        run(wearer("spo2")).summary["estimated_ahi"] * 4 / 3
    )


def test_a_clicked_minute_has_its_traces_and_factors_that_make_its_odds():
    recording = wearer("spo2", "pulse", notes=["SpO2 is uncalibrated: trust its changes"])
    result = run(recording)
    shown = section(recording, result)
    minute = next(event for event in shown.events if event.start_s == 3600)
    assert [trace.name for trace in minute.traces] == [
        "SpO\N{SUBSCRIPT TWO} (%)",
        "Heart rate (bpm)",
    ]
    assert (minute.label, "pulse beats" in minute.reason[0]) == ("apneic", True)
    odds = 1 / float(minute.reason[1].split()[-1].rstrip("."))
    for line in minute.reason[2:]:
        *_, sign, factor = line.rstrip(".").split()
        odds *= float(factor) ** (1 if sign == "\N{MULTIPLICATION SIGN}" else -1)
    assert odds / (1 + odds) == pytest.approx(
        result.tables["apnea_minutes"]["probability"][60], abs=0.03
    )
    assert list(shown.findings)[:4] == [ESTIMATE, "Its basis", "Its usual error", "Source"]
    assert "uncalibrated" in shown.findings["Time below 90 %"]


def test_a_log_gives_the_minutes_of_what_was_replayed(tmp_path):
    replay(wearer("spo2", "ecg"), tmp_path / "night.bwl")
    assert main(["analyze", str(tmp_path / "night.bwl"), "-o", str(tmp_path / "out")]) == 0
    table = pd.read_csv(tmp_path / "out" / "apnea_minutes.csv")
    pd.testing.assert_frame_equal(
        table, minutes_of(wearer("spo2", "ecg")), check_dtype=False, atol=0.02
    )


def test_the_model_is_versioned_plain_data_and_every_sign_has_words():
    text = (Path(__file__).parent / "samples" / "model-v1.json").read_text()
    assert parse_model(text).to_json() == text
    with pytest.raises(InputError, match="'version': 2"):
        parse_model(json.dumps(json.loads(text) | {"version": 2}))
    signs = {term.sign for one in shipped_model().regressions.values() for term in one.terms}
    assert signs == set(WORDS)


def test_minutes_from_beats_import_no_heavy_library():
    program = (
        "import sys, numpy as np; from beatwire.analysis.apnea import stage;"
        "from beatwire.recordings.model import Recording, make_table;"
        "beats = make_table('beats', {'time_s': np.arange(1000.0)});"
        "night = Recording('', 0, 1000, beats=beats, rhythm=make_table('rhythm'));"
        "print(stage.run(night, stage.Parameters()).summary['judged_minutes'],"
        "{'sklearn', 'scipy.signal', 'scipy.ndimage'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", program], text=True).strip() == "17 set()"
