"""Compares each peak with the two before it, for pacing spikes, T waves and a fast heart."""

from beatwire_fw.ecg.filters import sample_count
from beatwire_fw.ecg.peak import Peak
from beatwire_fw.spec import ecg as spec


class Twins:
    def __init__(self, rate_hz: float, cell_samples: int, reach_samples: int) -> None:
        self._spans = (
            reach_samples,
            cell_samples,
            sample_count(spec.TOO_FAST_S, rate_hz),
            sample_count(spec.PACED_S, rate_hz),
        )
        self._longest = sample_count(spec.TWIN_S, rate_hz)
        self.latest: Peak | None = None
        self.before: Peak | None = None
        self._run = self._rush = 0

    def is_too_fast(self, peak: Peak) -> bool:
        """Take the next peak. A spike before it is marked, and so is a T wave or a twin."""
        latest, before = self.latest, self.before
        self.latest, self.before = peak, latest
        if not latest or peak.index - latest.index >= self._longest:
            self._run = self._rush = 0
            return False
        reach, cell, too_fast, paced = self._spans
        if (
            latest.pitch_hz > spec.SPIKE_HZ
            and not latest.has_twin
            and cell < peak.index - latest.index < paced
            and spec.PACED_HZ < peak.pitch_hz < latest.pitch_hz - spec.SPIKE_DROP_HZ
            and peak.height > latest.height - spec.PACED_DEPTH
        ):
            latest.is_discounted = True
            latest.evidence -= spec.DISCOUNT
        if (
            peak.height < latest.height - spec.T_WAVE_DEPTH
            and peak.pitch_hz < min(spec.T_WAVE_HZ, latest.pitch_hz)
            and cell < peak.index - latest.index
        ):
            peak.is_discounted = True
        for other in (latest, before):
            if (
                other
                and reach < (interval := peak.index - other.index) < self._longest
                and abs(peak.height - other.height) < spec.TWIN_HEIGHTS
                and peak.pitch_hz < spec.HUM_HZ
                and peak.likeness(other) > spec.TWIN_LIKENESS
            ):
                peak.has_twin = True
                break
        self._run = _tally(self._run, peak.has_twin, spec.RUN_TALLY)
        self._rush = _tally(self._rush, peak.has_twin and interval < too_fast, spec.TOO_FAST_TALLY)
        if peak.has_twin and self._run >= spec.RUN_TALLY[2]:
            peak.background = min(peak.background, peak.height - spec.RUN_CONTRAST)
        return self._rush >= spec.TOO_FAST_TALLY[2]


def _tally(count: int, is_twin: bool, rule: tuple) -> int:
    return min(count + rule[0], rule[3]) if is_twin else max(count - rule[1], 0)
