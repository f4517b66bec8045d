"""Headlines say how much they rest on."""

import json

import numpy as np
import pytest

import beatwire
from beatwire.cli.summaries import show_analysis
from beatwire.recordings.beat_list import beat_recording
from beatwire.recordings.model import Recording, Signal, make_table
from beatwire.report.basis import TOO_LITTLE, likely_cause
from beatwire.synthetic.ecg import ecg_from_beats
from beatwire.synthetic.heartbeat import sinus_beats

HEARTBEAT, HRV, SCD = "Heartbeat and rhythm", "Heart rate variability", "EEMD entropy"
SCORE = "Windows that resemble a research cohort (not an alarm)"


def half_hour_with(beats_s, folder=None):
    recording = beat_recording("x", sinus_beats(beats_s), extent_s=(0, 1800))
    return beatwire.analyze(recording, folder)


def ecg(samples, rate_hz=250.0):
    signal = Signal(samples, rate_hz)
    return beatwire.analyze(Recording("x", 0, signal.end_s, {"ecg": signal}))


def test_a_whole_recording_gives_bare_figures():
    findings = half_hour_with(1800).findings
    for title in (HEARTBEAT, HRV, "Periodic breathing", SCD):
        assert not any("(from" in text or TOO_LITTLE in text for text in findings[title].values())


def test_a_part_of_one_gives_each_figure_with_its_basis():
    findings = half_hour_with(600).findings
    for text in (
        findings[HEARTBEAT]["Mean heart rate"],
        findings[HRV]["RMSSD"],
        findings[SCD][SCORE],
    ):
        assert text[0].isdigit()
        assert text.endswith("of 30 min)")


def test_a_few_seconds_give_no_figure():
    headlines = half_hour_with(15).headlines
    assert headlines[HEARTBEAT].pop("Beats").isdigit()
    assert "samples are missing" in headlines[HEARTBEAT]["Mean heart rate"]
    for findings in headlines.values():
        assert all(text.startswith(TOO_LITTLE) for text in findings.values())


def test_the_scd_score_keeps_its_keys_and_stays_in_its_section(tmp_path, capsys):
    analysis = half_hour_with(130, tmp_path)
    findings = json.loads((tmp_path / "results.json").read_text())["findings"][SCD]
    assert list(findings) == [SCORE, "The same in its controls"]
    assert findings[SCORE].startswith(f"{TOO_LITTLE} (2 min of 30 min")
    assert "heart-failure" in findings["The same in its controls"]
    show_analysis(analysis)
    top, sections = (tmp_path / "report.html").read_text("utf-8").split('<section id="timeline">')
    assert "cohort" not in top + capsys.readouterr().out
    assert "A control is a group" in sections


@pytest.mark.parametrize(
    ("samples", "cause"),
    [
        (np.zeros(15000), "flat"),
        (np.full(15000, np.nan), "missing"),
        (np.random.default_rng(0).normal(size=15000), "noise"),
    ],
)
def test_an_unusable_ecg_names_the_likely_cause(samples, cause):
    beats = ecg(samples).headlines[HEARTBEAT]["Beats"]
    assert beats.startswith("0 (")
    assert cause in beats


def test_the_likely_cause_is_the_one_that_took_the_most_time():
    rows = [(0, 1, "noise", "ecg"), (2, 3, "noise", "ecg"), (5, 9, "lead_off", "ecg")]
    recording = Recording("x", 0, 60, gaps=make_table("gaps", [*rows, (0, 60, "flat", "ppg")]))
    assert likely_cause(recording, "ecg") == "an electrode was off"
    assert likely_cause(recording, "spo2") == ""


def test_a_heart_beyond_the_range_is_said_to_be():
    recording = beat_recording("x", sinus_beats(60), extent_s=(0, 100))
    recording.gaps = make_table("gaps", [(60, 100, "too_fast", "ecg")])
    (note,) = beatwire.analyze(recording).recording.notes
    assert "for 40 s the heart rate is beyond" in note


def test_a_slowly_sampled_ecg_has_a_note_on_timing():
    analysis = ecg(ecg_from_beats(sinus_beats(30, bpm=72), 30, 64.0), 64.0)
    assert analysis.stages["heartbeat"].summary["mean_bpm"] == pytest.approx(72, abs=3)
    assert any("16 ms a sample" in note for note in analysis.recording.notes)
