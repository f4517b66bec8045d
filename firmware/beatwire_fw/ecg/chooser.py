"""Chooses the beats among the peaks: the chain with the most evidence for the least cost.

A weak peak waits, so that the beats after it can vouch for it. That is the search-back.
"""

from beatwire_fw.ecg.filters import sample_count
from beatwire_fw.ecg.heart import Heart
from beatwire_fw.ecg.peak import Peak
from beatwire_fw.ecg.strays import Strays
from beatwire_fw.spec import ecg as spec


class Chooser:
    def __init__(self, rate_hz: float, refractory_s: float) -> None:
        self.lost = sample_count(spec.LOST_S, rate_hz)
        self.wait = sample_count(spec.WAIT_S, rate_hz)
        self._memory = sample_count(spec.MEMORY_S, rate_hz)
        self._t_wave = sample_count(spec.T_WAVE_S, rate_hz)
        self._refractory = sample_count(refractory_s, rate_hz)
        self.heart = Heart(rate_hz, self._memory)
        self._strays = Strays(self.heart, rate_hz, self._refractory, self._memory)
        self.forget()

    def forget(self) -> None:
        self.waiting: list = []
        self._strays.peaks = []
        self._sure: Peak | None = None
        # When `take` is next worth calling; None while it takes a new peak to change anything.
        self.due: int | None = None

    def offer(self, peak: Peak, is_tall: bool, background: float, first: int, now: int) -> None:
        """`first` is the number of the stretch's first sample."""
        heart, waiting = self.heart, self.waiting
        least = spec.LEAST_EVIDENCE
        if peak.index - heart.last_heard > self.lost:
            least, strays = spec.LOST_EVIDENCE, self._strays
            if peak.height - peak.background > spec.STRAY_CONTRAST:
                strays.link(peak, background)
                if strays.hold_a_heart(first):
                    waiting.clear()
                    for other in strays.peaks:
                        if heart.weigh(other) > spec.LEAST_EVIDENCE:
                            waiting.append(other)
                    strays.peaks, self.due = [], now
                    return
        if is_tall and heart.weigh(peak) > least:
            while waiting and (
                now - waiting[0].index > self._memory or len(waiting) >= spec.MOST_CANDIDATES
            ):
                waiting.pop(0)
            waiting.append(peak)
            self.due = now
            if peak.evidence > spec.SURE_EVIDENCE and peak.pitch_hz < spec.SPIKE_HZ:
                self._sure = peak

    def take(self, now: int) -> Peak | None:
        """The next beat, if it is settled by `now`."""
        waiting = self.waiting
        if self._sure and len(waiting) == 1 and waiting[0] is self._sure:
            interval = waiting[0].index - self.heart.last_beat
            if interval >= self._t_wave and 5 * interval > 3 * self.heart.mean_rr:
                # No cost of such an interval outweighs sure evidence.
                self.due = self._sure = None
                return waiting.pop()
        first, last = self._best_chain(now) if waiting else (None, None)
        if first and (now - first.index >= self.wait or last is self._sure):
            waiting.remove(first)
            return first
        self.due, self._sure = first and first.index + self.wait, None
        return None

    def accept(self, beat: Peak) -> None:
        """Drop the peaks that `beat` has won over."""
        for peaks in (self.waiting, self._strays.peaks):
            while peaks and peaks[0].cell <= beat.cell:
                peaks.pop(0)

    def _best_chain(self, now: int) -> tuple:
        """The two ends of the best chain; None for both if no beat at all is best."""
        heart, refractory = self.heart, self._refractory
        t_wave = min(self._t_wave, spec.T_WAVE_SHARE * heart.mean_rr)
        chains: list = [(heart.last_beat, 0.0, None, heart.last_rr)]
        best = -heart.cost(now - heart.last_beat, 0)
        ends: tuple = (None, None)
        for peak in self.waiting:
            top, first, last_rr = None, peak, 0
            for end, total, start, previous in chains:
                interval = peak.index - end
                if interval >= refractory:
                    total -= heart.cost(interval, previous)
                    if interval < t_wave and not peak.has_twin:
                        closeness = 1 - interval / t_wave
                        total -= min(spec.T_WAVE_COST * closeness, spec.MOST_T_WAVE_COST)
                    if top is None or total > top:
                        top, first, last_rr = total, start or peak, interval
            if top is not None:
                top += peak.evidence
                chains.append((peak.index, top, first, last_rr))
                top -= heart.cost(now - peak.index, 0)
                if top > best:
                    best, ends = top, (first, peak)
        return ends
