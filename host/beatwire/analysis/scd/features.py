"""The 27 features of Shi et al. (2020) for each 2-minute window of beats."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from beatwire.analysis.heartbeat.series import JUDGED, Heartbeat, neighbour_median
from beatwire.analysis.hrv import measures as hrv
from beatwire.analysis.scd import entropy
from beatwire.analysis.scd.eemd import MEMBERS, NOISE, eemd
from beatwire.arrays import Floats
from beatwire.errors import InputError
from beatwire.progress import track

WINDOW_S = 120.0
MODES = 4
_ENTROPIES = {
    "renen": entropy.renyi_entropy,
    "fuen": entropy.fuzzy_entropy,
    "disen": entropy.dispersion_entropy,
    "rdisen": entropy.renyi_distribution_entropy,
    "impe": entropy.multiscale_permutation_entropy,
}
FEATURES = (
    *hrv.TIME_DOMAIN,
    *hrv.FREQUENCY_DOMAIN,
    *(f"{name}{order + 1}" for name in _ENTROPIES for order in range(MODES)),
)

_MOST_DEVIATION = 0.2
_MOST_CORRECTED = 0.2
_FEWEST_INTERVALS = 16
_MOST_MEMBERS = 10_000


@dataclass(frozen=True)
class Ensemble:
    """The EEMD's settings. A model holds only for the ones it was trained with."""

    members: int = MEMBERS
    noise: float = NOISE
    seed: int = 0

    def __post_init__(self) -> None:
        whole = isinstance(self.members, int) and isinstance(self.seed, int)
        if not (whole and 1 <= self.members <= _MOST_MEMBERS and self.seed >= 0):
            raise InputError(f"give 1 to {_MOST_MEMBERS} members, and a whole seed of 0 or more")
        if not 0 <= self.noise <= 1:
            raise InputError(f"noise is {self.noise}: give a share from 0 to 1")

    def modes(self, nn_s: Floats) -> Floats:
        """The first four IMFs of the intervals that are not NaN, in seconds."""
        # A nanosecond is below any clock's tick and above the rounding error of a beat's time.
        known_s = nn_s[np.isfinite(nn_s)].round(9)
        return eemd(known_s, MODES, self.members, self.noise, self.seed)


def correct_intervals(rr_s: Floats) -> Floats:
    """The paper's rule: NaN for each interval more than 20 % from its ten neighbours' median.

    >>> correct_intervals(np.array([0.8] * 6 + [0.5, 1.1] + [0.8] * 6))[4:10]
    array([0.8, 0.8, nan, nan, 0.8, 0.8])
    """
    usual_s = neighbour_median(rr_s)
    return np.where(np.abs(rr_s - usual_s) <= _MOST_DEVIATION * usual_s, rr_s, np.nan)


def window_starts(start_s: float, end_s: float) -> Floats:
    """Windows end to end. The last may overrun by 3 s, since a list of beats ends at a beat."""
    return start_s + WINDOW_S * np.arange(max(0, int((end_s - start_s + 3) // WINDOW_S)))


def window_features(
    heartbeat: Heartbeat, starts_s: Floats, ensemble: Ensemble, *, every_window: bool = False
) -> pd.DataFrame:
    """`start_s`, `end_s`, the `FEATURES` and `status` of each window.

    A window that cannot be judged has NaN features, unless `every_window` asks for them wherever
    they can be computed at all, as the paper does. Every window gets the same noise, so its
    features depend on its beats alone.
    """
    ends_s = starts_s + WINDOW_S
    nn_s = correct_intervals(heartbeat.rr_s)
    status = heartbeat.status(starts_s, ends_s, np.isnan(nn_s), _MOST_CORRECTED)
    first, last = np.searchsorted(heartbeat.times_s, (starts_s, ends_s))
    values = np.full((len(starts_s), len(FEATURES)), np.nan)
    for row in track(np.flatnonzero(every_window | (status == JUDGED)), "Heartbeat features"):
        beats = slice(first[row], last[row])
        if np.isfinite(nn_s[beats]).sum() >= _FEWEST_INTERVALS:
            values[row] = _features(heartbeat.times_s[beats], nn_s[beats], ensemble)
    table = pd.DataFrame(values, columns=list(FEATURES))
    table.insert(0, "start_s", starts_s)
    table.insert(1, "end_s", ends_s)
    return table.assign(status=status)


def _features(times_s: Floats, nn_s: Floats, ensemble: Ensemble) -> list[float]:
    modes = ensemble.modes(nn_s)
    return [
        *hrv.time_domain(nn_s),
        *hrv.frequency_domain(times_s, nn_s),
        *(measure(mode) for measure in _ENTROPIES.values() for mode in modes),
    ]
