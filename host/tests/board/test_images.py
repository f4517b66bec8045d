"""A folder stands in for the UF2 drive, and a virtual board for what the image starts."""

import os
import struct
from types import SimpleNamespace

import pytest

from beatwire import BoardError, InputError, find_boards
from beatwire.board import discover
from beatwire.board.install import images
from beatwire.virtual.process import VirtualBoard

pty = pytest.importorskip("beatwire.virtual.pty", reason="needs a pseudo-terminal")

RP2040, RP2350, ABSOLUTE = 0xE48BFF56, 0xE48BFF59, 0xE48BFF57
ESP32S3 = b"\xe9".ljust(12, b"\0") + b"\x09\x00".ljust(0x8000 - 12, b"\0") + b"\xaa\x50"


def uf2(family, count=3, text=b""):
    header = (0x0A324655, 0x9E5D5157, 0x2000, 0x10000000, 256)
    return b"".join(
        struct.pack("<8I476sI", *header, number, count, family, program[:256], 0x0AB16F30)
        for number in range(count)
        for program in [(bytes(250) + text)[256 * number :]]
    )


@pytest.fixture
def drive(tmp_path, monkeypatch):
    """A Pico 2 in its boot loader."""
    drive = tmp_path / "RP2350"
    drive.mkdir()
    (drive / "INFO_UF2.TXT").write_text("UF2 Bootloader v1.0\nBoard-ID: RP2350\n")
    mounted = [SimpleNamespace(mountpoint=str(folder)) for folder in (tmp_path, drive)]
    monkeypatch.setattr(images.psutil, "disk_partitions", lambda: mounted)
    list_ports(monkeypatch, list)
    return drive


@pytest.fixture
def prompt():
    with VirtualBoard() as board, pty.serial_device(board) as port:
        yield port


def list_ports(monkeypatch, ports):
    listed = lambda: [SimpleNamespace(device=port, vid=1) for port in ports()]  # noqa: E731
    monkeypatch.setattr(discover.list_ports, "comports", listed)


def write(tmp_path, content, board="auto"):
    (tmp_path / "image").write_bytes(content)
    return images.write_image(board, tmp_path / "image")


def test_a_uf2_goes_to_the_drive(drive, prompt, tmp_path, monkeypatch):
    list_ports(monkeypatch, lambda: [prompt for _ in drive.glob("*.uf2")])
    # The RP2350's images start with one block of another family.
    content = uf2(ABSOLUTE, 2)[:512] + uf2(RP2350, text=b"MicroPython v1.26.0 ulab")
    assert write(tmp_path, content) == "auto"
    assert (drive / "firmware.uf2").read_bytes() == content


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (uf2(RP2040), "not built for this board's chip"),
        (uf2(RP2350)[:-1], "cut short"),
        (uf2(RP2350)[:1024], "cut short"),
        (b"<html>404</html>", "no firmware image"),
        (ESP32S3[:0x8000], "no boot loader"),
        (ESP32S3.replace(b"\x09", b"\x05"), "not built for the ESP32-S3"),
        (uf2(RP2350, text=b"MicroPython v1.25.0 ulab"), r"v1\.25\.0, and on rp2 .* 1\.26 or"),
        (uf2(RP2350, text=b"MicroPython v1.27.0"), "without ulab"),
        (ESP32S3 + b"ulab MicroPython v1.24.0 on 2025", r"on esp32 .* 1\.26\.1 or later"),
    ],
    ids=["chip", "mid-block", "blocks", "page", "app", "esp32c3", "old", "plain", "old-s3"],
)
def test_a_wrong_image_is_not_written(drive, tmp_path, content, cause):
    with pytest.raises(InputError, match=cause):
        write(tmp_path, content)
    assert not list(drive.glob("*.uf2"))


def test_a_board_that_boots_slowly_to_another_port_is_waited_for(prompt, tmp_path, monkeypatch):
    """An S3's first port opens, says nothing, and goes. Another program's port is not touched."""
    silent, foreign = os.openpty(), os.openpty()
    first, other = os.ttyname(silent[1]), os.ttyname(foreign[1])
    looks = [[first], [first], [], [prompt]]
    list_ports(monkeypatch, lambda: [other, *(looks.pop(0) if len(looks) > 1 else looks[0])])
    monkeypatch.setattr(images, "_write_esp32s3", lambda *_: None)
    monkeypatch.setattr("beatwire.board.repl._STOP_S", 0.5)
    assert write(tmp_path, ESP32S3, first) == prompt
    os.set_blocking(foreign[0], False)
    with pytest.raises(BlockingIOError):
        os.read(foreign[0], 1)

    monkeypatch.setattr(images, "_WAIT_S", 0.1)
    with pytest.raises(BoardError, match=r"written, but the board gave no prompt"):
        write(tmp_path, ESP32S3, first)
    for descriptor in (*silent, *foreign):
        os.close(descriptor)


def test_esptool_takes_our_arguments_and_its_failure_is_passed_on(tmp_path):
    pytest.importorskip("esptool")
    with pytest.raises(BoardError, match=r"esptool failed.*Could not open .*no-such-port.*BOOT"):
        write(tmp_path, ESP32S3, str(tmp_path / "no-such-port"))


def test_boards_lists_drives_and_leaves_other_devices_alone(drive, monkeypatch):
    printer = SimpleNamespace(device="/dev/printer", vid=0x2C99, description="A printer")
    monkeypatch.setattr(discover.list_ports, "comports", lambda: [printer])
    found = {board.address: board.runs for board in find_boards(scan_ble=False)}
    assert list(found) == ["sim", "/dev/printer", "auto"]
    assert "not asked" in found["/dev/printer"]
    assert "RP2350 boot loader" in found["auto"]
