"""Writes a MicroPython image that the user gives: to a UF2 drive, or with esptool."""

import importlib.util
import os
import re
import struct
import subprocess
import sys
import time
from collections.abc import Callable
from contextlib import closing, suppress
from pathlib import Path
from typing import TypeVar

import psutil

from beatwire.board.install.interpreter import too_old
from beatwire.board.ports import open_port, port_name, usb_ports
from beatwire.board.repl import Repl
from beatwire.errors import BoardError, InputError
from beatwire.link.transport import LinkLostError

_WAIT_S = 30.0
_LARGEST_BYTES = 64 << 20
_UF2_BLOCK = struct.Struct("<8s8xI8xI476s4s")
_UF2_START, _UF2_END = b"UF2\nWQ]\x9e", b"\x30\x6f\xb1\x0a"
_UF2_FAMILIES = {"RPI-RP2": {0xE48BFF56}, "RP2350": {0xE48BFF59, 0xE48BFF5A}}
_ESP_MAGIC, _ESP32S3_ID = b"\xe9", b"\x09\x00"
_PARTITIONS_AT, _PARTITIONS_MAGIC = 0x8000, b"\xaa\x50"
_BANNER = re.compile(rb"MicroPython v(\d+)\.(\d+)\.(\d+)")
_SEE_DOCS = "docs/flashing.md says where to get an image"

_Found = TypeVar("_Found")


def write_image(board: str, image: Path) -> str:
    """The board's port, once it has a prompt again. The board's files are not erased."""
    try:
        with image.open("rb") as file:
            content = file.read(_LARGEST_BYTES)
    except OSError as error:
        raise InputError(f"cannot read {image}: {error.strerror}; check the path") from error
    others = set(usb_ports()) - {board}
    if content.startswith(_UF2_START):
        _write_uf2(board, image, content)
    elif content.startswith(_ESP_MAGIC):
        _write_esp32s3(board, image, content)
    else:
        raise InputError(f"{image} is no firmware image; give a .uf2, or an ESP32-S3's .bin")
    if port := _wait_for(lambda: _port_with_prompt(board, others)):
        return port
    raise BoardError(
        f"the image is written, but the board gave no prompt in {_WAIT_S:g} s; reset the board, "
        "find it with `beatwire boards`, and flash again without --image"
    )


def uf2_drives() -> dict[Path, str]:
    """The mounted boot loaders, each with its Board-ID."""
    drives = {}
    for partition in psutil.disk_partitions():
        with suppress(OSError):
            drive = Path(partition.mountpoint)
            about = (drive / "INFO_UF2.TXT").read_text(errors="replace")
            drives[drive] = about.partition("Board-ID:")[2].strip().partition("\n")[0].strip()
    return drives


def _write_uf2(board: str, image: Path, content: bytes) -> None:
    is_whole = len(content) % _UF2_BLOCK.size == 0
    blocks = list(_UF2_BLOCK.iter_unpack(content)) if is_whole else []
    number, total = struct.unpack_from("<II", content, len(content) - 492) if blocks else (0, 0)
    if number + 1 != total or any((b[0], b[-1]) != (_UF2_START, _UF2_END) for b in blocks):
        raise InputError(f"{image} is cut short or damaged; download it again")
    _check_contents(image, b"".join(data[:size] for _, size, _, data, _ in blocks), "rp2")
    drive, board_id = _boot_loader_of(board)
    families = {family for _, _, family, _, _ in blocks}
    for chip, accepted in _UF2_FAMILIES.items():
        if board_id.startswith(chip) and not families & accepted:
            raise InputError(f"{image} is not built for this board's chip ({chip}); get its own")
    # The board restarts, and its drive vanishes, as soon as it has the last block.
    is_written = False
    try:
        with (drive / "firmware.uf2").open("wb") as file:
            file.write(content)
            is_written = True
            file.flush()
            os.fsync(file.fileno())
    except OSError as error:
        if not is_written:
            raise BoardError(f"cannot copy the image to {drive}: {error.strerror}") from error


def _boot_loader_of(board: str) -> tuple[Path, str]:
    others = uf2_drives()
    if others and not _port_opens(board):
        drives = others
    else:
        with suppress(BoardError), closing(open_port(board)) as port:
            repl = Repl(port)
            repl.enter()
            repl.start("import machine\nmachine.bootloader()")
        drives = _wait_for(lambda: {d: i for d, i in uf2_drives().items() if d not in others})
    if not drives:
        raise BoardError(
            "no UF2 drive appeared; plug the board in with BOOTSEL held, mount its drive, "
            "and flash again"
        )
    if len(drives) > 1:
        raise BoardError(f"{' and '.join(map(str, drives))} are UF2 drives; leave one plugged in")
    return next(iter(drives.items()))


def _write_esp32s3(board: str, image: Path, content: bytes) -> None:
    if content[12:14] != _ESP32S3_ID:
        raise InputError(f"{image} is not built for the ESP32-S3; write it with esptool yourself")
    if not content.startswith(_PARTITIONS_MAGIC, _PARTITIONS_AT):
        raise InputError(f"{image} has no boot loader; give the whole .bin, not the .app-bin")
    _check_contents(image, content, "esp32")
    if not importlib.util.find_spec("esptool"):
        raise InputError("writing an ESP32-S3 image needs esptool; run `pip install esptool`")
    # esptool resets the board, so a running firmware saves its events first.
    _has_prompt(board)
    options = ["--chip", "esp32s3", f"--port={port_name(board)}"]
    command = [sys.executable, "-m", "esptool", *options, "write-flash", "0", image.resolve()]
    outcome = subprocess.run(list(map(str, command)), capture_output=True, errors="replace")
    if outcome.returncode:
        said = " ".join((outcome.stderr or outcome.stdout).split())
        raise BoardError(f"esptool failed ({said}); hold BOOT, press RESET, and flash again")


def _check_contents(image: Path, program: bytes, port: str) -> None:
    """Spares the board an image that would be refused once it ran. Not every one has a version."""
    if banner := _BANNER.search(program):
        version = [int(part) for part in banner.groups()]
        if objection := too_old(port, version):
            raise InputError(f"{image} is {banner[0].decode()}, and {objection}; {_SEE_DOCS}")
        if b"ulab" not in program:
            raise InputError(f"{image} is a MicroPython without ulab; {_SEE_DOCS}")


def _port_with_prompt(board: str, others: set[str]) -> str | None:
    """A port may open while the board is still booting, then vanish, and return by another name.

    `others` were there before the image was written, and are left alone.
    """
    new = [port for port in usb_ports() if port not in others]
    names = dict.fromkeys([board, *new] if len(new) == 1 else [board])
    return next(filter(_has_prompt, names), None)


def _has_prompt(board: str) -> bool:
    with suppress(BoardError), closing(open_port(board)) as port:
        return Repl(port).interrupt()
    return False


def _port_opens(board: str) -> bool:
    try:
        open_port(board).close()
    except LinkLostError:
        return False
    return True


def _wait_for(look: Callable[[], _Found]) -> _Found:
    ends_s = time.monotonic() + _WAIT_S
    while not (found := look()) and time.monotonic() < ends_s:
        time.sleep(0.25)
    return found
