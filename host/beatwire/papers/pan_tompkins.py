"""R peaks as Shi et al. (2020) find them: db6 denoising, then Pan and Tompkins (1985)."""

import numpy as np
import pywt
from numpy.typing import ArrayLike
from scipy import ndimage, signal

from beatwire.arrays import Floats, Ints
from beatwire.papers.r_peaks import REFRACTORY_S, change_rate, fill_missing, settle_on_peaks

WORKING_RATE_HZ = 360.0
_WAVELET, _LEVELS = "db6", 9
_QRS_BAND_HZ = (5.0, 15.0)
_INTEGRATION_S = 0.15
_T_WAVE_S = 0.36
_SEARCH_BACK_RR = 1.66
_LEARNING_S = 2.0
_LOST_S = 4.0
_QUIETEST_SHARE = 0.01


def denoise(ecg: Floats) -> Floats:
    """An ECG at 360 Hz without its two finest db6 details (over 45 Hz) and its approximation.

    The paper gives no depth; at nine levels the approximation is the wander under 0.35 Hz.
    """
    shortfall = max(0, (pywt.Wavelet(_WAVELET).dec_len << _LEVELS) - len(ecg))
    bands = pywt.wavedec(np.pad(ecg, (0, shortfall), mode="symmetric"), _WAVELET, level=_LEVELS)
    for band in (bands[0], *bands[-2:]):
        band[:] = 0
    return np.asarray(pywt.waverec(bands, _WAVELET)[: len(ecg)])


def detect_r_peaks(samples: ArrayLike, rate_hz: float) -> Floats:
    """The times of the R peaks in seconds from the first sample, in any unit and polarity.

    Departures from Pan and Tompkins: the filters have zero phase, only the integrated signal has
    thresholds, and these are learnt again after 4 s without a beat, so that one artifact cannot
    deafen the detector for good.

    >>> time_s = np.arange(2500) / 250
    >>> ecg = np.exp(-(((time_s % 2.0 - 1.0) / 0.012) ** 2))
    >>> detect_r_peaks(ecg, 250).round(2).tolist()
    [1.0, 3.0, 5.0, 7.0, 9.0]
    """
    ecg, missing_s = fill_missing(samples, rate_hz)
    if len(ecg) < rate_hz / 2 or not ecg.any():
        return np.empty(0)
    ecg, rate_hz = change_rate(ecg, rate_hz, WORKING_RATE_HZ)
    ecg = denoise(ecg)
    band_pass = signal.butter(2, _QRS_BAND_HZ, "bandpass", fs=rate_hz, output="sos")
    slope = ndimage.correlate1d(signal.sosfiltfilt(band_pass, ecg), [-1.0, -2.0, 0.0, 2.0, 1.0])
    width = round(_INTEGRATION_S * rate_hz)
    energy = ndimage.uniform_filter1d(slope**2, width)
    peaks = signal.find_peaks(energy, distance=REFRACTORY_S * rate_hz)[0]
    if not len(peaks):
        return np.empty(0)
    steepest = ndimage.maximum_filter1d(np.abs(slope), width)[peaks]
    beats = peaks[_classify(peaks / rate_hz, energy[peaks], steepest)]
    return settle_on_peaks(ecg, rate_hz, beats / rate_hz, missing_s)


def _classify(times_s: Floats, heights: Floats, steepest: Floats) -> Ints:
    """Which of the integrated signal's peaks are beats."""
    quietest = _QUIETEST_SHARE * float(np.percentile(heights, 90))
    beats: list[int] = []
    learnt_s, qrs_level, noise_level = -np.inf, 0.0, 0.0

    def is_t_wave(peak: int) -> bool:
        soon = bool(beats) and times_s[peak] - times_s[beats[-1]] < _T_WAVE_S
        return soon and steepest[peak] < steepest[beats[-1]] / 2

    for peak, time_s in enumerate(times_s):
        if time_s - max(learnt_s, times_s[beats[-1]] if beats else -np.inf) > _LOST_S:
            ahead = heights[peak : np.searchsorted(times_s, time_s + _LEARNING_S)]
            learnt_s, qrs_level, noise_level = float(time_s), max(ahead.max(), 4 * quietest), 0.0
        threshold = noise_level + (qrs_level - noise_level) / 4
        if len(beats) > 1:
            recent = beats[-9:]
            mean_rr_s = (times_s[recent[-1]] - times_s[recent[0]]) / (len(recent) - 1)
            if time_s - times_s[beats[-1]] > _SEARCH_BACK_RR * mean_rr_s:
                passed = [p for p in range(max(beats[-1] + 1, peak - 20), peak) if not is_t_wave(p)]
                best = max(passed, key=heights.__getitem__, default=None)
                if best is not None and heights[best] > max(threshold / 2, quietest):
                    beats.append(best)
                    qrs_level += (heights[best] - qrs_level) / 4
        if heights[peak] > max(threshold, quietest) and not is_t_wave(peak):
            beats.append(peak)
            qrs_level += (heights[peak] - qrs_level) / 8
        else:
            noise_level += (heights[peak] - noise_level) / 8
    return np.array(beats, dtype=np.int64)
