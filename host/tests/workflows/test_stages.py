"""A stage needs its method, its section and a line in the list, and nothing else."""

import json
import subprocess
import sys
from dataclasses import dataclass
from types import SimpleNamespace

import pandas as pd

import beatwire
from beatwire.analysis.heartbeat.series import heartbeat_of
from beatwire.analysis.stage import StageResult
from beatwire.report.blocks import Section
from beatwire.workflows.stages import STAGES, Stage


@dataclass(frozen=True)
class Parameters:
    every: int = 1


def run(recording, parameters):
    times_s = heartbeat_of(recording, 10).times_s[:: parameters.every]
    return StageResult({"counted": pd.DataFrame({"time_s": times_s})}, {"count": len(times_s)})


def section(recording, result):
    return Section("Counting", ["Some beats."], {"Counted": str(result.summary["count"])})


def test_a_new_stage_gets_parameters_files_findings_and_a_section(tmp_path, beat_file, monkeypatch):
    method = SimpleNamespace(Parameters=Parameters, run=run)
    monkeypatch.setitem(STAGES, "counting", Stage("Counting", method, section))
    parameters = beatwire.load_parameters(assignments=["counting.every=3"])
    beatwire.analyze(beat_file(tmp_path / "a.csv"), tmp_path / "out", parameters=parameters)
    results = json.loads((tmp_path / "out/results.json").read_text())
    assert results["stages"]["counting"] == {"status": "done", "summary": {"count": 30}}
    assert results["findings"]["Counting"] == {"Counted": "30"}
    assert len(pd.read_csv(tmp_path / "out/counted.csv")) == 30
    assert "Some beats." in (tmp_path / "out/report.html").read_text("utf-8")


def test_analysing_an_ecg_imports_no_slow_library(tmp_path):
    """Each of these would add a third or more to the wait for a 30-minute record."""
    subject = beatwire.synthetic_subject(seed=1, duration_s=400)
    subject.signals = {"ecg": subject.signals["ecg"]}
    header = next(p for p in beatwire.export(subject, tmp_path, "wfdb") if p.suffix == ".hea")
    program = (
        "import sys; from beatwire.cli import main; assert not main(['analyze', *sys.argv[1:]]); "
        "print(*sys.modules)"
    )
    command = [sys.executable, "-c", program, header, "-o", tmp_path / "out"]
    imported = subprocess.run(command, capture_output=True, text=True, check=True).stdout.split()
    slow = {"scipy.signal", "scipy.stats", "scipy.interpolate", "sklearn", "matplotlib"}
    assert "beatwire.analysis.scd.eemd" in imported
    assert slow & set(imported) == set()
