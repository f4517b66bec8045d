"""The oscillation of one series through time: window by window, and as continuous signals."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from beatwire.analysis.heartbeat.series import JUDGED, Heartbeat, resample
from beatwire.analysis.periodic_breathing import evidence
from beatwire.analysis.periodic_breathing.filters import Spectrum, logistic
from beatwire.analysis.periodic_breathing.parameters import Parameters
from beatwire.analysis.periodic_breathing.pencil import fit_oscillation
from beatwire.arrays import Bools, Floats

STEP_S = 2.0
SPLINE_RATE_HZ = 2.0
_DECIMATION = round(STEP_S * SPLINE_RATE_HZ)
_LOW_PASS_HZ = 0.1
_MOST_BRIDGED = 0.3
_CONTEXT_S = 480.0


@dataclass(frozen=True)
class Track:
    """`windows` has `start_s, end_s, index, frequency_hz, purity, status`, and for HRV also the
    evidence and its signs. `curves` has a row every 2 s with `time_s`, the low-passed `value`, and
    the windows' numbers interpolated between their middles. What cannot be judged is NaN."""

    windows: pd.DataFrame
    curves: pd.DataFrame


def track_oscillation(
    heartbeat: Heartbeat, series: str, values: Floats, parameters: Parameters
) -> Track:
    """Resample the beats' `values`, low-pass them, and fit each window by the matrix pencil."""
    length = round(parameters.window_s / STEP_S)
    hop = max(1, round(length * (1 - parameters.overlap)))
    first_s = STEP_S * np.floor(heartbeat.times_s[0] / STEP_S)
    steps = max(length, int((heartbeat.times_s[-1] - first_s) / STEP_S) + 1)
    grid_s = first_s + np.arange(steps * _DECIMATION) / SPLINE_RATE_HZ
    firsts = np.arange(0, steps - length + 1, hop)
    starts_s, ends_s = first_s + STEP_S * firsts, first_s + STEP_S * (firsts + length)
    status = heartbeat.status(starts_s, ends_s, np.isnan(values), _MOST_BRIDGED)
    judged = status == JUDGED

    even = resample(heartbeat.times_s, values, grid_s) if judged.any() else np.zeros(len(grid_s))
    slow = low_pass(even)
    rows = np.where(judged[:, None], sliding_window_view(slow, length)[::hop], np.nan)
    fit = fit_oscillation(rows, 1 / STEP_S)
    measures = {
        "index": fit.amplitude if series == "hrv" else fit.amplitude / np.abs(fit.level),
        "frequency_hz": fit.frequency_hz,
        "purity": fit.purity,
    }
    if series == "hrv":
        signs = np.full((len(judged), len(evidence.SIGNS)), np.nan)
        if judged.any():
            bridged = np.interp(grid_s, heartbeat.times_s, np.isnan(values), 1, 1) > 0
            centres = (firsts + length // 2) * _DECIMATION
            signs = evidence.measure_signs(even, bridged, SPLINE_RATE_HZ, centres)
            signs = evidence.average_around(signs, judged, round(_CONTEXT_S / STEP_S / hop) | 1)
        measures["evidence"] = logistic(signs @ evidence.WEIGHTS + evidence.INTERCEPT)
        measures |= dict(zip(evidence.SIGNS, signs.T, strict=True))

    place = (np.arange(steps) - length / 2) / hop
    curves = {name: _interpolate(column, place) for name, column in measures.items()}
    value = np.where(_covered(firsts[judged], length, steps), slow, np.nan)
    return Track(
        pd.DataFrame({"start_s": starts_s, "end_s": ends_s, **measures, "status": status}),
        pd.DataFrame({"time_s": grid_s[::_DECIMATION], "value": value, **curves}),
    )


def low_pass(even: Floats) -> Floats:
    """A series at SPLINE_RATE_HZ without its breaths, and with a sample every STEP_S."""
    return Spectrum(even, SPLINE_RATE_HZ).below(_LOW_PASS_HZ, 4)[::_DECIMATION]


def _interpolate(column: Floats, place: Floats) -> Floats:
    """`place` counts windows. A value holds for half a hop towards a window that has none."""
    padded = np.concatenate(([np.nan], column, [np.nan]))
    place = np.clip(place + 1, 0, len(padded) - 1)
    between = np.interp(place, np.arange(len(padded)), padded)
    return np.where(np.isnan(between), padded[np.floor(place + 0.5).astype(int)], between)


def _covered(firsts: np.ndarray, length: int, steps: int) -> Bools:
    changes = np.zeros(steps + 1, dtype=int)
    changes[firsts] += 1
    changes[firsts + length] -= 1
    return np.asarray(np.cumsum(changes[:-1]) > 0)
