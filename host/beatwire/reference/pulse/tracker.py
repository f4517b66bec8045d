"""The board's causal pulse tracker, in float64."""

from collections.abc import Mapping
from dataclasses import dataclass

import pandas as pd
from numpy.typing import ArrayLike

from beatwire.errors import InputError
from beatwire.recordings.align import wrist_arrays
from beatwire.recordings.model import Recording, make_table
from beatwire.reference.pulse.belief import (
    filter_beliefs,
    follow_effort,
    likelihoods,
    read_rates,
    step_chances,
)
from beatwire.reference.pulse.canceller import cancel_motion
from beatwire.reference.pulse.front_end import WINDOW_STEPS, as_channels, condition
from beatwire.reference.pulse.spectra import weigh_windows
from beatwire.spec import ppg as spec


@dataclass(frozen=True)
class PulseTrack:
    """The `pulse` and `gaps` tables, in seconds from the first sample."""

    pulse: pd.DataFrame
    gaps: pd.DataFrame


def track_pulse(
    ppg: ArrayLike,
    rate_hz: float,
    acceleration_g: ArrayLike | None = None,
    parameters: Mapping[str, float] | None = None,
) -> PulseTrack:
    """The pulse rate over the last 8 s, every 2 s, from nothing later than the window's end.

    `ppg` has one to three channels, one a row, in any unit; NaN marks a missing sample.
    `acceleration_g` has up to three axes at the same `rate_hz`, which lies from 25 to 400.
    `parameters` overrides the defaults of the `ppg` topic.

    The shape is HEAL-T's (Mayor Torres et al. 2016): limit the band, cancel motion, track a peak.
    So that a microcontroller can afford it, the work is done near 12.5 Hz, ICA and RLS become one
    block regression, and peak verification becomes a Bayesian filter over 35 to 220 bpm.

    >>> import numpy as np
    >>> time_s = np.arange(0, 20, 1 / 50)
    >>> track = track_pulse(np.sin(2 * np.pi * 1.2 * time_s), 50.0)
    >>> track.pulse["bpm"].round().tolist()
    [72.0, 72.0, 72.0, 72.0, 72.0, 72.0, 72.0]
    """
    if unknown := set(parameters or ()) - set(spec.DEFAULTS):
        raise InputError(f"ppg has no parameter {min(unknown)}: use {', '.join(spec.DEFAULTS)}")
    contact_level = (spec.DEFAULTS | dict(parameters or {}))["contact_level"]
    wrist = condition(*as_channels(ppg, acceleration_g), rate_hz, contact_level)
    rated = wrist.rated
    if not rated.any():
        return PulseTrack(make_table("pulse"), wrist.gaps)
    clean, motion_g2 = cancel_motion(wrist)
    effort = follow_effort(wrist, motion_g2)
    evidence = weigh_windows(wrist, clean, effort.fast)
    chances = step_chances(effort, evidence.bin_bpm)
    beliefs = filter_beliefs(likelihoods(evidence, effort), chances, wrist)
    bpm, confidence = read_rates(beliefs, evidence)
    confidence *= wrist.usable_steps / WINDOW_STEPS
    columns = {"time_s": wrist.times_s, "bpm": bpm, "confidence": confidence}
    pulse = make_table("pulse", {name: column[rated] for name, column in columns.items()})
    return PulseTrack(pulse, wrist.gaps)


def track_recording(
    recording: Recording, parameters: Mapping[str, float] | None = None
) -> PulseTrack:
    """`track_pulse` on the channels that a replay would send, on the recording's time axis."""
    ppg, rate_hz, acceleration_g, start_s = wrist_arrays(recording)
    track = track_pulse(ppg, rate_hz, acceleration_g, parameters)
    track.pulse["time_s"] += start_s
    track.gaps[["start_s", "end_s"]] += start_s
    return track
