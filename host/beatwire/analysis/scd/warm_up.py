"""Fills Numba's cache for this stage, without importing the rest of it."""

import numpy as np

from beatwire.analysis.scd.eemd import eemd
from beatwire.analysis.scd.entropy import fuzzy_entropy, renyi_distribution_entropy


def compile_scd() -> None:
    series = np.arange(8.0)
    for method in (eemd, fuzzy_entropy, renyi_distribution_entropy):
        method(series)
