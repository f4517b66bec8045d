"""The host's end of the secure channel that carries the link over BLE. It does no I/O."""

import hashlib
import hmac
import secrets
import struct
from collections.abc import Iterable

from beatwire.spec import ble as spec

_HEADER = struct.Struct(spec.RECORD_HEADER)
_ANSWER_BYTES = 1 + spec.NONCE_BYTES + spec.PROOF_BYTES
# Well inside the board's patience.
_KEEP_ALIVE_S = 2.0


def to_packets(message: bytes, packet_bytes: int, flags: int = 0) -> list[bytes]:
    room = packet_bytes - 1
    packets = []
    for start in range(0, len(message), room):
        first = spec.PACKET_FIRST | flags if start == 0 else 0
        last = spec.PACKET_LAST if start + room >= len(message) else 0
        packets.append(bytes([first | last]) + message[start : start + room])
    return packets


class Assembler:
    """Joins packets into messages. One that has lost a packet fails its tag later."""

    def __init__(self) -> None:
        self._partial = b""

    def add(self, packet: bytes) -> tuple[bool, bytes] | None:
        """Whether the message that `packet` ends is a greeting, and the message."""
        if not packet:
            return None
        message = packet if packet[0] & spec.PACKET_FIRST else self._partial + packet[1:]
        self._partial = b""
        if not 0 < len(message) < spec.MAX_MTU:
            return None
        if packet[0] & spec.PACKET_LAST:
            return bool(message[0] & spec.PACKET_GREETING), message[1:]
        self._partial = message
        return None


class Cipher:
    """One direction of one connection: an MGF1 key stream, then HMAC-SHA256 over the result."""

    def __init__(self, key: bytes, sender: bytes, nonces: bytes) -> None:
        self._stream_key = _mac(key, sender + b" stream" + nonces)
        self._tag_key = _mac(key, sender + b" tag" + nonces)

    def seal(self, number: int, taken: int, data: bytes) -> bytes:
        body = _HEADER.pack(number, taken % 256) + self._mask(number, data)
        return body + self._tag(body)

    def open(self, record: bytes) -> tuple[int, int, bytes] | None:
        """What `seal` was given, or None for a record that is damaged or forged."""
        body, tag = record[: -spec.TAG_BYTES], record[-spec.TAG_BYTES :]
        if len(body) < _HEADER.size or not hmac.compare_digest(tag, self._tag(body)):
            return None
        number, taken = _HEADER.unpack_from(body)
        return number, taken, self._mask(number, body[_HEADER.size :])

    def _tag(self, body: bytes) -> bytes:
        return _mac(self._tag_key, body)[: spec.TAG_BYTES]

    def _mask(self, number: int, data: bytes) -> bytes:
        seed = self._stream_key + number.to_bytes(4, "little")
        blocks = range((len(data) + 31) // 32)
        stream = b"".join(hashlib.sha256(seed + n.to_bytes(4, "big")).digest() for n in blocks)
        return (int.from_bytes(data) ^ int.from_bytes(stream[: len(data)])).to_bytes(len(data))


class Channel:
    """`waiting` is the data that has yet to be sealed."""

    def __init__(self, key: bytes, nonces: bytes) -> None:
        self.waiting = bytearray()
        self._out = Cipher(key, b"host", nonces)
        self._in = Cipher(key, b"board", nonces)
        self._sent = self._unconfirmed = self._taken = self._told = 0
        self._sent_s = -_KEEP_ALIVE_S

    def take(self, record: bytes) -> bytes:
        """The record's data, unless it is damaged, forged, or older than one already taken."""
        opened = self._in.open(record)
        if not opened or opened[0] <= self._taken:
            return b""
        self._taken, confirmed, data = opened
        self._unconfirmed = (self._sent - confirmed) % 256
        return data

    def due_records(self, now_s: float) -> list[bytes]:
        """Data as far as the window allows, or else an empty record if the board needs one."""
        records = []
        while self.waiting and self._unconfirmed < spec.WINDOW_RECORDS:
            records.append(self.seal(bytes(self.waiting[: spec.RECORD_DATA_BYTES]), now_s))
            del self.waiting[: spec.RECORD_DATA_BYTES]
        quiet_s = spec.PROBE_MS / 1000 if self.waiting else _KEEP_ALIVE_S
        if self._taken - self._told >= spec.WINDOW_RECORDS // 2 or now_s - self._sent_s >= quiet_s:
            records.append(self.seal(b"", now_s))
        return records

    def seal(self, data: bytes, now_s: float) -> bytes:
        self._sent += 1
        self._unconfirmed += 1
        self._told, self._sent_s = self._taken, now_s
        return self._out.seal(self._sent, self._taken, data)


def new_greeting() -> bytes:
    return bytes([spec.CHANNEL_VERSION]) + secrets.token_bytes(spec.NONCE_BYTES)


def accept(greeting: bytes, answer: bytes, keys: Iterable[bytes]) -> Channel | None:
    """A channel, if the board's `answer` proves that it holds one of `keys`."""
    if len(answer) != _ANSWER_BYTES or answer[0] != spec.CHANNEL_VERSION:
        return None
    nonces, proof = greeting + answer[1 : -spec.PROOF_BYTES], answer[-spec.PROOF_BYTES :]
    for key in keys:
        if hmac.compare_digest(proof, _mac(key, b"board proof" + nonces)[: spec.PROOF_BYTES]):
            return Channel(key, nonces)
    return None


def _mac(key: bytes, message: bytes) -> bytes:
    return hmac.digest(key, message, "sha256")
