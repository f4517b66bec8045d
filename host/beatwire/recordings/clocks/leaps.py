"""Leaps of a clock that cost no samples: a logger's stall, a correction, a wrap round."""

import math

import numpy as np

from beatwire.arrays import Floats
from beatwire.errors import InputError
from beatwire.recordings.clocks import timing
from beatwire.recordings.clocks.pace import Pace
from beatwire.recordings.clocks.timing import IGNORE_TIME, Values

_SHORTEST_REACH_ROWS, _LONGEST_REACH_ROWS = 64, 100_000
_CAUGHT_UP = 0.25
_MOST_STEPS_BACK = 0.03


def mend(times: Values, pace: Pace, unit_s: float, is_wall_clock: bool, notes: list[str]) -> Values:
    """`times` with only those leaps left in which rows were lost."""
    rows = _find_leaps(times, pace)
    if not rows:
        return times
    mended = times[:]
    shifts: list[tuple[int, float]] = []
    shift, set_back_s = 0.0, []
    done = 0
    for row in rows:
        leap = mended[row] - mended[row - 1] - pace.period
        if row <= done:
            continue
        if back_at := _row_back_on_time(mended, row, leap, pace):
            ends = mended[row - 1], mended[back_at]
            mended[row - 1 : back_at + 1] = np.linspace(*ends, back_at - row + 2)
            done = back_at
        elif leap < 0:
            if not (wrap := _wrap(-leap, pace)):
                _refuse_a_restart(mended, row, shift, pace, is_wall_clock)
                set_back_s.append(-leap * unit_s)
            shift += wrap or -leap
            shifts.append((row, shift))
    if len(set_back_s) > _MOST_STEPS_BACK * len(mended) + 1:
        raise InputError(f"its time goes back and forth; sort the rows by time, {IGNORE_TIME}")
    for (first, shift), (last, _) in zip(shifts, [*shifts[1:], (len(mended), 0)], strict=False):
        mended[first:last] += shift
    if set_back_s:
        notes.append(
            f"Times the clock stepped back: {len(set_back_s):,}, by up to {max(set_back_s):.3g} s. "
            "The rows were taken to follow each other."
        )
    return mended


def _find_leaps(times: Values, pace: Pace) -> list[int]:
    """The rows that follow a step far outside the usual ones."""
    head = np.diff(times[: timing.BLOCK_ROWS])
    longest = max(3 * float(np.percentile(head[head > 0], 99, method="lower")), 8 * pace.period)
    rows: list[int] = []
    for first in range(0, len(times), timing.BLOCK_ROWS):
        steps = np.diff(times[first : first + timing.BLOCK_ROWS + 1])
        leaps = (steps > longest) | (steps < -2 * max(pace.period, pace.jitter))
        rows += (first + 1 + np.flatnonzero(leaps)).tolist()
    return rows


def _row_back_on_time(times: Floats, row: int, leap: float, pace: Pace) -> int | None:
    """After a stall, the rows that waited come all at once."""
    if leap > 0 and pace.is_loop:
        return None
    reach = max(int(min(3 * abs(leap) / pace.period, _LONGEST_REACH_ROWS)), 1)
    reach = reach if leap > 0 else max(reach, _SHORTEST_REACH_ROWS)
    following = times[row : row + reach]
    lateness = following - times[row - 1] - pace.period * np.arange(1, len(following) + 1)
    remaining = np.maximum(lateness / leap, 0)
    return row + int(np.argmin(remaining)) if remaining.min() < _CAUGHT_UP else None


def _wrap(leap: float, pace: Pace) -> float:
    """The power of two at which a counter of 8 bits or more started again, or zero."""
    power = 2.0 ** round(math.log2(leap))
    return power if power >= 256 and abs(leap - power) <= pace.longest_step / 2 else 0.0


def _refuse_a_restart(
    times: Floats, row: int, shift: float, pace: Pace, is_wall_clock: bool
) -> None:
    """A device that starts again may have been off for any time, and pasted files may be two."""
    before, after = times[row - 1] + shift - times[0], times[row] + shift - times[0]
    if abs(times[row] - times[0]) <= pace.longest_step or (
        not is_wall_clock and after < before / 2
    ):
        raise InputError(
            f"its time goes back from {times[row - 1]:.12g} to {times[row]:.12g} at data row "
            f"{row + 1}; split the file there, {IGNORE_TIME}"
        )
