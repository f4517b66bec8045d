"""Finds premature beats and groups them into episodes."""

from beatwire_fw.spec import rhythm as spec
from beatwire_fw.spec.events import TICKS_PER_S

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Generator

    from beatwire_fw.events import Events
    from beatwire_fw.rhythm.latch import Latch


def ectopy(kind: int, irregular: "Latch", events: "Events") -> "Generator[bool, tuple, None]":
    """Send `(rr, previous, recent_mean, start)` in ticks, and an `rr` of 0 where a stretch ends.

    A run starts with an abruptly short interval, and counts if a long one soon ends it.
    Fibrillation is full of those, so each run waits for the verdict of `irregular`.
    While it answers False, only a premature interval need be sent.
    """
    early, join = spec.EARLY_PERCENT, spec.ECTOPY_JOIN_S * TICKS_PER_S
    run = run_start = run_limit = waiting_end = last_end = end = 0
    onset: int | None = None
    waiting: int | None = None
    while True:
        rr, previous, mean, start = yield run > 0 or onset is not None or waiting is not None
        if start != end:
            run = 0
        end = start + rr
        if run:
            run -= 1
            if rr * 100 > previous * spec.REBOUND_PERCENT:
                run, waiting_end = 0, end
                if waiting is None:
                    waiting = run_start
            elif not 0 < rr * 100 < run_limit:
                run = 0
        elif 0 < rr * 100 < early * (previous if previous < mean else mean):
            run, run_start, run_limit = spec.MAX_RUN_BEATS, end, mean * spec.RUN_PERCENT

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
