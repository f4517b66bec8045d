"""From a sleep study's files, through the command, to the tables and the expert's agreement."""

import json

import edfio
import numpy as np
import pandas as pd
import pytest

from analysis.apnea.nights import ONE_OF_EACH, THEIR_VERDICTS, night, overwritten
from beatwire.analysis.apnea import stage
from beatwire.analysis.apnea.agreement import epoch_agreement
from beatwire.analysis.stage import StageSkippedError
from beatwire.cli import main
from beatwire.recordings.model import Recording, make_table

LABELS = {"Therm": "airflow", "THOR RES": "thorax", "ABDO RES": "abdomen", "SaO2": "spo2"}
# The expert misses the last event, and takes the central apnea for an obstructive one.
EXPERT = [
    (150, 20, "Obstructive apnea"),
    (280, 20, "Obstructive apnea"),
    (410, 30, "Mixed apnea"),
    (550, 20, "Hypopnea"),
]
COUNTS = ["tp", "fn", "tn", "fp"]


def write_study(path, labels=LABELS, annotations=()):
    signals = night(ONE_OF_EACH)
    channels = [
        edfio.EdfSignal(signals[role].samples, signals[role].rate_hz, label=label)
        for label, role in labels.items()
    ]
    marks = [edfio.EdfAnnotation(*annotation) for annotation in annotations]
    edfio.Edf(channels, annotations=marks).write(path)
    return str(path)


def summary_in(folder):
    return json.loads((folder / "results.json").read_text())["stages"]["apnea"]["summary"]


def assert_agreement(folder):
    table = pd.read_csv(folder / "apnea_agreement.csv", index_col="question")[COUNTS]
    assert table.T.to_dict("list") == {
        "location": [4, 0, 25, 1],
        "kind": [3, 0, 1, 0],
        "origin": [2, 1, 0, 0],
    }


def test_an_edf_study_with_its_own_annotations(tmp_path):
    study = write_study(tmp_path / "study.edf", annotations=EXPERT)
    assert main(["analyze", study, "-o", str(tmp_path / "out")]) == 0
    table = pd.read_csv(tmp_path / "out" / "apnea.csv")
    assert list(table)[:5] == ["start_s", "end_s", "kind", "origin", "membership_apnea"]
    assert (table["origin"] + " " + table["kind"]).tolist() == THEIR_VERDICTS
    marks = edfio.read_edf(tmp_path / "out" / "apnea_annotations.edf").annotations
    assert [mark.text.lower() for mark in marks] == THEIR_VERDICTS
    written_s = [(mark.onset, mark.onset + mark.duration) for mark in marks]
    np.testing.assert_allclose(written_s, table[["start_s", "end_s"]])
    assert_agreement(tmp_path / "out")
    page = (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert "AHI, per hour of recording" in page


def test_nsrr_xml_gives_the_events_and_the_hypnogram(tmp_path):
    events = [*EXPERT, (0, 120, "Wake|0"), (120, 780, "Stage 2 sleep|2")]
    body = "".join(
        f"<ScoredEvent><EventConcept>{text}</EventConcept><Start>{start_s}</Start>"
        f"<Duration>{length_s}</Duration></ScoredEvent>"
        for start_s, length_s, text in events
    )
    scoring = tmp_path / "study.xml"
    scoring.write_text(f"<PSGAnnotation><ScoredEvents>{body}</ScoredEvents></PSGAnnotation>")
    study = write_study(tmp_path / "study.edf")
    assert main(["analyze", study, "--scoring", str(scoring), "-o", str(tmp_path / "out")]) == 0
    summary = summary_in(tmp_path / "out")
    assert (summary["per_hour_of"], summary["ahi"]) == ("sleep", pytest.approx(5 * 3600 / 780))
    assert_agreement(tmp_path / "out")


def test_two_airflow_channels_need_a_choice(tmp_path, capsys):
    study = write_study(tmp_path / "study.edf", LABELS | {"Nasal Pressure": "airflow"})
    command = ["analyze", study, "-o", str(tmp_path / "out")]
    assert main(command) == 2
    message = capsys.readouterr().err
    assert all(part in message for part in ("'Therm'", "'Nasal Pressure'", "--signal airflow="))
    assert main([*command, "--signal", "airflow=Nasal Pressure"]) == 0
    assert summary_in(tmp_path / "out")["ahi"] == 20


def test_an_event_lies_in_the_epoch_of_its_midpoint_and_kind_needs_one_a_side():
    def events(*spans_s):
        return pd.DataFrame(spans_s, columns=["start_s", "end_s"]).assign(kind="apnea", origin="")

    found, expert = events((20, 50), (60, 72), (75, 88), (95, 110)), events((35, 55), (62, 85))
    table = epoch_agreement(found, expert, 0, 150).set_index("question")
    assert table.loc["location", COUNTS].tolist() == [2, 0, 2, 1]
    assert table.loc["location", ["agreement", "auc"]].tolist() == pytest.approx([0.8, 5 / 6])
    assert table["epochs"].tolist() == [5, 1, 0]


def test_known_gaps_are_void_and_new_ones_are_listed():
    signals = overwritten(night(ONE_OF_EACH), "spo2", 800, 860, 0)
    gaps = make_table("gaps", [(140, 200, "overflow", "airflow")])
    result = stage.run(Recording("night", 0, 900, signals, gaps=gaps), stage.Parameters())
    assert len(result.tables["apnea"]) == 4
    assert result.tables["gaps"].to_numpy().tolist() == [[800, 860, "no_contact", "spo2"]]


def test_a_recording_without_breathing_is_skipped():
    with pytest.raises(StageSkippedError, match="--signal ROLE=NAME"):
        stage.run(Recording("empty", 0, 900), stage.Parameters())
