"""Which intervals run from one normal beat to the next, judged by their timing."""

import numpy as np
import pandas as pd

from beatwire.analysis.heartbeat.series import neighbour_median
from beatwire.arrays import Bools, Floats

# All but the first are shares of the neighbours' median interval.
_STEPS_AROUND = 91
_SUDDEN_RANGE, _SUDDEN_STEPS = (0.08, 0.15), 3.5
_PLAINLY_EARLY = 0.2
_LEAST_SPIKE, _SPIKE_STEPS = 0.2, 8.0
_SHORTEST, _LONGEST = -0.35, 0.6


def normal_intervals(rr_s: Floats) -> Floats:
    """NaN in place of the intervals on both sides of an early beat, and of a missed beat's.

    A sinus rhythm quickens over several beats, so an early beat shows as a sudden shortening that
    rebounds. What is sudden follows the heart's own usual step. A fixed limit on deviation would
    cut the deep breaths and the slowing after an arousal from a healthy heart.

    >>> normal_intervals(np.array([0.8] * 6 + [0.7, 0.9] + [0.8] * 6))[4:10]
    array([0.8, 0.8, nan, nan, 0.8, 0.8])
    """
    usual_s = neighbour_median(rr_s)
    deviation = rr_s / usual_s - 1
    step_in, step_out = np.diff(rr_s, prepend=np.nan) / usual_s, np.diff(rr_s, append=np.nan)
    step_out /= usual_s
    around = pd.Series(np.abs(step_in)).rolling(_STEPS_AROUND, min_periods=1, center=True)
    usual_step = around.median().fillna(0).to_numpy()

    # Comparisons are negated so that a step to or from a gap, which is NaN, excuses nothing.
    sudden = np.clip(_SUDDEN_STEPS * usual_step, *_SUDDEN_RANGE)
    rebounds = ~(step_out <= sudden) | (np.maximum(step_in, deviation) < -_PLAINLY_EARLY)
    early = (~(step_in >= -sudden) & (deviation < -sudden / 2) & rebounds) | (deviation < _SHORTEST)
    spike = np.maximum(_SPIKE_STEPS * usual_step, _LEAST_SPIKE)
    late = ((deviation > spike) & ~(step_in < spike) & ~(step_out > -spike)) | (
        deviation > _LONGEST
    )
    return np.where(late, np.nan, without_beats(rr_s, early))


def without_beats(rr_s: Floats, removed: Bools) -> Floats:
    """NaN in place of the interval that ends at each `removed` beat, and of the one after it."""
    return np.where(removed | np.concatenate(([False], removed[:-1])), np.nan, rr_s)
