"""The rhythm episodes of a whole series of beats, in float64."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from beatwire.arrays import Floats, Ints
from beatwire.recordings.model import Recording, make_table
from beatwire.reference.rhythm.evidence import Intervals, bounds_met, inside_episode, next_bound
from beatwire.reference.rhythm.irregularity import irregularity, preceding, recent_means
from beatwire.reference.rhythm.series import BeatSeries
from beatwire.reference.rhythm.wald import wald_tests
from beatwire.reference.settings import settings_of
from beatwire.spec import rhythm as spec
from beatwire.spec.events import TICKS_PER_S


def find_episodes(
    beat_times_s: ArrayLike,
    gaps_s: ArrayLike = (),
    quality: ArrayLike = 1.0,
    parameters: Mapping[str, float] | None = None,
    *,
    source: str = "ecg",
) -> pd.DataFrame:
    """The table `start_s, end_s, kind` that a board would report for these beats.

    `gaps_s` has rows of start and end; no interval spans one, and an episode only a short one.
    `quality` runs from 0 to 1 for each beat. `parameters` overrides those of the topic `rhythm`.
    `source="pulse"` allows for missed pulses, and so finds no pause. The shifts come from the
    Wald tests of Krak et al. 2020; the paper names the other kinds and gives no method.
    The table's `attrs["parameters"]` holds the parameters that were used.

    >>> beats_s = np.cumsum([0.8] * 60 + [3.0] + [0.8] * 10 + [0.5, 1.1] + [0.8] * 60)
    >>> find_episodes(beats_s)
       start_s  end_s    kind
    0     48.0   51.0   pause
    1     59.5   60.6  ectopy
    """
    settings = settings_of("rhythm", parameters)
    series = BeatSeries(beat_times_s, gaps_s, quality, settings["pause_s"], source)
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
    recording: Recording, parameters: Mapping[str, float] | None = None, source: str = "ecg"
) -> pd.DataFrame:
    """`find_episodes` on a recording's beats or pulse beats, with a column for that `source`."""
    beats, breaks = _beats_of(recording, source), breaks_of(recording, source)
    table = find_episodes(beats["time_s"], breaks, beats["quality"], parameters, source=source)
    return table.assign(source=source)


def breaks_of(recording: Recording, source: str = "ecg") -> Floats:
    """The spans between a recording's beats that are no interval."""
    stream, interval = ("pulse_beats", "interval_s") if source == "pulse" else ("ecg", "rr_s")
    beats = _beats_of(recording, source)
    times_s = beats["time_s"].to_numpy()
    between = np.column_stack((times_s[:-1], times_s[1:]))[beats[interval].isna().to_numpy()[1:]]
    return np.concatenate((recording.gaps_of(stream), between))


def _beats_of(recording: Recording, source: str) -> pd.DataFrame:
    name = "pulse_beats" if source == "pulse" else "beats"
    beats: pd.DataFrame | None = getattr(recording, name)
    return make_table(name) if beats is None else beats


def irregular_bounds(intervals: Intervals, weights: Floats | None = None) -> Ints:
    """The verdicts of the `irregular` test, with the shipped weights unless others are given."""
    scores = irregularity(intervals.rr, weights)
    return bounds_met(scores, intervals.is_last, float(spec.IRREGULAR_EVIDENCE))


def premature_runs(intervals: Intervals) -> Ints:
    """Rows of two indices: an abruptly short interval, and the long one that soon follows."""
    rr, before, means = intervals.rr, preceding(intervals.rr), recent_means(intervals.rr)
    is_followed = intervals.end == np.roll(intervals.start, -1)
    runs, taken = [], -1
    for first in np.flatnonzero(100 * rr < spec.EARLY_PERCENT * np.minimum(before, means)).tolist():
        if first <= taken:
            continue
        taken = first
        while taken < first + spec.MAX_RUN_BEATS and is_followed[taken]:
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
