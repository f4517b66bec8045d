"""HEAL-T's filters, each for one window: FastICA, moving average, RLS and Blackman-Harris band."""

import warnings
from functools import cache

import numpy as np
from numba import njit
from scipy import signal
from sklearn.decomposition import FastICA
from sklearn.exceptions import ConvergenceWarning

from beatwire.arrays import Floats
from beatwire.spec.ppg import WINDOW_S

RATE_HZ = 125.0
WINDOW_SAMPLES = round(WINDOW_S * RATE_HZ)
_AVERAGE_SAMPLES = 20
_RLS_ORDER, _RLS_START = 32, 1e-3
_PAPERS_FORGETTING, _WINDOW_FORGETTING = 0.99, 1 - 1 / WINDOW_SAMPLES
_BAND_TAPS = 150
_ICA_ROUNDS = 50
_MOTION_SHARE = 0.9


def unmix(ppg: Floats, acceleration_g: Floats, spares_mixed: bool) -> Floats:
    """The mean PPG, rebuilt without the components that are the accelerometer's."""
    channels = np.vstack((ppg, acceleration_g))
    channels -= channels.mean(axis=1, keepdims=True)
    spread = channels.std(axis=1, keepdims=True)
    channels /= np.where(spread > 0, spread, 1.0)
    if not len(acceleration_g) or np.linalg.matrix_rank(channels) < len(channels):
        return np.asarray(channels[: len(ppg)].mean(axis=0))
    ica = FastICA(whiten="unit-variance", max_iter=_ICA_ROUNDS, random_state=0)
    with warnings.catch_warnings():
        # Components that never settle are nearly Gaussian, and any rotation of them serves.
        warnings.simplefilter("ignore", ConvergenceWarning)
        sources = ica.fit_transform(channels.T)
    in_motion = (ica.mixing_[len(ppg) :] ** 2).sum(axis=0)
    if spares_mixed:
        kept = np.flatnonzero(in_motion <= _MOTION_SHARE * (ica.mixing_**2).sum(axis=0))
    else:
        kept = np.argsort(in_motion)[: len(ppg)]
    return np.asarray(sources[:, kept] @ ica.mixing_[: len(ppg), kept].mean(axis=0))


def moving_average(samples: Floats) -> Floats:
    """Equation 1, centred."""
    return np.convolve(samples, np.full(_AVERAGE_SAMPLES, 1 / _AVERAGE_SAMPLES), mode="same")


def cancel(desired: Floats, axis_g: Floats, settles: bool) -> Floats:
    """What one axis does not explain. With the paper's memory of 0.8 s, 32 weights follow the
    pulse too, and cancel it."""
    errors, weights = _rls(desired, axis_g, _WINDOW_FORGETTING if settles else _PAPERS_FORGETTING)
    return desired - np.convolve(axis_g, weights)[: len(desired)] if settles else errors


@njit(cache=True, fastmath=True)
def _rls(desired: Floats, axis_g: Floats, forgetting: float) -> tuple[Floats, Floats]:
    """A priori errors and last weights, by equations 2 to 4 with the update's sign put right."""
    weights, recent, spread = np.zeros(_RLS_ORDER), np.zeros(_RLS_ORDER), np.zeros(_RLS_ORDER)
    inverse = _RLS_START * np.eye(_RLS_ORDER)
    errors = np.empty(len(desired))
    for n in range(len(desired)):
        for i in range(_RLS_ORDER):
            recent[i] = axis_g[n - i] if n >= i else 0.0
        error, scale = desired[n], forgetting
        for i in range(_RLS_ORDER):
            total = 0.0
            for j in range(_RLS_ORDER):
                total += inverse[i, j] * recent[j]
            spread[i] = total
            scale += total * recent[i]
            error -= weights[i] * recent[i]
        for i in range(_RLS_ORDER):
            gain = spread[i] / scale
            weights[i] += gain * error
            for j in range(_RLS_ORDER):
                inverse[i, j] = (inverse[i, j] - gain * spread[j]) / forgetting
        errors[n] = error
    return errors, weights


def limit_band(samples: Floats, low_hz: float, high_hz: float) -> Floats:
    """Equation 5 (all its terms cosines), centred."""
    return np.convolve(samples, _band_taps(low_hz, high_hz), mode="same")


@cache
def _band_taps(low_hz: float, high_hz: float) -> Floats:
    taps = signal.firwin(
        _BAND_TAPS, (low_hz, high_hz), window="blackmanharris", pass_zero=False, fs=RATE_HZ
    )
    return np.asarray(taps)
