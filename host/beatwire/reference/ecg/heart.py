"""What has been learnt of a heart, and how well a peak or an interval fits it."""

import math
from typing import Any

from beatwire.reference.ecg.kernels import inner
from beatwire.spec import ecg as spec


@inner
def least(one: float, other: float) -> float:
    """Numba compiles this far sooner than `min`."""
    return one if one < other else other


@inner
def template_match(peak: Any, state: Any, grid: Any) -> float:
    product, square = 0.0, 1e-12
    for place in range(2 * grid.reach + 1):
        value = state.templates[peak.rises, place]
        product += peak.shape[place] * value
        square += value * value
    return product / math.sqrt(square)


@inner
def weigh(peak: Any, state: Any, grid: Any) -> None:
    rise = peak.height - state.level
    contrast = least(peak.height, state.level) - peak.background
    by_size = least(
        spec.CONTRAST_WEIGHT * (contrast - spec.EVEN_CONTRAST),
        spec.DEPTH_WEIGHT * (rise + spec.EVEN_DEPTH),
    )
    mismatch = 1 + spec.LEAST_MISMATCH - template_match(peak, state, grid)
    peak.evidence = (
        least(by_size, spec.MOST_EVIDENCE)
        + spec.HEIGHT_WEIGHT * least(rise, 1.0)
        - spec.SHAPE_WEIGHT * math.log(least(mismatch / spec.EVEN_MISMATCH, 1.0))
    )
    if 0 <= peak.index - state.hole < grid.size and peak.evidence < spec.BLIND_EVIDENCE:
        peak.evidence = spec.BLIND_EVIDENCE
    peak.evidence -= peak.handicap


@inner
def interval_cost(interval: int, previous: int, state: Any) -> float:
    """With a `previous` interval of 0 it is that of a silence, which cannot be too short."""
    weight = spec.RHYTHM_WEIGHT / (1 + spec.IRREGULARITY_WEIGHT * state.irregularity)
    if interval > state.mean_rr:
        return least(weight * math.log(interval / state.mean_rr), spec.MOST_LATE_COST)
    if not previous:
        return 0.0
    in_run = spec.RUN_COST + spec.RUN_SHARE * weight * abs(math.log(interval / previous))
    return least(weight * math.log(state.mean_rr / interval), in_run)


@inner
def learn_shape(peak: Any, share: float, state: Any, grid: Any) -> None:
    for place in range(2 * grid.reach + 1):
        old = state.templates[peak.rises, place]
        state.templates[peak.rises, place] = old + share * (peak.shape[place] - old)


@inner
def learn(peak: Any, quality: float, state: Any, grid: Any) -> None:
    fall = least(state.level - peak.height, spec.MOST_LEVEL_FALL)
    state.level += spec.LEVEL_STEP * least(-fall, spec.MOST_LEVEL_RISE)
    state.depth = spec.DEEPEST_CELL
    interval, state.last_rr = peak.index - state.last_beat, grid.memory
    if interval < grid.memory and state.last_beat >= state.first:
        # A missed beat or a pause counts as no more than a late one.
        surprise = least(interval / state.mean_rr - 1, 0.5)
        state.last_rr, state.has_pace = interval, 1
        state.mean_rr *= 1 + spec.RHYTHM_STEP * surprise
        state.irregularity += spec.IRREGULARITY_STEP * (abs(surprise) - state.irregularity)
    count = state.counts[peak.rises] = state.counts[peak.rises] + 1
    if count <= spec.TEMPLATE_EVERY_BEATS or count % spec.TEMPLATE_EVERY_BEATS == 0:
        learn_shape(peak, spec.TEMPLATE_STEP * quality, state, grid)
    state.last_beat = peak.index
    if peak.index > state.last_heard:
        state.last_heard = peak.index
