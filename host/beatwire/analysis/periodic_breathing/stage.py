"""The periodic breathing stage of `analyze`."""

from dataclasses import replace
from typing import Any

import numpy as np

from beatwire import spans
from beatwire.analysis.heartbeat.series import heartbeat_of, raw_ecg
from beatwire.analysis.periodic_breathing.detect import PeriodicBreathing, search
from beatwire.analysis.periodic_breathing.oscillation import STEP_S
from beatwire.analysis.periodic_breathing.parameters import Parameters
from beatwire.analysis.periodic_breathing.zones import FUSED
from beatwire.analysis.stage import StageResult
from beatwire.recordings.model import Recording, make_table

__all__ = ["Parameters", "run"]


def run(recording: Recording, parameters: Parameters) -> StageResult:
    """The zones, each window's fit, and the fused decision's totals."""
    if parameters.detector == "omp":
        recording = _with_omp_beats(recording)
    heartbeat = heartbeat_of(recording, parameters.window_s)
    found = search(heartbeat, heartbeat.amplitude, heartbeat.area, parameters)
    tables = {
        name: table.assign(source=heartbeat.sources(table["start_s"], table["end_s"]))
        for name, table in (
            ("periodic_breathing", found.zones),
            ("periodic_breathing_windows", found.windows),
        )
    }
    summary = _summary(found, recording.end_s - recording.start_s) | {"source": heartbeat.source}
    return StageResult(tables, summary, found)


def _with_omp_beats(recording: Recording) -> Recording:
    from beatwire.papers import omp

    ecg = raw_ecg(recording, "omp")
    times_s = omp.detect_r_peaks(ecg.samples, ecg.rate_hz)
    amplitude, area = omp.measure_beats(ecg.samples, ecg.rate_hz, times_s)
    beats = {"time_s": ecg.start_s + times_s, "amplitude": amplitude, "area": area}
    return replace(recording, beats=make_table("beats", beats))


def _summary(found: PeriodicBreathing, duration_s: float) -> dict[str, Any]:
    """Shares are of the time that could be judged, and None when there is none."""
    judged = {name: curve["index"].notna().to_numpy() for name, curve in found.curves.items()}
    judged[FUSED] = np.any(list(judged.values()), axis=0)
    shares = {}
    for series, mask in judged.items():
        zones_s = np.diff(spans.from_table(found.zones[found.zones["series"] == series])).sum()
        shares[series] = float(100 * zones_s / (STEP_S * mask.sum())) if mask.any() else None
    fused = found.zones[found.zones["series"] == FUSED]
    lengths_s = fused["end_s"] - fused["start_s"]
    return {
        "judged_percent": float(100 * STEP_S * judged[FUSED].sum() / duration_s),
        "share_percent": shares.pop(FUSED),
        "zones": len(fused),
        "minutes": float(lengths_s.sum() / 60),
        "cycle_s": float(np.average(fused["cycle_s"], weights=lengths_s)) if len(fused) else None,
        "severity": str(lengths_s.groupby(fused["severity"]).sum().idxmax())
        if len(fused)
        else None,
        **{f"{series}_share_percent": share for series, share in shares.items()},
    }
