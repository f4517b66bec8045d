"""Heart rate variability in Beatwire and NeuroKit2, on 5-minute windows of nsrdb and of mitdb."""

import os
import warnings
from collections.abc import Iterator
from importlib.metadata import version
from pathlib import Path

import neurokit2
import numpy as np
import pandas as pd

import beatwire
from beatwire.arrays import Bools, Floats

WINDOW_S = 300
THEIR_NAMES = {
    "sdnn_ms": "HRV_SDNN",
    "rmssd_ms": "HRV_RMSSD",
    "pnn50_percent": "HRV_pNN50",
    "lf_ms2": "HRV_LF",
    "hf_ms2": "HRV_HF",
}
PACED = ("102", "104", "107", "217")


def windows(folder: Path, every_s: float) -> Iterator[tuple[Floats, Bools]]:
    """Labelled beat times in whole milliseconds, and which of them are sinus beats."""
    for path in sorted(folder.glob("*.atr")):
        if path.stem not in PACED:
            labels = beatwire.open_recording(
                path.with_suffix(""), annotator="atr"
            ).annotations.beats
            assert labels is not None
            times_s = labels["time_s"].to_numpy().round(3)
            for start_s in np.arange(0, times_s[-1] - WINDOW_S, every_s):
                inside = (times_s >= start_s) & (times_s < start_s + WINDOW_S)
                if inside.sum() > 150 and np.diff(times_s[inside]).max() < 2:
                    yield times_s[inside], labels["symbol"].isin(list("NLR")).to_numpy()[inside]


def theirs(peaks_ms: Floats) -> pd.Series:
    peaks = np.round(peaks_ms).astype(int)
    tables = neurokit2.hrv_time(peaks, 1000), neurokit2.hrv_frequency(peaks, 1000, normalize=False)
    row = pd.concat(tables, axis=1).iloc[0]
    return pd.Series({ours: row[name] for ours, name in THEIR_NAMES.items()})


def ours(times_s: Floats, normal: Bools | None = None) -> pd.Series:
    summary = beatwire.measure_hrv(times_s, normal=normal).summary
    return pd.Series({name: summary[name] for name in THEIR_NAMES}, dtype=float)


def main() -> None:
    warnings.simplefilter("ignore")
    data = Path(os.environ["BEATWIRE_DATA"])
    clean = [(t, normal) for t, normal in windows(data / "nsrdb", 7200) if normal.all()]
    ratios = pd.DataFrame([ours(t, normal) / theirs(1000 * t) for t, normal in clean])
    print(f"The measures: % from NeuroKit2 {version('neurokit2')}, {len(clean)} windows of nsrdb")
    print((100 * (ratios - 1).abs()).quantile([0.5, 0.95]).round(2).to_string())

    rows = []
    for times_s, normal in windows(data / "mitdb", WINDOW_S):
        fixed = neurokit2.signal_fixpeaks(np.round(1000 * times_s).astype(int), 1000)[1]
        rmssd_ms = {
            "beatwire": ours(times_s)["rmssd_ms"],
            "NeuroKit2": neurokit2.hrv_time(np.unique(fixed), 1000)["HRV_RMSSD"].iloc[0],
        }
        rows.append(pd.Series(rmssd_ms) / ours(times_s, normal)["rmssd_ms"])
    errors = 100 * (pd.DataFrame(rows).dropna() - 1).abs()
    print(f"\nRMSSD from beat times alone against labelled beats, {len(errors)} windows of mitdb")
    table = {"median error, %": errors.median(), "within 10 %": 100 * (errors <= 10).mean()}
    print(pd.DataFrame(table).round(1).to_string())


if __name__ == "__main__":
    main()
