"""The windows over which every pulse rate is stated: 8 s long, one every 2 s."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from beatwire.arrays import Floats
from beatwire.spec.ppg import STEP_S, WINDOW_S


def rates_from_beats(beat_times_s: ArrayLike, start_s: float, end_s: float) -> pd.DataFrame:
    """`time_s, bpm`: the mean rate of the beats in each window that holds at least two.

    >>> rates_from_beats(np.arange(0.25, 10, 0.5), 0.0, 10.0).to_numpy().tolist()
    [[8.0, 120.0], [10.0, 120.0]]
    """
    beats_s = np.asarray(beat_times_s, dtype=float)
    ends_s = start_s + np.arange(WINDOW_S, end_s - start_s + 1e-6, STEP_S)
    first = np.searchsorted(beats_s, ends_s - WINDOW_S)
    last = np.searchsorted(beats_s, ends_s) - 1
    kept = last > first
    first, last = first[kept], last[kept]
    bpm = 60 * (last - first) / (beats_s[last] - beats_s[first])
    return pd.DataFrame({"time_s": ends_s[kept], "bpm": bpm})


def rates_at(pulse: pd.DataFrame | None, times_s: ArrayLike, column: str = "bpm") -> Floats:
    """`column` of the window that ends nearest to each time; NaN if none is within half a step.

    >>> rates_at(pd.DataFrame({"time_s": [8.0, 10.0], "bpm": [60.0, 64.0]}), [10.2, 12.0]).tolist()
    [64.0, nan]
    """
    wanted_s = np.asarray(times_s, dtype=float)
    if pulse is None or not len(pulse):
        return np.full(len(wanted_s), np.nan)
    ends_s = pulse["time_s"].to_numpy()
    nearest = np.searchsorted((ends_s[:-1] + ends_s[1:]) / 2, wanted_s)
    is_near = np.abs(ends_s[nearest] - wanted_s) <= STEP_S / 2
    return np.where(is_near, pulse[column].to_numpy()[nearest], np.nan)
