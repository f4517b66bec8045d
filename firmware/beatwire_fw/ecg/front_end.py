"""Holds the last cells of the low-passed ECG and of its slope, in buffers that never move."""

from ulab import numpy as np
from ulab import scipy

from beatwire_fw.ecg import filters
from beatwire_fw.spec import ecg as spec

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Generator

# A peak is examined two cells late, and is measured up to three cells further back.
PAST_CELLS = 5
_FRESH_CELLS = 7


class FrontEnd:
    """Samples move through memoryviews, which copy ten times faster than ulab's slices.

    Assigning to a part of one also moves all that lies after it, so the part is taken first.
    """

    def __init__(self, rate_hz: float) -> None:
        self.step = step = int(rate_hz // spec.WORKING_RATE_HZ)
        self.cell = cell = filters.sample_count(spec.CELL_S, rate_hz / step)
        self._low_pass, self._band = filters.low_pass(rate_hz), filters.slope(rate_hz / step)
        self.delay = filters.delay_samples(self._low_pass)
        self._wave = np.zeros((PAST_CELLS + _FRESH_CELLS) * cell * step)
        self._slope = np.zeros((PAST_CELLS + _FRESH_CELLS) * cell)
        self.wave, self.slope = memoryview(self._wave), memoryview(self._slope)
        fresh = self._wave[PAST_CELLS * cell * step :: step]
        self._first_cells = [fresh[: (n + 1) * cell] for n in range(_FRESH_CELLS)]
        self.wave_cells = [fresh[n * cell : (n + 1) * cell] for n in range(_FRESH_CELLS)]
        fresh = self._slope[PAST_CELLS * cell :]
        self.slope_cells = [fresh[n * cell : (n + 1) * cell] for n in range(_FRESH_CELLS)]

    def begin(self, value: float, scan: "Callable[[int], None]") -> "Callable[[np.ndarray], None]":
        """The function that takes the samples of a stretch, as if they had always been `value`.

        It calls `scan` with the number of fresh cells, whenever there are any.
        """
        self._wave[:], self._slope[:] = value, 0.0
        stretch = self._filter(value, scan)
        next(stretch)
        return stretch.send

    def _filter(
        self, value: float, scan: "Callable[[int], None]"
    ) -> "Generator[None, np.ndarray, None]":
        sosfilt, view, low_pass, band = scipy.signal.sosfilt, memoryview, self._low_pass, self._band
        low_state = filters.resting_state(low_pass, value, value)
        band_state = filters.resting_state(band, value, 0.0)
        wave, slope, first_cells, cell = self.wave, self.slope, self._first_cells, self.cell
        size, past, room = cell * self.step, PAST_CELLS * cell, len(wave)
        filled, slope_past = PAST_CELLS * size, slope[:past]
        while True:
            samples = yield
            low, low_state = sosfilt(low_pass, samples, zi=low_state)
            waiting, left = view(low), low.size
            while left:
                taken = room - filled
                if left <= taken:
                    taken = left
                    wave[filled : filled + taken] = waiting
                else:
                    wave[filled:], waiting = waiting[:taken], waiting[taken:]
                filled, left = filled + taken, left - taken
                count = filled // size - PAST_CELLS
                if count:
                    fresh, band_state = sosfilt(band, first_cells[count - 1], zi=band_state)
                    moved = count * cell
                    slope[past : past + moved] = view(fresh)
                    scan(count)
                    slope_past[:] = slope[moved : past + moved]
                    moved = count * size
                    wave[: filled - moved][:] = wave[moved:filled]
                    filled -= moved
