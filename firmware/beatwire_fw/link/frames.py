"""Writes the board's frames and reads the host's commands."""

from binascii import a2b_base64, crc32
from struct import pack, unpack_from

from beatwire_fw.spec.link import COMMAND_HEADER_BYTES, COMMAND_VERSION, ESCAPE, ESCAPED, SYNC

_SYNC = bytes((SYNC,))
_ESCAPES = [(bytes((byte,)), bytes((ESCAPE, place))) for place, byte in enumerate(ESCAPED)]


def _wrap(body: bytes) -> bytes:
    body += pack("<I", crc32(body))
    for plain, escaped in _ESCAPES:
        body = body.replace(plain, escaped)
    return _SYNC + body


def frame(kind: int, payload: bytes) -> bytes:
    return _wrap(pack("<BH", kind, len(payload)) + payload)


def short_frame(sequence: int, records: bytes) -> bytes:
    return _wrap(pack("BB", len(records), sequence) + records)


class CommandReader:
    """Finds commands in any bytes. Each is a line of base64 after `#`, so a REPL ignores it."""

    def __init__(self, max_payload_bytes: int) -> None:
        self._max_line_bytes = (max_payload_bytes + 16) * 4 // 3 + 8
        self._waiting = b""

    def has_line(self) -> bool:
        return b"\n" in self._waiting

    def feed(self, data: bytes) -> None:
        self._waiting += data

    def take(self) -> bytes | None:
        """The header, payload and CRC of the next line, when it is an intact command."""
        waiting = self._waiting
        end = waiting.find(b"\n")
        if end < 0:
            if len(waiting) > self._max_line_bytes:
                start = waiting.rfind(b"#")
                self._waiting = waiting[start:] if start > 0 else b""
            return None
        self._waiting = waiting[end + 1 :]
        try:
            line = memoryview(waiting)[waiting.rfind(b"#", 0, end) + 1 : end]
            body = a2b_base64(line)  # type: ignore[arg-type]
        except ValueError:
            return None
        size = len(body) - 4
        if size < COMMAND_HEADER_BYTES or body[0] != COMMAND_VERSION:
            return None
        return body if crc32(memoryview(body)[:size]) == unpack_from("<I", body, size)[0] else None
