"""The controlled spline of Krak et al. 2020, and their R peaks, as published."""

import numpy as np
from numpy.typing import ArrayLike

from beatwire import spans
from beatwire.arrays import Floats, as_rate, as_series
from beatwire.errors import InputError

_INTERMEDIATE_POINTS = 9


class ControlledSpline:
    """Equation 1: a cubic around each inner sample, joined to the next in value and slope.

    The cubic around sample i starts the share `eta` of the way back to sample i - 1, and so
    the one before it ends the share 1 - eta of the way on. The curve does not pass through the
    samples; it is tangent to the straight lines between them.

    >>> spline = ControlledSpline([0, 1, 2, 3], [0, 1, 4, 9])
    >>> spline([1.0, 1.5]).tolist(), spline.derivative([1.0, 1.5]).tolist()
    ([1.25, 2.5], [2.0, 3.0])
    """

    def __init__(self, times: ArrayLike, values: ArrayLike, eta: float = 0.5) -> None:
        tau, samples = np.asarray(times, dtype=float), np.asarray(values, dtype=float)
        if tau.shape != samples.shape or len(tau) < 3 or (np.diff(tau) <= 0).any():
            raise InputError("the spline needs three or more values, each at a later time")
        if not 0 < eta < 1:
            raise InputError(f"eta is {eta}: give a share between 0 and 1")
        self.knots = eta * tau[:-1] + (1 - eta) * tau[1:]
        self._values = eta * samples[:-1] + (1 - eta) * samples[1:]
        slopes, widths = np.diff(samples) / np.diff(tau), np.diff(self.knots)
        self._chords = np.diff(self._values) / widths
        self._a = (slopes[:-1] + slopes[1:] - 2 * self._chords) / widths**2
        # The paper's A x + B at the middle of the piece. About x = 0 it would lose its digits.
        self._middle = np.diff(slopes) / (2 * widths)

    def __call__(self, times: ArrayLike) -> Floats:
        piece, since, until, bend = self._locate(times)
        return self._values[piece] + self._chords[piece] * since + since * until * bend

    def derivative(self, times: ArrayLike) -> Floats:
        piece, since, until, bend = self._locate(times)
        return self._chords[piece] + (since + until) * bend + since * until * self._a[piece]

    def _locate(self, times: ArrayLike) -> tuple[np.ndarray, Floats, Floats, Floats]:
        at = np.asarray(times, dtype=float)
        piece = np.clip(np.searchsorted(self.knots, at) - 1, 0, len(self.knots) - 2)
        since, until = at - self.knots[piece], at - self.knots[piece + 1]
        return piece, since, until, self._middle[piece] + self._a[piece] * (since + until) / 2


def detect_r_peaks(
    samples: ArrayLike, rate_hz: float, threshold_share: float = 0.2, join_s: float = 0.1
) -> Floats:
    """The highest point of the spline in each group of points with a large squared derivative.

    The paper gives no threshold. Here it is `threshold_share` of the squared derivative's 99.5th
    percentile, and groups less than `join_s` apart are one. As in the paper, the ECG is not
    filtered and R points upward.
    """
    ecg, rate_hz = as_series(samples, "the ECG"), as_rate(rate_hz)
    spline = ControlledSpline(np.arange(len(ecg)) / rate_hz, ecg)
    fine_s = np.arange(
        spline.knots[0], spline.knots[-1], 1 / (rate_hz * (_INTERMEDIATE_POINTS + 1))
    )
    squared = spline.derivative(fine_s) ** 2
    steep = spans.runs(squared > threshold_share * np.percentile(squared, 99.5))
    groups = spans.merge(steep, join_s / (fine_s[1] - fine_s[0])).astype(int)
    heights = spline(fine_s)
    return fine_s[[first + int(np.argmax(heights[first:after])) for first, after in groups]]
