"""Chooses the beats among the peaks: the chain with the most evidence for the least cost.

A weak peak waits, so that the beats after it can vouch for it. That is the search-back.
"""

from beatwire_fw.ecg.filters import sample_count
from beatwire_fw.ecg.heart import Heart
from beatwire_fw.ecg.peak import Peak
from beatwire_fw.ecg.strays import Strays
from beatwire_fw.spec import ecg as spec

# No chain gains by leaving out a peak with this much evidence, unless its interval is very short.
# While every waiting peak is so clear, the search is spared.
_CLEAR = 4.0
_CLEAR_ON_TIME = 2.0
_HOPELESS = -999.0


class Chooser:
    def __init__(self, rate_hz: float, refractory_s: float, cell_samples: int) -> None:
        self.lost = sample_count(spec.LOST_S, rate_hz)
        self.wait = sample_count(spec.WAIT_S, rate_hz)
        self._memory = sample_count(spec.MEMORY_S, rate_hz)
        self._t_wave = sample_count(spec.T_WAVE_S, rate_hz)
        self._refractory = sample_count(refractory_s, rate_hz)
        self.heart = Heart(rate_hz, self._memory, cell_samples)
        self._strays = Strays(self.heart, rate_hz, self._refractory, self._memory)
        self.forget()

    def forget(self) -> None:
        self.waiting: list = []
        self._strays.peaks = []
        self._sure: Peak | None = None
        self._is_clear = False
        # The best chain to each peak, newest first: time, total, first peak, interval, last peak.
        self._chains: list = []
        # When `take` is next worth calling; None while it takes a new peak to change anything.
        self.due: int | None = None

    def offer(self, peak: Peak, is_tall: bool, background: float, first: int, now: int) -> bool:
        """Whether `peak` is a beat at once. `first` is the number of the stretch's first sample."""
        heart, waiting, index = self.heart, self.waiting, peak.index
        if waiting and waiting[-1].is_discounted:
            self._is_clear = False
            self._chains.clear()
        least = spec.LEAST_EVIDENCE
        if index - heart.last_heard > self.lost:
            least, strays = spec.LOST_EVIDENCE, self._strays
            if peak.height - peak.background > spec.STRAY_CONTRAST and peak.pitch_hz < spec.HUM_HZ:
                strays.link(peak, background)
                if strays.hold_a_heart(first):
                    waiting.clear()
                    self._chains.clear()
                    for other in strays.peaks:
                        if heart.weigh(other) > spec.LEAST_EVIDENCE:
                            waiting.append(other)
                    strays.peaks, self.due, self._is_clear = [], now, False
                    return False
        if not (is_tall and (evidence := heart.weigh(peak)) > least):
            return False
        interval = index - (waiting[-1].index if waiting else heart.last_beat)
        pace = interval / heart.mean_rr
        is_clear = (
            (self._is_clear or not waiting)
            and interval >= self._t_wave
            and (evidence > _CLEAR if pace > 1.25 or pace < 0.8 else evidence > _CLEAR_ON_TIME)
            and pace > 0.6
        )
        if evidence > spec.SURE_EVIDENCE and peak.pitch_hz < spec.SPIKE_HZ:
            if is_clear and not waiting:
                return True
            self._sure = peak
        while waiting and (
            now - waiting[0].index > self._memory or len(waiting) >= spec.MOST_CANDIDATES
        ):
            waiting.pop(0)
            self._chains.clear()
        waiting.append(peak)
        self._is_clear = is_clear
        self.due = waiting[0].index + self.wait if is_clear and not self._sure else now
        return False

    def take(self, now: int) -> Peak | None:
        """The next beat, if it is settled by `now`."""
        waiting = self.waiting
        first = last = None
        if waiting and self._is_clear:
            first, last = waiting[0], waiting[-1]
        elif waiting:
            first, last = self._best_chain(now)
        if first and (now - first.index >= self.wait or last is self._sure):
            waiting.remove(first)
            self._chains.clear()
            return first
        self.due, self._sure = first and first.index + self.wait, None
        return None

    def accept(self, beat: Peak) -> None:
        """Drop the peaks that `beat` has won over."""
        waiting, strays = self.waiting, self._strays.peaks
        while waiting and waiting[0].cell <= beat.cell:
            waiting.pop(0)
        while strays and strays[0].cell <= beat.cell:
            strays.pop(0)

    def _best_chain(self, now: int) -> tuple:
        """The two ends of the best chain; None for both if no beat at all is best."""
        heart, refractory = self.heart, self._refractory
        waiting, chains, usual = self.waiting, self._chains, int(heart.mean_rr)
        if not chains:
            chains.append((heart.last_beat, 0.0, None, heart.last_rr, None))
        # Only new peaks need chains. No cost is negative, so most rivals lose without one.
        for peak in waiting[len(chains) - 1 :]:
            top, first, last_rr, index = _HOPELESS, peak, 1, peak.index
            for end, total, start, previous, _ in chains:
                interval = index - end
                if interval >= refractory and total > top:
                    total -= heart.cost(interval, previous)
                    if interval < self._t_wave and not peak.has_twin:
                        t_wave = min(self._t_wave, spec.T_WAVE_SHARE * heart.mean_rr)
                        closeness = max(1 - interval / t_wave, 0)
                        total -= min(spec.T_WAVE_COST * closeness, spec.MOST_T_WAVE_COST)
                    if total > top:
                        top, first, last_rr = total, start or peak, interval
            chains.insert(0, (index, top + peak.evidence, first, last_rr, peak))
        best, first, last = _HOPELESS, None, None
        for end, total, start, _, peak in chains:
            if total > best:
                if now - end > usual:
                    total -= heart.cost(now - end, 1)
                if total > best:
                    best, first, last = total, start, peak
        return first, last
