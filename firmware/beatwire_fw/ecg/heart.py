"""What has been learnt of a heart, and how well a peak or an interval fits it.

Times are sample numbers, and are subtracted as integers.
"""

from math import log, sqrt

from ulab import numpy as np

from beatwire_fw.ecg.peak import Peak
from beatwire_fw.spec import ecg as spec

_PERFECT_MATCH = 1 + spec.LEAST_MISMATCH
# Over this, a peak's depth does not limit its evidence.
_DEEP = spec.MOST_EVIDENCE / spec.DEPTH_WEIGHT - spec.EVEN_DEPTH


class Heart:
    def __init__(self, rate_hz: float, longest_interval: int, cell_samples: int) -> None:
        self._cell_samples = cell_samples
        # The beats' height, and the least of a cell that is looked at. Nothing passes a comparison
        # with them until the strays have set them.
        self.level = self.deepest = float("nan")
        self.mean_rr = spec.FIRST_RR_S * rate_hz
        self.last_beat = self.last_heard = self.hole = -1000000
        # Whether an interval has been seen, and whether the next beat would end one.
        self.has_pace = self.follows = False
        # 1 + IRREGULARITY_WEIGHT * irregularity, which divides the weight of an interval.
        self._slack = 1 + spec.IRREGULARITY_WEIGHT * spec.FIRST_IRREGULARITY
        self.last_rr = self._longest_interval = longest_interval
        # With its norm: one for a steepest slope that falls, and one for a slope that rises.
        self._templates: list = [None, None]
        self._counts = [0, 0]

    def likeness(self, peak: Peak) -> float:
        """The correlation with the template."""
        template = self._templates[peak.rises]
        return np.dot(peak.shape, template[0]) / (peak.norm * template[1]) if template else 0.0

    def weigh(self, peak: Peak) -> float:
        """Set the peak's evidence, and return it."""
        rise = peak.height - self.level
        # `other` is used again and again: one local more would put each call's frame on the heap.
        other = (peak.height if rise < 0 else self.level) - peak.background
        evidence = spec.CONTRAST_WEIGHT * (other - spec.EVEN_CONTRAST)
        if rise < _DEEP:
            other = spec.DEPTH_WEIGHT * (rise + spec.EVEN_DEPTH)
            if other < evidence:
                evidence = other
        if evidence > spec.MOST_EVIDENCE:
            evidence = spec.MOST_EVIDENCE
        evidence += spec.HEIGHT_WEIGHT * rise if rise < 1 else spec.HEIGHT_WEIGHT
        other = _PERFECT_MATCH - self.likeness(peak)
        if other < spec.EVEN_MISMATCH:
            evidence += spec.SHAPE_WEIGHT * log(spec.EVEN_MISMATCH / other)
        if 0 <= peak.index - self.hole < self._cell_samples and evidence < spec.BLIND_EVIDENCE:
            evidence = spec.BLIND_EVIDENCE
        peak.evidence = evidence = evidence - spec.DISCOUNT if peak.is_discounted else evidence
        return evidence

    def cost(self, interval: int, previous: int) -> float:
        weight = spec.RHYTHM_WEIGHT / self._slack
        cost = weight * log(interval / self.mean_rr)
        if cost > 0:
            return cost if cost < spec.MOST_LATE_COST else spec.MOST_LATE_COST
        if -cost < spec.RUN_COST:
            return -cost
        in_run = spec.RUN_COST + spec.RUN_SHARE * weight * abs(log(interval / previous))
        return in_run if in_run < -cost else -cost

    def learn(self, peak: Peak, quality: float) -> None:
        change = peak.height - self.level
        if change > spec.MOST_LEVEL_RISE:
            change = spec.MOST_LEVEL_RISE
        elif change < -spec.MOST_LEVEL_FALL:
            change = -spec.MOST_LEVEL_FALL
        self.level += spec.LEVEL_STEP * change
        self.deepest = self.level - spec.DEEPEST_CELL
        interval = peak.index - self.last_beat
        if interval < self._longest_interval and self.follows:
            self.last_rr, self.has_pace = interval, True
            change = interval / self.mean_rr - 1
            # A missed beat or a pause counts as no more than a late one.
            if change > 0.5:
                change = 0.5
            self.mean_rr += spec.RHYTHM_STEP * change * self.mean_rr
            change = 1 + spec.IRREGULARITY_WEIGHT * abs(change) - self._slack
            self._slack += spec.IRREGULARITY_STEP * change
        else:
            self.last_rr, self.follows = self._longest_interval, True
        self.last_beat = peak.index
        if peak.index > self.last_heard:
            self.last_heard = peak.index
        self._counts[peak.rises] = count = self._counts[peak.rises] + 1
        if count <= spec.TEMPLATE_EVERY_BEATS or not count % spec.TEMPLATE_EVERY_BEATS:
            self.learn_shape(peak, spec.TEMPLATE_STEP * quality)

    def learn_shape(self, peak: Peak, share: float) -> None:
        template, old = peak.shape * (share / peak.norm), self._templates[peak.rises]
        if old:
            template += old[0] * (1 - share)
        norm = sqrt(np.dot(template, template) + 1e-12)
        # A NaN would stay for ever.
        self._templates[peak.rises] = (template, norm) if norm == norm else None
