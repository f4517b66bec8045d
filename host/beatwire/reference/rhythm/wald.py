"""Wald's sequential tests on RR, in the form of Krak et al. 2020, section 4.

Each test sums its observations until the sum leaves the band from C to D, and then starts again.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from numba import njit

from beatwire.arrays import Bools, Floats, Ints
from beatwire.reference.rhythm.evidence import AGAINST, FOR, Intervals, inside_episode
from beatwire.reference.rhythm.irregularity import recent_means
from beatwire.spec import rhythm as spec
from beatwire.spec.events import TICKS_PER_S

_TICKS_PER_MS = TICKS_PER_S / 1000


@dataclass(frozen=True)
class WaldOutcome:
    """`decisions` holds, at the interval that ended a test, how many intervals it took: positive
    for the alternative, negative for the null. `episodes` are rows of start and end ticks."""

    decisions: Ints
    episodes: Floats


def wald_tests(intervals: Intervals, settings: Mapping[str, float]) -> dict[str, WaldOutcome]:
    """The mean test as `rate_shift` and the variance test as `variance_shift`.

    Departures from the paper: the mean test's alternative lies on the side of the recent rate
    unless it is given; the variance test's observation is the deviation from the mean, and from
    the recent mean when none is given; a baseline that is not given is learnt block by block.
    """
    rr, recent = intervals.rr, recent_means(intervals.rr)
    mean = float(round(settings["mean_ms"] * _TICKS_PER_MS))
    shifted_mean = float(round(settings["shifted_mean_ms"] * _TICKS_PER_MS))
    variance = float(settings["sd_ms"] * _TICKS_PER_MS) ** 2
    alpha, beta = settings["alpha"], settings["beta"]
    design = (
        math.log(beta / (1 - alpha)),
        math.log((1 - beta) / alpha),
        shifted_mean,
        settings["shift_percent"] / 100,
        float(settings["sd_ratio"]),
    )
    # Nothing is tested until every baseline that has to be learnt has had a block.
    first = 0 if mean and variance else spec.BLOCK_BEATS
    common = (recent, intervals.is_last, design, first, _LEARNING)
    # A deviation from the recent mean holds that mean's own error too.
    spread = variance if mean else variance * (1 + 1 / spec.RECENT_BEATS)
    *on_variance, learnt = _run(False, (rr - (mean or recent)) ** 2, spread, rr, *common)
    *on_mean, _ = _run(True, rr, mean, np.full_like(rr, variance) if variance else learnt, *common)
    return {
        "rate_shift": _outcome(intervals, *on_mean),
        "variance_shift": _outcome(intervals, *on_variance),
    }


def _outcome(intervals: Intervals, decisions: Ints, bounds: Ints, relearnt: Bools) -> WaldOutcome:
    until = np.where(relearnt, intervals.end, intervals.until)
    cut = replace(intervals, until=until, is_last=intervals.is_last | relearnt)
    return WaldOutcome(decisions, cut.episodes(inside_episode(bounds)))


# Passed as an argument, since Numba's cache would not notice a change in another module.
_LEARNING = (
    spec.BLOCK_BEATS,
    spec.BASELINE_BLOCKS,
    spec.NEW_BASELINE_BLOCKS,
    spec.MIN_LEARNT_SD_TICKS**2,
    spec.SHIFT_BEATS,
)


@njit(cache=True)
def _run(
    tests_mean: bool,
    observations: Floats,
    given: float,
    variances: Floats,
    recent: Floats,
    is_last: Bools,
    design: tuple[float, float, float, float, float],
    first: int,
    learning: tuple[int, int, int, int, int],
) -> tuple[Ints, Ints, Bools, Floats]:
    """One test over the series: its decisions, the bounds that their sum met, where it took a
    new baseline, and the baseline at each interval. Only the mean test reads `variances`."""
    log_accept, log_reject, shifted_mean, shift, sd_ratio = design
    block, memory, longest_hold, least_variance, top = learning
    decisions = np.zeros(len(observations), dtype=np.int64)
    bounds = np.zeros_like(decisions)
    relearnt = np.zeros(len(observations), dtype=np.bool_)
    baselines = np.empty_like(observations)
    baseline, total, line, side = given, 0.0, 0.0, 1
    count = level = blocks = held = 0
    is_open = has_decided = False
    for index, observation in enumerate(observations):
        baselines[index] = baseline
        if index < first:
            bounds[index] = AGAINST
        else:
            if count == 0:
                total = line = 0.0
                side = 1 if (shifted_mean or recent[index]) >= math.floor(baseline + 0.5) else -1
            if tests_mean:
                mean_0 = math.floor(baseline + 0.5)
                distance = abs(shifted_mean - mean_0) if shifted_mean else shift * mean_0
                mean_1 = mean_0 + side * max(1, math.floor(distance + 0.5))
                scale = variances[index] / abs(mean_1 - mean_0)
                # The paper has the longer mean as the alternative; a shorter one is its mirror.
                total += side * observation
                line += side * (mean_1 + mean_0) / 2
            else:
                variance_1 = baseline * sd_ratio**2
                scale = 2 * baseline * variance_1 / (variance_1 - baseline)
                total += observation
                line += scale * math.log(sd_ratio)
            count += 1
            if not scale * log_accept + line < total < scale * log_reject + line:
                decisions[index] = count if total > line else -count
                level = min(top, max(0, level + min(top // 2, max(-top // 2, decisions[index]))))
                count, has_decided = 0, True
                if level == 0 or level == top:
                    is_open = level == top
                    bounds[index] = FOR if is_open else AGAINST

        if not given and (index + 1) % block == 0:
            held = held + 1 if is_open else 0
            if held >= longest_hold:
                relearnt[index], is_open = True, False
                bounds[index] = FOR if level == top else AGAINST
                level = count = blocks = held = 0
            if level == 0:
                value = observations[index + 1 - block : index + 1].mean()
                value = value if tests_mean else max(value, least_variance)
                blocks = min(blocks + 1, memory)
                baseline += (value - baseline) / blocks
        if is_last[index] and not relearnt[index]:
            bounds[index] = FOR if level == top else AGAINST
            if has_decided:
                level = top // 2 if is_open else 0
            count, is_open, has_decided = 0, False, False
    return decisions, bounds, relearnt, baselines
