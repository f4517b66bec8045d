"""The rhythm episodes of a whole series of beats, in float64."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from beatwire import spans
from beatwire.arrays import Bools, Floats, Ints
from beatwire.errors import InputError
from beatwire.recordings.model import Recording, make_table
from beatwire.reference.rhythm.evidence import Intervals, bounds_met, inside_episode, next_bound
from beatwire.reference.rhythm.irregularity import irregularity, preceding, recent_means
from beatwire.reference.rhythm.wald import wald_tests
from beatwire.reference.settings import settings_of
from beatwire.spec import rhythm as spec
from beatwire.spec.events import TICKS_PER_S


def find_episodes(
    beat_times_s: ArrayLike,
    gaps_s: ArrayLike = (),
    quality: ArrayLike = 1.0,
    parameters: Mapping[str, float] | None = None,
) -> pd.DataFrame:
    """The table `start_s, end_s, kind` that a board would report for these beats.

    `gaps_s` has rows of start and end; no interval or episode spans one. `quality` runs from 0
    to 1 for each beat. `parameters` overrides those of the topic `rhythm`. The shifts come from
    the Wald tests of Krak et al. 2020; the paper names the other kinds and gives no method.
    The table's `attrs["parameters"]` holds the parameters that were used.

    >>> beats_s = np.cumsum([0.8] * 60 + [3.0] + [0.8] * 10 + [0.5, 1.1] + [0.8] * 60)
    >>> find_episodes(beats_s)
       start_s  end_s    kind
    0     48.0   51.0   pause
    1     59.5   60.6  ectopy
    """
    settings = settings_of("rhythm", parameters)
    series = BeatSeries(beat_times_s, gaps_s, quality, settings["pause_s"])
    found = {"pause": series.pauses()}
    for kind, sign, chosen, cuts in (
        ("tachycardia", -1, series.judged, series.is_pause),
        ("bradycardia", 1, series.judged | series.is_pause, None),
    ):
        intervals = series.intervals(chosen, cuts)
        limit = round(60 * TICKS_PER_S / settings[f"{kind}_bpm"])
        most = limit // spec.RATE_BEATS
        scores = np.clip(sign * (intervals.rr - limit), -most, most)
        bounds = bounds_met(scores, intervals.is_last, float(limit))
        found[kind] = intervals.episodes(inside_episode(bounds))

    intervals = series.intervals(series.judged)
    bounds = irregular_bounds(intervals)
    found["irregular"] = intervals.episodes(inside_episode(bounds))
    found["ectopy"] = _ectopy(intervals, bounds)
    found |= {kind: test.episodes for kind, test in wald_tests(intervals, settings).items()}

    edges_s = series.seconds(np.concatenate(list(found.values())))
    kinds = np.repeat(list(found), [len(rows) for rows in found.values()])
    table = make_table("rhythm", {"start_s": edges_s[:, 0], "end_s": edges_s[:, 1], "kind": kinds})
    table.attrs["parameters"] = settings
    return table.sort_values(["start_s", "kind"], ignore_index=True)


def episodes_of(
    recording: Recording, parameters: Mapping[str, float] | None = None
) -> pd.DataFrame:
    """`find_episodes` on a recording's beats and gaps."""
    beats = make_table("beats") if recording.beats is None else recording.beats
    times_s = beats["time_s"].to_numpy()
    return find_episodes(times_s, breaks_of(recording), beats["quality"], parameters)


def breaks_of(recording: Recording) -> Floats:
    """The spans between a recording's beats that are no RR interval."""
    if recording.beats is None:
        return recording.gaps_of("ecg")
    times_s = recording.beats["time_s"].to_numpy()
    unknown = recording.beats["rr_s"].isna().to_numpy()[1:]
    between = np.column_stack((times_s[:-1], times_s[1:]))[unknown]
    return np.concatenate((recording.gaps_of("ecg"), between))


