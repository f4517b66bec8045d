"""How fast and how steadily time stamps advance."""

from dataclasses import dataclass

import numpy as np

from beatwire.arrays import Floats
from beatwire.errors import InputError
from beatwire.recordings.clocks import timing
from beatwire.recordings.clocks.timing import IGNORE_TIME, Values

_FEWEST_LOOPS = 30


@dataclass(frozen=True)
class Pace:
    """In the stamps' own unit: the time a row, the usual longest step, and the jitter's range.

    `is_loop` says that the sampler itself was uneven, and the stamps are right.
    """

    period: float
    longest_step: float
    jitter: float
    is_loop: bool = False


def find_pace(times: Values) -> Pace:
    head = times[: timing.BLOCK_ROWS]
    steps = np.diff(head)
    if len(steps) and np.mean(steps < 0) > 0.5:
        raise InputError(f"its time runs backwards; sort the rows by time, {IGNORE_TIME}")
    if not np.any(steps > 0):
        raise InputError(f"its time never advances; give it more rows or digits, {IGNORE_TIME}")
    window = min(max(256, 4 * len(steps) // int(np.count_nonzero(steps))), max(len(steps) // 8, 1))
    longest = float(np.median(_windows(steps, window).max(axis=1)))
    longest = max(longest, float(np.median(steps[steps > 0])))
    usual = steps[np.abs(steps) <= 3 * longest]
    mean, median = float(np.mean(usual)), float(np.median(steps))
    if mean <= 0:
        raise InputError(f"its time goes back and forth; sort the rows by time, {IGNORE_TIME}")
    if _is_loop(usual, median):
        return Pace(mean, longest, _jitter(head, mean, min(window, 2)), is_loop=True)
    # Many dropped rows stretch the mean step, and make the stamps wander far from it.
    is_bursty = np.mean(steps < 0.3 * median) > 0.2
    if median > mean / 2 and not is_bursty and _jitter(head, mean, window) > 1.1 * longest:
        mean = float(np.mean(steps[np.abs(steps - median) <= median / 2]))
        return Pace(mean, longest, _jitter(head, mean, min(window, 2)))
    return Pace(mean, longest, _jitter(head, mean, window))


def _is_loop(steps: Floats, median: float) -> bool:
    """Lost rows leave steps that are whole periods, and a late stamp makes the next step short.
    A loop's steps are of any length, and a long one is never made up for."""
    if len(steps) < _FEWEST_LOOPS or median <= 0 or np.mean(steps < 0.3 * median) > 0.05:
        return False
    if np.mean(np.abs(steps / median - np.round(steps / median)) > 0.12) < 0.15:
        return False
    single = steps[steps < 1.55 * median]
    swings = np.clip(single, *np.percentile(single, (2, 98)))
    swings -= swings.mean()
    # Rounded stamps make up for a step only several rows later, so steps are summed first.
    sums = _windows(swings, min(len(swings) // 10, 50))
    return bool(np.var(sums.sum(axis=1)) > 0.4 * sums.shape[1] * np.var(swings))


def _windows(values: Floats, size: int) -> Floats:
    return values[: len(values) // size * size].reshape(-1, size)


def _jitter(times: Floats, period: float, window: int) -> float:
    lateness = times - period * np.arange(len(times))
    return float(np.median(np.ptp(_windows(lateness, window), axis=1)))
