"""HEAL-T as published, in float64: the yardstick for the board's tracker, not a part of it."""

from dataclasses import dataclass
from fractions import Fraction

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import interpolate, signal

from beatwire.arrays import Floats
from beatwire.errors import InputError
from beatwire.papers.healt.filters import RATE_HZ, cancel, limit_band, moving_average, unmix
from beatwire.recordings.align import HIGHEST_RATE_HZ, LOWEST_RATE_HZ
from beatwire.reference.pulse.front_end import as_channels
from beatwire.spec.ppg import STEP_S, WINDOW_S

_WINDOW, _STEP = round(WINDOW_S * RATE_HZ), round(STEP_S * RATE_HZ)
_LOW_BAND_HZ, _HIGH_BAND_HZ, _BAND_SWITCH_HZ, _BAND_STEP_HZ = (0.9, 2.5), (1.7, 3.5), 2.0, 0.3
# The bins of a 65,536-point FFT that lie below 4 Hz.
_BIN_HZ, _BINS = RATE_HZ / 65536, 2048
_SPECTRUM = signal.ZoomFFT(_WINDOW, _BINS * _BIN_HZ, _BINS, fs=RATE_HZ)
_PEAK_SHARE, _MOTION_MARGIN, _NOTCH_SHARE = 0.3, 0.1, 0.5
_RECENT_WINDOWS, _CLOSE_VARIANCE_HZ2, _NARROW_RANGE, _WIDE_RANGE = 4, 0.1, 0.05, 0.1
_SPLINE_STIFFNESS_S3 = 10.0
_SPLINE_LEAST_POINTS = 5


@dataclass(frozen=True)
class HealT:
    """`pulse` has `time_s` (the end of the 8 s window) and `bpm`. `intervals` has `time_s` (the
    end of the interval), `ibi_s`, and `smoothed_ibi_s`, which is the paper's IIBI."""

    pulse: pd.DataFrame
    intervals: pd.DataFrame


def heal_t(
    ppg: ArrayLike, rate_hz: float, acceleration_g: ArrayLike | None = None, *, rls: bool = True
) -> HealT:
    """Pulse rates and inter-beat intervals by HEAL-T (Mayor Torres et al. 2016).

    `ppg` has one to three channels and `acceleration_g` up to three axes, one a row, with no sample
    missing. They are resampled to the paper's 125 Hz. Equation 2's sign and equation 5's sine are
    corrected; docs/methods/pulse.md lists the choices made where the paper is silent.
    `rls=False` leaves out the RLS stage, as the authors' released code does.

    >>> time_s = np.arange(0, 12, 1 / 125)
    >>> heal_t(np.sin(2 * np.pi * 1.5 * time_s), 125.0).pulse["bpm"].round().tolist()
    [90.0, 90.0, 90.0]
    """
    light, motion = _at_the_papers_rate(*as_channels(ppg, acceleration_g), rate_hz)
    rates_hz: list[float] = []
    notches_s = []
    for start in range(0, light.shape[1] - _WINDOW + 1, _STEP):
        axes = motion[:, start : start + _WINDOW]
        axes = axes - axes.mean(axis=1, keepdims=True)
        wave = moving_average(unmix(light[:, start : start + _WINDOW], axes))
        for axis in axes if rls else ():
            wave = cancel(wave, axis)
        pulse_hz, wave = _verified_peak(wave, axes, rates_hz[-_RECENT_WINDOWS:])
        rates_hz.append(pulse_hz)
        notches_s.append((start + _notches(wave, pulse_hz)) / RATE_HZ)
    ends_s = WINDOW_S + STEP_S * np.arange(len(rates_hz), dtype=float)
    pulse = pd.DataFrame({"time_s": ends_s, "bpm": 60 * np.array(rates_hz)})
    return HealT(pulse, _intervals(notches_s))


def _at_the_papers_rate(light: Floats, motion: Floats, rate_hz: float) -> tuple[Floats, Floats]:
    if not LOWEST_RATE_HZ <= rate_hz <= HIGHEST_RATE_HZ:
        raise InputError(
            f"PPG at {rate_hz:g} Hz: resample it to {LOWEST_RATE_HZ:g} to {HIGHEST_RATE_HZ:g} Hz"
        )
    channels = np.vstack((light, motion))
    if not np.isfinite(channels).all():
        raise InputError("HEAL-T takes no missing samples: give it the parts between the gaps")
    if channels.size:
        ratio = Fraction(RATE_HZ / rate_hz).limit_denominator(1000).as_integer_ratio()
        channels = signal.resample_poly(channels, *ratio, axis=1, padtype="mean")
    return channels[: len(light)], channels[len(light) :]


