"""The five entropies of Shi et al. (2020), with the paper's parameters. A flat series has 0."""

import math
from statistics import NormalDist

import numba
import numpy as np
from numpy.typing import ArrayLike

from beatwire.arrays import Floats, Ints
from beatwire.errors import InputError

_FEWEST_SAMPLES = 8
_FUZZY_TOLERANCE = 0.15
_DISPERSION_CLASSES = 6
_CLASS_EDGES = [
    NormalDist().inv_cdf(n / _DISPERSION_CLASSES) for n in range(1, _DISPERSION_CLASSES)
]
_DISTANCE_BINS = 512

_kernel = numba.njit(cache=True, error_model="numpy", no_cfunc_wrapper=True, _nrt=False)


def renyi_entropy(series: ArrayLike) -> float:
    """RenEn: the quadratic Rényi entropy of the one-sided power spectrum, in bits.

    The spectrum is normalised as the paper's formula says, so the result cannot pass log2 of the
    number of frequencies. The values in its Table 3 do.
    """
    values = _checked(series)
    return _quadratic_bits(np.abs(np.fft.rfft(values)) ** 2) if np.ptp(values) else 0.0


def fuzzy_entropy(series: ArrayLike) -> float:
    """FuEn in nats, with dimension 2 and similarity exp(-d^2 / r), r = 0.15 standard deviations.

    The square makes it depend on the unit, which for intervals is seconds.
    """
    values = _checked(series)
    if not np.ptp(values):
        return 0.0
    return float(np.log(_fuzzy_ratio(np.diff(values), _FUZZY_TOLERANCE * values.std())))


def dispersion_entropy(series: ArrayLike) -> float:
    """DisEn in nats, over pairs of neighbours in six classes of the normal distribution."""
    values = _checked(series)
    if not np.ptp(values):
        return 0.0
    classes = np.searchsorted(_CLASS_EDGES, (values - values.mean()) / values.std(), side="right")
    return _shannon_nats(classes[:-1] * _DISPERSION_CLASSES + classes[1:])


def renyi_distribution_entropy(series: ArrayLike) -> float:
    """RdisEn, from 0 to 1: the quadratic Rényi entropy of the distances between all pairs of
    two-sample vectors, in 512 bins."""
    values = _checked(series)
    distances = np.empty((len(values) - 1) * (len(values) - 2) // 2)
    _fill_distances(values, distances)
    distances -= distances.min()
    places = (distances * (_DISTANCE_BINS / (distances.max() or 1.0))).astype(np.int64)
    counts = np.bincount(np.minimum(places, _DISTANCE_BINS - 1)).astype(float)
    return _quadratic_bits(counts) / math.log2(_DISTANCE_BINS)


def multiscale_permutation_entropy(series: ArrayLike) -> float:
    """IMPE in nats: the permutation entropy of order 3 at scale 2, averaged over both offsets."""
    values = _checked(series)
    coarse = values[:-1] + values[1:]
    entropies = []
    for offset in (coarse[::2], coarse[1::2]):
        first, second, third = offset[:-2], offset[1:-1], offset[2:]
        entropies.append(
            _shannon_nats(4 * (first > second) + 2 * (first > third) + (second > third))
        )
    return sum(entropies) / 2


def _checked(series: ArrayLike) -> Floats:
    values = np.ascontiguousarray(series, dtype=float)
    if values.ndim != 1 or len(values) < _FEWEST_SAMPLES or not np.isfinite(values).all():
        raise InputError(f"an entropy needs one row of at least {_FEWEST_SAMPLES} finite numbers")
    return values


def _quadratic_bits(weights: Floats) -> float:
    return math.log2(weights.sum() ** 2 / (weights @ weights))


def _shannon_nats(patterns: Ints) -> float:
    shares = np.bincount(patterns) / len(patterns)
    shares = shares[shares > 0]
    return float(-shares @ np.log(shares))


@_kernel
def _fuzzy_ratio(steps: Floats, tolerance: float) -> float:
    """A vector less its mean is fixed by its steps, so distances are taken between those."""
    short = long = 0.0
    for i in range(len(steps) - 1):
        for j in range(i):
            first, second = steps[i] - steps[j], steps[i + 1] - steps[j + 1]
            widest = max(abs(2 * first + second), abs(first - second), abs(first + 2 * second))
            short += math.exp(-first * first / (4 * tolerance))
            long += math.exp(-widest * widest / (9 * tolerance))
    return short / long


@_kernel
def _fill_distances(values: Floats, distances: Floats) -> None:
    pair = 0
    for i in range(len(values) - 1):
        for j in range(i):
            distances[pair] = max(abs(values[i] - values[j]), abs(values[i + 1] - values[j + 1]))
            pair += 1
