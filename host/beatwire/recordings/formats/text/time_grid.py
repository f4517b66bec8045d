"""An even time axis for rows whose stamps are rounded, jittered, in bursts, or have holes.

Rows are taken as consecutive samples. A hole is a lasting shift of the stamps against the count of
rows, which jitter never makes. Columns are read in blocks, so memory holds only the result.
"""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import maximum_filter1d, minimum_filter1d

from beatwire.arrays import Floats, Ints
from beatwire.errors import InputError
from beatwire.recordings import limits
from beatwire.recordings.formats.text.columns import Column
from beatwire.recordings.model import Signal
from beatwire.recordings.storage import missing_samples

BLOCK_ROWS = 1 << 20
# Stamps that stray further than this from an even axis are believed, and the values interpolated.
_MOST_STRAY_S = 0.25
_IGNORE_TIME = "or ignore the column with --signal time_s=none --rate HZ"


@dataclass(frozen=True)
class Pace:
    """In the stamps' own unit: the time a row, the usual longest step, and the jitter's range."""

    period: float
    longest_step: float
    jitter: float


@dataclass(frozen=True)
class Grid:
    """The rows from `first_rows[k]` on are the samples from `first_samples[k]` on."""

    rate_hz: float
    start_s: float
    first_rows: Ints
    first_samples: Ints
    rows: int

    @property
    def length(self) -> int:
        return int(self.first_samples[-1] + self.rows - self.first_rows[-1])

    def samples_of(self, first_row: int, count: int) -> Ints:
        rows = np.arange(first_row, first_row + count)
        stretch = np.searchsorted(self.first_rows, rows, side="right") - 1
        return rows + (self.first_samples - self.first_rows)[stretch]


