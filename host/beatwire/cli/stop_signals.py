"""Turns the signals that ask a program to stop into a clean end of a capture."""

import signal
import threading
from typing import TYPE_CHECKING, Any, Self

if TYPE_CHECKING:
    from beatwire.link.capture import CaptureState


class StopSignals:
    """Within it, the first such signal raises KeyboardInterrupt, and later ones do nothing.

    While a board is connected the interrupt waits for `check`, so that no write is cut short.
    """

    def __init__(self) -> None:
        self._state: CaptureState | None = None
        self._has_come = False
        self._earlier: dict[int, Any] = {}

    def check(self, state: "CaptureState") -> None:
        self._state = state
        if self._has_come:
            raise KeyboardInterrupt

    def __enter__(self) -> Self:
        if threading.current_thread() is not threading.main_thread():
            return self
        # A script starts its background jobs with SIGINT ignored, yet may send it to stop one.
        # An ignored SIGHUP is `nohup`, and is meant.
        for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK"):
            number = getattr(signal, name, None)
            if number and (name != "SIGHUP" or signal.getsignal(number) != signal.SIG_IGN):
                self._earlier[number] = signal.signal(number, self._stop)
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> bool:
        for number, handler in self._earlier.items():
            signal.signal(number, handler)
        return kind is KeyboardInterrupt

    def _stop(self, *_: object) -> None:
        is_first, self._has_come = not self._has_come, True
        if is_first and not (self._state and self._state.is_connected):
            raise KeyboardInterrupt
