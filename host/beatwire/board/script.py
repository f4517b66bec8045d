"""Runs a piece of MicroPython on a board."""

from beatwire.board.connect import repl_with_firmware
from beatwire.firmware_sources import imported_names

_TIMEOUT_S = 600.0


def run_script(source: str, board: str = "sim") -> str:
    """Run `source` with the firmware importable, and return what it printed.

    The virtual board collects no garbage until the script ends.
    """
    with repl_with_firmware(board, imported_names(source, anywhere=True)) as repl:
        return repl.run(source, _TIMEOUT_S)
