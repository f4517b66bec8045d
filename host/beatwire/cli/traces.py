"""Draws the latest raw ECG and PPG as text."""

import numpy as np
from plotille import Canvas

from beatwire.errors import InputError
from beatwire.link.capture import CaptureState
from beatwire.link.raw_blocks import assemble_raw
from beatwire.recordings.model import Signal
from beatwire.spec.events import TICKS_PER_S

# By role: its title, and the least that its height stands for, so that a flat line looks flat.
_TRACES = {"ecg": ("ECG", 0.5), "ppg1": ("PPG", 100.0)}
_COLUMNS_PER_S = 20
_LONGEST_S = 8.0
_STALE_S = 3.0
_FEWEST_ROWS, _MOST_ROWS = 2, 10


def draw_traces(state: CaptureState, columns: int, rows: int) -> list[tuple[str, str]]:
    """A caption and a picture for each signal, all within `rows` where they can be."""
    blocks = [(block.ticks / TICKS_PER_S, block.payload) for block in state.raw_blocks]
    try:
        signals = assemble_raw(blocks)
    except InputError as error:
        return [(str(error), "")]
    roles = [role for role in _TRACES if role in signals]
    height = int(np.clip(rows // max(len(roles), 1) - 1, _FEWEST_ROWS, _MOST_ROWS))
    now_s = state.latest_ticks / TICKS_PER_S
    return [_draw(*_TRACES[role], signals[role], now_s, columns, height) for role in roles]


def _draw(
    title: str, least_span: float, signal: Signal, now_s: float, columns: int, rows: int
) -> tuple[str, str]:
    if now_s - signal.end_s > _STALE_S:
        return f"{title}: no samples", "\n" * (rows - 1)
    window_s = min(columns / _COLUMNS_PER_S, _LONGEST_S)
    count = max(round(window_s * signal.rate_hz), 2)
    samples = np.r_[np.full(count, np.nan), signal.samples][-count:]
    low, high = np.nanmin(samples), np.nanmax(samples)
    span = max(high - low, least_span)
    # In dots, of which a character has 2 by 4. Every sample is drawn, so no R peak is missed.
    across = np.linspace(0, 2 * columns - 1, count)
    up = ((samples - (low + high) / 2) / span + 0.5) * (4 * rows - 1)
    canvas = Canvas(columns, rows, xmax=2 * columns, ymax=4 * rows)
    for ends in np.c_[across[:-1], up[:-1], across[1:], up[1:]]:
        if np.isfinite(ends).all():
            canvas.line(*ends.tolist())
    size = f"{high - low:.2f}" if signal.unit == "mV" else f"{high - low:,.0f}"
    caption = f"{title}: the last {window_s:.1f} s, {size} {signal.unit} peak to peak"
    return caption, canvas.plot("\n")
