"""Finds a heart of unknown size: a chain of peaks that stand out, are alike and keep a pace."""

import math
from typing import Any

from beatwire.reference.ecg.heart import learn_shape, least, template_match, weigh
from beatwire.reference.ecg.kernels import RING_CELLS, inner
from beatwire.reference.ecg.peaks import likeness
from beatwire.spec import ecg as spec


@inner
def link(peak: Any, peaks: Any, background: float, state: Any, grid: Any) -> None:
    """Add `peak` to the strays, with its best link to an earlier one."""
    count, lowest = 0, peak
    for cell in range(state.oldest, peak.cell):
        other = peaks[cell % RING_CELLS]
        if peak.index - other.index > grid.stray:
            other.is_stray = 0
        if other.is_stray:
            if not count or other.height < lowest.height:
                lowest = other
            count += 1
    if count >= spec.MOST_STRAYS:
        lowest.is_stray = 0
    peak.is_stray, peak.interval, peak.score = 1, 0, -math.inf
    between = -math.inf
    for back in range(1, peak.cell - state.oldest + 1):
        other = peaks[(peak.cell - back) % RING_CELLS]
        interval = peak.index - other.index
        if not other.is_stray:
            continue
        if interval > grid.memory or between > peak.height + spec.DWARFING_HEIGHT:
            break
        if other.cell < spec.BACKGROUND_CELLS and not other.has_twin:
            # The background was hardly known when it came.
            other.background = background
        if interval >= grid.refractory:
            contrast = least(peak.height - peak.background, other.height - other.background)
            mismatch = 1 + spec.LINK_LEAST_MISMATCH - likeness(peak, other, grid)
            headroom = least(peak.height, other.height) - between - spec.LINK_HEADROOM
            score = (
                spec.LINK_CONTRAST_WEIGHT * (contrast - spec.LINK_EVEN_CONTRAST)
                - spec.LINK_SHAPE_WEIGHT * math.log(least(mismatch / spec.LINK_EVEN_MISMATCH, 1.0))
                - spec.LINK_HEIGHT_WEIGHT * abs(peak.height - other.height)
                + spec.LINK_SKIP_WEIGHT * least(headroom, 0.0)
            )
            if other.interval:
                change = spec.LINK_PACE_WEIGHT * abs(math.log(interval / other.interval))
                pace = -least(change - spec.LINK_PACE, -spec.LINK_WORST_PACE)
                score -= least(-other.score - pace, 0.0)
            if score > peak.score:
                peak.score, peak.interval, peak.mate = score, interval, other.cell
        if other.height > between:
            between = other.height
    if peak.handicap:
        peak.score = -math.inf


@inner
def start(peak: Any, peaks: Any, state: Any, grid: Any) -> bool:
    """If the strays up to `peak` hold a heart, learn it, and make them the waiting peaks."""
    anchor, anchor_height, tallest = peak, -math.inf, -math.inf
    for cell in range(state.oldest, peak.cell + 1):
        other = peaks[cell % RING_CELLS]
        if other.is_stray and other.height > tallest:
            tallest = other.height
        if other.is_stray and other.score > spec.START_SCORE and other.height > anchor_height:
            anchor, anchor_height = other, other.height
    if anchor_height == -math.inf:
        return False
    if anchor.pitch_hz < spec.SMOOTH_HZ and (
        peak.index - state.first < grid.listen or tallest > anchor_height + spec.DWARFING_HEIGHT
    ):
        return False
    lost = peak.index - state.last_heard
    if anchor_height < state.level - spec.FAINT_DEPTH and lost < spec.FAINT_S * grid.rate_hz:
        return False
    if lost < grid.strange and template_match(anchor, state, grid) < spec.ALIKE:
        return False
    mate = peaks[anchor.mate % RING_CELLS]
    state.level, state.last_heard = (anchor_height + mate.height) / 2, peak.index
    state.depth = spec.DEEPEST_CELL
    learn_shape(anchor, spec.START_TEMPLATE_STEP, state, grid)
    learn_shape(mate, spec.START_TEMPLATE_STEP, state, grid)
    if not state.has_pace:
        state.mean_rr *= (anchor.interval / state.mean_rr) ** spec.START_RHYTHM_STEP
    for cell in range(state.oldest, peak.cell + 1):
        other = peaks[cell % RING_CELLS]
        weigh(other, state, grid)
        other.is_waiting = other.is_stray and other.evidence > spec.LEAST_EVIDENCE
        other.is_stray = 0
    return True
