"""Frames, as boards send them and logs store them, and the commands that the host sends."""

import base64
import struct
import zlib
from typing import NamedTuple

from beatwire.spec import link as spec

SHORT_EVENTS = 0
"""The kind given to a short events frame, which has no kind byte on the wire."""

_SYNC = bytes([spec.SYNC])
_ESCAPE = bytes([spec.ESCAPE])
_ESCAPES = [(bytes([byte]), bytes([spec.ESCAPE, place])) for place, byte in enumerate(spec.ESCAPED)]
_CRC_BYTES = 4


class Frame(NamedTuple):
    kind: int
    payload: bytes


def _with_crc(body: bytes) -> bytes:
    return body + zlib.crc32(body).to_bytes(_CRC_BYTES, "little")


def _escape(body: bytes) -> bytes:
    for plain, escaped in _ESCAPES:
        body = body.replace(plain, escaped)
    return body


def _unescape(data: bytes) -> bytes:
    for plain, escaped in reversed(_ESCAPES):
        data = data.replace(escaped, plain)
    return data


def encode_frame(kind: int, payload: bytes) -> bytes:
    """For `SHORT_EVENTS`, the payload is the sequence number and the records."""
    if kind == SHORT_EVENTS:
        return _SYNC + _escape(_with_crc(bytes([len(payload) - 1]) + payload))
    return _SYNC + _escape(_with_crc(struct.pack("<BH", kind, len(payload)) + payload))


def encode_command(kind: int, sequence: int, stored: int, token: int, payload: bytes) -> bytes:
    """`stored` is the sequence number of the first events frame that is not yet on disk."""
    header = struct.pack(spec.COMMAND_HEADER, spec.COMMAND_VERSION, kind, sequence, stored, token)
    return b"#" + base64.b64encode(_with_crc(header + payload)) + b"\n"


class FrameDecoder:
    """Splits a byte stream, however it is chunked, into frames and the bytes between them."""

    def __init__(self) -> None:
        self.unfinished = b""

    def feed(self, data: bytes) -> list[Frame | bytes]:
        before, *pieces = (self.unfinished + data).split(_SYNC)
        self.unfinished = b""
        items: list[Frame | bytes] = [before] if before else []
        for place, piece in enumerate(pieces, start=1):
            frame, rest, may_grow = _parse(piece)
            if frame:
                items.append(frame)
            if may_grow and place == len(pieces):
                self.unfinished = _SYNC + piece
            elif rest or not frame:
                items.append(rest if frame else _SYNC + piece)
        return items


def _parse(piece: bytes) -> tuple[Frame | None, bytes, bool]:
    """The frame that `piece` starts with, the bytes after it, and whether more could finish one."""
    # No frame holds a line feed, so text after a cut frame is not kept waiting.
    line, line_feed, _ = piece.partition(b"\n")
    is_escaped = _ESCAPE in line
    body = _unescape(line.removesuffix(_ESCAPE)) if is_escaped else line
    if len(body) < 3:
        return None, b"", not line_feed
    if body[0] < spec.FIRST_KIND:
        kind, start, end = SHORT_EVENTS, 1, 2 + body[0]
    else:
        kind, start, end = body[0], 3, 3 + body[1] + 256 * body[2]
    size = end + _CRC_BYTES
    if len(body) < size:
        return None, b"", not line_feed
    if _with_crc(body[:end]) != body[:size]:
        return None, b"", False
    consumed = len(_escape(body[:size])) if is_escaped else size
    return Frame(kind, body[start:end]), piece[consumed:], False
