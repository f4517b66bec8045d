"""Tells the gaps from the pauses among the silences between beats."""

from typing import Any

import numpy as np

from beatwire.spec import ecg as spec


def find_gaps(
    cells: Any, beats: Any, still_height: float, cell_samples: int
) -> list[tuple[int, str]]:
    """The gaps of one stretch, each as the number of beats before it and its cause."""
    edges = np.concatenate(([0], beats["cell"], [len(cells)]))
    lengths = np.diff(edges)
    is_odd = lengths >= spec.LOST_CELLS
    dead = max(beats["height"].max(initial=-np.inf) - spec.DEAD_DEPTH, still_height)
    doubtful = np.flatnonzero((cells["height"] < dead) | (cells["hole"] > 0))
    is_late = lengths[1:-1] * cell_samples > spec.DEAD_RR_RATIO * beats["mean_rr"][1:]
    is_odd[1:-1] |= is_late & (np.diff(doubtful.searchsorted(beats["cell"])) > 0)
    is_odd[0] |= not len(beats)
    causes = {}
    for count in np.flatnonzero(is_odd).tolist():
        start = edges[count]
        end = start + min(lengths[count], spec.LONGEST_PAUSE_CELLS)
        if count:
            is_last = count == len(beats)
            causes[count] = _cause(cells, beats[count - 1], end, still_height, is_last)
        else:
            still = (cells["height"][:end] < still_height).sum()
            causes[count] = "flat" if 2 * still >= end else "noise"
    too_fast = np.searchsorted(beats["cell"], np.flatnonzero(cells["is_too_fast"]))
    causes |= dict.fromkeys(np.unique(too_fast).tolist(), "too_fast")
    return [(count, cause) for count, cause in sorted(causes.items()) if cause]


def _cause(cells: Any, beat: Any, end: int, still_height: float, is_last: bool) -> str | None:
    """Why the silence from `beat` to the cell `end` is a gap. None if it is not."""
    start, level, reach = int(beat["cell"]), float(beat["height"]), spec.BEAT_REACH_CELLS
    heights, values = cells["height"], cells["first_value"]
    inner = heights[start + reach : max(end - reach, 0)].tolist()
    loudest = still_height
    for height in inner:
        if height < max(level - spec.DEAD_DEPTH, still_height):
            return "saturated" if loudest > level else "flat"
        loudest = max(loudest, height)
    if end - start >= spec.LOST_CELLS:
        if loudest > level - spec.LOUD_DEPTH:
            return "noise"
        away = values[start + spec.OVERLOAD_CELLS] - values[[max(start - 1, 0), end - reach]]
        if max(away.min(), -away.max()) > spec.OVERLOAD_SHARE * abs(beat["amplitude"]):
            return "saturated"
    if is_last or end - start >= spec.LONGEST_PAUSE_CELLS:
        return "flat"
    for cell in start + reach + np.flatnonzero(cells["hole"][start + reach : max(end - reach, 0)]):
        if heights[cell : cell + 2].max() > level - spec.BLIND_DEPTH:
            return "missing"
    return None