def _normalised(amplitudes: Floats) -> Floats:
    return amplitudes / (amplitudes.max() or 1.0)


def _candidates_hz(wave: Floats, motion: Floats, low_hz: float, high_hz: float) -> Floats:
    """Algorithm 1: the tall peaks in the band that stand clear of the motion's, tallest first."""
    spectrum = _normalised(np.abs(_SPECTRUM(wave)))
    peaks = signal.find_peaks(spectrum, height=_PEAK_SHARE)[0]
    peaks = peaks[(peaks * _BIN_HZ >= low_hz) & (peaks * _BIN_HZ <= high_hz)]
    peaks = peaks[spectrum[peaks] - motion[peaks] > _MOTION_MARGIN]
    return np.asarray(peaks[np.argsort(-spectrum[peaks])] * _BIN_HZ)


def _verified_peak(wave: Floats, axes: Floats, recent_hz: list[float]) -> tuple[float, Floats]:
    """Algorithm 2: the window's rate, and the wave in the band that gave it."""
    motion = _normalised(np.abs(_SPECTRUM(axes)).sum(axis=0)) if len(axes) else np.zeros(_BINS)
    is_fast = bool(recent_hz) and recent_hz[-1] > _BAND_SWITCH_HZ
    low_hz, high_hz = _HIGH_BAND_HZ if is_fast else _LOW_BAND_HZ
    limited = limit_band(wave, low_hz, high_hz)
    peaks_hz = _candidates_hz(limited, motion, low_hz, high_hz)
    if not recent_hz:
        tallest_hz = _BIN_HZ * np.argmax(np.abs(_SPECTRUM(limited)))
        return float(peaks_hz[0] if len(peaks_hz) else np.clip(tallest_hz, *_LOW_BAND_HZ)), limited
    usual_hz, fallback_hz = float(np.mean(recent_hz)), recent_hz[-1]
    first = True
    while len(peaks_hz):
        reach_hz = usual_hz * (
            _NARROW_RANGE if peaks_hz.var() < _CLOSE_VARIANCE_HZ2 else _WIDE_RANGE
        )
        accepted_hz = peaks_hz[np.abs(peaks_hz - usual_hz) < reach_hz]
        if len(accepted_hz):
            return float(accepted_hz[0]), limited
        if first:
            # No peak is in range yet: fall back on the edge of the range nearest the tallest.
            fallback_hz, first = usual_hz + np.sign(peaks_hz[0] - usual_hz) * reach_hz, False
        if peaks_hz[0] < usual_hz:
            low_hz += _BAND_STEP_HZ
        else:
            high_hz -= _BAND_STEP_HZ
        if not low_hz < usual_hz < high_hz:
            break
        limited = limit_band(wave, low_hz, high_hz)
        peaks_hz = _candidates_hz(limited, motion, low_hz, high_hz)
    return fallback_hz, limited


def _notches(wave: Floats, pulse_hz: float) -> Floats:
    """The deep troughs of the tracked peak's part of the spectrum, as sample numbers."""
    length = 4 * len(wave)
    is_near = np.abs(np.fft.rfftfreq(length, 1 / RATE_HZ) - pulse_hz) <= _BAND_STEP_HZ
    depth = -np.fft.irfft(np.fft.rfft(wave, length) * is_near)[: len(wave)]
    return np.asarray(signal.find_peaks(depth, height=_NOTCH_SHARE * depth.max())[0])


def _intervals(notches_s: list[Floats]) -> pd.DataFrame:
    """Intervals that several windows end at the same notch are averaged, and then smoothed."""
    ends_s = np.concatenate([np.zeros(0), *(times_s[1:] for times_s in notches_s)])
    lengths_s = np.concatenate([np.zeros(0), *map(np.diff, notches_s)])
    table = pd.DataFrame({"time_s": ends_s, "ibi_s": lengths_s}).sort_values("time_s")
    # An interval that spans a notch too shallow to count is no beat's.
    usual_s = np.concatenate(
        [np.zeros(0), *(np.full(len(s[1:]), np.diff(s).min(initial=np.inf)) for s in notches_s)]
    )
    table = table[table["ibi_s"] < 1.5 * usual_s[table.index]]
    notch = (table["time_s"].diff() > 0.5 / _HIGH_BAND_HZ[1]).cumsum()
    table = table.groupby(notch).mean().reset_index(drop=True)
    table["smoothed_ibi_s"] = table["ibi_s"]
    if len(table) >= _SPLINE_LEAST_POINTS:
        times_s = table["time_s"].to_numpy()
        spline = interpolate.make_smoothing_spline(
            times_s, table["ibi_s"], lam=_SPLINE_STIFFNESS_S3
        )
        table["smoothed_ibi_s"] = spline(times_s)
    return table
