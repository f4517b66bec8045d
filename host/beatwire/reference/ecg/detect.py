"""From a whole ECG to its tables of beats, gaps and variance."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from beatwire import spans
from beatwire.arrays import Floats, Ints, as_rate, as_series
from beatwire.errors import InputError
from beatwire.recordings.model import make_table
from beatwire.reference.ecg.kernels import sample_count
from beatwire.reference.ecg.silences import find_gaps
from beatwire.reference.ecg.stretches import Detector
from beatwire.reference.settings import settings_of
from beatwire.spec import ecg as spec

# A windowed sinc that gives the value halfway between two samples.
_HALFWAY = np.sinc(np.arange(-5.5, 6)) * np.hanning(14)[1:-1]
# Making a table takes as long as finding the beats of ten minutes.
_empty_table = cache(make_table)


@dataclass(frozen=True)
class Detection:
    """The `beats`, `gaps` and `variance` tables, in seconds from the first sample."""

    beats: pd.DataFrame
    gaps: pd.DataFrame
    variance: pd.DataFrame


def detect_beats(
    samples: ArrayLike, rate_hz: float, parameters: Mapping[str, float] | None = None
) -> Detection:
    """Find the R peaks of one lead, as a board does, in float64.

    `samples` may have any unit, offset and polarity, and NaN where one is missing. `rate_hz` is
    50 or more. `parameters` overrides the `ecg` topic's. The method starts from Krak et al. 2020;
    docs/methods/beats.md gives what is added.

    >>> time_s = np.arange(2500) / 250
    >>> found = detect_beats(np.exp(-(((time_s % 1 - 0.5) / 0.015) ** 2)), 250)
    >>> found.beats["time_s"].round(2).tolist()[:4]
    [0.5, 1.5, 2.5, 3.5]
    """
    ecg, rate_hz = as_series(samples, "the ECG"), as_rate(rate_hz)
    if rate_hz < spec.HOST_MIN_RATE_HZ:
        raise InputError(
            f"the ECG is at {rate_hz:g} Hz, which is too slow: R peaks need "
            f"{spec.HOST_MIN_RATE_HZ} Hz or more; check --rate"
        )
    factor = 2 if rate_hz < spec.MIN_RATE_HZ else 1
    tables = _Tables(factor * rate_hz, settings_of("ecg", parameters)["refractory_s"])
    done = 0
    for start, end, holes in _stretches(ecg, sample_count(spec.BRIDGE_S, rate_hz)):
        if start > done:
            tables.gaps.append((done / rate_hz, start / rate_hz, "missing", "ecg"))
        stretch = _bridged(ecg[start:end]) if len(holes) else ecg[start:end]
        tables.add(_doubled(stretch) if factor > 1 else stretch, factor * start, factor * holes)
        done = end
    if len(ecg) > done:
        tables.gaps.append((done / rate_hz, len(ecg) / rate_hz, "missing", "ecg"))
    return Detection(
        _table("beats", tables.beats),
        make_table("gaps", tables.gaps) if tables.gaps else _table("gaps", []),
        _table("variance", tables.variance),
    )


def _stretches(ecg: Floats, longest_bridge: int) -> list[tuple[int, int, Ints]]:
    """Each stretch's first sample and end, and those of its short holes within it."""
    if len(ecg) and -spec.LARGEST_SAMPLE < ecg.min() <= ecg.max() < spec.LARGEST_SAMPLE:
        return [(0, len(ecg), np.empty((0, 2), int))]
    runs = spans.runs((ecg > -spec.LARGEST_SAMPLE) & (ecg < spec.LARGEST_SAMPLE))
    parts = np.split(runs, 1 + np.flatnonzero(runs[1:, 0] - runs[:-1, 1] > longest_bridge))
    return [
        (int(part[0, 0]), int(part[-1, 1]), part.ravel()[1:-1].reshape(-1, 2) - part[0, 0])
        for part in parts
        if len(part)
    ]


