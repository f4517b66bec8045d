"""The pulse stage of `analyze`."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from beatwire import spans
from beatwire.analysis.pulse.estimate import PulseEstimate, estimate_pulse
from beatwire.analysis.stage import StageResult, StageSkippedError
from beatwire.errors import InputError
from beatwire.recordings.align import wrist_arrays
from beatwire.recordings.model import PPG_ROLES, Recording
from beatwire.reference.pulse.windows import rates_at, rates_from_beats
from beatwire.spec.ppg import WINDOW_S

__all__ = ["Parameters", "run"]

_LIMITS_SPREADS = 1.96


@dataclass(frozen=True)
class Parameters:
    """docs/methods/pulse.md says what each one does."""

    contact_level: float = 0.0

    def __post_init__(self) -> None:
        if not self.contact_level >= 0:
            raise InputError("contact_level is in sensor counts: give 0 or more")


@dataclass(frozen=True)
class Details:
    """`estimate` is None for a board's own rates. `reference_bpm` has a value, or NaN, for each row
    of the `pulse` table."""

    estimate: PulseEstimate | None
    reference_bpm: pd.Series


def run(recording: Recording, parameters: Parameters) -> StageResult:
    """Rates and beats from raw PPG, or else the board's rates; and how well a reference agrees."""
    estimate = None
    if any(role in recording.signals for role in PPG_ROLES):
        estimate = _estimate(recording, parameters)
        pulse = estimate.pulse
        tables = {"pulse": pulse, "pulse_intervals": estimate.intervals, "gaps": estimate.gaps}
    elif recording.pulse is not None:
        pulse = recording.pulse
        tables = {"pulse": pulse}
    else:
        raise StageSkippedError("there is no PPG; name its channel with --signal ppg=NAME")
    source, reference = _reference(recording)
    reference_bpm = pd.Series(rates_at(reference, pulse["time_s"]), pulse.index)
    summary: dict[str, Any] = {
        "source": "board" if estimate is None else "offline",
        "windows": len(pulse),
        "mean_bpm": float(pulse["bpm"].mean()) if len(pulse) else None,
        "median_confidence": float(pulse["confidence"].median()) if len(pulse) else None,
    }
    if len(differences := (pulse["bpm"] - reference_bpm).dropna()) > 1:
        summary |= {"reference": source, **_agreement(differences)}
    return StageResult(tables, summary, Details(estimate, reference_bpm))


def _estimate(recording: Recording, parameters: Parameters) -> PulseEstimate:
    ppg, rate_hz, acceleration_g, start_s = wrist_arrays(recording)
    found = estimate_pulse(ppg, rate_hz, acceleration_g, parameters.contact_level)
    pulse, intervals, gaps = found.pulse, found.intervals, found.gaps
    return replace(
        found,
        pulse=pulse.assign(time_s=pulse["time_s"] + start_s),
        intervals=intervals.assign(time_s=intervals["time_s"] + start_s),
        gaps=gaps.assign(start_s=gaps["start_s"] + start_s, end_s=gaps["end_s"] + start_s),
    )


def _reference(recording: Recording) -> tuple[str, pd.DataFrame | None]:
    """The recording's labelled rates, or else those of its ECG wherever that has no gap."""
    if recording.annotations.pulse is not None or recording.beats is None:
        return "labels", recording.annotations.pulse
    rates = rates_from_beats(recording.beats["time_s"], recording.start_s, recording.end_s)
    ends_s = rates["time_s"].to_numpy()
    return "ECG", rates[spans.overlap(recording.gaps_of("ecg"), ends_s - WINDOW_S, ends_s) == 0]


def _agreement(differences_bpm: pd.Series) -> dict[str, float]:
    """Bland and Altman's bias and 95 % limits of agreement."""
    bias, reach = float(differences_bpm.mean()), _LIMITS_SPREADS * float(differences_bpm.std())
    return {
        "compared_windows": len(differences_bpm),
        "mean_error_bpm": float(np.abs(differences_bpm).mean()),
        "bias_bpm": bias,
        "lower_limit_bpm": bias - reach,
        "upper_limit_bpm": bias + reach,
    }
