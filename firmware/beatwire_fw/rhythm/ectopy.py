"""Finds premature beats and groups them into episodes."""

from beatwire_fw.spec import rhythm as spec
from beatwire_fw.spec.events import TICKS_PER_S

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Generator

    from beatwire_fw.events import Events
    from beatwire_fw.rhythm.latch import Latch


def ectopy(kind: int, irregular: "Latch", events: "Events") -> "Generator[bool, tuple, None]":
    """Send `(rr, previous, recent_mean, followed, before, after)`, and an `rr` of 0 where a
    stretch ends. `followed` counts the unbroken intervals before this one, and its two beats are
    `(ticks, quality, amplitude)`.

    A run starts with an abruptly short interval, and counts if a long one soon ends it.
    Fibrillation is full of those, so each run waits for the verdict of `irregular`.
    While it answers False, only a premature interval need be sent.
    """
    early, join = spec.EARLY_PERCENT, spec.ECTOPY_JOIN_S * TICKS_PER_S
    run = run_start = run_limit = waiting_end = last_end = usual = 0
    onset: int | None = None
    waiting: int | None = None
    leader = first = (0, 0, 0)
    split_rr = split_amplitude = 0
    while True:
        rr, previous, mean, followed, before, after = yield (
            run > 0 or onset is not None or waiting is not None
        )
        end = after[0]
        if run and followed:
            run -= 1
            if rr * 100 > previous * spec.REBOUND_PERCENT:
                counts = (
                    min(leader[1], after[1]) >= spec.CLEAN_QUALITY
                    and first[1] >= spec.PREMATURE_QUALITY
                    and not _unlike(leader[2], after[2])
                )
                rest = spec.SINGLE_REST_PERCENT if before is first else spec.RUN_REST_PERCENT
                if counts and rr * 100 <= usual * rest:
                    # An artifact splits an interval too, but not twice in the same way.
                    coupling = run_start - leader[0]
                    counts = abs(coupling - split_rr) * 100 < coupling * spec.SAME_COUPLING_PERCENT
                    counts = counts and not _unlike(first[2], split_amplitude)
                    split_rr, split_amplitude = coupling, first[2]
                run = 0
                if counts:
                    waiting_end, waiting = end, waiting or run_start
            elif rr * 100 >= run_limit:
                run = 0
        else:
            run, usual = 0, previous if previous < mean else mean
            if followed >= spec.STEADY_BEATS and rr * 100 < early * usual:
                run, run_start, run_limit = spec.MAX_RUN_BEATS, end, mean * spec.RUN_PERCENT
                leader, first = before, after

        if (onset is None and waiting is None) or (rr and irregular.since is not None):
            continue
        fibrillates = irregular.onset is not None and irregular.since is None
        following = waiting or (run_start if run else end)
        if onset is not None and (fibrillates or following - last_end > join):
            events.episode(kind, onset, last_end)
            onset = None
        if waiting is not None and not fibrillates:
            last_end = waiting_end
            if onset is None:
                onset = waiting
                events.episode(kind, onset, None)
        waiting = None
        if onset is not None and not rr:
            events.episode(kind, onset, last_end)
            onset = None


def _unlike(one: float, other: float) -> bool:
    return abs(one - other) > spec.UNLIKE_SHARE * max(abs(one), abs(other))