def _bridged(ecg: Floats) -> Floats:
    filled, is_present = ecg.copy(), np.abs(ecg) < spec.LARGEST_SAMPLE
    shores = np.flatnonzero(is_present & ~(np.roll(is_present, 1) & np.roll(is_present, -1)))
    filled[~is_present] = np.interp(np.flatnonzero(~is_present), shores, ecg[shores])
    return filled


def _doubled(ecg: Floats) -> Floats:
    padded = np.pad(ecg, (len(_HALFWAY) // 2 - 1, len(_HALFWAY) // 2), mode="edge")
    return np.column_stack((ecg, np.convolve(padded, _HALFWAY / _HALFWAY.sum(), "valid"))).ravel()


def _table(name: str, parts: list[Floats]) -> pd.DataFrame:
    empty = _empty_table(name)
    return (
        pd.DataFrame(np.concatenate(parts), columns=empty.columns.copy()) if parts else empty.copy()
    )


class _Tables:
    """The rows that the stretches have given so far."""

    def __init__(self, rate_hz: float, refractory_s: float) -> None:
        self.beats: list[Floats] = []
        self.variance: list[Floats] = []
        self.gaps: list[tuple[float, float, str, str]] = []
        self._rate_hz, self._detector = rate_hz, Detector(rate_hz, refractory_s)

    def add(self, ecg: Floats, first: int, holes: Ints) -> None:
        detector, rate_hz = self._detector, self._rate_hz
        grid, size = detector.grid, int(detector.grid["size"])
        blind = holes[holes[:, 1] - holes[:, 0] >= grid["blind"], 0]
        beats, cells = detector.take(ecg, first, blind)
        times_s = (first + np.clip(beats["position"], 0, len(ecg) - 1)) / rate_hz
        rr_s = np.diff(times_s, prepend=np.nan)
        for count, cause in find_gaps(cells, beats, detector.still_height, size):
            start_s = times_s[count - 1] + spec.GAP_MARGIN_S if count else first / rate_hz
            end_s = (first + len(ecg)) / rate_hz
            if count < len(beats):
                end_s, rr_s[count] = times_s[count] - spec.GAP_MARGIN_S, np.nan
            self.gaps.append((start_s, max(start_s, end_s), cause, "ecg"))
        measured = (beats[name] for name in ("amplitude", "area", "quality"))
        self.beats.append(np.column_stack((times_s, rr_s, *measured)))
        if len(beats) >= spec.VARIANCE_EVERY_BEATS:
            ends, *variances = _variances(cells, beats, size, int(grid["cell"]))
            self.variance.append(np.column_stack(((first + ends * size) / rate_hz, *variances)))


def _variances(cells: Any, beats: Any, size: int, working_samples: int) -> list[Any]:
    """The cell at which each window ends, and the variances of its last cycle and of all three.

    A window starts after every so many beats are sent, and is dropped if the next one cuts it.
    """
    beats = beats[spec.VARIANCE_EVERY_BEATS - 1 :: spec.VARIANCE_EVERY_BEATS]
    starts, cycles = beats["sent_cell"] + 1, np.floor(beats["mean_rr"] / size + 0.5).astype(int)
    ends = starts + 3 * cycles
    is_whole = ends <= np.append(starts[1:], len(cells)).clip(max=len(cells))
    columns = [ends := ends[is_whole]]
    for lengths in (cycles[is_whole], 3 * cycles[is_whole]):
        back = np.arange(1, lengths.max(initial=0) + 1)
        shares, places = (back <= lengths[:, None]) / lengths[:, None], ends[:, None] - back
        means, within = (cells[name].take(places, mode="clip") for name in ("mean", "variance"))
        between = (means - (shares * means).sum(axis=1, keepdims=True)) ** 2
        samples = lengths * working_samples
        columns.append((shares * (within + between)).sum(axis=1) * samples / (samples - 1))
    return columns
