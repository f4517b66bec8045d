"""The terminal view of `beatwire capture`."""

import re
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import timedelta

from rich.console import Console, Group
from rich.live import Live
from rich.table import Table
from rich.text import Text

from beatwire.cli.terminal import harmless, say
from beatwire.cli.traces import draw_traces
from beatwire.link.capture import CaptureState
from beatwire.link.records import Episode, Gap
from beatwire.spec.events import ACTIVITY_S, TICKS_PER_S

_REDRAW_S = 0.25
_STALE_S = 5
_NOTHING = "-"
_BLANK_DOTS = "\N{BRAILLE PATTERN BLANK}"


@contextmanager
def live_view(log: str) -> Iterator[Callable[[CaptureState], None]]:
    """A watcher that draws on a terminal. In a pipe it passes on only the board's own text."""
    started_s = drawn_s = time.monotonic()
    with Live(console=Console(stderr=True), auto_refresh=False, transient=True) as live:

        def watch(state: CaptureState) -> None:
            nonlocal drawn_s
            while state.unread_text:
                say(f"board: {state.unread_text.pop(0)}", sys.stderr)
            if live.console.is_terminal and time.monotonic() - drawn_s >= _REDRAW_S:
                elapsed = timedelta(seconds=round(time.monotonic() - started_s))
                live.update(screen(state, f"{log}, {elapsed}", live.console), refresh=True)
                drawn_s = time.monotonic()

        yield watch


def screen(state: CaptureState, log: str, console: Console) -> Group:
    table = Table.grid(padding=(0, 2))
    for label, value in {"Log": f"{log} (Ctrl-C stops)", **describe(state)}.items():
        table.add_row(Text(label, style="bold"), Text(harmless(value)))
    free_rows = console.height - len(console.render_lines(table)) - 1
    parts: list[Table | Text] = [table]
    for caption, picture in draw_traces(state, console.width - 1, free_rows):
        picture = picture.replace(_BLANK_DOTS, " ")
        if console.options.ascii_only:
            picture = re.sub(r"\S", "*", picture)
        parts += [Text(caption, style="bold", no_wrap=True), Text(picture, no_wrap=True)]
    return Group(*parts)


def describe(state: CaptureState) -> dict[str, str]:
    def is_recent(ticks: int, within_s: float = _STALE_S) -> bool:
        return state.latest_ticks - ticks < within_s * TICKS_PER_S

    beats, spans = state.beats, state.open_spans.values()
    heart, pulse, movement, strips, battery = [], [], [], [], []
    rhythm = [_name(span) for span in spans if isinstance(span, Episode)]
    signal = [f"{span.stream}: {span.cause}" for span in spans if isinstance(span, Gap)]
    signal += [f"{chip} not found" for chip in state.board.get("missing", [])]
    if len(beats) > 1 and is_recent(beats[-1].ticks):
        bpm = 60 * TICKS_PER_S * (len(beats) - 1) / (beats[-1].ticks - beats[0].ticks)
        heart.append(f"{bpm:.0f} bpm ({state.beat_count:,} beats)")
        rhythm = rhythm or ["no episode"]
        signal.insert(0, f"ECG quality {sum(beat.quality for beat in beats) / len(beats):.0%}")
    if state.pulse and is_recent(state.pulse.ticks):
        pulse.append(f"{state.pulse.bpm:.0f} bpm (confidence {state.pulse.confidence:.0%})")
    if state.pulse_beat and is_recent(state.pulse_beat.ticks, 2 * _STALE_S):
        pulse.append(f"{state.pulse_beat_count:,} beats")
        rhythm = rhythm or ["no episode in the pulse"]
    if state.activity and is_recent(state.activity.ticks, ACTIVITY_S + _STALE_S):
        movement.append(f"{state.activity.movement:.3f} g in the last {ACTIVITY_S} s")
    if state.strip:
        strips.append(f"{state.strip_count:,} of ECG kept (the last: {state.strip.reason})")
    if battery_mv := state.status.get("battery_mv"):
        battery.append(f"{battery_mv / 1000:.2f} V")
    rows = {
        "Heart rate": heart,
        "Pulse": pulse,
        "Rhythm": rhythm,
        "Movement": movement,
        "Strips": strips,
        "Signal": signal,
        "Link": [_link(state)],
        "Battery": battery,
    }
    return {label: "; ".join(parts) or _NOTHING for label, parts in rows.items()}


def _name(episode: Episode) -> str:
    return episode.kind if episode.source == "ecg" else f"{episode.kind} in the {episode.source}"


def _link(state: CaptureState) -> str:
    if not state.is_connected:
        return f"reconnecting ({state.problem})"
    text = f"connected, {state.reconnections} reconnections, {state.resend_requests} resends"
    return f"{text}; collecting stored events" if state.has_backlog else text
