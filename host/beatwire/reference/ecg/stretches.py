"""Runs the detector over one unbroken stretch of ECG after another, a block at a time."""

import math
from typing import Any

import numpy as np

from beatwire.arrays import Floats, Ints
from beatwire.reference.ecg import kernels
from beatwire.reference.ecg.choice import PAST_CELLS, TAIL_CELLS, choose
from beatwire.reference.ecg.kernels import NEVER
from beatwire.reference.ecg.survey import design_filters, survey
from beatwire.spec import ecg as spec

_BLOCK_CELLS = 2048
# The filters forget their start to below float64's precision within these.
_LEAD_IN_CELLS = 16


class Detector:
    """What is learnt of the heart carries over from one stretch to the next."""

    def __init__(self, rate_hz: float, refractory_s: float) -> None:
        self.grid = grid = kernels.grid_at(rate_hz, refractory_s)
        design_filters(grid)
        self._peaks = np.zeros(kernels.RING_CELLS, kernels.PEAK)
        self._state = state = np.zeros(1, kernels.STATE)[0]
        state["level"], state["mean_rr"] = np.nan, spec.FIRST_RR_S * rate_hz
        state["irregularity"], state["last_rr"] = spec.FIRST_IRREGULARITY, grid["memory"]
        state["last_beat"] = state["last_heard"] = state["hole"] = -NEVER

    @property
    def still_height(self) -> float:
        return float(self._state["still"])

    def take(self, ecg: Floats, first: int, blind: Ints) -> tuple[Any, Any]:
        """The beats and cells of a stretch with no missing sample, from number `first` on.

        `blind` has the places in it at which a long hole was bridged.
        """
        grid, state, size = self.grid, self._state, int(self.grid["size"])
        cells = np.zeros(len(ecg) // size + TAIL_CELLS, kernels.CELL)
        cells["hole"][blind // size] = first + blind
        beats = np.empty(len(cells), kernels.BEAT)
        self._begin(ecg, first, len(cells))
        room = min(len(cells), _BLOCK_CELLS + PAST_CELLS) + _LEAD_IN_CELLS
        block, wave, slope = np.empty((3, room * size))
        for start in range(0, len(cells), _BLOCK_CELLS):
            after = min(start + _BLOCK_CELLS, len(cells))
            state["origin"] = origin = max(start - PAST_CELLS, 0) - _LEAD_IN_CELLS
            lead_in, inside = max(-origin, 0) * size, ecg[max(origin, 0) * size : after * size]
            block[:lead_in], block[lead_in + len(inside) :] = 0, ecg[-1] - ecg[0]
            np.subtract(inside, ecg[0], out=block[lead_in : lead_in + len(inside)])
            survey(block, wave, slope, cells[start:after], start - origin, grid)
            choose(wave, slope, cells, start, after, self._peaks, beats, state, grid)
        return beats[: state["beat_count"]], cells[:-TAIL_CELLS]

    def _begin(self, ecg: Floats, first: int, cell_count: int) -> None:
        state = self._state
        lost = first - state["first"] - state["length"]
        if lost < self.grid["strange"]:
            state["last_heard"] += lost
        state["first"], state["length"], state["cell_count"] = first, len(ecg), cell_count
        state["floor"] = floor = spec.LEAST_SLOPE + spec.ROUNDING_SHARE * abs(ecg[0])
        state["still"] = math.log(floor) + spec.STILL_HEIGHT
        state["background"] = state["kept_background"]
        state["memory"] = 0 if np.isnan(state["level"]) else spec.KEPT_CELLS
        state["latest"] = state["before"] = -1
        state["oldest"] = state["beat_count"] = 0
        state["due"], state["earliest"] = NEVER, 2 * self.grid["slope_lag"]
