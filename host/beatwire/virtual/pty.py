"""Makes a virtual board a serial device that any program can open. POSIX only."""

import os
import select
import threading
import tty
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from beatwire.virtual.process import VirtualBoard

_POLL_S = 0.02


@contextmanager
def serial_device(board: VirtualBoard) -> Iterator[str]:
    """The path of a pseudo-terminal that is joined to the board's serial port."""
    master, slave = os.openpty()
    tty.setraw(slave)
    os.set_blocking(master, False)
    stopping = threading.Event()
    board.serial.timeout = _POLL_S

    def to_board() -> None:
        with suppress(OSError):
            while not stopping.is_set():
                if select.select([master], [], [], _POLL_S)[0]:
                    board.serial.write(os.read(master, 1 << 16))

    def from_board() -> None:
        with suppress(OSError):
            while not stopping.is_set():
                data = board.serial.read(max(1, board.serial.in_waiting))
                while data and not stopping.is_set():
                    if select.select([], [master], [], _POLL_S)[1]:
                        data = data[os.write(master, data) :]

    threads = [threading.Thread(target=copy, daemon=True) for copy in (to_board, from_board)]
    for thread in threads:
        thread.start()
    try:
        yield os.ttyname(slave)
    finally:
        stopping.set()
        for thread in threads:
            thread.join()
        os.close(master)
        os.close(slave)
