"""Empirical mode decomposition (Huang et al. 1998) and its ensemble form (Wu and Huang 2009)."""

from functools import lru_cache, partial

import numba
import numpy as np
from numpy.typing import ArrayLike

from beatwire.arrays import Floats, Ints
from beatwire.errors import InputError

MEMBERS = 100
NOISE = 0.2
SIFT_LIMIT = 0.2
_MOST_SIFTS = 50
_MIRRORED = 2

# The rows of the kernels' work space: the mode, the sum of its envelopes, and a spline's knots.
_MODE, _SUM, _AT, _HEIGHT, _SLOPE, _BEND, _PIVOT, _ROWS = range(8)

# A first analysis waits for these kernels to compile. So they allocate nothing, take no views, and
# are passed no literal, for each of which Numba would compile them again.
_kernel = partial(numba.njit, fastmath=True, error_model="numpy", no_cfunc_wrapper=True, _nrt=False)


def eemd(
    series: ArrayLike, modes: int = 4, members: int = MEMBERS, noise: float = NOISE, seed: int = 0
) -> Floats:
    """The first `modes` intrinsic mode functions of `series`, one in each row, in its unit.

    Each of `members` copies gets white noise of `noise` times the series' standard deviation, and
    their modes are averaged. `members=1, noise=0` is plain EMD. A mode that the series is too
    short or too smooth to hold is zero.

    Shi et al. (2020) give neither the ensemble size nor the noise, so the defaults are Wu and
    Huang's. The noise comes in pairs of opposite sign, so that none is left in the modes' sum.
    Sifting stops at the paper's D < 0.2, with D taken as a ratio of sums: its sum of ratios is
    unbounded wherever the mode crosses zero.

    >>> beat = np.arange(200)
    >>> fast, slow = np.sin(1.5 * beat), np.sin(0.2 * beat)
    >>> first, second = eemd(fast + slow, modes=2, members=1, noise=0)
    >>> print(np.corrcoef(first, fast)[0, 1] > 0.98, np.corrcoef(second, slow)[0, 1] > 0.95)
    True True
    """
    values = np.asarray(series, dtype=float)
    if values.ndim != 1 or not len(values) or not np.isfinite(values).all():
        raise InputError("EEMD needs one row of finite numbers; remove or fill the missing ones")
    if modes < 1 or members < 1 or seed < 0 or not 0 <= noise < np.inf:
        raise InputError("EEMD needs modes and members of 1 or more, noise and seed of 0 or more")
    if np.ptp(values) == 0:
        return np.zeros((modes, len(values)))
    spread = values.std()
    draws = _white_noise(seed, (members + 1) // 2, 1 << len(values).bit_length())
    standard = (values - values.mean()) / spread
    count, member = len(values), np.arange(members)
    noises = np.where(member % 2, -noise, noise)[:, None] * draws[:count, member // 2].T
    total, extrema = np.zeros((modes, count)), np.empty((2, count), dtype=np.int64)
    work = np.empty((_ROWS, count + 2 * _MIRRORED + 2))
    _add_modes(np.ascontiguousarray(standard + noises), total, extrema, work)
    return spread * (total / members)


@lru_cache(maxsize=4)
def _white_noise(seed: int, pairs: int, length: int) -> Floats:
    """A row for each sample, so that a sample's noise does not depend on `length`."""
    return np.random.default_rng(seed).standard_normal((length, pairs))


@_kernel(cache=True)
def _add_modes(members: Floats, total: Floats, extrema: Ints, work: Floats) -> None:
    """Sift each row of `members`, which is used up, and add its modes to those in `total`."""
    count = members.shape[1]
    for member in range(members.shape[0]):
        for order in range(total.shape[0]):
            for i in range(count):
                work[_MODE, i] = members[member, i]
            if not _sift(count, extrema, work):
                break
            for i in range(count):
                total[order, i] += work[_MODE, i]
                members[member, i] -= work[_MODE, i]


@_kernel(no_cpython_wrapper=True)
def _sift(count: int, extrema: Ints, work: Floats) -> bool:
    """Turn the mode into its first IMF, in place. False when it has too few extrema to hold one."""
    for sifts in range(_MOST_SIFTS):
        peaks = troughs = np.int64(0)
        for i in range(1, count - 1):
            # Written without branches, which noise would make unpredictable.
            before, here, after = work[_MODE, i - 1], work[_MODE, i], work[_MODE, i + 1]
            extrema[0, peaks] = extrema[1, troughs] = i
            peaks += (here > before) & (here >= after)
            troughs += (here < before) & (here <= after)
        if peaks == 0 or troughs == 0 or peaks + troughs < 3:
            return sifts > 0
        for i in range(count):
            work[_SUM, i] = 0.0
        for side in range(2):
            knots = _place_knots(count - 1, extrema, side, troughs if side else peaks, work)
            _add_spline(count - 1, knots, work)
        change = energy = 0.0
        for i in range(count):
            middle = 0.5 * work[_SUM, i]
            change += middle * middle
            energy += work[_MODE, i] * work[_MODE, i]
            work[_MODE, i] -= middle
        if change < SIFT_LIMIT * energy:
            break
    return True


@_kernel(no_cpython_wrapper=True)
def _place_knots(last: int, extrema: Ints, side: int, found: int, work: Floats) -> int:
    """The knots of the envelope through the peaks (side 0) or troughs (side 1), and their count.

    The outermost extrema are mirrored in each end, and an end that lies beyond its neighbouring
    extremum becomes a knot too, so that the envelope holds the series there.
    """
    mirrored = found if found < _MIRRORED else _MIRRORED
    knots = 0
    for k in range(-1 - mirrored, found + 1 + mirrored):
        if k < -1:
            sample = extrema[side, -2 - k]
            place = -sample
        elif k > found:
            sample = extrema[side, 2 * found - k]
            place = 2 * last - sample
        elif 0 <= k < found:
            place = sample = extrema[side, k]
        else:
            place = sample = 0 if k < 0 else last
            neighbour = extrema[side, 0 if k < 0 else found - 1]
            if (1 - 2 * side) * (work[_MODE, sample] - work[_MODE, neighbour]) <= 0:
                continue
        work[_AT, knots], work[_HEIGHT, knots] = place, work[_MODE, sample]
        knots += 1
    return knots


@_kernel(no_cpython_wrapper=True)
def _add_spline(last: int, knots: int, work: Floats) -> None:
    """Add the natural cubic spline through the knots to the sum, from sample 0 to `last`."""
    # Thomas's algorithm; the bend ends as a sixth of the second derivative at each knot.
    work[_BEND, 0] = work[_PIVOT, 0] = work[_BEND, knots - 1] = 0.0
    for k in range(knots - 1):
        after = work[_AT, k + 1] - work[_AT, k]
        work[_SLOPE, k] = (work[_HEIGHT, k + 1] - work[_HEIGHT, k]) / after
        if k:
            before, turn = work[_AT, k] - work[_AT, k - 1], work[_SLOPE, k] - work[_SLOPE, k - 1]
            inverse = 1.0 / (2.0 * (before + after) - before * work[_PIVOT, k - 1])
            work[_PIVOT, k] = after * inverse
            work[_BEND, k] = (turn - before * work[_BEND, k - 1]) * inverse
    i = last
    for k in range(knots - 2, -1, -1):
        work[_BEND, k] -= work[_PIVOT, k] * work[_BEND, k + 1]
        at, bend, next_bend = work[_AT, k], work[_BEND, k], work[_BEND, k + 1]
        width = work[_AT, k + 1] - at
        linear = work[_SLOPE, k] - width * (2.0 * bend + next_bend)
        cubic = (next_bend - bend) / width
        while i >= 0 and i >= at:
            u = i - at
            work[_SUM, i] += work[_HEIGHT, k] + u * (linear + u * (3.0 * bend + u * cubic))
            i -= 1
