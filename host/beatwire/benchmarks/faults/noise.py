"""What can happen to bytes on their way."""

from collections.abc import Callable
from random import Random

from beatwire.spec.link import SYNC

_BANNER = b"ESP-ROM:esp32s3\r\nrst:0x1 (POWERON),boot:0x8\r\n"


def _one_frame(data: bytes, random: Random) -> tuple[bytes, bytes, bytes]:
    """The bytes before a frame or a command, that one, and the rest."""
    marker = SYNC if SYNC in data else ord("#")
    starts = [0, *(at for at, byte in enumerate(data) if at and byte == marker), len(data)]
    place = random.randrange(len(starts) - 1)
    start, end = starts[place : place + 2]
    return data[:start], data[start:end], data[end:]


def _flip_bit(data: bytes, random: Random) -> bytes:
    at = random.randrange(len(data))
    return data[:at] + bytes([data[at] ^ 1 << random.randrange(8)]) + data[at + 1 :]


def _drop(data: bytes, random: Random) -> bytes:
    before, _, after = _one_frame(data, random)
    return before + after


def _double(data: bytes, random: Random) -> bytes:
    before, frame, after = _one_frame(data, random)
    return before + frame + (frame + after if random.random() < 0.5 else after + frame)


def _cut(data: bytes, random: Random) -> bytes:
    before, frame, after = _one_frame(data, random)
    return before + frame[: random.randrange(len(frame))] + after


def _boot_noise(data: bytes, random: Random) -> bytes:
    at = random.randrange(len(data) + 1)
    return data[:at] + random.randbytes(random.randrange(40)) + _BANNER + data[at:]


DAMAGE: dict[str, Callable[[bytes, Random], bytes]] = {
    "bit flip": _flip_bit,
    "dropped frame": _drop,
    "doubled frame": _double,
    "cut frame": _cut,
    "boot noise": _boot_noise,
}
