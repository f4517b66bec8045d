"""Chooses the beats among the peaks: the chain with the most evidence for the least cost."""

import math
from typing import Any

from beatwire.arrays import Floats
from beatwire.reference.ecg.heart import interval_cost, learn, least, weigh
from beatwire.reference.ecg.kernels import NEVER, RING_CELLS, inlined, inner, outer
from beatwire.reference.ecg.peaks import compare, cut, measure, steepest
from beatwire.reference.ecg.strays import link, start
from beatwire.spec import ecg as spec

# A cell is examined once the two after it are known.
_LATE_CELLS = 2
# No peak that is older can be waiting or a stray.
PAST_CELLS = round(1.1 * spec.STRAY_S / spec.CELL_S) + 12
# The last sample is held for this long, so that a beat at the very end is found.
TAIL_CELLS = 4


@outer
def choose(
    wave: Floats,
    slope: Floats,
    cells: Any,
    first: int,
    after: int,
    peaks: Any,
    beats: Any,
    state: Any,
    grid: Any,
) -> None:
    """Go through the stretch's cells from `first` to `after`, and add to `beats`."""
    for number in range(first, after):
        height = cells[number].height = math.log(cells[number].height + state.floor)
        if cells[number].hole:
            state.hole, state.depth = cells[number].hole, spec.BLIND_DEPTH
        if state.memory < spec.BACKGROUND_CELLS:
            state.memory += 1
        state.background += (height - state.background) / state.memory
        now, cell = state.first + (number + 1) * grid.size, number - _LATE_CELLS
        is_sure = False
        if cell >= 0:
            peak = peaks[cell % RING_CELLS]
            peak.cell, peak.is_waiting, peak.is_stray = cell, 0, 0
            if state.oldest < cell - PAST_CELLS:
                state.oldest = cell - PAST_CELLS
            is_sure = _examine(peak, slope, cells, now, peaks, state, grid)
        if number < state.cell_count - TAIL_CELLS:
            state.kept_background = state.background
        if number == state.cell_count - 1:
            now += grid.wait
        while now >= state.due:
            best, last = _best_chain(peaks, cell, now, state, grid)
            peak = peaks[best % RING_CELLS]
            if best < 0:
                state.due = NEVER
            elif now < peak.index + grid.wait and not (is_sure and last == cell):
                state.due = peak.index + grid.wait
            else:
                _send(peak, wave, cells, number, beats, state, grid)


@inlined
def _examine(
    peak: Any, slope: Floats, cells: Any, now: int, peaks: Any, state: Any, grid: Any
) -> bool:
    """Offer the peak of its cell, if that has one, and say whether it is a sure beat."""
    cell = peak.cell
    height = cells[cell].height
    is_top = (
        (cell == 0 or cells[cell - 1].height < height)
        and height >= cells[cell + 1].height
        and height - state.background > spec.LEAST_CONTRAST
    )
    is_tall = height > state.level - (state.depth if is_top else spec.DEEPEST_SIDE)
    if not (is_tall or now - state.last_heard > grid.lost):
        return False
    if is_top and height - state.background > spec.DEEPEST_BACKGROUND:
        state.background = height - spec.DEEPEST_BACKGROUND
    if height < state.still:
        return False
    first, margin = (cell - state.origin) * grid.cell, grid.margin if is_top else 0
    at = steepest(slope, first - margin, first + grid.cell + margin)
    if not is_top and steepest(slope, at - grid.reach, at + grid.reach + 1) != at:
        return False
    offset = state.origin * grid.size + at * grid.step
    peak.index = state.first + offset
    if not state.earliest <= offset < state.length:
        return False
    state.earliest = offset + 1
    is_lost = peak.index - state.last_heard > grid.lost
    cut(peak, slope, at, state.floor, grid)
    peak.background = state.background
    compare(peak, peaks, state, grid)
    if state.rush >= spec.TOO_FAST_TALLY[2]:
        cells[cell].is_too_fast, state.oldest = 1, cell + 1
        return False
    stands_out = peak.height - peak.background > spec.STRAY_CONTRAST
    if is_lost and stands_out and peak.pitch_hz < spec.HUM_HZ:
        link(peak, peaks, state.background, state, grid)
        if start(peak, peaks, state, grid):
            state.due = 0
            return False
    if not is_tall:
        return False
    weigh(peak, state, grid)
    if not peak.evidence > (spec.LOST_EVIDENCE if is_lost else spec.LEAST_EVIDENCE):
        return False
    peak.is_waiting, state.due, count = 1, 0, 0
    for back in range(cell - state.oldest + 1):
        other = peaks[(cell - back) % RING_CELLS]
        count += other.is_waiting
        if count > spec.MOST_CANDIDATES or now - other.index > grid.memory:
            other.is_waiting = 0
    return bool(peak.evidence > spec.SURE_EVIDENCE and peak.pitch_hz < spec.SPIKE_HZ)


