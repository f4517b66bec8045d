"""The virtual board, offered as a real one is: `sim` and `ble:sim`."""

from contextlib import ExitStack, closing
from functools import cached_property
from pathlib import Path
from typing import Any, NoReturn

from beatwire.errors import NoReplError
from beatwire.link.transport import SerialLink, Transport
from beatwire.virtual.installed import firmware_in_rom, install, wear_subject
from beatwire.virtual.process import VirtualBoard


class SimulatedBoard:
    """Its flash starts empty, so the first `link` installs the firmware."""

    is_virtual = True
    has_repl = True

    def __init__(self) -> None:
        self._resources = ExitStack()
        self._is_installed = False

    @cached_property
    def _board(self) -> VirtualBoard:
        return self._resources.enter_context(VirtualBoard())

    def console(self, profile: str | None = None) -> closing[Any]:
        if profile:
            wear_subject(self._board, profile)
        return closing(self._board.serial)

    def offer_firmware(self, folder: Path) -> bool:
        self._board.write_files(firmware_in_rom(folder))
        return True

    def link(self) -> Transport:
        if not self._is_installed:
            wear_subject(self._board)
            install(self._board)
            self._is_installed = True
        return SerialLink(self._board.serial)

    def close(self) -> None:
        self._resources.close()


class SimulatedBleBoard(SimulatedBoard):
    has_repl = False

    def console(self, profile: str | None = None) -> NoReturn:
        raise NoReplError

    def link(self) -> Transport:
        from beatwire.virtual.radio.adapter import simulated_radio

        return simulated_radio().connect()
