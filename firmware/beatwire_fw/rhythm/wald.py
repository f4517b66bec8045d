"""Wald's sequential tests on the mean and the variance of RR, after Krak et al. 2020."""

from math import ceil, floor, log

from beatwire_fw.rhythm.latch import Latch
from beatwire_fw.spec import rhythm as spec
from beatwire_fw.spec.events import TICKS_PER_S

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Generator

    from beatwire_fw.events import Events


class Shift(Latch):
    """Episodes from one test's decisions, and the mean or variance that it learns as baseline."""

    def __init__(self, kind: int, events: "Events") -> None:
        super().__init__(kind, spec.SHIFT_BEATS, events)
        self._blocks = self._held = 0

    def decide(self, count: int, start: int) -> None:
        """A decision on `count` intervals, negative for the null. No single one makes an edge."""
        most = spec.SHIFT_BEATS // 2
        self.add(most if count > most else -most if count < -most else count, start)

    def expires(self, end: int) -> bool:
        """Count a block. A shift that has lasted long enough ends, and is learnt from afresh."""
        self._held = 0 if self.onset is None else self._held + 1
        if self._held < spec.NEW_BASELINE_BLOCKS:
            return False
        self.close(end)
        self.level = self._blocks = self._held = 0
        return True

    def learn(self, baseline: float, value: float) -> float:
        """The baseline after a block, which is ignored while a shift is suspected or open."""
        if self.level:
            return baseline
        self._blocks = min(self._blocks + 1, spec.BASELINE_BLOCKS)
        return baseline + (value - baseline) / self._blocks


def wald_tests(
    settings: dict, of_mean: Shift, of_variance: Shift
) -> "Generator[None, tuple, None]":
    """Send `(rr, previous, recent_mean, start)` in ticks, and an `rr` of 0 at a stretch's end.

    Each sum has the paper's slope in n taken off, which leaves its C and D constant. Floats only
    set the hypotheses, once a block; the sums are exact integers.
    """
    per_ms, block = TICKS_PER_S / 1000, spec.BLOCK_BEATS
    given_mean = round(settings["mean_ms"] * per_ms)
    mean: float = given_mean
    variance = given_variance = (settings["sd_ms"] * per_ms) ** 2
    shifted = round(settings["shifted_mean_ms"] * per_ms)
    shift, ratio = settings["shift_percent"] / 100, settings["sd_ratio"]
    alpha, beta = settings["alpha"], settings["beta"]
    accept, reject = log(beta / (1 - alpha)), log((1 - beta) / alpha)
    # A deviation from the recent mean holds that mean's own error too. A learnt variance has it.
    spread = 1 + 1 / spec.RECENT_BEATS if given_variance and not given_mean else 1
    variance_scale = 2 * spread / (1 - ratio**-2)
    del settings
    mean_count = variance_count = 0
    while True:
        null = int(mean + 0.5) if variance else 0
        distance = max(1, int((abs(shifted - null) if shifted else null * shift) + 0.5))
        scale = 2 * variance / distance
        mean_low, mean_high = floor(scale * accept), ceil(scale * reject)
        scale = variance * variance_scale
        variance_low, variance_high = floor(scale * accept), ceil(scale * reject)
        slope = round(scale * log(ratio))

        total = squares = 0
        for _ in range(block):
            rr, _previous, recent_mean, start = yield
            while not rr:
                mean_count = variance_count = 0
                rr, _previous, recent_mean, start = yield
            # About a learnt mean, a change of rate would pass for a change of variance.
            square = rr - (given_mean or recent_mean)
            square *= square
            total += rr
            squares += square
            if not null:
                continue

            if not mean_count:
                mean_sum, mean_start = 0, start
                # Chosen before the first observation, so alpha holds for both sides at once.
                side = 2 if (shifted or recent_mean) >= null else -2
            mean_count += 1
            mean_sum += (rr - null) * side - distance
            if mean_sum >= mean_high:
                of_mean.decide(mean_count, mean_start)
                mean_count = 0
            elif mean_sum <= mean_low:
                if of_mean.level:
                    of_mean.decide(-mean_count, mean_start)
                mean_count = 0

            if not variance_count:
                variance_sum, variance_start = 0, start
            variance_count += 1
            variance_sum += square - slope
            if variance_sum >= variance_high:
                of_variance.decide(variance_count, variance_start)
                variance_count = 0
            elif variance_sum <= variance_low:
                if of_variance.level:
                    of_variance.decide(-variance_count, variance_start)
                variance_count = 0

        if not given_mean:
            if of_mean.expires(start + rr):
                mean_count = 0
            mean = of_mean.learn(mean, total / block)
        if not given_variance:
            if of_variance.expires(start + rr):
                variance_count = 0
            least = spec.MIN_LEARNT_SD_TICKS**2
            variance = of_variance.learn(variance, max(squares / block, least))
