"""Places each run of a board's clock on the host's wall clock."""

from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np

from beatwire.link.log.contents import Run
from beatwire.link.records import Clock, Restart
from beatwire.spec.events import TICKS_PER_S

# Over a shorter time, the link's jitter would pass for drift.
_SHORTEST_DRIFT_SPAN_S = 300.0
# No crystal is this far off; a larger slope is a step of the host's clock.
_LARGEST_DRIFT = 1e-3
_MOST_ANCHORS = 300
_RESTART_S = 1.0
# From a run's last stored event to the next run: 3 s after a crash, and up to 30 by the watchdog.
_RESET_S = 10.0


@dataclass(frozen=True)
class Placement:
    """Tick 0 of a run lies at `origin_s`, and a board second lasts `scale` host seconds."""

    origin_s: float
    scale: float = 1.0
    is_anchored: bool = True

    def seconds(self, ticks: Any) -> Any:
        return self.origin_s + ticks * self.scale / TICKS_PER_S


def fit_anchors(anchors: list[dict[str, Any]]) -> Placement:
    """A line through pairs of board and host time, unmoved by slow round trips and outliers."""
    rows = np.array([(a["ticks"], a["host_time_s"], a["round_trip_s"]) for a in anchors])
    rows = rows[rows[:, 2] <= np.median(rows[:, 2])]
    rows = rows[:: 1 + len(rows) // _MOST_ANCHORS]
    board_s = rows[:, 0] / TICKS_PER_S
    offset_s = rows[:, 1] - board_s
    apart_s = board_s[:, None] - board_s
    usable = apart_s >= _SHORTEST_DRIFT_SPAN_S
    slopes = (offset_s[:, None] - offset_s)[usable] / apart_s[usable]
    slopes = slopes[np.abs(slopes) < _LARGEST_DRIFT]
    drift = float(np.median(slopes)) if len(slopes) else 0.0
    return Placement(float(np.median(offset_s - drift * board_s)), 1.0 + drift)


def place_runs(runs: dict[int, Run], statuses: list[dict[str, Any]]) -> dict[int, Placement]:
    """Runs keep their order and never overlap. A board has no calendar, so a run that no host has
    dated is placed by a neighbour: across a reset if there is one, since that takes only seconds.
    Across a loss of power it is a guess, and not anchored."""
    placements = {name: found for name in runs if (found := _dated(name, runs[name], statuses))}
    neighbours = list(pairwise(runs))
    for is_guess in (False, True):
        if is_guess and runs and not placements:
            placements[list(runs)[-1]] = Placement(0.0, is_anchored=False)
        for earlier, later in neighbours + neighbours[::-1]:
            is_reset = bool(runs[later].records[Restart]) and not runs[earlier].was_stopped
            if (earlier in placements) == (later in placements) or not (is_reset or is_guess):
                continue
            between_s = _RESET_S if is_reset else _RESTART_S
            if earlier in placements:
                origin_s = placements[earlier].seconds(runs[earlier].latest_ticks) + between_s
                placements[later] = Placement(origin_s, is_anchored=not is_guess)
            else:
                length_s = runs[earlier].latest_ticks / TICKS_PER_S + between_s
                origin_s = placements[later].origin_s - length_s
                placements[earlier] = Placement(origin_s, is_anchored=not is_guess)
    free_from_s = -np.inf
    for name, run in runs.items():
        origin_s = max(placements[name].origin_s, free_from_s)
        placements[name] = replace(placements[name], origin_s=origin_s)
        free_from_s = placements[name].seconds(run.latest_ticks)
    return {name: placements[name] for name in runs}


def _dated(name: int, run: Run, statuses: list[dict[str, Any]]) -> Placement | None:
    """By this log's host, or else by what an earlier one told the board."""
    if anchors := [s for s in statuses if s.get("run") == name and "host_time_s" in s]:
        return fit_anchors(anchors)
    if clocks := run.records[Clock]:
        return Placement(clocks[-1].unix_s - clocks[-1].ticks / TICKS_PER_S)
    return None
