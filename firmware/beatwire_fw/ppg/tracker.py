"""A Bayesian filter over pulse rates, fed with one window's evidence a step."""

from math import ceil

from ulab import numpy as np

from beatwire_fw.ppg.spectrum import Spectrum
from beatwire_fw.spec import ppg as spec


class Tracker:
    def __init__(self, spectrum: Spectrum, senses_motion: bool) -> None:
        self._spectrum, self._senses_motion = spectrum, senses_motion
        rates_bpm, bin_bpm = spectrum.rates_bpm, spectrum.bin_bpm
        self._resting = (
            spec.RESTING_ODDS * senses_motion / ((rates_bpm / spec.RESTING_BPM) ** 12 + 1)
        )
        self._rare = (rates_bpm / spec.RARE_BPM) ** 12 + 1
        self._reach = reach = round(spec.STEP_REACH_BPM / bin_bpm)
        self._peak_reach = round(spec.PEAK_REACH_BPM / bin_bpm)
        self._changes_bpm = np.arange(-reach, reach + 1, dtype=np.float) * bin_bpm
        self._belief, self._odds = np.zeros(len(rates_bpm)), np.zeros(len(rates_bpm))
        self.forget()

    def forget(self) -> None:
        self._belief[:] = 1 / len(self._belief)
        self._fast = self._slow = -1.0
        # The last rate that the beats were sure of, and the odds against one far from it.
        self._known_bpm = self._known_odds = 0.0

    def feel(self, motion_g2: float) -> None:
        """Follow the wearer's effort, from 0 to 1."""
        now = spec.UNKNOWN_EFFORT
        if self._senses_motion:
            now = motion_g2 / (motion_g2 + spec.EFFORT_HALF_G * spec.EFFORT_HALF_G)
        if not self._fast >= 0:
            self._fast = self._slow = now
        self._slow += spec.EFFORT_SLOW * (self._fast - self._slow)
        self._fast += spec.EFFORT_FAST * (now - self._fast)

    def miss(self) -> None:
        """A step passes unseen."""
        self._belief *= 1 - spec.BLIND_JUMP_CHANCE
        self._belief += spec.BLIND_JUMP_CHANCE / len(self._belief)

    def update(self, beats_bpm: float, likeness: float) -> tuple:
        """The rate in bpm and its confidence from 0 to 1, given the window's beats, if any."""
        doubt = spec.DOUBTFUL_LIKENESS
        if not (beats_bpm and likeness > doubt):
            return self._follow_spectrum()
        trust = min((likeness - doubt) / (spec.SURE_LIKENESS - doubt), 1)
        belief, spectrum = self._belief, self._spectrum
        top = round((beats_bpm - spectrum.rates_bpm[0]) / spectrum.bin_bpm)
        belief *= 1 - trust
        belief[max(0, min(top, len(belief) - 1))] += trust
        if trust == 1:
            self._known_bpm, self._known_odds = beats_bpm, spec.KNOWN_ODDS
            return beats_bpm, likeness
        bpm, confidence = self._follow_spectrum()
        # No pulse lies half way between two multiples.
        trust *= abs(beats_bpm - bpm) < spec.STEP_REACH_BPM
        return bpm + trust * (beats_bpm - bpm), confidence + trust * (likeness - confidence)

    def _follow_spectrum(self) -> tuple:
        mean = self._spectrum.weigh(self._fast)
        evidence, belief, odds = self._spectrum.evidence, self._belief, self._odds
        self._move()
        belief *= evidence
        # Under effort a tall peak may be motion, so there is a ceiling on what one window proves.
        memory = memoryview(odds)
        memory[:] = memoryview(evidence)
        odds *= self._fast / (spec.EVIDENCE_CEILING * mean)
        odds += 1
        belief /= odds
        memory[:] = memoryview(self._resting)
        odds *= self._slow
        odds += self._rare
        belief /= odds
        if self._known_bpm:
            self._doubt_multiples()
        belief /= np.sum(belief)

        # The belief picks the peak. It lags, so the window's evidence places the rate within it.
        top = int(np.argmax(belief))
        start, end = max(top - self._peak_reach, 0), top + self._peak_reach + 1
        chances, near = belief[start:end], evidence[start:end]
        weights = chances * near
        weights *= near
        bpm = np.dot(weights, self._spectrum.rates_bpm[start:end]) / np.sum(weights)
        share = np.sum(near) / np.sum(evidence)
        clarity = (share - spec.NOISE_SHARE) / (spec.CLEAN_SHARE - spec.NOISE_SHARE)
        # A slow peak may be wander. The lowest bin lies under the range, so one there is no pulse.
        doubt = 1 + self._spectrum.wander * (spec.WANDER_MIDDLE_BPM / bpm) ** 3
        return (
            max(spec.LOWEST_BPM, min(bpm, spec.HIGHEST_BPM)),
            np.sum(chances) * max(0, min(clarity, 1)) * (top > 0) / doubt,
        )

    def _doubt_multiples(self) -> None:
        """A heart seldom doubles or halves its rate within minutes, unless there is effort."""
        self._known_odds *= spec.KNOWN_MEMORY * (1 - self._fast**4)
        lowest, bin_bpm = self._spectrum.rates_bpm[0], self._spectrum.bin_bpm
        first = max(0, ceil((self._known_bpm / spec.KNOWN_RATIO - lowest) / bin_bpm))
        near = self._belief[
            first : 1 + int((self._known_bpm * spec.KNOWN_RATIO - lowest) / bin_bpm)
        ]
        near *= 1 + self._known_odds

    def _move(self) -> None:
        """Spread the belief by Student's t with three degrees of freedom: some steps are long."""
        spread_bpm = spec.REST_STEP_BPM + spec.EFFORT_STEP_BPM * self._fast
        chances = self._changes_bpm - spec.EFFORT_DRIFT_BPM * (self._fast - self._slow)
        chances *= chances
        chances += 3 * spread_bpm * spread_bpm
        chances **= -2
        belief, reach = self._belief, self._reach
        memoryview(belief)[:] = memoryview(np.convolve(belief, chances))[reach:-reach]
        belief += spec.JUMP_CHANCE * np.sum(chances) / len(belief)
