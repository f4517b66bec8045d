"""Compares a log with the numbered events that a scripted board made."""

from collections import Counter

import numpy as np

from beatwire import spans
from beatwire.arrays import Floats
from beatwire.recordings.model import Recording
from beatwire.virtual.scripted import PULSE_PERIOD_S, beat_numbers, pulse_numbers

# Room for the drift correction, which stretches time by at most a part in a thousand.
_TOLERANCE = 1.1e-3


def audit(log: Recording, made: dict[str, int], beat_period_s: float) -> Counter[str]:
    """Counts of events `made`, `altered`, `doubled`, `lost in a gap` and `lost silently`."""
    assert log.beats is not None
    assert log.pulse is not None
    gaps = spans.merge(log.gaps_of("all"))
    counts: Counter[str] = Counter()
    for numbers, table, total, period_s in (
        (beat_numbers(log.beats), log.beats, made["beats"], beat_period_s),
        (pulse_numbers(log.pulse), log.pulse, made["pulses"], PULSE_PERIOD_S),
    ):
        counts.update(_audit_series(numbers, table["time_s"].to_numpy(), total, period_s, gaps))
    return counts


def _audit_series(
    numbers: Floats, times_s: Floats, total: int, period_s: float, gaps: Floats
) -> dict[str, int]:
    is_real = numbers >= 0
    unreadable = int(np.sum(~is_real))
    numbers, times_s = numbers[is_real], times_s[is_real]
    doubled = len(numbers) - len(np.unique(numbers))
    numbers, times_s = numbers[numbers < total], times_s[numbers < total]
    steps, apart_s = np.diff(numbers), np.diff(times_s)
    covered_s = spans.overlap(gaps, times_s[:-1], times_s[1:])
    is_mistimed = (steps == 1) & (covered_s == 0) & (abs(apart_s / period_s - 1) > _TOLERANCE)
    missing = np.maximum(steps - 1, 0)
    # A gap has to fill the whole stretch, but for the wait for the first event on each side.
    is_declared = (covered_s > 0) & (apart_s - covered_s <= 2 * period_s * (1 + _TOLERANCE))
    at_ends = int(total - 1 - numbers[-1] + numbers[0]) if len(numbers) else total
    before = int(numbers[0]) if len(numbers) and len(gaps) and gaps[0, 0] < times_s[0] else 0
    return {
        "made": total,
        "altered": unreadable + int(np.sum(is_mistimed | (steps < 0) | (apart_s < 0))),
        "doubled": doubled,
        "lost in a gap": int(missing[is_declared].sum()) + before,
        "lost silently": int(missing[~is_declared].sum()) + at_ends - before,
    }
