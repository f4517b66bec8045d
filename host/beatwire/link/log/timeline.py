"""Places each run of a board's clock on the host's wall clock."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from beatwire.link.log.contents import Run
from beatwire.spec.events import TICKS_PER_S

# Over a shorter time, the link's jitter would pass for drift.
_SHORTEST_DRIFT_SPAN_S = 300.0
# No crystal is this far off; a larger slope is a step of the host's clock.
_LARGEST_DRIFT = 1e-3
_MOST_ANCHORS = 300
_RESTART_S = 1.0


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
    """Runs keep their order and never overlap. A board has no calendar, so a run that no host saw
    is put right after the run before it, or failing that, right before the next."""
    placements: dict[int, Placement] = {}
    free_from_s = -np.inf
    for name, run in runs.items():
        anchors = [s for s in statuses if s.get("run") == name and "host_time_s" in s]
        if anchors:
            fitted = fit_anchors(anchors)
            placements[name] = Placement(max(fitted.origin_s, free_from_s), fitted.scale)
        elif placements:
            placements[name] = Placement(free_from_s + _RESTART_S, is_anchored=False)
        else:
            continue
        free_from_s = placements[name].seconds(run.latest_ticks)
    until_s = next((placement.origin_s for placement in placements.values()), 0.0)
    for name in reversed([name for name in runs if name not in placements]):
        until_s -= runs[name].latest_ticks / TICKS_PER_S + _RESTART_S
        placements[name] = Placement(until_s, is_anchored=False)
    return {name: placements[name] for name in runs}
