"""An even time axis for rows whose stamps are rounded, jittered, in bursts, or have holes.

Rows are taken as consecutive samples. A hole is a lasting shift of the stamps against the count of
rows, which jitter never makes. Columns are read in blocks, so memory holds only the result.
"""

from dataclasses import dataclass

import numpy as np

from beatwire.arrays import Floats, Ints
from beatwire.recordings import limits
from beatwire.recordings.clocks import timing
from beatwire.recordings.clocks.pace import Pace
from beatwire.recordings.clocks.timing import Values
from beatwire.recordings.model import Signal
from beatwire.recordings.storage import missing_samples

# Of decimal stamps, and of the Windows clock.
_TICKS_S = (1e-4, 1e-3, 1e-2, 1 / 64, 0.1, 1.0)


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


def fit_grid(
    times: Values, unit_s: float, pace: Pace, rate_hz: float | None, counts_rows: bool
) -> Grid:
    """`rate_hz`, if given, replaces the rate that the stamps suggest."""
    first_time = times[:1][0]
    period = 1 / (rate_hz * unit_s) if rate_hz else pace.period
    limits.check_length(len(times), 1 / (period * unit_s))
    for _ in range(1 if rate_hz else 2):
        first_rows = _find_holes(times, period, pace)
        if not counts_rows:
            first_rows = _without_slips(times, first_rows, unit_s, period)
        counts = np.diff(first_rows, append=len(times))
        mean_times, fitted = _fit_stretches(times, first_rows, first_time)
        period = period if rate_hz or not fitted > 0 else fitted
    span = float(times[-1:][0] - first_time)
    limits.check_length(span / period, 1 / (period * unit_s))
    limits.check_filled(len(times), span / period)
    jitter = max(pace.jitter, 1e-4 * period)
    rate_hz = rate_hz or simplest_rate_hz(1 / (period * unit_s), jitter / 2 / (len(times) * period))
    period = 1 / (rate_hz * unit_s)

    starts = mean_times - period * (counts - 1) / 2
    missing = np.round((starts - starts[0]) / period).astype(np.int64) - first_rows
    first_samples = first_rows + np.maximum.accumulate(missing)
    on_grid = round((first_time + starts[0]) / period) * period
    is_jitter = jitter < 2 * period and abs(on_grid - first_time - starts[0]) <= jitter / 4
    start_s = (
        round((on_grid if is_jitter and on_grid >= min(first_time, 0) else first_time) * unit_s, 9)
        + 0.0
    )
    return Grid(rate_hz, float(start_s), first_rows, first_samples, len(times))


def simplest_rate_hz(rate_hz: float, tolerance: float) -> float:
    """The rate with the fewest decimals that the stamps cannot tell from `rate_hz`."""
    for decimals in range(12):
        rounded = round(rate_hz, decimals)
        # Whole rates are the usual ones, and get the benefit of more doubt.
        if rounded and abs(rounded - rate_hz) <= tolerance * rate_hz / (3 if decimals else 1):
            return rounded
    return rate_hz


def _find_holes(times: Values, period: float, pace: Pace) -> Ints:
    """The first row of each stretch without a hole."""
    reach = int(min(max(16, 2 * pace.longest_step / period), timing.BLOCK_ROWS)) | 1
    first_rows = [np.zeros(1, dtype=np.int64)]
    for first in range(0, len(times), timing.BLOCK_ROWS):
        offset = max(first - reach, 0)
        block = times[offset : first + timing.BLOCK_ROWS + reach]
        late = np.flatnonzero(np.diff(block) > 1.25 * period) + 1
        late = late[(late + offset >= first) & (late + offset < first + timing.BLOCK_ROWS)]
        if len(late):
            from scipy.ndimage import maximum_filter1d, minimum_filter1d, uniform_filter1d

            lateness = block - block[0] - period * np.arange(len(block))
            behind = {"size": reach, "mode": "nearest", "origin": reach // 2}
            ahead = {**behind, "origin": -(reach // 2)}
            before, after = (
                maximum_filter1d(lateness, **behind),
                minimum_filter1d(lateness, **ahead),
            )
            # Near either end there are too few rows to outvote the jitter.
            near_end = (late + offset < reach) | (late + offset > len(times) - reach)
            least = np.where(near_end, max(0.1 * period, 0.75 * pace.jitter), 0.1 * period)
            late = late[after[late] - before[late - 1] > least]
            # Rounded stamps also shift for good, but by a tick, which is less than a row's time.
            before, after = (
                uniform_filter1d(lateness, **behind),
                uniform_filter1d(lateness, **ahead),
            )
            first_rows.append(offset + late[after[late] - before[late - 1] > 0.7 * period])
    return np.concatenate(first_rows)


def _without_slips(times: Values, first_rows: Ints, unit_s: float, period: float) -> Ints:
    """A sampler a little slower than its clock's tick skips a tick at a steady beat, as one of
    976.56 Hz does in milliseconds. Lost rows come at random."""
    tick = next((s / unit_s for s in _TICKS_S if 0.98 < period * unit_s / s < 1.4), None)
    if tick is None or len(first_rows) < 5:
        return first_rows
    stamps = times[:]
    is_slip = np.append(False, stamps[first_rows[1:]] - stamps[first_rows[1:] - 1] < 2.2 * tick)
    spacing = np.diff(first_rows[is_slip])
    usual = np.median(spacing) if len(spacing) > 2 else np.nan
    is_steady = len(spacing) > 2 and np.mean(np.abs(spacing - usual) <= 0.25 * usual + 1) > 0.75
    return first_rows[~is_slip] if is_steady else first_rows


def _fit_stretches(times: Values, first_rows: Ints, first_time: float) -> tuple[Floats, float]:
    """Each stretch's mean time since `first_time`, and the least-squares period they share."""
    counts = np.diff(first_rows, append=len(times)).astype(float)
    sums, moment = np.zeros(len(first_rows)), 0.0
    for first in range(0, len(times), timing.BLOCK_ROWS):
        block = times[first : first + timing.BLOCK_ROWS] - first_time
        rows = np.arange(first, first + len(block))
        stretch = np.searchsorted(first_rows, rows, side="right") - 1
        sums += np.bincount(stretch, block, len(first_rows))
        moment += float((rows - (first_rows + (counts - 1) / 2)[stretch]) @ block)
    spread = float(np.sum(counts * (counts**2 - 1)) / 12)
    return sums / counts, moment / spread if spread else 0.0


def stray_s(times: Values, unit_s: float, grid: Grid) -> float:
    """How far the stamps lie from the grid, leaving aside the worst one in a hundred."""
    worst = 0.0
    for first in range(0, len(times), timing.BLOCK_ROWS):
        stamps_s = times[first : first + timing.BLOCK_ROWS] * unit_s - grid.start_s
        even_s = grid.samples_of(first, len(stamps_s)) / grid.rate_hz
        worst = max(worst, float(np.percentile(np.abs(stamps_s - even_s), 99)))
    return worst


def place(values: Values, grid: Grid) -> Signal:
    samples = missing_samples(grid.length)
    for first in range(0, len(values), timing.BLOCK_ROWS):
        block = values[first : first + timing.BLOCK_ROWS]
        samples[grid.samples_of(first, len(block))] = block
    return Signal(samples, grid.rate_hz, grid.start_s)
