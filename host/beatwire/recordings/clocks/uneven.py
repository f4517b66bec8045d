"""Values that were taken at uneven times, on an even axis."""

import numpy as np

from beatwire.arrays import Floats
from beatwire.errors import InputError
from beatwire.recordings import limits
from beatwire.recordings.clocks.grid import Grid, simplest_rate_hz
from beatwire.recordings.model import Signal
from beatwire.recordings.storage import missing_samples

_PIECE_SAMPLES = 1 << 20


def spread(times_s: Floats, grid: Grid, window_s: float) -> Floats:
    """Stamps that come in bursts, replaced by a line through their means in each window."""
    smooth_s = missing_samples(len(times_s))
    for first, last in zip(grid.first_rows, [*grid.first_rows[1:], len(times_s)], strict=True):
        rows = np.arange(first, last)
        count = max(int(len(rows) / max(window_s * grid.rate_hz, 2)), 1)
        window = (rows - first) * count // len(rows)
        sizes = np.bincount(window)
        lateness_s = np.bincount(window, times_s[first:last] - rows / grid.rate_hz) / sizes
        middles = np.bincount(window, rows) / sizes
        smooth_s[first:last] = rows / grid.rate_hz + np.interp(rows, middles, lateness_s)
    smooth_s += times_s[0] - smooth_s[0]
    return smooth_s


def interpolate(times_s: Floats, values: Floats, rate_hz: float | None = None) -> Signal:
    """At their mean pace unless `rate_hz` is given, with NaN in the holes."""
    distinct = np.diff(np.maximum.accumulate(times_s), prepend=-np.inf) > 0
    if np.count_nonzero(distinct) < 2:
        raise InputError("its time never advances; correct it, or give the rate with --rate HZ")
    times_s, values = times_s[distinct], values[distinct]
    steps = np.diff(times_s)
    is_hole = steps > 2.5 * np.percentile(steps, 90)
    rate_hz = rate_hz or simplest_rate_hz(1 / float(np.mean(steps[~is_hole])), 1e-3)
    length = (times_s[-1] - times_s[0]) * rate_hz
    limits.check_length(length, rate_hz)
    limits.check_filled(len(times_s), length)
    samples = missing_samples(int(length + 1e-6) + 1)
    places = (times_s - times_s[0]) * rate_hz
    for first in range(0, len(samples), _PIECE_SAMPLES):
        piece = samples[first : first + _PIECE_SAMPLES]
        piece[:] = np.interp(first + np.arange(len(piece)), places, values)
    for hole in np.flatnonzero(is_hole):
        samples[int(places[hole] + 1e-6) + 1 : int(np.ceil(places[hole + 1] - 1e-6))] = np.nan
    return Signal(samples, rate_hz, float(times_s[0]))
