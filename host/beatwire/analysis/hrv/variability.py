"""The whole method, from beats to the measures of every 5 minutes and of them all."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from beatwire import spans
from beatwire.analysis.heartbeat.series import JUDGED, Heartbeat, heartbeat_from_times
from beatwire.analysis.heartbeat.source import ECG, PULSE
from beatwire.analysis.hrv.measures import TIME_DOMAIN, frequency_domain, time_domain
from beatwire.analysis.hrv.normal import normal_intervals, without_beats
from beatwire.arrays import Floats, as_each
from beatwire.errors import InputError

WINDOW_S = 300.0
LEAST_SPECTRUM_S = 120.0
COLUMNS = (
    *("start_s", "end_s", *TIME_DOMAIN, "lf_ms2", "hf_ms2", "source"),
    *("lf_hf", "vlf_ms2", "mean_nn_ms", "normal_s", "spectrum_s", "status"),
)

_NEARLY_A_WINDOW_S = 0.9 * WINDOW_S
_LEAST_NORMAL_S = 60.0
_SEGMENT_S = WINDOW_S / 2
# A little over half a segment, since a window's first interval begins before it.
_LONGEST_HOP_S = 0.53 * _SEGMENT_S
_LONGEST_BRIDGE_S = 5.0
_MOST_REMOVED = 0.2
_FEWEST_STEPS = 5


@dataclass(frozen=True)
class Variability:
    """`windows` is hrv.csv. `summary` has the same measures for the whole series, and `sdann_ms`
    and `sdnn_index_ms`. A measure that could not be taken is NaN in one, and None in the other."""

    windows: pd.DataFrame
    summary: dict[str, Any]


def measure_hrv(
    beat_times_s: ArrayLike,
    *,
    gaps_s: ArrayLike = (),
    irregular_s: ArrayLike | None = None,
    area: ArrayLike = np.nan,
    quality: ArrayLike = 1.0,
    normal: ArrayLike | None = None,
    source: str = ECG,
) -> Variability:
    """Heart rate variability (ESC and NASPE Task Force 1996), every 5 minutes and over all.

    Only intervals between two normal beats count, and no difference is taken across a gap or a
    removed beat. `normal` is true for each normal beat; without it their timing decides, with
    their QRS `area` and `quality` if those are given. `gaps_s` and `irregular_s` (atrial
    fibrillation) are rows of start and end; without `irregular_s` it is looked for. `source` says
    whether the beats are an `ecg`'s or a `pulse`'s.

    >>> found = measure_hrv(np.cumsum([0.78, 0.80, 0.82, 0.80] * 200))
    >>> round(found.summary["rmssd_ms"]), found.windows["status"].tolist()
    (20, ['ok', 'ok'])
    """
    if source not in (ECG, PULSE):
        raise InputError(f"source is {source!r}: choose {ECG} or {PULSE}")
    heartbeat = heartbeat_from_times(beat_times_s, gaps_s, irregular_s, source)
    rr_s = heartbeat.rr_s
    if normal is None:
        shapes = as_each(area, len(rr_s), "area"), as_each(quality, len(rr_s), "quality")
        nn_s = normal_intervals(rr_s, *shapes)
    else:
        nn_s = without_beats(rr_s, ~(as_each(normal, len(rr_s), "normal") > 0))
    return measure(heartbeat, nn_s, heartbeat.times_s[0], heartbeat.times_s[-1])


def measure(heartbeat: Heartbeat, nn_s: Floats, start_s: float, end_s: float) -> Variability:
    """`measure_hrv` for beats that are already checked, and their normal intervals.

    What is left after the last whole window counts in the summary. It has a row only if it is
    nearly whole or the only one, since SDNN grows with the length of a window.
    """
    times_s, rr_s = heartbeat.times_s, heartbeat.rr_s
    is_irregular = spans.overlap(heartbeat.irregular, times_s - np.nan_to_num(rr_s), times_s) > 0
    nn_s = np.where(is_irregular, np.nan, nn_s)
    starts_s = start_s + WINDOW_S * np.arange(max(1, math.ceil((end_s - start_s) / WINDOW_S)))
    ends_s = np.minimum(starts_s + WINDOW_S, end_s)
    edges = np.append(np.searchsorted(times_s, starts_s), len(times_s))
    least_s = least_normal_s(end_s - start_s)
    rows = []
    for beats in map(slice, edges[:-1], edges[1:]):
        status = _status(rr_s[beats], nn_s[beats], is_irregular[beats], least_s)
        if status in ("ectopy", "irregular"):
            nn_s[beats] = np.nan
        measures = _measures(times_s[beats], nn_s[beats]) if status == JUDGED else {}
        rows.append({"normal_s": np.nansum(nn_s[beats]), **measures, "status": status})
    table = pd.DataFrame(rows).assign(
        start_s=starts_s, end_s=ends_s, source=heartbeat.sources(starts_s, ends_s)
    )
    table = table.reindex(columns=list(COLUMNS)).fillna({"spectrum_s": 0.0})
    windows = table[(ends_s - starts_s >= _NEARLY_A_WINDOW_S) | (table.index == 0)]
    return Variability(windows, _summary(heartbeat, nn_s, table, windows, least_s))


def least_normal_s(whole_s: float) -> float:
    """How long the normal intervals must last to be measured: a minute, or half a short strip."""
    return min(_LEAST_NORMAL_S, whole_s / 2)


def _status(rr_s: Floats, nn_s: Floats, is_irregular: ArrayLike, least_s: float) -> str:
    """Where many beats are removed, the rest cannot be trusted to be normal."""
    regular_s, normal_s = np.nansum(np.where(is_irregular, 0, rr_s)), np.nansum(nn_s)
    if regular_s < min(least_s, np.nansum(rr_s)):
        return "irregular"
    if normal_s < (1 - _MOST_REMOVED) * regular_s:
        return "ectopy"
    return JUDGED if _is_enough(nn_s, least_s) else "gap"


def _is_enough(nn_s: Floats, least_s: float) -> bool:
    return bool(np.nansum(nn_s) >= least_s and np.isfinite(np.diff(nn_s)).sum() >= _FEWEST_STEPS)


def _time_measures(nn_s: Floats) -> dict[str, float]:
    measures = dict(zip(TIME_DOMAIN, time_domain(nn_s), strict=True))
    return measures | {"mean_nn_ms": 1000 * float(np.nanmean(nn_s))}


def _measures(times_s: Floats, nn_s: Floats) -> dict[str, float]:
    """Powers are Welch's: the mean over overlapping segments of each unbroken stretch."""
    known = np.isfinite(nn_s)
    stretches_s = spans.merge(
        np.column_stack((times_s - nn_s, times_s))[known], within=_LONGEST_BRIDGE_S
    )
    measures, powers, spectrum_s = _time_measures(nn_s), [], 0.0

    def powers_between(first_s: float, last_s: float) -> tuple[float, ...]:
        beats = slice(*np.searchsorted(times_s, (first_s, last_s), side="right"))
        is_whole = np.nansum(nn_s[beats]) >= (1 - _MOST_REMOVED) * (last_s - first_s)
        return frequency_domain(times_s[beats], nn_s[beats]) if is_whole else (np.nan,) * 4

    for first_s, last_s in stretches_s[np.diff(stretches_s)[:, 0] >= LEAST_SPECTRUM_S]:
        length_s = min(_SEGMENT_S, last_s - first_s)
        count = 1 + math.ceil((last_s - first_s - length_s) / _LONGEST_HOP_S)
        starts_s = np.linspace(first_s, last_s - length_s, count)
        found = np.array([powers_between(start_s, start_s + length_s) for start_s in starts_s])
        whole = np.isfinite(found[:, 1])
        powers += found[whole, 1:3].tolist()
        segments_s = np.column_stack((starts_s, starts_s + length_s))[whole]
        spectrum_s += float(spans.overlap(segments_s, first_s, last_s))
        if last_s - first_s >= _NEARLY_A_WINDOW_S:
            measures["vlf_ms2"] = powers_between(first_s, last_s)[0]
    if powers:
        measures |= _bands(*np.mean(powers, axis=0))
    return measures | {"spectrum_s": spectrum_s}


