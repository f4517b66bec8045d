"""R peaks on all of mitdb, as other recorders would have given it."""

from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.signal import resample_poly

from beatwire.benchmarks.beats import read_lead, shares
from beatwire.benchmarks.board_signals import find
from beatwire.benchmarks.result import BenchResult, Figure
from beatwire.board.replay import replay
from beatwire.progress import track
from beatwire.recordings.model import Signal
from beatwire.validation.beat_scoring import BeatScore, pool, score_against


def resampled(ecg: Signal, rate_hz: float) -> Signal:
    ratio = (Fraction(rate_hz) / Fraction(ecg.rate_hz)).as_integer_ratio()
    return replace(ecg, samples=resample_poly(ecg.samples, *ratio, padtype="edge"), rate_hz=rate_hz)


def with_hum(ecg: Signal, mains_hz: float) -> Signal:
    """As tall as a QRS in millivolts, and a little off its nominal frequency."""
    time_s = np.arange(len(ecg.samples)) / ecg.rate_hz
    return replace(ecg, samples=ecg.samples + 0.5 * np.sin(2 * np.pi * (mains_hz + 0.1) * time_s))


CHANGES: dict[str, Callable[[Signal], Signal]] = {
    "inverted": lambda ecg: replace(ecg, samples=-ecg.samples),
    "times 0.01": lambda ecg: replace(ecg, samples=0.01 * ecg.samples),
    "times 1,000, plus 30,000": lambda ecg: replace(ecg, samples=1000 * ecg.samples + 30000),
    "at 100 Hz": lambda ecg: resampled(ecg, 100),
    "at 128 Hz": lambda ecg: resampled(ecg, 128),
    "at 500 Hz": lambda ecg: resampled(ecg, 500),
    "at 1,000 Hz": lambda ecg: resampled(ecg, 1000),
    "with 50 Hz hum": lambda ecg: with_hum(ecg, 50),
    "with 60 Hz hum": lambda ecg: with_hum(ecg, 60),
}


def run(data: Path, board: str) -> BenchResult:
    scores: dict[str, list[BeatScore]] = {name: [] for name in CHANGES}
    for path in track(find(data, "mitdb", "*.hea"), "mitdb"):
        source = read_lead(path)
        for name, change in CHANGES.items():
            found = replay(replace(source, signals={"ecg": change(source.signals["ecg"])}), board)
            assert found.beats is not None
            scores[name].append(score_against(source.annotations, found.beats["time_s"]))
    pooled = {name: pool(parts) for name, parts in scores.items()}
    figures = [Figure(f"F1 {name}", 100 * s.f1, "%", 99.7, 99.9) for name, s in pooled.items()]
    table = pd.DataFrame({"mitdb": name, **shares(score)} for name, score in pooled.items())
    return BenchResult(figures, {"Pooled": table})
