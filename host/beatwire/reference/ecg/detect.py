"""From a whole ECG to its tables of beats, gaps and variance."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numba import njit
from numpy.typing import ArrayLike

from beatwire import spans
from beatwire.arrays import Bools, Floats, Ints, as_rate, as_series
from beatwire.errors import InputError
from beatwire.recordings.model import make_table
from beatwire.reference.ecg import choice, survey
from beatwire.reference.ecg.rules import rules_for, sample_count
from beatwire.reference.ecg.silences import find_gaps
from beatwire.reference.settings import settings_of
from beatwire.spec import ecg as spec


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
    100 or more. `parameters` overrides the `ecg` topic's. The method starts from Krak et al. 2020;
    docs/methods/beats.md gives what is added.

    >>> time_s = np.arange(2500) / 250
    >>> found = detect_beats(np.exp(-(((time_s % 1 - 0.5) / 0.015) ** 2)), 250)
    >>> found.beats["time_s"].round(2).tolist()[:4]
    [0.5, 1.5, 2.5, 3.5]
    """
    ecg, rate_hz = as_series(samples, "the ECG"), as_rate(rate_hz)
    if not spec.MIN_RATE_HZ <= rate_hz < np.inf:
        raise InputError(
            f"the ECG is at {rate_hz:g} Hz, and R peaks need {spec.MIN_RATE_HZ} Hz or more; "
            "check --rate, or resample it"
        )
    detector = _Detector(float(rate_hz), settings_of("ecg", parameters)["refractory_s"])
    done = 0
    is_present = _within(ecg, spec.LARGEST_SAMPLE)
    stretches = spans.merge(spans.runs(is_present), sample_count(spec.BRIDGE_S, rate_hz))
    for start, end in [*stretches.astype(int).tolist(), (len(ecg), len(ecg))]:
        if start > done:
            detector.gaps.append((done / rate_hz, start / rate_hz, "missing", "ecg"))
        if end > start:
            detector.take_stretch(_bridged(ecg[start:end], is_present[start:end]), start)
        done = end
    return Detection(
        _table("beats", detector.beats),
        make_table("gaps", detector.gaps),
        _table("variance", detector.variance),
    )


def _bridged(ecg: Floats, is_present: Bools) -> Floats:
    if is_present.all():
        return ecg
    known = np.flatnonzero(is_present)
    return np.interp(np.arange(len(ecg)), known, ecg[known])


def _table(name: str, parts: list[Floats]) -> pd.DataFrame:
    empty = make_table(name)
    return pd.DataFrame(np.concatenate(parts), columns=empty.columns) if parts else empty


@njit(cache=True, nogil=True)
def _within(samples: Floats, limit: float) -> Bools:
    """Compiled, it needs no copy of the samples."""
    return np.abs(samples) < limit


class _Detector:
    """What is learnt of the heart carries over from one stretch of samples to the next."""

    def __init__(self, rate_hz: float, refractory_s: float) -> None:
        self.beats: list[Floats] = []
        self.variance: list[Floats] = []
        self.gaps: list[tuple[float, float, str, str]] = []
        self._rules = rules = rules_for(rate_hz, refractory_s)
        self._surveyor = survey.Surveyor(rate_hz, rules)
        self._grid = self._surveyor.grid
        self._chooser = choice.Chooser(self._grid, rules)
        self._delay = survey.delay_samples(rate_hz)
        self._polarity = np.zeros(2, np.int64)

    def take_stretch(self, ecg: Floats, first: int) -> None:
        grid = self._grid
        surveyed = self._surveyor.survey(ecg)
        chosen = self._chooser.choose(surveyed, first, len(ecg))
        peaks = surveyed.peaks[chosen[:, choice.PEAK].astype(int)]
        measured = _r_peaks(peaks, self._polarity, self._rules)
        times_s = (first + np.clip(measured[:, 0] - self._delay, 0, len(ecg) - 1)) / grid.rate_hz
        rr_s = np.diff(times_s, prepend=np.nan)
        cells = surveyed.cells[: len(surveyed.cells) - survey.TAIL_CELLS]
        beat_cells = peaks[:, survey.CELL].astype(int)
        mean_rr_cells = chosen[:, choice.MEAN_RR] / (grid.cell * grid.step)
        gaps = find_gaps(
            cells[:, 0], surveyed.still_height, beat_cells, peaks[:, survey.HEIGHT], mean_rr_cells
        )
        if gaps:
            starts_s = [first / grid.rate_hz, *(times_s + spec.GAP_MARGIN_S)]
            ends_s = [*(times_s - spec.GAP_MARGIN_S), (first + len(ecg)) / grid.rate_hz]
            for count, cause in gaps:
                self.gaps.append((starts_s[count], ends_s[count], cause, "ecg"))
                rr_s[count : count + 1] = np.nan
        quality = chosen[:, choice.QUALITY]
        self.beats.append(np.column_stack((times_s, rr_s, measured[:, 1:], quality)))
        self._add_variance(cells, first, chosen[:, choice.SENT_CELL].astype(int), mean_rr_cells)

    def _add_variance(self, cells: Floats, first: int, sent: Ints, mean_rr_cells: Floats) -> None:
        """Over the three mean cycles after every so many beats are sent, and over their last."""
        grid = self._grid
        cell_s = grid.cell * grid.step / grid.rate_hz
        every = slice(spec.VARIANCE_EVERY_BEATS - 1, None, spec.VARIANCE_EVERY_BEATS)
        cycles = np.floor(mean_rr_cells[every] + 0.5).astype(int)
        rows = _variances(cells, sent[every] + 1, cycles, grid.cell)
        rows[:, 0] = first / grid.rate_hz + rows[:, 0] * cell_s
        self.variance.append(rows)


@njit(cache=True, nogil=True)
def _variances(cells: Floats, starts: Ints, cycles: Ints, cell: int) -> Floats:
    """Rows of the end in cells and two variances. A window that the next one cuts is dropped."""
    rows = np.empty((len(starts), 3))
    count = 0
    for number in range(len(starts)):
        end = starts[number] + 3 * cycles[number]
        if end > len(cells) or (number + 1 < len(starts) and end > starts[number + 1]):
            continue
        rows[count, 0] = end
        for column, length in ((1, cycles[number]), (2, 3 * cycles[number])):
            window, samples = cells[end - length : end], length * cell
            rows[count, column] = (
                (window[:, 2].mean() + window[:, 1].var()) * samples / (samples - 1)
            )
        count += 1
    return rows[:count]


@njit(cache=True, nogil=True)
def _r_peaks(peaks: Floats, polarity: Ints, rules: Any) -> Floats:
    """Each beat's position, amplitude and area. `polarity` holds the usual one's column, or 0,
    and the votes against it. It stops a biphasic QRS from being timed now at R, now at S."""
    measured = np.empty((len(peaks), 3))
    for number, peak in enumerate(peaks):
        if not polarity[0]:
            polarity[0] = survey.UP if peak[survey.UP + 3] > peak[survey.DOWN + 3] else survey.DOWN
        usual, other = polarity[0], survey.UP + survey.DOWN - polarity[0]
        is_outvoted = peak[other + 3] > rules.POLARITY_VOTE_RATIO * peak[usual + 3]
        is_dwarfed = is_outvoted and peak[other + 3] > rules.POLARITY_RATIO * peak[usual + 3]
        column = other if is_dwarfed else usual
        measured[number] = peak[column : column + 3]
        polarity[1] = polarity[1] + 1 if is_outvoted else max(polarity[1] - 1, 0)
        if polarity[1] == rules.POLARITY_VOTES:
            polarity[:] = other, 0
    return measured
