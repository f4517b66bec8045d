"""The best pulse rate that can be had with the whole recording in hand."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from beatwire.analysis.pulse.intervals import find_intervals
from beatwire.arrays import Bools, Floats
from beatwire.recordings.model import make_table
from beatwire.reference.pulse import belief, canceller
from beatwire.reference.pulse.front_end import WINDOW_STEPS, Wrist, as_channels, condition
from beatwire.reference.pulse.spectra import Evidence, weigh_windows
from beatwire.spec import ppg as spec

# In blocks. Looking both ways, the regression has data enough for more terms and a shorter memory.
_DELAYS = (-2, -1, 1, 2)
_MOTION_MEMORY = 0.6
# What each of a window's two neighbours adds to its rate.
_NEIGHBOUR_WEIGHT = 0.15


@dataclass(frozen=True)
class PulseEstimate:
    """The `pulse`, `intervals` and `gaps` tables, in seconds from the first sample.

    `spectrogram` is the evidence left once motion is cancelled: a row for each row of `pulse`, and
    a column for each of `rates_bpm`.
    """

    pulse: pd.DataFrame
    intervals: pd.DataFrame
    gaps: pd.DataFrame
    spectrogram: Floats
    rates_bpm: Floats


def estimate_pulse(
    ppg: ArrayLike,
    rate_hz: float,
    acceleration_g: ArrayLike | None = None,
    contact_level: float = 0.0,
) -> PulseEstimate:
    """The pulse rate in bpm over 8 s, every 2 s, and the time of every beat.

    The arguments, the windows and the gaps are those of `reference.pulse.track_pulse`, and so is
    the model, after HEAL-T (Mayor Torres et al. 2016). Here the regression and the filter over
    rates both run backwards as well as forwards.

    >>> time_s = np.arange(0, 20, 1 / 50)
    >>> estimate = estimate_pulse(np.sin(2 * np.pi * 1.25 * time_s), 50.0)
    >>> round(estimate.pulse["bpm"].median()), round(float(estimate.intervals["ibi_s"].median()), 2)
    (75, 0.8)
    """
    wrist = condition(*as_channels(ppg, acceleration_g), rate_hz, contact_level)
    rated = wrist.rated
    if not rated.any():
        pulse, nothing = make_table("pulse"), np.zeros((0, 0))
        intervals = find_intervals(np.zeros(0), wrist, pulse, np.zeros(0))
        return PulseEstimate(pulse, intervals, wrist.gaps, nothing, np.zeros(0))
    steps, motion_g2 = _cancel_motion(wrist)
    effort = belief.follow_effort(wrist, motion_g2)
    clean = canceller.levelled(wrist, steps)
    evidence = weigh_windows(wrist, clean, effort.fast, fade=1.0)
    bpm, confidence = belief.read_rates(_smoothed_beliefs(evidence, effort, wrist), evidence)
    confidence *= wrist.usable_steps / WINDOW_STEPS
    columns = {"time_s": wrist.times_s, "bpm": _blended(bpm, rated), "confidence": confidence}
    pulse = make_table("pulse", {name: column[rated] for name, column in columns.items()})
    intervals = find_intervals(clean, wrist, pulse, effort.fast)
    return PulseEstimate(pulse, intervals, wrist.gaps, evidence.values[rated], evidence.rates_bpm)


def _cancel_motion(wrist: Wrist) -> tuple[Floats, Floats]:
    steps, used = canceller.regression_steps(wrist, _DELAYS), wrist.used
    latest = steps @ steps.transpose(0, 2, 1)
    moments = canceller.remembered(latest, used, _MOTION_MEMORY)
    moments += canceller.remembered(latest[::-1], used[::-1], _MOTION_MEMORY)[::-1]
    moments -= latest
    weights = canceller.mixing_weights(moments, used)
    return np.einsum("sr,srb->sb", weights, steps), canceller.motion_g2(wrist, steps)


def _smoothed_beliefs(evidence: Evidence, effort: belief.Effort, wrist: Wrist) -> Floats:
    """The belief after each step, times the likelihood of all that follows it."""
    likelihood = belief.likelihoods(evidence, effort)
    chances = belief.step_chances(effort, evidence.bin_bpm)
    beliefs = belief.filter_beliefs(likelihood, chances, wrist)
    ahead = even = np.full(beliefs.shape[1], 1 / beliefs.shape[1])
    rated, usable = wrist.rated, wrist.usable_steps
    for step in range(len(beliefs) - 1, 0, -1):
        if rated[step]:
            ahead = ahead * likelihood[step]
            ahead = np.correlate(ahead / ahead.sum(), chances[step], mode="same")
            ahead += spec.JUMP_CHANCE / len(even)
        else:
            ahead = ahead + spec.BLIND_JUMP_CHANCE * (even - ahead) if usable[step] else even
        beliefs[step - 1] *= ahead
    return np.asarray(beliefs / beliefs.sum(axis=1, keepdims=True))


def _blended(bpm: Floats, rated: Bools) -> Floats:
    """Neighbours share three quarters of their beats, so they agree, except across a jump."""
    changes = np.diff(bpm)
    changes[~(rated[1:] & rated[:-1]) | (np.abs(changes) > spec.STEP_REACH_BPM)] = 0
    return np.asarray(bpm + _NEIGHBOUR_WEIGHT * np.diff(changes, prepend=0, append=0))
