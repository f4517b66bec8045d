"""The whole method, from beats to zones."""

from dataclasses import dataclass

import pandas as pd
from numpy.typing import ArrayLike

from beatwire.analysis.heartbeat.series import Heartbeat, heartbeat_from_times
from beatwire.analysis.periodic_breathing.oscillation import track_oscillation
from beatwire.analysis.periodic_breathing.parameters import Parameters
from beatwire.analysis.periodic_breathing.series import beat_series
from beatwire.analysis.periodic_breathing.zones import find_zones


@dataclass(frozen=True)
class PeriodicBreathing:
    """`zones` has `start_s, end_s, series, index, frequency_hz, cycle_s, severity, measured_on`;
    those whose `series` is `fused` are the decision. `windows` has each window's fit and `status`
    for every series, and `curves` the continuous signals of each series, a row every 2 s."""

    zones: pd.DataFrame
    windows: pd.DataFrame
    curves: dict[str, pd.DataFrame]
    parameters: Parameters


def find_periodic_breathing(
    beat_times_s: ArrayLike,
    amplitude: ArrayLike | None = None,
    area: ArrayLike | None = None,
    *,
    gaps_s: ArrayLike = (),
    irregular_s: ArrayLike | None = None,
    parameters: Parameters | None = None,
) -> PeriodicBreathing:
    """Find periodic breathing in beat times and, if given, each beat's R amplitude and QRS area.

    The method is that of Guyot et al. (EUSIPCO 2019). `gaps_s` and `irregular_s` (atrial
    fibrillation) are rows of start and end; without `irregular_s` it is looked for. The index is
    the amplitude of the oscillation: in seconds for `hrv`, and a share of the level for the others.

    Departures: RWA and MCA are relative, so gain and polarity do not matter; ectopic beats are
    bridged, and windows with gaps, AF or much ectopy are not judged; and the paper has no fused
    decision and no grades of severity.

    >>> import numpy as np
    >>> beats_s = [0.0]
    >>> while beats_s[-1] < 900:
    ...     beats_s.append(beats_s[-1] + 0.9 + 0.05 * np.sin(2 * np.pi * beats_s[-1] / 60))
    >>> zones = find_periodic_breathing(beats_s).zones
    >>> zones[["series", "index", "cycle_s", "severity"]].round({"index": 3, "cycle_s": 0})
      series  index  cycle_s  severity
    0    hrv   0.05     60.0  moderate
    1  fused   0.05     60.0  moderate
    """
    heartbeat = heartbeat_from_times(beat_times_s, gaps_s, irregular_s)
    return search(heartbeat, amplitude, area, parameters or Parameters())


def search(
    heartbeat: Heartbeat,
    amplitude: ArrayLike | None,
    area: ArrayLike | None,
    parameters: Parameters,
) -> PeriodicBreathing:
    """`find_periodic_breathing` for beats that are already checked."""
    tracks = {
        series: track_oscillation(heartbeat, series, values, parameters)
        for series, values in beat_series(heartbeat, amplitude, area).items()
    }
    curves = {series: track.curves for series, track in tracks.items()}
    windows = pd.concat([track.windows.assign(series=name) for name, track in tracks.items()])
    columns = [
        "start_s",
        "end_s",
        "series",
        "index",
        "frequency_hz",
        "purity",
        "evidence",
        "status",
    ]
    windows = windows[columns].reset_index(drop=True)
    return PeriodicBreathing(find_zones(curves, parameters), windows, curves, parameters)
