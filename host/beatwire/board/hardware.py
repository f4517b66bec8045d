"""Real boards, on a serial port or on the air."""

from contextlib import closing
from pathlib import Path
from typing import Any, NoReturn

from beatwire.board.ports import open_port
from beatwire.errors import NoReplError
from beatwire.link.transport import SerialLink, Transport


class SerialBoard:
    is_virtual = False
    has_repl = True

    def __init__(self, name: str) -> None:
        self._name = name

    def console(self, profile: str | None = None) -> closing[Any]:
        return closing(open_port(self._name))

    def offer_firmware(self, folder: Path) -> bool:
        return False

    def link(self) -> Transport:
        return SerialLink(open_port(self._name))

    def close(self) -> None:
        """Its ports are closed by those who asked for them."""


class BleBoard(SerialBoard):
    has_repl = False

    def console(self, profile: str | None = None) -> NoReturn:
        raise NoReplError

    def link(self) -> Transport:
        from beatwire.link.ble.link import connect_ble

        return connect_ble(self._name)
