"""HEAL-T's peak selection, verification and band readjustment, window after window."""

import numpy as np
from scipy import signal

from beatwire.arrays import Floats
from beatwire.papers.healt.filters import RATE_HZ, WINDOW_SAMPLES, limit_band
from beatwire.papers.healt.reading import Reading

LOW_BAND_HZ, HIGH_BAND_HZ, BAND_STEP_HZ = (0.9, 2.5), (1.7, 3.5), 0.3
_BAND_SWITCH_HZ = 2.0
# The bins of a 65,536-point FFT that lie below 4 Hz.
_BIN_HZ, _BINS = RATE_HZ / 65536, 2048
_BINS_HZ = _BIN_HZ * np.arange(_BINS)
_SPECTRUM = signal.ZoomFFT(WINDOW_SAMPLES, _BINS * _BIN_HZ, _BINS, fs=RATE_HZ)
_PEAK_SHARE, _MOTION_MARGIN = 0.3, 0.1
_RECENT_WINDOWS, _CLOSE_VARIANCE_HZ2, _NARROW_RANGE, _WIDE_RANGE = 4, 0.1, 0.05, 0.1
_REMEMBERED_WINDOWS, _RECOVERY_POWER_RATIO = 5, 2.0


class Tracker:
    def __init__(self, reading: Reading) -> None:
        self._reading = reading
        self._recent_hz: list[float] = []
        self._lasting_power = np.zeros(_BINS)

    def follow(self, wave: Floats, axes: Floats) -> tuple[float, Floats]:
        """The next window's rate in Hz, and its wave in the band that gave that."""
        motion: Floats = np.zeros(_BINS)
        if len(axes) and self._reading.motion_margin:
            motion = _normalised(np.abs(_SPECTRUM(axes)).sum(axis=0))
        if self._reading.recovers:
            self._recover(wave, motion)
        pulse_hz, limited = self._verified_peak(wave, motion)
        self._recent_hz = [*self._recent_hz, pulse_hz][-_RECENT_WINDOWS:]
        return pulse_hz, limited

    def _limited(self, wave: Floats, band_hz: tuple[float, float]) -> Floats:
        return limit_band(wave, *band_hz) if self._reading.band else wave

    def _recover(self, wave: Floats, motion: Floats) -> None:
        """Watch both bands, since a wrong rate also chooses the wrong band."""
        band_hz = LOW_BAND_HZ[0], HIGH_BAND_HZ[1]
        spectrum = np.abs(_SPECTRUM(self._limited(wave, band_hz))) * _within(_BINS_HZ, band_hz)
        power = self._lasting_power
        power += (np.maximum(_normalised(spectrum) - motion, 0) ** 2 - power) / _REMEMBERED_WINDOWS
        if self._recent_hz:
            usual_hz = np.mean(self._recent_hz)
            tracked = power[np.abs(_BINS_HZ - usual_hz) < _WIDE_RANGE * usual_hz].max(initial=0)
            if power.max() > _RECOVERY_POWER_RATIO * tracked:
                self._recent_hz = [float(_BINS_HZ[power.argmax()])]

    def _verified_peak(self, wave: Floats, motion: Floats) -> tuple[float, Floats]:
        """Algorithm 2."""
        recent_hz, reading = self._recent_hz, self._reading
        is_fast = bool(recent_hz) and recent_hz[-1] > _BAND_SWITCH_HZ
        low_hz, high_hz = HIGH_BAND_HZ if is_fast else LOW_BAND_HZ
        limited = self._limited(wave, (low_hz, high_hz))
        peaks_hz = _candidates_hz(limited, motion, (low_hz, high_hz))
        if not recent_hz:
            tallest_hz = np.clip(_BINS_HZ[np.abs(_SPECTRUM(limited)).argmax()], *LOW_BAND_HZ)
            return float(peaks_hz[0] if len(peaks_hz) else tallest_hz), limited
        usual_hz, fallback_hz = float(np.mean(recent_hz)), recent_hz[-1]
        first = True
        while len(peaks_hz):
            is_narrow = peaks_hz.var() < _CLOSE_VARIANCE_HZ2 and not reading.keeps_wide_range
            reach_hz = usual_hz * (_NARROW_RANGE if is_narrow else _WIDE_RANGE)
            accepted_hz = peaks_hz[np.abs(peaks_hz - usual_hz) < reach_hz]
            if len(accepted_hz):
                return float(accepted_hz[0]), limited
            if first:
                # No peak is in range yet: fall back on the edge of the range nearest the tallest.
                fallback_hz, first = usual_hz + np.sign(peaks_hz[0] - usual_hz) * reach_hz, False
            if peaks_hz[0] < usual_hz:
                low_hz += BAND_STEP_HZ
            else:
                high_hz -= BAND_STEP_HZ
            if not (reading.band_readjustment and low_hz < usual_hz < high_hz):
                break
            limited = self._limited(wave, (low_hz, high_hz))
            peaks_hz = _candidates_hz(limited, motion, (low_hz, high_hz))
        return fallback_hz, limited


def _normalised(amplitudes: Floats) -> Floats:
    return amplitudes / (amplitudes.max() or 1.0)


def _within(frequencies_hz: Floats, band_hz: tuple[float, float]) -> np.ndarray:
    return (frequencies_hz >= band_hz[0]) & (frequencies_hz <= band_hz[1])


def _candidates_hz(wave: Floats, motion: Floats, band_hz: tuple[float, float]) -> Floats:
    """Algorithm 1: the tall peaks in the band that stand clear of the motion's, tallest first."""
    spectrum = _normalised(np.abs(_SPECTRUM(wave)))
    peaks = signal.find_peaks(spectrum, height=_PEAK_SHARE)[0]
    peaks = peaks[_within(_BINS_HZ[peaks], band_hz)]
    peaks = peaks[spectrum[peaks] - motion[peaks] > _MOTION_MARGIN]
    return np.asarray(_BINS_HZ[peaks[np.argsort(-spectrum[peaks])]])
