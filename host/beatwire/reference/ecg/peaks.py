"""Cuts a peak out of the slope, compares it with the ones just before, and measures its R wave."""

import math
from typing import Any

from beatwire.arrays import Floats
from beatwire.reference.ecg.kernels import RING_CELLS, inner
from beatwire.spec import ecg as spec


@inner
def steepest(slope: Floats, first: int, after: int) -> int:
    at = first
    for index in range(first, after):
        if abs(slope[index]) > abs(slope[at]):
            at = index
    return at


@inner
def cut(peak: Any, slope: Floats, at: int, floor: float, grid: Any) -> None:
    """The shape is centred between samples, so that it does not depend on where they fall."""
    before, middle, after = slope[at - 1], slope[at], slope[at + 1]
    bend = (before + after) / (2 * middle) if middle else 1.0
    shift = (after - before) / (4 * middle * (1 - bend)) if bend < 1 else 0.0
    share, side = abs(shift), 1 if shift > 0 else -1
    if share > 0.5:
        share = 0.5
    squares = moved_squares = 0.0
    for place in range(2 * grid.reach + 1):
        value = slope[at - grid.reach + place]
        moved = value + share * (slope[at - grid.reach + place + side] - value)
        peak.shape[place] = moved
        squares += value * value
        moved_squares += moved * moved
    scale = 1 / (math.sqrt(moved_squares) + floor)
    for place in range(2 * grid.reach + 1):
        peak.shape[place] *= scale
    peak.height = math.log((math.sqrt(squares) + floor) / math.sqrt(2.0 * grid.reach + 1))
    angle = 0.0 if bend >= 1 else math.pi if bend <= -1 else math.acos(bend)
    peak.pitch_hz = angle * grid.rate_hz / (grid.step * math.tau)
    peak.rises = middle > 0
    peak.handicap = 0.0


@inner
def likeness(peak: Any, other: Any, grid: Any) -> float:
    product = 0.0
    for place in range(2 * grid.reach + 1):
        product += peak.shape[place] * other.shape[place]
    return product


@inner
def compare(peak: Any, peaks: Any, state: Any, grid: Any) -> None:
    """Mark a pacing spike just before `peak`, or it as a T wave; look for its twin and count it."""
    latest, twin_rr = peaks[state.latest % RING_CELLS], 0
    since = peak.index - latest.index
    if state.latest < 0 or since >= grid.twin:
        state.run = state.rush = 0
    else:
        if (
            grid.size < since < grid.paced
            and latest.pitch_hz > spec.SPIKE_HZ
            and not latest.has_twin
            and spec.PACED_HZ < peak.pitch_hz < latest.pitch_hz - spec.SPIKE_DROP_HZ
            and peak.height > latest.height - spec.PACED_DEPTH
        ):
            latest.handicap, latest.score = spec.DISCOUNT, -math.inf
            latest.evidence -= spec.DISCOUNT
        if (
            grid.size < since
            and peak.height < latest.height - spec.T_WAVE_DEPTH
            and peak.pitch_hz < spec.T_WAVE_HZ
            and peak.pitch_hz < latest.pitch_hz
        ):
            peak.handicap = spec.DISCOUNT
        for cell in (state.before, state.latest):
            other = peaks[cell % RING_CELLS]
            if (
                cell >= 0
                and grid.reach * grid.step < peak.index - other.index < grid.twin
                and abs(peak.height - other.height) < spec.TWIN_HEIGHTS
                and peak.pitch_hz < spec.HUM_HZ
                and likeness(peak, other, grid) > spec.TWIN_LIKENESS
            ):
                twin_rr = peak.index - other.index
    peak.has_twin = twin_rr > 0
    state.run = _tally(state.run, twin_rr > 0, spec.RUN_TALLY)
    state.rush = _tally(state.rush, 0 < twin_rr < grid.too_fast, spec.TOO_FAST_TALLY)
    state.before, state.latest = state.latest, peak.cell
    highest = peak.height - spec.RUN_CONTRAST
    if twin_rr and state.run >= spec.RUN_TALLY[2] and peak.background > highest:
        peak.background = highest


@inner
def _tally(count: int, is_twin: bool, rule: tuple[int, int, int, int]) -> int:
    count += rule[0] if is_twin else -rule[1]
    return 0 if count < 0 else rule[3] if count > rule[3] else count


@inner
def measure(beat: Any, wave: Floats, centre: int, is_at_edge: bool, state: Any, grid: Any) -> bool:
    """Fill in the R peak near `centre`. False if it is only the step at a dead stretch's edge."""
    top = bottom = centre - grid.peak_search
    highest = lowest = wave[top]
    for index in range(top, centre + grid.peak_search + 1):
        value = wave[index]
        if value > highest:
            top, highest = index, value
        if value < lowest:
            bottom, lowest = index, value
    reach = grid.baseline
    step = abs(wave[centre + reach] - wave[centre - reach])
    if is_at_edge and step > spec.EDGE_STEP * (highest - lowest):
        return False
    up = highest - (wave[top - reach] + wave[top + reach]) / 2
    down = (wave[bottom - reach] + wave[bottom + reach]) / 2 - lowest

    # Keeping to one polarity stops a biphasic QRS from being timed now at R, now at S.
    if not state.polarity:
        state.polarity = 1 if up > down else -1
    sign = state.polarity
    usual, other = (up, down) if sign > 0 else (down, up)
    if other > spec.POLARITY_VOTE_RATIO * usual:
        state.votes += 1
        if state.votes == spec.POLARITY_VOTES:
            state.polarity, state.votes = -sign, 0
        if other > spec.POLARITY_RATIO * usual:
            sign = -sign
    elif state.votes:
        state.votes -= 1
    at, size = (top, up) if sign > 0 else (bottom, -down)

    # The controlled spline's derivative runs straight between these two differences.
    rise, fall = wave[at] - wave[at - 1], wave[at + 1] - wave[at]
    shift = rise / (rise - fall) - 0.5 if abs(at - centre) < grid.peak_search else 0.0
    total = 0.0
    for index in range(at - grid.area // 2, at - grid.area // 2 + grid.area):
        total += wave[index]
    beat.position = state.origin * grid.size + at + shift - grid.delay
    beat.amplitude = size + shift * (rise + fall) / 4
    beat.area = (total - grid.area * (wave[at] - size)) / grid.rate_hz
    return True
