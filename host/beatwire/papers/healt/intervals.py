"""HEAL-T's inter-beat intervals, from the notches of each window's tracked wave."""

import numpy as np
import pandas as pd
from scipy import interpolate, signal

from beatwire.arrays import Floats
from beatwire.papers.healt.filters import RATE_HZ
from beatwire.papers.healt.tracking import BAND_STEP_HZ, HIGH_BAND_HZ

_NOTCH_SHARE = 0.5
_SPLINE_STIFFNESS_S3 = 10.0
_SPLINE_LEAST_POINTS = 5


def notches(wave: Floats, pulse_hz: float) -> Floats:
    """The deep troughs of the tracked peak's part of the spectrum, as sample numbers."""
    length = 4 * len(wave)
    is_near = np.abs(np.fft.rfftfreq(length, 1 / RATE_HZ) - pulse_hz) <= BAND_STEP_HZ
    depth = -np.fft.irfft(np.fft.rfft(wave, length) * is_near)[: len(wave)]
    return np.asarray(signal.find_peaks(depth, height=_NOTCH_SHARE * depth.max())[0])


def intervals_between(notches_s: list[Floats]) -> pd.DataFrame:
    """Intervals that several windows end at the same notch are averaged, and then smoothed."""
    ends_s = np.concatenate([np.zeros(0), *(times_s[1:] for times_s in notches_s)])
    lengths_s = np.concatenate([np.zeros(0), *map(np.diff, notches_s)])
    table = pd.DataFrame({"time_s": ends_s, "ibi_s": lengths_s}).sort_values("time_s")
    # An interval that spans a notch too shallow to count is no beat's.
    usual_s = np.concatenate(
        [np.zeros(0), *(np.full(len(s[1:]), np.diff(s).min(initial=np.inf)) for s in notches_s)]
    )
    table = table[table["ibi_s"] < 1.5 * usual_s[table.index]]
    notch = (table["time_s"].diff() > 0.5 / HIGH_BAND_HZ[1]).cumsum()
    table = table.groupby(notch).mean().reset_index(drop=True)
    table["smoothed_ibi_s"] = table["ibi_s"]
    if len(table) >= _SPLINE_LEAST_POINTS:
        times_s = table["time_s"].to_numpy()
        spline = interpolate.make_smoothing_spline(
            times_s, table["ibi_s"], lam=_SPLINE_STIFFNESS_S3
        )
        table["smoothed_ibi_s"] = spline(times_s)
    return table
