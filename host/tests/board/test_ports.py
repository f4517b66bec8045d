import sys
from types import SimpleNamespace

import pytest

from beatwire.board import ports

CP210X, CH340 = 0x10C4, 0x1A86


class Esp32OnWindows:
    """A port whose lines go to an ESP32's reset circuit, in the order that Windows moves them."""

    port = "COM5"

    def __init__(self, vendor):
        vars(self).update(vendor=vendor, resets=0, is_open=False, dtr=True, rts=True)
        self.lines = {"dtr": False, "rts": False}

    def __setattr__(self, name, value):
        vars(self)[name] = value
        if name in ("dtr", "rts") and self.is_open:
            self.move(**{name: value})

    def move(self, **levels):
        self.lines |= levels
        self.resets += self.lines == {"dtr": False, "rts": True}

    def open(self):
        self.is_open = True
        if self.vendor == CP210X:
            self.move(rts=self.rts)
        self.move(dtr=self.dtr, rts=self.rts)

    def close(self):
        self.move(dtr=False)
        self.move(rts=False)
        self.is_open = False


@pytest.mark.parametrize(("vendor", "plain_resets"), [(CP210X, 2), (CH340, 1)])
def test_opening_and_closing_resets_no_esp32(monkeypatch, vendor, plain_resets):
    plain = Esp32OnWindows(vendor)
    plain.open()
    plain.close()
    assert plain.resets == plain_resets

    listed = SimpleNamespace(device="COM5", vid=vendor)
    monkeypatch.setattr(ports.list_ports, "comports", lambda: [listed])
    monkeypatch.setattr(ports.serial, "serial_for_url", lambda *_, **__: Esp32OnWindows(vendor))
    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", "win32")
        port = ports.open_port("com5")
    # A board's own USB port sends nothing until DTR is set.
    assert port.lines == {"dtr": True, "rts": True}
    port.close()
    assert (port.resets, port.is_open) == (0, False)
