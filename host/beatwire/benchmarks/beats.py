"""R peaks on mitdb and nstdb: accuracy, agreement with the reference, latency and wire cost."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from beatwire.benchmarks.board_signals import as_recording, find
from beatwire.benchmarks.result import BenchResult, Figure
from beatwire.board.replay import replay
from beatwire.board.replay_plan import AS_SENSORS_FEED_S
from beatwire.papers import omp, pan_tompkins
from beatwire.progress import track
from beatwire.recordings.model import Recording, Signal
from beatwire.recordings.read import read_recording
from beatwire.synthetic.ecg import ecg_from_beats
from beatwire.synthetic.heartbeat import sinus_beats
from beatwire.validation.beat_scoring import BeatScore, pool, score_against
from beatwire.validation.parity.ecg import compare

# Each database with its records, and its must and aim for F1.
_DATABASES = (("mitdb", "*.hea", 99.7, 99.9), ("nstdb", "11*.hea", 92.0, 95.0))
_PAPERS = {"OMP (Guyot)": omp.detect_r_peaks, "Pan-Tompkins (Shi)": pan_tompkins.detect_r_peaks}
_WIRE_S, _WIRE_BPM, _WIRE_RATE_HZ = 600.0, 75.0, 250.0


def read_lead(path: Path) -> Recording:
    """A record with its first lead alone."""
    recording = read_recording(path)
    return replace(recording, signals={"ecg": recording.signals["ecg"]})


def run(data: Path, board: str) -> BenchResult:
    figures, rows, totals, latencies_s = [], [], [], []
    for database, pattern, must, aim in _DATABASES:
        scores: dict[str, list[BeatScore]] = {name: [] for name in ("board", *_PAPERS)}
        for path in track(find(data, database, pattern), database):
            source = read_lead(path)
            found = replay(source, board, chunk_s=AS_SENSORS_FEED_S)
            assert found.beats is not None
            scores["board"].append(score_against(source.annotations, found.beats["time_s"]))
            rows.append(_row(database, source, found, scores["board"][-1]))
            if database == "mitdb":
                latencies_s.append(found.metadata["replay"]["beat_latency_s"])
            ecg = source.signals["ecg"]
            for name, detect in _PAPERS.items():
                times_s = detect(ecg.samples, ecg.rate_hz)
                scores[name].append(score_against(source.annotations, times_s))
        totals += [
            {"database": database, "detector": name, **shares(pool(parts))}
            for name, parts in scores.items()
        ]
        figures.append(
            Figure(f"{database} beat F1", 100 * pool(scores["board"]).f1, "%", must, aim)
        )
    table = pd.DataFrame(rows)
    agreeing = 100 * (1 - table["unlike the reference"].sum() / table["reference"].sum())
    figures.append(Figure("board and reference within one sample", agreeing, "%", 99.95, 100))
    figures += _latency(np.concatenate(latencies_s))
    figures.append(Figure("wire cost at 75 bpm", _wire_cost(board), "B/s", 20, 10, True))
    figures.append(Figure("wire cost with link.hold_s=10", _wire_cost(board, 10.0), "B/s"))
    notes = [
        "First lead, whole records, 150 ms tolerance, flutter spans left out.",
        "The parameters were tuned on these same records.",
        "Latency is in signal time on mitdb, fed as a sensor feeds it, search-back included.",
        "The wire cost is that of a synthetic ECG.",
    ]
    return BenchResult(figures, {"By record": table, "Pooled": pd.DataFrame(totals)}, notes=notes)


def shares(score: BeatScore) -> dict[str, float]:
    return {
        "missed": len(score.missed_s),
        "false": len(score.false_s),
        "sensitivity (%)": 100 * score.sensitivity,
        "precision (%)": 100 * score.precision,
        "F1 (%)": 100 * score.f1,
    }


def _row(database: str, source: Recording, found: Recording, score: BeatScore) -> dict[str, Any]:
    parity = compare(source, found, {})[0]
    assert parity.expected is not None
    return {
        "record": f"{database}/{source.name}",
        **shares(score),
        "reference": len(parity.expected),
        "unlike the reference": len(parity.disagreements),
    }


def _latency(latencies_s: np.ndarray) -> list[Figure]:
    return [
        Figure("latency, median", float(np.median(latencies_s)), "s", 1.5, 0.5, True),
        Figure("latency, 99th percentile", np.percentile(latencies_s, 99), "s", 1.5, 0.5, True),
        Figure("beats sent within 1.5 s", 100 * np.mean(latencies_s <= 1.5), "%"),
        Figure("latency of the slowest search-back", latencies_s.max(), "s"),
    ]


def _wire_cost(board: str, hold_s: float = 0.0) -> float:
    samples = ecg_from_beats(sinus_beats(_WIRE_S, _WIRE_BPM), _WIRE_S, _WIRE_RATE_HZ)
    source = as_recording("sinus rhythm", {"ecg": Signal(samples, _WIRE_RATE_HZ)})
    found = replay(source, board, {"link": {"hold_s": hold_s}}, chunk_s=AS_SENSORS_FEED_S)
    return float(found.metadata["replay"]["wire_bytes"] / _WIRE_S)