def find_pace(times: Column) -> Pace:
    head = times[:BLOCK_ROWS]
    steps = np.diff(head)
    if len(steps) and np.mean(steps < 0) > 0.5:
        raise InputError(f"its time runs backwards; sort the rows by time, {_IGNORE_TIME}")
    if not np.any(steps > 0):
        raise InputError(f"its time never advances; give it more rows or digits, {_IGNORE_TIME}")
    window = min(max(256, 4 * len(steps) // int(np.count_nonzero(steps))), max(len(steps) // 8, 1))
    longest = float(np.median(_windows(steps, window).max(axis=1)))
    longest = max(longest, float(np.median(steps[steps > 0])))
    usual = np.abs(steps) <= 3 * longest
    mean, median = float(np.mean(steps[usual])), float(np.median(steps))
    if mean <= 0:
        raise InputError(f"its time goes back and forth; sort the rows by time, {_IGNORE_TIME}")
    # Many dropped rows stretch the mean step, and make the stamps wander far from it.
    if median > mean / 2 and _jitter(head, mean, window) > 1.1 * longest:
        mean = float(np.mean(steps[np.abs(steps - median) <= median / 2]))
        return Pace(mean, longest, _jitter(head, mean, min(window, 2)))
    return Pace(mean, longest, _jitter(head, mean, window))


def _windows(values: Floats, size: int) -> Floats:
    return values[: len(values) // size * size].reshape(-1, size)


def _jitter(times: Floats, period: float, window: int) -> float:
    lateness = times - period * np.arange(len(times))
    return float(np.median(np.ptp(_windows(lateness, window), axis=1)))


def fit_grid(times: Column, unit_s: float, pace: Pace, rate_hz: float | None) -> Grid:
    """`rate_hz`, if given, replaces the rate that the stamps suggest."""
    first_time = times[:1][0]
    period = 1 / (rate_hz * unit_s) if rate_hz else pace.period
    limits.check_length(len(times), 1 / (period * unit_s))
    for _ in range(1 if rate_hz else 2):
        first_rows = _find_holes(times, period, pace)
        counts = np.diff(first_rows, append=len(times))
        mean_times, fitted = _fit_stretches(times, first_rows, first_time)
        period = period if rate_hz or not fitted > 0 else fitted
    span = float(times[-1:][0] - first_time)
    limits.check_length(span / period, 1 / (period * unit_s))
    limits.check_filled(len(times), span / period)
    jitter = max(pace.jitter, 1e-4 * period)
    rate_hz = rate_hz or _simplest(1 / (period * unit_s), jitter / 2 / (len(times) * period))
    period = 1 / (rate_hz * unit_s)

    starts = mean_times - period * (counts - 1) / 2
    missing = np.round((starts - starts[0]) / period).astype(np.int64) - first_rows
    first_samples = first_rows + np.maximum.accumulate(missing)
    on_grid = round((first_time + starts[0]) / period) * period
    is_jitter = jitter < 2 * period and abs(on_grid - first_time - starts[0]) <= jitter / 4
    start_s = round((on_grid if is_jitter else first_time) * unit_s, 9) + 0.0
    return Grid(rate_hz, float(start_s), first_rows, first_samples, len(times))


def _simplest(rate_hz: float, tolerance: float) -> float:
    """The rate with the fewest decimals that the stamps cannot tell from `rate_hz`."""
    rounded = (round(rate_hz, decimals) for decimals in range(12))
    return next((r for r in rounded if r and abs(r - rate_hz) <= tolerance * rate_hz), rate_hz)


def _find_holes(times: Column, period: float, pace: Pace) -> Ints:
    """The first row of each stretch without a hole."""
    reach = int(min(max(16, 2 * pace.longest_step / period), BLOCK_ROWS)) | 1
    first_rows = [np.zeros(1, dtype=np.int64)]
    for first in range(0, len(times), BLOCK_ROWS):
        offset = max(first - reach, 0)
        block = times[offset : first + BLOCK_ROWS + reach]
        steps = np.diff(block)
        back = np.flatnonzero(steps < -2 * max(period, pace.jitter))
        if len(back):
            raise InputError(
                f"its time goes back from {block[back[0]]:.12g} to {block[back[0] + 1]:.12g} at "
                f"data row {offset + back[0] + 2}; split the file there, {_IGNORE_TIME}"
            )
        late = np.flatnonzero(steps > 1.25 * period) + 1
        late = late[(late + offset >= first) & (late + offset < first + BLOCK_ROWS)]
        if len(late):
            lateness = block - period * np.arange(len(block))
            before = maximum_filter1d(lateness, reach, mode="nearest", origin=reach // 2)
            after = minimum_filter1d(lateness, reach, mode="nearest", origin=-(reach // 2))
            # Near either end there are too few rows to outvote the jitter.
            near_end = (late + offset < reach) | (late + offset > len(times) - reach)
            least = np.where(near_end, max(0.1 * period, 0.75 * pace.jitter), 0.1 * period)
            first_rows.append(offset + late[after[late] - before[late - 1] > least])
    return np.concatenate(first_rows)


def _fit_stretches(times: Column, first_rows: Ints, first_time: float) -> tuple[Floats, float]:
    """Each stretch's mean time since `first_time`, and the least-squares period they share."""
    counts = np.diff(first_rows, append=len(times)).astype(float)
    sums, moment = np.zeros(len(first_rows)), 0.0
    for first in range(0, len(times), BLOCK_ROWS):
        block = times[first : first + BLOCK_ROWS] - first_time
        rows = np.arange(first, first + len(block))
        stretch = np.searchsorted(first_rows, rows, side="right") - 1
        sums += np.bincount(stretch, block, len(first_rows))
        moment += float((rows - (first_rows + (counts - 1) / 2)[stretch]) @ block)
    spread = float(np.sum(counts * (counts**2 - 1)) / 12)
    return sums / counts, moment / spread if spread else 0.0


def stray_s(times: Column, unit_s: float, grid: Grid) -> float:
    """How far the stamps lie from the grid, leaving aside the worst one in a hundred."""
    worst = 0.0
    for first in range(0, len(times), BLOCK_ROWS):
        stamps_s = times[first : first + BLOCK_ROWS] * unit_s - grid.start_s
        even_s = grid.samples_of(first, len(stamps_s)) / grid.rate_hz
        worst = max(worst, float(np.percentile(np.abs(stamps_s - even_s), 99)))
    return worst


def is_uneven(stray: float, unit_s: float, pace: Pace) -> bool:
    return stray > max(_MOST_STRAY_S, 1.5 * pace.longest_step * unit_s)


def place(values: Column, grid: Grid) -> Signal:
    samples = missing_samples(grid.length)
    for first in range(0, len(values), BLOCK_ROWS):
        block = values[first : first + BLOCK_ROWS]
        samples[grid.samples_of(first, len(block))] = block
    return Signal(samples, grid.rate_hz, grid.start_s)


def interpolate(times_s: Floats, values: Floats) -> Signal:
    """Values at uneven times on an even axis at their usual pace, with NaN in the holes."""
    distinct = np.diff(np.maximum.accumulate(times_s), prepend=-np.inf) > 0
    if np.mean(distinct) < 0.9:
        raise InputError(
            f"its time stamps repeat and keep no steady rate; correct them, {_IGNORE_TIME}"
        )
    times_s, values = times_s[distinct], values[distinct]
    steps = np.diff(times_s)
    rate_hz = _simplest(1 / float(np.percentile(steps, 25)), 1e-3)
    limits.check_length((times_s[-1] - times_s[0]) * rate_hz, rate_hz)
    limits.check_filled(len(times_s), (times_s[-1] - times_s[0]) * rate_hz)
    even_s = times_s[0] + np.arange(int((times_s[-1] - times_s[0]) * rate_hz + 1e-6) + 1) / rate_hz
    samples = np.interp(even_s, times_s, values)
    for hole in np.flatnonzero(steps > 2.5 * np.percentile(steps, 90)):
        first, last = np.searchsorted(even_s, times_s[hole : hole + 2])
        samples[first + 1 : last] = np.nan
    return Signal(samples, rate_hz, float(times_s[0]))
