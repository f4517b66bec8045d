"""What the two papers' R-peak detectors do before and after their own work."""

from fractions import Fraction

import numpy as np
from numpy.typing import ArrayLike
from scipy import signal

from beatwire import spans
from beatwire.arrays import Floats, as_rate, as_series
from beatwire.errors import InputError

REFRACTORY_S = 0.2
_LOWEST_RATE_HZ = 50.0
_SEARCH_S = 0.06


def fill_missing(samples: ArrayLike, rate_hz: float) -> tuple[Floats, Floats]:
    """The ECG less its median with straight lines across NaNs, and their spans in seconds."""
    ecg, rate_hz = as_series(samples, "the ECG"), as_rate(rate_hz)
    if rate_hz < _LOWEST_RATE_HZ:
        raise InputError(f"an ECG at {rate_hz:g} Hz holds no QRS: give {_LOWEST_RATE_HZ:g} or more")
    missing = ~np.isfinite(ecg)
    missing_s = spans.runs(missing) / rate_hz
    if missing.all():
        return np.zeros(len(ecg)), missing_s
    filled = ecg - np.median(ecg[~missing])
    if missing.any():
        known = np.flatnonzero(~missing)
        filled[missing] = np.interp(np.flatnonzero(missing), known, filled[known])
    return filled, missing_s


def change_rate(ecg: Floats, rate_hz: float, wanted_hz: float) -> tuple[Floats, float]:
    """The ECG at about `wanted_hz`, and its exact new rate."""
    ratio = Fraction(wanted_hz / rate_hz).limit_denominator(max(100, round(rate_hz / wanted_hz)))
    changed = signal.resample_poly(ecg, ratio.numerator, ratio.denominator, padtype="edge")
    return changed, rate_hz * ratio.numerator / ratio.denominator


def around(ecg: Floats, rate_hz: float, times_s: Floats, reach_s: float) -> Floats:
    """A row for each time, of the samples within `reach_s` of it."""
    reach = round(reach_s * rate_hz)
    places = np.round(times_s * rate_hz).astype(int)[:, None] + np.arange(-reach, reach + 1)
    return ecg[np.clip(places, 0, len(ecg) - 1)]


def settle_on_peaks(ecg: Floats, rate_hz: float, rough_s: Floats, missing_s: Floats) -> Floats:
    """Move each time to the largest deflection near it, between samples by a parabola.

    Beats in the `missing_s` spans, and second ones within the refractory time, are dropped.
    """
    sizes = np.abs(around(ecg, rate_hz, rough_s, _SEARCH_S))
    top = 1 + sizes[:, 1:-1].argmax(axis=1)
    before, peak, after = (sizes[np.arange(len(top)), top + step] for step in (-1, 0, 1))
    bend = np.minimum(before - 2 * peak + after, -1e-300)
    shift = np.clip(before - after, bend, -bend) / (2 * bend)
    places = np.round(rough_s * rate_hz) + top - sizes.shape[1] // 2 + shift
    times_s = np.sort(np.clip(places, 0, len(ecg) - 1)) / rate_hz
    times_s = times_s[~spans.contain(missing_s, times_s)]
    return times_s[np.diff(times_s, prepend=-np.inf) >= REFRACTORY_S]
