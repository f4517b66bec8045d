"""R peaks by orthogonal matching pursuit, after Guyot et al. (EUSIPCO 2019)."""

import itertools

import numba
import numpy as np
import pywt
from numpy.typing import ArrayLike
from scipy import ndimage, signal

from beatwire.arrays import Floats
from beatwire.papers.r_peaks import (
    REFRACTORY_S,
    around,
    change_rate,
    fill_missing,
    settle_on_peaks,
)

_WAVELET, _LEVEL = "coif5", 3
_WORKING_RATE_HZ = 160.0
_HIGH_PASS_HZ = 5.0
_BASELINE_S = 0.2
_WINDOW_S = 10.0
_MARGIN_S = 1.0
_LONGEST_USUAL_RR_S = 2.0
_ATOM_SHARE = 0.4
_SEARCH_BACK_SHARE = 0.15
_SEARCH_BACK_RR = 1.5
_T_WAVE_S = 0.36
_QUIETEST_SHARE = 0.1
_AREA_S = 0.08


def detect_r_peaks(samples: ArrayLike, rate_hz: float) -> Floats:
    """The times of the R peaks in seconds from the first sample, in any unit and polarity.

    After a 0.2 s median baseline, each 10 s window is written as a sparse sum of level-3 Coiflet-5
    wavelets at any shift. Atoms within 200 ms of a larger one are dropped, and where an interval
    passes 150 % of the last the pursuit is run again with a lower bar.

    Departures: the paper's 50 Hz high-pass would remove most of the QRS, so it is at 5 Hz; the
    ECG is taken to 160 Hz, where level 3 is the QRS's 10 to 20 Hz; and since the paper gives no
    stopping rule, the pursuit ends at a share of the window's usual R wave.

    >>> time_s = np.arange(2500) / 250
    >>> ecg = np.exp(-(((time_s % 2.0 - 1.0) / 0.012) ** 2))
    >>> detect_r_peaks(ecg, 250).round(2).tolist()
    [1.0, 3.0, 5.0, 7.0, 9.0]
    """
    ecg, missing_s = fill_missing(samples, rate_hz)
    if len(ecg) < rate_hz / 2 or not ecg.any():
        return np.empty(0)
    ecg = _without_baseline(ecg, rate_hz)
    slow, slow_hz = change_rate(ecg, rate_hz, _WORKING_RATE_HZ)
    high_pass = signal.butter(2, _HIGH_PASS_HZ, "highpass", fs=slow_hz, output="sos")
    atom = _atom()
    matches = ndimage.correlate1d(signal.sosfiltfilt(high_pass, slow), atom, mode="constant")
    overlaps = np.correlate(atom, atom, "full")[len(atom) - 1 :]

    usual = _usual_sizes(matches, slow_hz)
    window, margin = round(_WINDOW_S * slow_hz), round(_MARGIN_S * slow_hz)
    refractory = round(REFRACTORY_S * slow_hz)
    peaks: list[int] = []
    for start in range(0, len(matches), window):
        first = max(start - margin, 0)
        least = _ATOM_SHARE * usual[start // window]
        found = first + _pursue(
            matches[first : start + window + margin], overlaps, least, refractory
        )
        peaks += found[(found >= start) & (found < start + window)].tolist()

    guard = round(_T_WAVE_S * slow_hz)
    missed: list[int] = []
    last_rr = np.inf
    for before, after in itertools.pairwise(peaks):
        rr = after - before
        if rr > _SEARCH_BACK_RR * last_rr and rr > 2 * guard:
            least = _SEARCH_BACK_SHARE * usual[before // window]
            first = before + guard
            found = first + _pursue(matches[first : after - guard][:window], overlaps, least, guard)
            missed += found.tolist()
            rr //= len(found) + 1
        last_rr = rr
    return settle_on_peaks(ecg, rate_hz, np.array(peaks + missed) / slow_hz, missing_s)


def measure_beats(samples: ArrayLike, rate_hz: float, times_s: Floats) -> tuple[Floats, Floats]:
    """Each R wave's height over the median baseline, and the area of the 80 ms around it."""
    ecg = _without_baseline(fill_missing(samples, rate_hz)[0], rate_hz)
    complexes = around(ecg, rate_hz, times_s, _AREA_S / 2)
    return complexes[:, complexes.shape[1] // 2], complexes.sum(axis=1) / rate_hz


def _without_baseline(ecg: Floats, rate_hz: float) -> Floats:
    return np.asarray(ecg - ndimage.median_filter(ecg, round(_BASELINE_S * rate_hz) | 1))


def _atom() -> Floats:
    """The wavelet with unit energy, cut evenly around its peak."""
    wavelet = pywt.upcoef("d", [1.0], _WAVELET, level=_LEVEL)
    peak = int(np.abs(wavelet).argmax())
    reach = np.abs(np.flatnonzero(np.abs(wavelet) > 1e-3 * abs(wavelet[peak])) - peak).max()
    atom = wavelet[peak - reach : peak + reach + 1]
    return np.asarray(atom / np.linalg.norm(atom))


def _usual_sizes(matches: Floats, rate_hz: float) -> Floats:
    """For each window, the median of the best match in any two seconds, which hold a beat."""
    best = ndimage.maximum_filter1d(np.abs(matches), round(_LONGEST_USUAL_RR_S * rate_hz))
    window = round(_WINDOW_S * rate_hz)
    starts = np.minimum(np.arange(0, len(best), window), max(len(best) - window, 0))
    sizes = np.array([np.median(best[start : start + window]) for start in starts])
    # Without a floor, a window with no heart in it would have its noise taken for beats.
    return np.asarray(
        np.maximum(sizes, _QUIETEST_SHARE * np.percentile(sizes, 75) + 1e-9 * best.max())
    )


@numba.njit(cache=True)
def _pursue(matches: Floats, overlaps: Floats, least: float, refractory: int) -> np.ndarray:
    """The sorted shifts of the atoms that OMP takes, less those close to one taken earlier.

    `matches` are the signal's products with each shifted atom, and `overlaps` the atoms' products
    with each other by distance. The residual is kept orthogonal to the chosen atoms by
    Gram-Schmidt on those products, so the dictionary is never built.
    """
    residual = matches.copy()
    basis = np.empty((len(matches) // 8 + 1, len(matches)))
    taken = np.empty(len(basis), dtype=np.int64)
    count = 0
    for step in range(len(basis)):
        best = int(np.argmax(np.abs(residual)))
        if abs(residual[best]) <= least:
            break
        row = basis[step]
        row[:] = 0.0
        for place in range(max(best - len(overlaps) + 1, 0), min(best + len(overlaps), len(row))):
            row[place] = overlaps[abs(place - best)]
        for earlier in range(step):
            if basis[earlier, best] != 0.0:
                row -= basis[earlier, best] * basis[earlier]
        row /= np.sqrt(max(row[best], 1e-12))
        residual -= residual[best] / row[best] * row
        if (np.abs(taken[:count] - best) >= refractory).all():
            taken[count] = best
            count += 1
    return np.sort(taken[:count])
