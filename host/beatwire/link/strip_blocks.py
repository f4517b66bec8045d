"""Puts the pieces of ECG that a board kept back together as strips."""

import struct
from bisect import bisect_left

import numpy as np

from beatwire.arrays import Floats
from beatwire.link.records import Block, Strip
from beatwire.spec.events import STRIP_MISSING, STRIP_PIECE_HEADER

_HEADER = struct.Struct(STRIP_PIECE_HEADER)
_LONGEST_PIECE_TICKS = 0xFFFF
_MOST_SAMPLES = 1 << 14


def samples_of(strip: Strip, pieces: list[Block]) -> tuple[float, Floats] | None:
    """The period in ticks, and the samples from the strip's start, with NaN for a hole.

    `pieces` are in order. Gives None if none of the strip's has come.
    """
    first, end = (
        bisect_left(pieces, ticks, key=lambda piece: piece.ticks)
        for ticks in (strip.start - _LONGEST_PIECE_TICKS, strip.end)
    )
    parts = []
    for piece in pieces[first:end]:
        span_ticks, low, step = _HEADER.unpack_from(piece.payload)
        counts = np.frombuffer(piece.payload, np.uint8, offset=_HEADER.size)
        if piece.ticks + span_ticks > strip.start and span_ticks and len(counts):
            values = np.where(counts == STRIP_MISSING, np.nan, low + step * counts)
            parts.append((piece.ticks, span_ticks, values))
    if not parts:
        return None
    period = sum(span for _, span, _ in parts) / sum(len(values) for *_, values in parts)
    samples = np.full(min(round((strip.end - strip.start) / period), _MOST_SAMPLES), np.nan)
    for ticks, _, values in parts:
        places = round((ticks - strip.start) / period) + np.arange(len(values))
        is_inside = (places >= 0) & (places < len(samples))
        samples[places[is_inside]] = values[is_inside]
    return period, samples
