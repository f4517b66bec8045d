"""Tells a gap from a pause, by the heights of the cells since the last beat."""

from math import log

from ulab import numpy as np

from beatwire_fw.spec import ecg as spec
from beatwire_fw.spec.events import GAP_FLAT, GAP_NOISE, GAP_SATURATED

# By now no search-back can make the silence short enough for a pause.
CERTAIN_CELLS = spec.LONGEST_PAUSE_CELLS + round(1.1 * spec.STRAY_S / spec.CELL_S) + 6
RING_CELLS = CERTAIN_CELLS + 6


class Silence:
    """It began at `first_cell`, with a beat of this `level` and `amplitude`, or with no beat."""

    def __init__(self) -> None:
        # Rings, by cell number. A cell's value is its first low-passed sample.
        self._ring = np.zeros(RING_CELLS)
        self.heights, self.values = memoryview(self._ring), memoryview(np.zeros(RING_CELLS))

    def restart(self, floor: float) -> None:
        self.first_cell = 0
        self.level: float | None = None
        self.amplitude = 0.0
        self.still = log(floor) + spec.STILL_HEIGHT
        self._holes: list = []

    def note_hole(self, cell: int, cause: int) -> None:
        """A hole was bridged here that may have taken an R wave."""
        holes = self._holes
        holes.append((cell, cause))
        while holes[0][0] < max(self.first_cell, cell - RING_CELLS):
            holes.pop(0)

    def is_dead(self, start: int, end: int, level: float) -> bool:
        """Whether any of these cells is."""
        count = end - start if start > 0 else end
        slot = (end - count) % RING_CELLS
        lowest = np.min(self._ring[slot : slot + count])
        if slot + count > RING_CELLS:
            lowest = min(lowest, np.min(self._ring[: slot + count - RING_CELLS]))
        return lowest < level - spec.DEAD_DEPTH or lowest < self.still

    def cause(self, cell: int, is_last: bool) -> int | None:
        """Why the silence up to `cell`, which is longer than usual, is a gap. None if it is not."""
        start, level, heights = self.first_cell, self.level, self.heights
        length = cell - start
        end = start + min(length, spec.LONGEST_PAUSE_CELLS)
        if level is None:
            if length < spec.LOST_CELLS and not is_last:
                return None
            still = sum(heights[number] < self.still for number in range(end))
            return GAP_FLAT if still * 2 >= end else GAP_NOISE
        if is_last and length < spec.LOST_CELLS:
            return None
        loudest, dead = self.still, max(level - spec.DEAD_DEPTH, self.still)
        inner = range(start + spec.BEAT_REACH_CELLS, end - spec.BEAT_REACH_CELLS)
        for number in inner:
            height = heights[number % RING_CELLS]
            if height < dead:
                return GAP_SATURATED if loudest > level else GAP_FLAT
            if height > loudest:
                loudest = height
        if length >= spec.LOST_CELLS:
            if loudest > level - spec.LOUD_DEPTH:
                return GAP_NOISE
            values = self.values
            away = values[(start + spec.OVERLOAD_CELLS) % RING_CELLS]
            left = away - values[max(start - 1, 0) % RING_CELLS]
            back = away - values[(end - spec.BEAT_REACH_CELLS) % RING_CELLS]
            if max(min(left, back), -max(left, back)) > spec.OVERLOAD_SHARE * abs(self.amplitude):
                return GAP_SATURATED
        if is_last or length >= spec.LONGEST_PAUSE_CELLS:
            return GAP_FLAT
        for number, cause in self._holes:
            loudest = max(heights[number % RING_CELLS], heights[(number + 1) % RING_CELLS])
            if number in inner and loudest > level - spec.BLIND_DEPTH:
                return cause
        return None
