"""Beatwire's pulse on the host beside NeuroKit2 and HeartPy: rate, single beats, RMSSD, CPU time.

The peers get the wave upright, and each runs with the cleaning that its documentation advises.
"""

import argparse
import os
import time
import warnings
from collections.abc import Callable
from importlib.metadata import version
from pathlib import Path

import heartpy
import neurokit2
import numpy as np
import pandas as pd

from beatwire import estimate_pulse
from beatwire.arrays import Floats
from beatwire.benchmarks.pulse import scoring, slowing
from beatwire.benchmarks.pulse import wearers as sets
from beatwire.recordings.align import wrist_arrays
from beatwire.reference.pulse.windows import rates_from_beats
from beatwire.validation.beat_scoring import pool

# The rates, and the beats with their intervals.
Found = tuple[pd.DataFrame, pd.DataFrame]
Method = Callable[[Floats, float, list[Floats]], Found]
_HEARTPY_PIECE_S = 60


def by_beatwire(ppg: Floats, rate_hz: float, acceleration_g: list[Floats]) -> Found:
    found = estimate_pulse(ppg, rate_hz, acceleration_g)
    return found.pulse, found.pulse_beats


def by_neurokit(ppg: Floats, rate_hz: float, _: list[Floats]) -> Found:
    cleaned = neurokit2.ppg_clean(ppg, sampling_rate=rate_hz)
    beats_s = neurokit2.ppg_findpeaks(cleaned, sampling_rate=rate_hz)["PPG_Peaks"] / rate_hz
    return _tables(beats_s, np.ones(len(beats_s), dtype=bool), len(ppg) / rate_hz)


def by_heartpy(ppg: Floats, rate_hz: float, _: list[Floats]) -> Found:
    """A minute at a time, since it fits one threshold and one range of intervals to its input."""
    cleaned = heartpy.filter_signal(ppg, [0.5, 5], rate_hz, order=2, filtertype="bandpass")
    peaks: list[float] = []
    accepted: list[bool] = []
    length = round(_HEARTPY_PIECE_S * rate_hz)
    for start in range(0, len(cleaned) - length // 10, length):
        try:
            work, _ = heartpy.process(cleaned[start : start + length], rate_hz, bpmmin=25)
        except heartpy.exceptions.BadSignalWarning:
            continue
        peaks += [start + peak for peak in work["peaklist"]]
        accepted += list(work["binary_peaklist"])
    return _tables(np.array(peaks) / rate_hz, np.array(accepted, dtype=bool), len(ppg) / rate_hz)


def _tables(beats_s: Floats, accepted: np.ndarray, end_s: float) -> Found:
    """A rejected beat counts toward the rate, and takes the intervals beside it out of RMSSD."""
    intervals_s = np.diff(np.where(accepted, beats_s, np.nan), prepend=np.nan)
    beats = pd.DataFrame({"time_s": beats_s, "interval_s": intervals_s})
    return rates_from_beats(beats_s, 0.0, end_s), beats


METHODS: dict[str, Method] = {
    "beatwire": by_beatwire,
    "neurokit2": by_neurokit,
    "heartpy": by_heartpy,
}


def find(method: Method, wearer: sets.Wearer, sign: int = 1) -> Found:
    ppg, rate_hz, acceleration_g, _ = wrist_arrays(wearer.recording)
    return method(sign * ppg[0], rate_hz, acceleration_g)


def on_fingers(method: Method, wearers: list[sets.Wearer]) -> str:
    began_s = time.process_time()
    found = [find(method, wearer) for wearer in wearers]
    spent_s = time.process_time() - began_s
    pairs = list(zip(wearers, found, strict=True))
    error = np.nanmean([scoring.rate_error(wearer, pulse) for wearer, (pulse, _) in pairs])
    f1 = pool([scoring.beat_score(w, beats["time_s"].to_numpy()) for w, (_, beats) in pairs]).f1
    return f"{error:6.2f} bpm  F1 {f1:7.2%} {spent_s:6.2f} s"


def on_slow_fingers(method: Method, wearers: list[sets.Wearer], way: str) -> str:
    copies = [slowing.slowed(wearer, 45, way) for wearer in wearers]
    return f"{np.nanmean([scoring.rate_error(c, find(method, c)[0]) for c in copies]):6.2f} bpm"


def on_wrists(method: Method, wearers: list[sets.Wearer], data: Path) -> str:
    errors, minutes = [], []
    for wearer in wearers:
        (pulse, beats), scenes = find(method, wearer, -1), sets.galaxy_scenes(data, wearer)
        errors.append({kind: scoring.rate_error(wearer, pulse, s) for kind, s in scenes.items()})
        minutes.append(scoring.rmssd_errors_ms(wearer, beats, scenes[sets.REST]))
    rates = ", ".join(f"{kind} {error:.2f}" for kind, error in pd.DataFrame(errors).mean().items())
    return f"{rates} bpm; RMSSD {np.median(np.concatenate(minutes)):.1f} ms"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    folder = os.environ.get("BEATWIRE_DATA")
    parser.add_argument("--data", type=Path, default=folder, required=not folder, help="recordings")
    data = parser.parse_args().data
    warnings.simplefilter("ignore")
    fingers, wrists = sets.read_wearers(data, "bidmc"), sets.read_wearers(data, "galaxy")
    for name, method in METHODS.items():
        # No side pays for its imports or its compiler.
        find(method, fingers[0])
        print(f"{name} {version(name)}")
        print(f"  bidmc                   {on_fingers(method, fingers)}")
        for way in (slowing.IN_DIASTOLE, slowing.EVENLY):
            print(f"  at 45 bpm {way:14}{on_slow_fingers(method, fingers, way)}")
        print(f"  galaxy                    {on_wrists(method, wrists, data)}")


if __name__ == "__main__":
    main()
