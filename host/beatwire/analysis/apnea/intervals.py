"""Apneic intervals: stretches in which a waveform's amplitude is below its baseline."""

from dataclasses import dataclass

import numpy as np
import scipy

from beatwire import spans
from beatwire.analysis.apnea.parameters import Parameters
from beatwire.analysis.apnea.waves import GRID_HZ, Wave
from beatwire.arrays import Floats, Ints

# The AASM asks that the reduction hold for 10 s. Filtering blurs half a second at either end.
_SUSTAINED_S = 9.0
# An interval's ends are where the reduction passes this share of its depth.
_EDGE_SHARE = 0.6
_PAUSE_REDUCTION = 0.75


@dataclass(frozen=True)
class Interval:
    """`reduction`, from 0 to 1, is the deepest that held for the length of a scorable event.
    `after_recovery` is whether breathing regained its baseline since the interval before."""

    start_s: float
    end_s: float
    reduction: float
    after_recovery: bool = True


def find_intervals(reduction: Floats, window: int, parameters: Parameters) -> list[Interval]:
    """The intervals of a reduction signal at GRID_HZ, each sample of which spans `window`."""
    shortest = max(1, round(parameters.min_interval_s * GRID_HZ) - window + 1)
    held = max(1, round(_SUSTAINED_S * GRID_HZ) - window + 1)
    sustained = scipy.ndimage.minimum_filter1d(reduction, held)
    runs = _at_least(spans.runs(reduction > parameters.min_reduction), shortest)
    if not len(runs):
        return []
    is_long = runs[:, 1] - runs[:, 0] + window > parameters.max_interval_s * GRID_HZ
    pieces = [_split(reduction, sustained, first, last, shortest) for first, last in runs[is_long]]
    runs = np.vstack([runs[~is_long], *pieces])
    runs = runs[np.argsort(runs[:, 0])]

    depth = np.maximum(_reduce_runs(np.maximum, sustained, runs), parameters.min_reduction)
    runs = _trim(reduction, runs, _EDGE_SHARE * depth)
    kept = runs[:, 1] - runs[:, 0] >= shortest
    runs, depth = runs[kept], depth[kept]
    recovered = np.cumsum(reduction <= 0)
    after_recovery = recovered[runs[:, 0]] > np.append(-1, recovered[runs[:-1, 1] - 1])
    bounds_s = (runs + np.array([-(window // 2), window // 2 - 1])) / GRID_HZ
    starts, ends = np.clip(bounds_s, 0, len(reduction) / GRID_HZ).T
    # One breath between two intervals lies partly in the windows of both.
    ends[:-1] = np.minimum(ends[:-1], starts[1:])
    return list(
        map(Interval, starts.tolist(), ends.tolist(), depth.tolist(), after_recovery.tolist())
    )


def pauses_within(airflow: Wave, apneas_s: Floats) -> Floats:
    """Each apnea without the waning and waxing breaths at its ends, whose effort moves air."""
    reach = np.array([-(airflow.window // 2), airflow.window // 2 - 1])
    paused = np.flatnonzero(airflow.reduction >= _PAUSE_REDUCTION)
    first, last = np.searchsorted(paused, np.round(apneas_s * GRID_HZ) - reach).T
    found = first < last
    runs = np.column_stack((paused[first[found]], paused[last[found] - 1] + 1))
    pauses_s = apneas_s.copy()
    pauses_s[found] = (runs + reach) / GRID_HZ
    return pauses_s


def _at_least(runs: Ints, length: int) -> Ints:
    return runs[runs[:, 1] - runs[:, 0] >= length]


def _reduce_runs(operation: np.ufunc, values: np.ndarray, runs: Ints) -> np.ndarray:
    return operation.reduceat(np.append(values, 0), runs.ravel())[::2]


def _split(reduction: Floats, sustained: Floats, first: int, last: int, shortest: int) -> Ints:
    """The parts of a long interval that are deeper than its mean (the paper's Figures 4 to 6)."""
    part = reduction[first:last]
    # The mean of one long, even apnea lies within its noise, and would cut it to pieces.
    cut = min(part.mean(), _EDGE_SHARE * sustained[first:last].max())
    return first + _at_least(spans.runs(part > cut), shortest)


def _trim(reduction: Floats, runs: Ints, levels: Floats) -> Ints:
    """Each run from its first to its last sample at or above its level."""
    edges = np.concatenate(([0], runs.ravel(), [len(reduction)]))
    level = np.full(len(edges) - 1, np.inf)
    level[1::2] = levels
    deep = np.flatnonzero(reduction >= np.repeat(level, np.diff(edges)))
    first, last = np.searchsorted(deep, runs).T
    return np.column_stack((deep[first], deep[last - 1] + 1))
