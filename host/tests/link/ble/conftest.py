from contextlib import ExitStack

import pytest

from beatwire.link.ble.channel import Assembler, to_packets
from beatwire.link.capture import Capture
from beatwire.link.log.file import LogWriter
from beatwire.link.log.recording import read_log
from beatwire.spec import ble as spec
from beatwire.synthetic.subject import synthetic_subject
from beatwire.virtual import rig
from beatwire.virtual.installed import install
from beatwire.virtual.process import VirtualBoard
from beatwire.virtual.radio.adapter import VirtualRadio


@pytest.fixture(autouse=True)
def keys_file(tmp_path, monkeypatch):
    path = tmp_path / "config" / "keys.txt"
    monkeypatch.setenv("BEATWIRE_KEYS", str(path))
    return path


@pytest.fixture(scope="session")
def subject():
    return synthetic_subject(seed=1, duration_s=120)


@pytest.fixture
def wear(subject, tmp_path):
    """Makes a stepped board that senses the subject's ECG. It must print no traceback."""
    with ExitStack() as resources:
        made = []

        def wear(mtu=517, stack="btstack", step_s=0.1, uptime_s=0.0, **settings):
            board = resources.enter_context(VirtualBoard(stepped=True))
            radio = resources.enter_context(VirtualRadio(board, step_s, mtu, stack))
            rig.attach(board, subject, absent=("MAX30102", "LIS3DH"), uptime_s=uptime_s)
            radio.settings |= settings
            install(board, radio.settings)
            made.append(Worn(board, radio, tmp_path / f"{len(made)}.bwl"))
            return made[-1]

        yield wear
        for worn in made:
            assert "Traceback" not in worn.console()


class Worn:
    def __init__(self, board, radio, log):
        self.board, self.radio, self.peripheral, self.log = board, radio, radio.peripheral, log

    def capture(self, seconds, each_turn=lambda state: None, raw=False):
        """The capture's last state, and its log."""
        until_s = self.radio.now_s() + seconds

        def open_log():
            return LogWriter(self.log, {"mode": "capture"}, "w")

        def keep_going(state):
            each_turn(state)
            return self.radio.now_s() < until_s

        capture = Capture(self.radio.connect, open_log, {}, raw, clocks=self.radio.clocks)
        capture.run(keep_going)
        return capture.state, read_log(self.log)

    def stack(self, name):
        """A counter of the board's `bluetooth` module."""
        return int(self.board.probe(f"print(__import__('bluetooth').BLE().{name})"))

    def console(self):
        return self.board.serial.read(self.board.serial.in_waiting).decode(errors="replace")

    def record_the_air(self):
        """Lists that fill with the notifications and the writes from now on."""
        notifications, writes = [], []
        self.peripheral.tamper_notification = lambda p: notifications.append(p) or [p]
        self.peripheral.tamper_write = lambda p: writes.append(p) or [p]
        return notifications, writes

    def plain_central(self, characteristic=spec.TO_HOST_UUID):
        return PlainCentral(self.radio, characteristic)


class PlainCentral:
    """A bleak client with no key, such as a phone."""

    def __init__(self, radio, characteristic):
        self.radio, self.packets = radio, []
        device, _ = radio.scan(2, lambda _: True)[0]
        self.client = radio.open_client(device, lambda: None)
        if characteristic:
            self.do(self.client.start_notify(characteristic, self._keep))

    def do(self, work):
        return self.radio.run(work, "{}")

    def write(self, packet):
        self.do(self.client.write_gatt_char(spec.TO_BOARD_UUID, packet, False))
        self.radio.sleep(0.01)

    def send(self, message, flags=0):
        for packet in to_packets(message, self.client.mtu_size - 3, flags):
            self.write(packet)

    def messages(self):
        return list(filter(None, map(Assembler().add, self.packets)))

    def leave(self):
        self.do(self.client.disconnect())

    def _keep(self, _, packet):
        self.packets.append(bytes(packet))
