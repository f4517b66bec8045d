"""Zero-phase filters for slow series. They run on every ECG, and SciPy's take long to import."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from beatwire.arrays import Floats, Ints

_PAD_S = 240
# A length with small factors keeps the transform quick.
_BLOCK = 1024
_CYCLE_LENGTHS_S = range(24, 126, 2)
_REPETITION_S = 120


class Spectrum:
    """A series that is transformed once. Its filters are Butterworth's, run both ways."""

    def __init__(self, values: Floats, rate_hz: float) -> None:
        pad = round(_PAD_S * rate_hz)
        self._rate_hz, self._kept = rate_hz, slice(pad, pad + len(values))
        padded = np.pad(values, (pad, pad + -(len(values) + 2 * pad) % _BLOCK), mode="reflect")
        self._terms = np.fft.rfft(padded)
        self._warped = np.tan(np.pi * np.fft.rfftfreq(len(padded)).clip(1e-12, 0.5 - 1e-9))

    def band(self, edges_hz: tuple[float, float], order: int = 2) -> Floats:
        low, high = np.tan(np.pi * np.array(edges_hz) / self._rate_hz)
        return self._filter((self._warped**2 - low * high) / (self._warped * (high - low)), order)

    def below(self, edge_hz: float, order: int) -> Floats:
        return self._filter(self._warped / np.tan(np.pi * edge_hz / self._rate_hz), order)

    def _filter(self, detuning: Floats, order: int) -> Floats:
        return np.fft.irfft(self._terms / (1 + (detuning * detuning) ** order))[self._kept]


def moving_mean(values: Floats, width: int) -> Floats:
    """The mean of `width` rows around each row, with the series mirrored at its ends."""
    padding = [(width // 2 + 1, (width - 1) // 2)] + [(0, 0)] * (values.ndim - 1)
    totals = np.cumsum(np.pad(values, padding, mode="symmetric"), axis=0)
    return (totals[width:] - totals[:-width]) / width


def moving_windows(values: Floats, before: int, after: int) -> Floats:
    """A view with a row for each sample, of those around it. The ends are held."""
    return sliding_window_view(np.pad(values, (before, after), mode="edge"), before + after + 1)


def repetition(cycle: Floats, rate_hz: float, centres: Ints, floor: float) -> Floats:
    """How closely two minutes around each of the samples `centres` match themselves one cycle
    later, from 0 to 1. A swing much smaller than `floor` matches nothing."""
    step_s = _CYCLE_LENGTHS_S.step
    stride, width = round(step_s * rate_hz), _REPETITION_S // step_s
    margin = _CYCLE_LENGTHS_S.stop // step_s + width
    values, places = np.pad(cycle[::stride], margin), centres // stride + margin
    power = moving_mean(values**2, width) + floor**2 / 10
    best = np.zeros(len(centres))
    for cycle_s in _CYCLE_LENGTHS_S:
        lag = cycle_s // step_s
        early = places - lag // 2
        shared = moving_mean(values[:-lag] * values[lag:], width)[early]
        best = np.maximum(best, 2 * shared / (power[early] + power[early + lag]))
    return best


def logistic(log_odds: Floats) -> Floats:
    return 0.5 + 0.5 * np.tanh(log_odds / 2)
