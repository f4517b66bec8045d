"""Wald's sequential tests on the mean and the variance of RR, after Krak et al. 2020."""

from math import ceil, floor, log

from beatwire_fw.spec import rhythm as spec
from beatwire_fw.spec.events import TICKS_PER_S

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Generator

    from beatwire_fw.rhythm.latch import Latch


def wald_tests(
    settings: dict, of_mean: "Latch", of_variance: "Latch"
) -> "Generator[None, tuple, None]":
    """Send `(rr, previous, recent_mean, start)` in ticks, and an `rr` of 0 at a stretch's end.

    Each sum has the paper's slope in n taken off, which leaves its C and D constant. A finished
    test gives its latch the share of a shift's evidence that it has gathered. Floats cost several
    times as much as integers, so they only set the hypotheses, once a block.
    """
    per_ms, block = TICKS_PER_S / 1000, spec.BLOCK_BEATS
    given_mean = round(settings["mean_ms"] * per_ms)
    mean: float = given_mean
    variance = given_variance = (settings["sd_ms"] * per_ms) ** 2
    shifted = round(settings["shifted_mean_ms"] * per_ms)
    shift, sd_ratio = settings["shift_percent"] / 100, settings["sd_ratio"]
    alpha, beta = settings["alpha"], settings["beta"]
    accept, reject, cost = log(beta / (1 - alpha)), log((1 - beta) / alpha), log(sd_ratio)
    # A deviation from the recent mean holds that mean's own error too. A learnt variance has it.
    spread = 1 + 1 / spec.RECENT_BEATS if given_variance and not given_mean else 1
    widening = 2 * spread / (1 - sd_ratio**-2)
    variance_needs = _needed((sd_ratio**2 - 1) / 2 - cost, reject)
    del settings
    mean_start = variance_start = None
    blocks, power = 0, 0.0
    while True:
        is_known = blocks >= spec.LEARNING_BLOCKS or (given_mean and given_variance)
        if is_known:
            null = int(mean + 0.5)
            distance = max(1, int((abs(shifted - null) if shifted else null * shift) + 0.5))
            mean_scale, variance_scale = 2 * variance / distance, variance * widening
            mean_low, mean_high, most = _bounds(mean_scale, accept, reject)
            variance_low, variance_high, variance_most = _bounds(variance_scale, accept, reject)
            slope, least = round(variance_scale * cost), -most

        total = squares = 0
        for _ in range(block):
            rr, _previous, recent_mean, start = yield
            while not rr:
                mean_start = variance_start = None
                rr, _previous, recent_mean, start = yield
            # About a learnt mean, a change of rate would pass for a change of variance.
            square = rr - (given_mean or recent_mean)
            square *= square
            total += rr
            squares += square
            if not is_known:
                continue

            if mean_start is None:
                mean_sum = mean_found = 0
                # Chosen before the first observation, so alpha holds for both sides at once.
                mean_start, side = start, 2 if (shifted or recent_mean) >= null else -2
            term = (rr - null) * side - distance
            mean_sum += term
            mean_found += least if term < least else term if term < most else most
            if mean_sum <= mean_low or mean_sum >= mean_high:
                if mean_found > 0 or of_mean.level:
                    needs = _needed(distance / mean_scale, reject)
                    of_mean.add(mean_found / mean_scale / needs, mean_start)
                mean_start = None

            if variance_start is None:
                variance_start, variance_sum, variance_found = start, 0, 0
            term = square - slope
            variance_sum += term
            variance_found += term if term < variance_most else variance_most
            if variance_sum <= variance_low or variance_sum >= variance_high:
                if variance_found > 0 or of_variance.level:
                    share = variance_found / variance_scale / variance_needs
                    of_variance.add(share, variance_start)
                variance_start = None

        blocks += blocks < spec.BASELINE_BLOCKS
        if not given_mean:
            mean = _learnt(mean, total / block, spec.MEAN_REACH, blocks)
        if not given_variance:
            power += (squares / block - power) / min(blocks, spec.VARIANCE_BLOCKS)
            value = max(power, spec.MIN_LEARNT_SD_TICKS**2)
            variance = _learnt(variance, value, spec.VARIANCE_REACH, blocks)


def _bounds(scale: float, accept: float, reject: float) -> tuple:
    return floor(scale * accept), ceil(scale * reject), ceil(scale * spec.MOST_RATIO)


def _needed(typical_ratio: float, reject: float) -> float:
    return spec.SHIFT_BEATS * min(typical_ratio, spec.MOST_RATIO) + spec.SHIFT_DECISIONS * reject


def _learnt(baseline: float, value: float, reach: float, blocks: int) -> float:
    change, reach = value - baseline, reach * baseline
    if blocks > spec.LEARNING_BLOCKS and abs(change) > reach:
        change = reach if change > 0 else -reach
    return baseline + change / blocks
