"""Signs, in the minutes around a window, that a swing of the heart rate comes from breathing.

Healthy hearts pass the paper's threshold for much of the day, with swings that do not repeat and
leave the faster rhythms alone. When breathing stops and starts, those stop and start with it.
"""

import numpy as np

from beatwire.analysis.periodic_breathing.filters import Spectrum, moving_mean, repetition
from beatwire.arrays import Bools, Floats, Ints

SIGNS = ("prominence", "harmonics", "repetition", "ripple_depth", "ripple_waxing", "wave_waxing")
# A logistic regression on Apnea-ECG's minutes; `beatwire bench periodic` fits and prints it.
WEIGHTS = (2.1, 0.9, 8.0, 4.5, 0.55, 0.5)
INTERCEPT = -10.0

_DRIFT_HZ = (0.002, 0.007)
_CYCLE_HZ = (0.01, 0.045)
_HARMONICS_HZ = (0.04, 0.07)
_CYCLE_WITH_HARMONICS_HZ = (0.01, 0.07)
_PRESSURE_WAVES_HZ = (0.07, 0.14)
BREATHS_HZ = (0.15, 0.5)
_AVERAGE_S = 120.0
# Swings under a millisecond are the beat clock's rounding.
_FLOOR_S = 1e-3
_LOG_RATIO_RANGE = (-2.0, 4.0)


def measure_signs(rr_s: Floats, bridged: Bools, rate_hz: float, centres: Ints) -> Floats:
    """A row of `SIGNS` for the two minutes around each of the samples `centres`.

    prominence: log power of the cycle over that of the blood pressure waves.
    harmonics: log power of the cycle's overtones over its own, high when each swing is abrupt.
    repetition: how closely the series matches itself one cycle later, up to 1.
    ripple_depth: how much the breath-by-breath ripple waxes and wanes, as a share of its size.
    ripple_waxing, wave_waxing: log power of the size of that ripple, and of the blood pressure
    waves, at the cycle's pace over its slow drift.
    """

    def mean(values: Floats) -> Floats:
        return np.maximum(moving_mean(values, round(_AVERAGE_S * rate_hz))[centres], 0)

    def log_ratio(upper: Floats, lower: Floats) -> Floats:
        ratio = (mean(upper**2) + _FLOOR_S**2) / (mean(lower**2) + _FLOOR_S**2)
        return np.clip(np.log(ratio), *_LOG_RATIO_RANGE)

    def size(rhythm: Floats) -> Floats:
        # A bridge is smooth, so ectopy that comes and goes would pass for breathing that does.
        return np.interp(np.arange(len(rhythm)), measured, np.abs(rhythm[measured]))

    measured, rr = np.flatnonzero(~bridged), Spectrum(rr_s, rate_hz)
    cycle, waves = rr.band(_CYCLE_WITH_HARMONICS_HZ), rr.band(_PRESSURE_WAVES_HZ, 4)
    ripple_size = size(rr.band(BREATHS_HZ, 4))
    ripple, wave = Spectrum(ripple_size, rate_hz), Spectrum(size(waves), rate_hz)
    waxing = ripple.band(_CYCLE_HZ)
    return np.column_stack(
        (
            log_ratio(cycle, waves),
            -log_ratio(rr.band(_CYCLE_HZ), rr.band(_HARMONICS_HZ, 4)),
            repetition(cycle, rate_hz, centres, _FLOOR_S),
            np.sqrt(mean(waxing**2)) / (mean(ripple_size) + _FLOOR_S),
            log_ratio(waxing, ripple.band(_DRIFT_HZ)),
            log_ratio(wave.band(_CYCLE_HZ), wave.band(_DRIFT_HZ)),
        )
    )


def average_around(signs: Floats, judged: Bools, windows: int) -> Floats:
    """The mean of the judged rows among the `windows` around each judged row, and NaN elsewhere."""
    weighted = np.where(judged[:, None], np.column_stack((signs, judged)), 0)
    means = moving_mean(np.pad(weighted, ((windows, windows), (0, 0))), windows)[windows:-windows]
    return np.asarray(means[:, :-1] / np.where(judged[:, None], means[:, -1:], np.nan))
