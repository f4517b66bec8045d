"""What the columns of a file with no header are, where their values leave no doubt."""

import re

import numpy as np
from scipy.ndimage import median_filter
from scipy.signal import correlate

from beatwire.arrays import Floats
from beatwire.errors import InputError
from beatwire.recordings.formats.text.layout import Layout
from beatwire.recordings.meaning import roles

_FEWEST_INTERVALS = 30
# A resting heart. Converters idle outside it: at 512 or 2,048 counts, at 0.5 or 1.65 V.
_MEDIAN_INTERVAL_S = (0.55, 1.4)
_ANY_INTERVAL_S = (0.2, 3.0)
_AGREEMENT_S = 0.011


def holds_intervals(layout: Layout) -> bool:
    """Whether a file of one bare column is a list of RR intervals, by its name or its values."""
    about = roles.words_of(" ".join([layout.path.stem, *layout.preamble]))
    values = layout.head_values(0)
    values = values[np.isfinite(values)]
    if len(values) > 3 and np.all(np.diff(values) > 0):
        return False
    if re.search(r"\b(rr|rri|ibi|nn|nni|hrv|intervals?)\b", about):
        return True
    if len(values) < _FEWEST_INTERVALS or re.search(r"\b(ecg|ekg|ppg)\b", about):
        return False
    rr_s = values / 1000 if np.median(values) > 10 else values
    return bool(
        _MEDIAN_INTERVAL_S[0] <= np.median(rr_s) <= _MEDIAN_INTERVAL_S[1]
        and np.mean((rr_s > _ANY_INTERVAL_S[0]) & (rr_s < _ANY_INTERVAL_S[1])) > 0.97
        and not _could_be_a_waveform(rr_s)
    )


def holds_times_and_intervals(layout: Layout) -> bool:
    """Whether the second of two bare columns is the first one's steps, in seconds or in ms."""
    steps, second = np.diff(layout.head_values(0)), layout.head_values(1)
    if len(steps) < 3 or not np.any(steps > 0) or not np.any(second > 0):
        return False
    steps_s, rr_s = (x / 1000 if np.median(x[x > 0]) > 100 else x for x in (steps, second))
    return any(
        np.mean((np.abs(steps_s - stated) < _AGREEMENT_S) & (stated > _ANY_INTERVAL_S[0])) > 0.8
        for stated in (rr_s[1:], rr_s[:-1])
    )


def check_beat_times(values: Floats) -> None:
    """One bare column is certain only as beat times in seconds: rising, and with fractions."""
    if len(values) < 3 or np.any(np.diff(values) <= 0):
        raise InputError(
            "its one column has no header and could be a signal or RR intervals; use --rate HZ "
            "for an ECG, or --signal rr_ms=#1 or --signal rr_s=#1"
        )
    if np.all(values % 1 == 0):
        raise InputError(
            "its one column has no header and could be beat times in any unit; use --signal "
            "beat_s=#1 or --signal beat_ms=#1, or --signal beat_sample=#1 with --rate HZ"
        )


def _could_be_a_waveform(values: Floats) -> bool:
    """Samples have slopes that persist, or hum, or QRS spikes. Intervals have spikes only at
    ectopic beats, where each step is undone by the next."""
    slopes = _autocorrelation(np.diff(values))
    persistence = slopes[1]
    if len(values) >= 450:
        thinned = values[: len(values) // 3 * 3].reshape(-1, 3).mean(axis=1)
        persistence = max(persistence, _autocorrelation(np.diff(thinned))[1])
    hum = np.abs(slopes[20:]).max() > max(0.4, 4 / np.sqrt(len(values)))
    excursions = np.abs(values - median_filter(values, 101, mode="reflect"))
    spikes = np.percentile(excursions, 99) > 6 * np.median(excursions)
    return bool(not np.ptp(values) or persistence > 0.28 or hum or (spikes and persistence > -0.27))


def _autocorrelation(values: Floats) -> Floats:
    centred = values - values.mean()
    products = correlate(centred, centred)[len(values) - 1 :]
    return products / (products[0] or 1.0)
