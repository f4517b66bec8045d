"""Runs on the virtual board: its serial input, and the loop that Node turns for the firmware."""

import gc
import sys

import virtual_board

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

_read_line = virtual_board.serial_read
_interrupt_byte = 3


class Input:
    """The parts of `sys.stdin.buffer` and of a poller that the firmware uses."""

    def __init__(self) -> None:
        self._line = b""

    def poll(self, _timeout_ms: int) -> bool:
        if not self._line:
            self._line = _read_line().encode()
        return bool(self._line)

    def ipoll(self, timeout_ms: int) -> tuple:
        return (None,) if self.poll(timeout_ms) else ()

    def read(self, count: int) -> bytes:
        data, self._line = self._line[:count], self._line[count:]
        return data

    def readline(self) -> bytes:
        data, self._line = self._line, b""
        return data


def kbd_intr(byte: int) -> None:
    """As `micropython.kbd_intr`: with -1, Ctrl-C is data like any other byte."""
    global _interrupt_byte
    _interrupt_byte = byte


def loop(step: "Callable[[], int]", on_stop: "Callable[[], None]") -> None:
    """Garbage is collected only when control returns to Node, so Node has to call `step`."""

    def guarded_step() -> int:
        try:
            return step()
        except BaseException as error:
            virtual_board.end_loop()
            # Where Ctrl-C interrupts, a second one that is close behind lands in the clean-up.
            if _interrupt_byte < 0 or not virtual_board.is_ctrl_c_waiting():
                on_stop()
            sys.print_exception(error)
            return 0

    gc.threshold(96 * 1024)
    virtual_board.start_loop(guarded_step)
