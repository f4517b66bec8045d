"""The three series that breathing leaves in the heartbeat, with ectopic beats taken out."""

import numpy as np
from numpy.typing import ArrayLike

from beatwire import spans
from beatwire.analysis.heartbeat.series import Heartbeat, neighbour_median
from beatwire.arrays import Bools, Floats, as_series
from beatwire.errors import InputError

_SUDDEN_SHORTENING = 0.85
_EARLY = 0.87
_SHORTEST, _LONGEST = 0.6, 1.6
_DOUBLED_WITHIN = 0.2
_MOST_SIZE_CHANGE = 0.4


def beat_series(
    heartbeat: Heartbeat, amplitude: ArrayLike | None, area: ArrayLike | None
) -> dict[str, Floats]:
    """`hrv` in seconds, and `rwa` and `mca` where given, as positive multiples of their median.

    There is a value for each beat, NaN where the beat cannot be trusted.
    """
    rr_s = _halve_doubled(heartbeat.rr_s)
    untrusted = _ectopic(rr_s) | spans.contain(heartbeat.irregular, heartbeat.times_s)
    series = {"hrv": np.where(untrusted, np.nan, rr_s)}
    for name, given in (("rwa", amplitude), ("mca", area)):
        if given is None:
            continue
        sizes = as_series(given, "the amplitude" if name == "rwa" else "the area")
        if sizes.shape != untrusted.shape:
            raise InputError(f"give one amplitude and one area for each of {len(untrusted)} beats")
        measured = np.isfinite(sizes) & (sizes != 0)
        if measured.any():
            sizes = np.where(untrusted | ~measured, np.nan, sizes / np.median(abs(sizes[measured])))
            # This also rejects the area of a biphasic QRS, which is noise around zero.
            usual = neighbour_median(sizes)
            alike = np.abs(sizes - usual) <= _MOST_SIZE_CHANGE * np.abs(usual)
            series[name] = np.where(alike, np.abs(sizes), np.nan)
    return series


def _halve_doubled(rr_s: Floats) -> Floats:
    """An interval of twice the usual holds a missed or blocked beat, and two sinus cycles."""
    doubled = np.abs(rr_s / neighbour_median(rr_s) - 2) < _DOUBLED_WITHIN
    return np.where(doubled, rr_s / 2, rr_s)


def _ectopic(rr_s: Floats) -> Bools:
    """Early beats, the beats after them, and what a missed or a false beat leaves.

    A sinus rhythm can slow at once but quickens over several beats, so only a sudden shortening
    counts. A plain limit on deviation would cut the peaks off the very swings being sought.
    """
    relative = rr_s / neighbour_median(rr_s)
    sudden = rr_s < _SUDDEN_SHORTENING * np.concatenate(([np.nan], rr_s[:-1]))
    early = (sudden & (relative < _EARLY)) | (relative < _SHORTEST)
    return early | np.concatenate(([False], early[:-1])) | (relative > _LONGEST)