@inner
def _best_chain(peaks: Any, newest: int, now: int, state: Any, grid: Any) -> tuple[int, int]:
    """The cells of the best chain's two ends; -1 if no beat at all is best."""
    t_wave = least(grid.t_wave * 1.0, spec.T_WAVE_SHARE * state.mean_rr)
    first = last = -1
    no_rr = now - now
    best = -interval_cost(now - state.last_beat, no_rr, state)
    for cell in range(state.oldest, newest + 1):
        peak = peaks[cell % RING_CELLS]
        if not peak.is_waiting:
            continue
        peak.chain_total = -math.inf
        for earlier in range(state.oldest - 1, cell):
            other = peaks[earlier % RING_CELLS]
            if earlier < state.oldest:
                end, total, head, previous = state.last_beat, 0.0, cell, state.last_rr
            elif other.is_waiting:
                end, total = other.index, other.chain_total
                head, previous = other.chain_first, other.chain_rr
            else:
                continue
            interval = peak.index - end
            if interval >= grid.refractory:
                total += peak.evidence - interval_cost(interval, previous, state)
                if interval < t_wave and not peak.has_twin:
                    closeness = 1 - interval / t_wave
                    total -= least(spec.T_WAVE_COST * closeness, spec.MOST_T_WAVE_COST)
                if total > peak.chain_total:
                    peak.chain_total, peak.chain_first, peak.chain_rr = total, head, interval
        total = peak.chain_total - interval_cost(now - peak.index, no_rr, state)
        if total > best:
            best, first, last = total, peak.chain_first, cell
    return first, last


@inlined
def _send(
    peak: Any, wave: Floats, cells: Any, number: int, beats: Any, state: Any, grid: Any
) -> None:
    peak.is_waiting = 0
    ahead = 2 * state.background - peak.background
    if ahead > state.level + spec.DROWNING_HEIGHT and not peak.has_twin:
        return
    lowest = math.inf
    if peak.evidence <= spec.SURE_EVIDENCE:
        for cell in range(peak.cell - spec.EDGE_CELLS, number + 1):
            if cell >= 0 and cells[cell].height < lowest:
                lowest = cells[cell].height
    is_at_edge = lowest < state.level - spec.DEAD_DEPTH or lowest < state.still
    beat = beats[state.beat_count]
    centre = peak.index - state.first - state.origin * grid.size - grid.slope_lag
    if measure(beat, wave, centre, is_at_edge, state, grid):
        share = peak.evidence / spec.FULL_QUALITY_EVIDENCE
        beat.quality = least(share, 1.0) if share > 0 else 0.0
        beat.cell, beat.sent_cell = peak.cell, number
        beat.height, beat.mean_rr = peak.height, state.mean_rr
        learn(peak, beat.quality, state, grid)
        state.beat_count += 1
        state.oldest = peak.cell + 1
