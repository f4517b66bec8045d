"""Filters a stretch of ECG into its wave and its slope, and measures them cell by cell."""

import math
from typing import Any

import numpy as np

from beatwire.arrays import Floats
from beatwire.reference.ecg.kernels import outer
from beatwire.spec import ecg as spec


def design_filters(grid: Any) -> None:
    """Fill in the low-pass's two sections, the slope's one, and the low-pass's delay at 0 Hz."""
    rate_hz, powers = grid["rate_hz"], np.arange(3)
    for row, (frequency_hz, q, mains_hz) in enumerate(spec.LOW_PASS):
        zeros = np.array([1, -2 * math.cos(math.tau * mains_hz / rate_hz), 1])
        poles = _poles(frequency_hz, q, rate_hz)
        grid["sections"][row] = *(zeros * poles.sum() / zeros.sum()), *poles[1:]
        grid["delay"] += powers @ zeros / zeros.sum() - powers @ poles / poles.sum()
    grid["sections"][2] = 1, -2, 1, *_poles(*spec.QRS_BAND, rate_hz / grid["step"])[1:]


def _poles(frequency_hz: float, q: float, rate_hz: float) -> Floats:
    pole = np.exp((np.sqrt(complex(1 / q**2 - 4)) - 1 / q) * math.pi * frequency_hz / rate_hz)
    return np.array([1, -2 * pole.real, abs(pole) ** 2])


@outer
def survey(block: Floats, wave: Floats, slope: Floats, cells: Any, skipped: int, grid: Any) -> None:
    """Filter `block`, which starts at rest, and fill `cells` from its cell number `skipped` on.

    A cell's height is left as a root mean square.
    """
    c = grid.sections
    b0, b1, a1, a2 = c[0, 0], c[0, 1], c[0, 3], c[0, 4]
    d0, d1, e1, e2 = c[1, 0], c[1, 1], c[1, 3], c[1, 4]
    f1, f2 = c[2, 3], c[2, 4]
    x1 = x2 = y1 = y2 = z1 = z2 = w1 = w2 = s1 = s2 = 0.0
    for number in range(len(cells) + skipped):
        first = total = squares = slopes = slope_squares = 0.0
        for at in range(number * grid.cell, (number + 1) * grid.cell):
            for index in range(at * grid.step, (at + 1) * grid.step):
                x = block[np.uint64(index)]
                y = b0 * (x + x2) + b1 * x1 - a2 * y2 - a1 * y1
                z = d0 * (y + y2) + d1 * y1 - e2 * z2 - e1 * z1
                wave[np.uint64(index)] = z
                x1, x2, y1, y2, z1, z2 = x, x1, y, y1, z, z1
            w = wave[at * grid.step]
            s = w - 2 * w1 + w2 - f2 * s2 - f1 * s1
            slope[at] = s
            w1, w2, s1, s2 = w, w1, s, s1
            if at == number * grid.cell:
                first = w
            # Sums about the cell's first value lose nothing to an offset.
            total += w - first
            squares += (w - first) * (w - first)
            slopes += s
            slope_squares += s * s
        if number >= skipped:
            cell, mean, drift = cells[number - skipped], total / grid.cell, slopes / grid.cell
            cell.first_value, cell.mean = first, first + mean
            cell.variance = squares / grid.cell - mean * mean
            cell.height = math.sqrt(abs(slope_squares / grid.cell - drift * drift))