class BeatSeries:
    """Beats on the board's grid of ticks, and what each interval between them is fit for."""

    def __init__(
        self,
        beat_times_s: ArrayLike,
        gaps_s: ArrayLike = (),
        quality: ArrayLike = 1.0,
        pause_s: float = spec.DEFAULTS["pause_s"],
    ) -> None:
        times_s = np.asarray(beat_times_s, dtype=float)
        if times_s.ndim != 1 or not np.isfinite(times_s).all() or (np.diff(times_s) < 0).any():
            raise InputError("beat times are not one rising series: sort them and leave out NaN")
        if np.shape(quality) not in ((), times_s.shape):
            raise InputError("quality does not fit the beats: give one value, or one for each")
        if np.size(gaps_s) % 2:
            raise InputError("gaps are not pairs: give rows of start and end in seconds")
        self._origin_s = times_s[0] if len(times_s) else 0.0
        self._ticks, kept = np.unique(self._to_ticks(times_s), return_index=True)
        # An unknown quality is no reason for doubt.
        doubted = np.broadcast_to(np.asarray(quality) < spec.MIN_QUALITY, times_s.shape)[kept]

        # Half a tick in from each beat, so that a gap which only touches an interval spares it.
        gaps = spans.merge(self._to_ticks(np.asarray(gaps_s, dtype=float)))
        begun = np.searchsorted(gaps[:, 0], self._ticks[1:] - 0.5)
        over = np.searchsorted(gaps[:, 1], self._ticks[:-1] + 0.5)
        self._broken = begun > over
        self.is_pause = ~self._broken & (np.diff(self._ticks) >= round(pause_s * TICKS_PER_S))
        self.judged = ~(self._broken | self.is_pause | doubted[1:] | doubted[:-1])

    def seconds(self, ticks: Floats) -> Floats:
        return np.asarray(self._origin_s + ticks / TICKS_PER_S)

    def pauses(self) -> Floats:
        return np.column_stack((self._ticks[:-1], self._ticks[1:]))[self.is_pause]

    def intervals(self, chosen: Bools, cuts: Bools | None = None) -> Intervals:
        """The `chosen` intervals. Those marked in `cuts` end episodes as gaps do."""
        places = np.flatnonzero(chosen)
        stops = np.append(
            np.flatnonzero(self._broken if cuts is None else self._broken | cuts), len(chosen)
        )
        next_stop = stops[np.searchsorted(stops, places)]
        next_chosen = np.append(places, len(chosen) + 1)[1:]
        until = self._ticks[np.minimum(next_stop, next_chosen)]
        return Intervals(
            self._ticks[places], self._ticks[places + 1], until, next_stop < next_chosen
        )

    def _to_ticks(self, times_s: Floats) -> Floats:
        return np.asarray(np.rint((times_s - self._origin_s) * TICKS_PER_S))


def irregular_bounds(intervals: Intervals, weights: Floats | None = None) -> Ints:
    """The verdicts of the `irregular` test, with the shipped weights unless others are given."""
    scores = irregularity(intervals.rr, weights)
    return bounds_met(scores, intervals.is_last, float(spec.IRREGULAR_EVIDENCE))


def premature_runs(intervals: Intervals) -> Ints:
    """Rows of two indices: an abruptly short interval, and the long one that soon follows."""
    rr, before, means = intervals.rr, preceding(intervals.rr), recent_means(intervals.rr)
    runs, taken = [], -1
    for first in np.flatnonzero(100 * rr < spec.EARLY_PERCENT * np.minimum(before, means)).tolist():
        if first <= taken:
            continue
        taken = first
        while taken < first + spec.MAX_RUN_BEATS and not intervals.is_last[taken]:
            taken += 1
            if 100 * rr[taken] > spec.REBOUND_PERCENT * before[taken]:
                runs.append((first, taken))
                break
            if 100 * rr[taken] >= spec.RUN_PERCENT * means[first]:
                break
    return np.array(runs, dtype=np.int64).reshape(-1, 2)


def _ectopy(intervals: Intervals, bounds: Ints) -> Floats:
    """Premature beats outside fibrillation, joined if close or cleared by the same verdict."""
    irregular = inside_episode(bounds)
    runs = premature_runs(intervals)
    first, last = runs[~irregular[runs[:, 1]]].T
    if not len(first):
        return np.empty((0, 2))
    starts, ends = intervals.end[first], intervals.end[last]
    stretch = np.cumsum(irregular | np.roll(intervals.is_last, 1))[last]
    is_close = starts[1:] - ends[:-1] <= spec.ECTOPY_JOIN_S * TICKS_PER_S
    joined = (np.diff(stretch) == 0) & (is_close | (np.diff(next_bound(bounds)[last]) == 0))
    return np.column_stack((starts[np.append(True, ~joined)], ends[np.append(~joined, True)]))
