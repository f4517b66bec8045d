"""Finds a heart of unknown size: a chain of peaks that stand out, are alike and keep a pace."""

from math import log

from beatwire_fw.ecg.filters import sample_count
from beatwire_fw.ecg.heart import Heart
from beatwire_fw.ecg.peak import Peak
from beatwire_fw.spec import ecg as spec


class Strays:
    """The peaks that have stood out since the heart was lost."""

    def __init__(self, heart: Heart, rate_hz: float, refractory: int, memory: int) -> None:
        self._heart, self._rate_hz = heart, rate_hz
        self._refractory, self._memory = refractory, memory
        self.peaks: list = []

    def link(self, peak: Peak, background: float) -> None:
        """Add `peak`, with its best link to an earlier one."""
        strays, height = self.peaks, peak.height
        oldest = peak.index - sample_count(spec.STRAY_S, self._rate_hz)
        # A stray that goes lets go of its mate, or endless noise would keep them all.
        while strays and strays[0].index < oldest:
            strays.pop(0).link = None
        if len(strays) >= spec.MOST_STRAYS:
            heights = [other.height for other in strays]
            strays.pop(heights.index(min(heights))).link = None
        between, best = -99.0, (-99.0, 0, None)
        for other in strays[::-1]:
            interval = peak.index - other.index
            if interval > self._memory or between > height + spec.DWARFING_HEIGHT:
                break
            if other.cell < spec.BACKGROUND_CELLS and not other.has_twin:
                # The background was hardly known when it came.
                other.background = background
            if interval >= self._refractory:
                contrast = min(height - peak.background, other.height - other.background)
                mismatch = 1 + spec.LINK_LEAST_MISMATCH - peak.likeness(other)
                headroom = min(height, other.height) - between - spec.LINK_HEADROOM
                score = (
                    spec.LINK_CONTRAST_WEIGHT * (contrast - spec.LINK_EVEN_CONTRAST)
                    + spec.LINK_SHAPE_WEIGHT * log(max(spec.LINK_EVEN_MISMATCH / mismatch, 1))
                    - spec.LINK_HEIGHT_WEIGHT * abs(height - other.height)
                    + spec.LINK_SKIP_WEIGHT * min(headroom, 0)
                )
                before, previous, _ = other.link
                if previous and not other.is_discounted:
                    pace = spec.LINK_PACE - spec.LINK_PACE_WEIGHT * abs(log(interval / previous))
                    score += max(before + max(pace, spec.LINK_WORST_PACE), 0)
                if score > best[0]:
                    best = score, interval, other
            between = max(between, other.height)
        peak.link, peak.is_stray = best, True
        strays.append(peak)

    def hold_a_heart(self, first: int) -> bool:
        """If they do, it is learnt. `first` is the number of the stretch's first sample."""
        heart, anchor, tallest, now = self._heart, None, -99.0, self.peaks[-1].index
        for peak in self.peaks:
            tallest = max(tallest, peak.height)
            if (
                peak.link[0] > spec.START_SCORE
                and not peak.is_discounted
                and (not anchor or peak.height > anchor.height)
            ):
                anchor = peak
        if not anchor:
            return False
        if anchor.pitch_hz < spec.SMOOTH_HZ and (
            now - first < sample_count(spec.LISTEN_S, self._rate_hz)
            or tallest > anchor.height + spec.DWARFING_HEIGHT
        ):
            return False
        lost = now - heart.last_heard
        if anchor.height < heart.level - spec.FAINT_DEPTH and lost < spec.FAINT_S * self._rate_hz:
            return False
        is_early = lost < sample_count(spec.STRANGE_S, self._rate_hz)
        if is_early and heart.likeness(anchor) < spec.ALIKE:
            return False
        _, interval, mate = anchor.link
        heart.level, heart.last_heard = (anchor.height + mate.height) / 2, now
        heart.deepest = heart.level - spec.DEEPEST_CELL
        heart.learn_shape(anchor, spec.START_TEMPLATE_STEP)
        heart.learn_shape(mate, spec.START_TEMPLATE_STEP)
        if not heart.has_pace:
            heart.mean_rr *= (interval / heart.mean_rr) ** spec.START_RHYTHM_STEP
        return True
