"""How a pulse rate moves from step to step, and how a rate is read from a belief over rates."""

from dataclasses import dataclass

import numpy as np

from beatwire.arrays import Floats
from beatwire.reference.pulse.beats import Heard
from beatwire.reference.pulse.front_end import Wrist
from beatwire.reference.pulse.spectra import Evidence
from beatwire.spec import ppg as spec


@dataclass(frozen=True)
class Effort:
    """From 0 to 1 at each step, followed fast and slowly."""

    fast: Floats
    slow: Floats
    is_measured: bool


def follow_effort(wrist: Wrist, motion_g2: Floats) -> Effort:
    """Effort stands still while no channel is in use, and restarts after an empty window."""
    if not len(wrist.acceleration_g):
        unknown = np.full(len(motion_g2), spec.UNKNOWN_EFFORT)
        return Effort(unknown, unknown, False)
    momentary = motion_g2 / (motion_g2 + spec.EFFORT_HALF_G**2)
    restarts = np.append(True, wrist.usable_steps[:-1] == 0)
    followed = []
    fast = slow = 0.0
    any_used = np.asarray(wrist.used.any(axis=1))
    for now, restart, is_used in zip(
        momentary.tolist(),
        restarts.tolist(),
        any_used.tolist(),
        strict=True,
    ):
        if restart:
            fast = slow = now
        if is_used:
            slow += spec.EFFORT_SLOW * (fast - slow)
            fast += spec.EFFORT_FAST * (now - fast)
        followed.append((fast, slow))
    return Effort(np.array(followed)[:, 0], np.array(followed)[:, 1], True)


def step_chances(effort: Effort, bin_bpm: float) -> Floats:
    """For each step, the chance of each change in bins: Student's t with 3 degrees of freedom."""
    reach = round(spec.STEP_REACH_BPM / bin_bpm)
    change_bpm = bin_bpm * np.arange(-reach, reach + 1)
    mean_bpm = spec.EFFORT_DRIFT_BPM * (effort.fast - effort.slow)
    spread_bpm = spec.REST_STEP_BPM + spec.EFFORT_STEP_BPM * effort.fast
    chances = (1 + ((change_bpm - mean_bpm[:, None]) / spread_bpm[:, None]) ** 2 / 3) ** -2
    return np.asarray(chances / chances.sum(axis=1, keepdims=True))


def likelihoods(evidence: Evidence, effort: Effort, heard: Heard, wrist: Wrist) -> Floats:
    """The evidence under its ceiling, times how well each rate agrees with the lasting effort and
    with the last rate that the beats were sure of."""
    capped = evidence.values / (1 + evidence.values * effort.fast[:, None] / spec.EVIDENCE_CEILING)
    odds = 1 + (evidence.rates_bpm / spec.RARE_BPM) ** 12
    if effort.is_measured:
        resting = 1 / (1 + (evidence.rates_bpm / spec.RESTING_BPM) ** 12)
        odds = odds + spec.RESTING_ODDS * effort.slow[:, None] * resting
    return np.asarray(capped / odds / _odds_against_multiples(evidence, effort, heard, wrist))


def _odds_against_multiples(
    evidence: Evidence, effort: Effort, heard: Heard, wrist: Wrist
) -> Floats:
    """A heart seldom doubles or halves its rate within minutes, unless there is effort."""
    known = np.zeros((len(heard.bpm), 2))
    bpm = odds = 0.0
    fades = (spec.KNOWN_MEMORY * (1 - effort.fast**4)).tolist()
    is_sure, rated = (heard.trust == 1).tolist(), wrist.rated.tolist()
    for step, usable in enumerate(wrist.usable_steps.tolist()):
        if not usable:
            odds = 0.0
        elif rated[step]:
            bpm, odds = (
                (heard.bpm[step], spec.KNOWN_ODDS) if is_sure[step] else (bpm, odds * fades[step])
            )
        known[step] = bpm, odds
    ratios = known[:, :1] / evidence.rates_bpm
    is_far = (ratios > spec.KNOWN_RATIO) | (ratios < 1 / spec.KNOWN_RATIO)
    return np.asarray(1 + known[:, 1:] * is_far)


def anchors(heard: Heard, evidence: Evidence) -> Floats:
    """For each step, the share of the belief that the beats claim, at their own rate."""
    bins = np.round(heard.bpm / evidence.bin_bpm) - round(evidence.rates_bpm[0] / evidence.bin_bpm)
    claims = np.zeros_like(evidence.values)
    claims[np.arange(len(bins)), np.clip(bins, 0, claims.shape[1] - 1).astype(int)] = heard.trust
    return claims


def filter_beliefs(likelihood: Floats, chances: Floats, claims: Floats, wrist: Wrist) -> Floats:
    """The belief over rates after each step, given the steps so far."""
    beliefs = np.empty_like(likelihood)
    belief = even = np.full(likelihood.shape[1], 1 / likelihood.shape[1])
    trust = claims.sum(axis=1)
    for step, (is_rated, usable) in enumerate(zip(wrist.rated, wrist.usable_steps, strict=True)):
        if is_rated and trust[step] == 1:
            belief = claims[step]
        elif is_rated:
            belief = (1 - trust[step]) * belief + claims[step]
            belief = np.convolve(belief, chances[step], mode="same") + spec.JUMP_CHANCE / len(even)
            belief *= likelihood[step]
            belief /= belief.sum()
        else:
            belief = belief + spec.BLIND_JUMP_CHANCE * (even - belief) if usable else even
        beliefs[step] = belief
    return beliefs


def read_rates(beliefs: Floats, evidence: Evidence) -> tuple[Floats, Floats]:
    """Rates in bpm and confidences from 0 to 1.

    The belief picks the peak. The window's own evidence places the rate within it, since the
    belief lags. Confidence is the belief in the peak times how far the peak stands out of noise.
    """
    top = beliefs.argmax(axis=1)
    distance = np.abs(np.arange(beliefs.shape[1]) - top[:, None])
    near = distance <= round(spec.PEAK_REACH_BPM / evidence.bin_bpm)
    peak = beliefs * near
    weights = peak * evidence.values**2
    bpm = weights @ evidence.rates_bpm / weights.sum(axis=1)
    share = (evidence.values * near).sum(axis=1) / evidence.values.sum(axis=1)
    clarity = np.clip((share - spec.NOISE_SHARE) / (spec.CLEAN_SHARE - spec.NOISE_SHARE), 0, 1)
    # A slow peak may be wander. The lowest bin lies under the range, so a peak there is no pulse.
    clarity *= (top > 0) / (1 + evidence.wander * (spec.WANDER_MIDDLE_BPM / bpm) ** 3)
    return np.clip(bpm, spec.LOWEST_BPM, spec.HIGHEST_BPM), peak.sum(axis=1) * clarity


def check_rates(bpm: Floats, confidence: Floats, heard: Heard) -> tuple[Floats, Floats]:
    """Draw rates and confidences to the beats', as far as those are trusted. Beats that are in any
    doubt leave a distant rate alone, since no pulse lies half way between two multiples."""
    pull = heard.trust * ((heard.trust == 1) | (np.abs(heard.bpm - bpm) < spec.STEP_REACH_BPM))
    return bpm + pull * (heard.bpm - bpm), confidence + pull * (heard.likeness - confidence)
