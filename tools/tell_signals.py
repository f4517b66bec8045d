"""How well the readers tell real signals apart once their names are taken away.

    python tools/tell_signals.py DATA_FOLDER

Each excerpt is resampled, scaled and signed in turn, saved as a bare array, and read with its
rate alone. Intervals are read with no rate, and so are ECG and PPG as a converter's counts, which
must not pass for intervals.
"""

import sys
import tempfile
from collections import Counter, defaultdict
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from scipy.signal import resample_poly

from beatwire.arrays import Floats
from beatwire.errors import InputError
from beatwire.recordings.model import ACC_ROLES
from beatwire.recordings.read import read_recording

SIGNALS = {
    "ecg": ("mitdb/*.hea", "bidmc/*.hea", "ludb/*.hea", "cinc2017/A0??[0-1][05].hea"),
    "ppg1": ("bidmc/*.hea", "welltory/*.hea", "galaxy/*.hea", "spc2015/[DT][AE]*[0-9].mat"),
    "thorax": ("edf/rsleep*.edf",),
    "airflow": ("edf/rsleep*.edf", "slpdb/*.csv"),
    "spo2": ("hugcdn/*.hea",),
}
BEATS = {"mitdb/*.hea": "atr", "afdb/*.hea": "qrs", "nsrdb/*.hea": "atr", "hugcdn/*.hea": "qrs"}
RATES_HZ = {"ecg": (50, 100, 130, 250, 500, 1000), "ppg1": (20, 25, 64, 100, 500)}
SCALES = (1e-4, -1.0, 1e5, -300.0, 1.0)
COUNT_OFFSETS, COUNT_RANGE = (340, 512, 1024), 300
EXCERPT_S = 120

# The row of the table, the values, their rate, and the right reading.
Trial = tuple[str, Floats, float | None, str | None]


def trials(data: Path) -> Iterator[Trial]:
    for role, patterns in SIGNALS.items():
        paths = [path for pattern in patterns for path in sorted(data.glob(pattern))]
        for n, path in enumerate(paths):
            signals = read_recording(path).signals
            signal = signals[role]
            if role == "spo2":
                yield "SpO2", signal.samples, signal.rate_hz, role
                continue
            rates_hz = RATES_HZ.get(role, (10, 100))
            rate_hz, length = rates_hz[n % len(rates_hz)], int(EXCERPT_S * signal.rate_hz)
            first = max(len(signal.samples) - length, 0) // 2
            excerpt = np.nan_to_num(signal.samples[first : first + length])
            values = resample_poly(excerpt, rate_hz, round(signal.rate_hz), padtype="line")
            row = {"ecg": "ECG", "ppg1": "PPG"}.get(role, "breathing")
            yield row, values * SCALES[n // 6 % 5], rate_hz, role if role in RATES_HZ else "thorax"
            if role in RATES_HZ:
                counts = (values - np.median(values)) / np.ptp(values) * COUNT_RANGE
                yield f"{row} counts, no rate", (counts + COUNT_OFFSETS[n % 3]).round(), None, None
            if role == "ppg1" and "acc_x" in signals:
                axes = np.array([signals[axis].samples for axis in ACC_ROLES])
                yield "three axes of a wrist", axes, signal.rate_hz, None
    for pattern, annotator in BEATS.items():
        for n, path in enumerate(sorted(data.glob(pattern))):
            beats = read_recording(path, {"ecg": "none"}, annotator=annotator).beats
            assert beats is not None
            rr_s = beats["rr_s"].dropna().to_numpy()[: (100, 400, 3000)[n % 3]]
            yield "RR intervals, no rate", (1000 * rr_s).round(), None, "beats"


def main(data: Path) -> None:
    outcomes: dict[str, Counter[str]] = defaultdict(Counter)
    with tempfile.TemporaryDirectory() as folder:
        for row, values, rate_hz, truth in trials(data):
            np.save(path := Path(folder, "a.npy"), values)
            try:
                found = next(iter(read_recording(path, rate_hz=rate_hz).signals), "beats")
                outcomes[row]["right" if found == truth else "wrong"] += 1
            except InputError:
                outcomes[row]["asked"] += 1
    print("| values | read right | asked | read wrong |\n|---|---|---|---|")
    for row, counts in outcomes.items():
        print(f"| {row} | {counts['right']} | {counts['asked']} | {counts['wrong']} |")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