def _bands(lf_ms2: float, hf_ms2: float) -> dict[str, float]:
    # A metronome leaves only rounding error, whose ratio means nothing.
    return {
        "lf_ms2": lf_ms2,
        "hf_ms2": hf_ms2,
        "lf_hf": lf_ms2 / hf_ms2 if hf_ms2 > 1e-6 else np.nan,
    }


def _summary(
    heartbeat: Heartbeat, nn_s: Floats, table: pd.DataFrame, windows: pd.DataFrame, least_s: float
) -> dict[str, Any]:
    """`table` is `windows` and the rest after them."""
    measures = dict.fromkeys((*TIME_DOMAIN, "mean_nn_ms", "lf_ms2", "hf_ms2", "lf_hf"), np.nan)
    if _is_enough(nn_s, least_s):
        measures |= _time_measures(nn_s)
    if (spectrum_s := table["spectrum_s"]).any():
        measures |= _bands(
            *table[["lf_ms2", "hf_ms2"]].mul(spectrum_s, axis=0).sum() / spectrum_s.sum()
        )
    judged = windows[windows["status"] == JUDGED]
    measures |= {
        "vlf_ms2": windows["vlf_ms2"].mean(),
        "sdann_ms": judged["mean_nn_ms"].std(),
        "sdnn_index_ms": judged["sdnn_ms"].mean(),
        "normal_s": float(np.nansum(nn_s)),
        "spectrum_s": spectrum_s.sum(),
    }
    return {
        "source": heartbeat.source,
        **{name: None if np.isnan(value) else float(value) for name, value in measures.items()},
        "windows": len(windows),
        "judged_windows": len(judged),
    }
