"""An installed board's loop: sense, serve a host when one comes, and restart after a crash."""

import sys
from time import ticks_diff, ticks_ms

import machine

from beatwire_fw.link.console import Console
from beatwire_fw.watchdog import Watchdog

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from beatwire_fw.ble.radio import Radio
    from beatwire_fw.live import Live

# Time for a host to read the traceback, and for Ctrl-C to get in.
_RESTART_AFTER_MS = 3000
# Input on the console ends a rest, but the radio's callback does not.
_ALERT_REST_MS = 50


class Supervisor:
    def __init__(self, live: "Live", radio: "Radio | None") -> None:
        self._live = live
        self._radio = radio
        self._console = Console(may_block=False)
        self._watchdog = Watchdog()
        self._crashed_ms: Any = None
        self._app: Any = None
        self._is_serving = False
        # What only a host needs. It is loaded a piece a step, so that no FIFO overflows.
        self._for_any_host = ["link.frames", "link.session", "app"]
        self._for_a_central = ["ble.port"]

    def run(self) -> None:
        self._console.run(self._step, self._stop)

    def _step(self) -> int:
        self._watchdog.feed()
        if self._crashed_ms is None:
            try:
                radio = self._radio
                if self._console.has_input() or self._is_serving or (radio and radio.is_busy):
                    return self._serve()
                return self._live.step(None, False)
            except Exception as error:
                self._crashed_ms = ticks_ms()
                # Saving comes first, since with the cable pulled only the watchdog ends a print.
                self._try_to(self._live.save)
                sys.print_exception(error)
        self._console.read()
        if ticks_diff(ticks_ms(), self._crashed_ms) > _RESTART_AFTER_MS:
            machine.reset()
        return _ALERT_REST_MS

    def _serve(self) -> int:
        radio = self._radio
        if not self._app:
            module = self._load(self._for_any_host)
            if self._for_any_host:
                return 0
            self._app = module.App(self._live, self._console)
        elif radio and radio.is_busy and self._for_a_central:
            module = self._load(self._for_a_central)
            if not self._for_a_central:
                self._app.session.add_port(module.BlePort(radio))
        rest_ms = self._app.step()
        self._is_serving = self._app.has_host
        return min(rest_ms, _ALERT_REST_MS) if radio and radio.is_busy else rest_ms

    def _load(self, names: list) -> "Any":
        self._live.drain()
        return __import__("beatwire_fw." + names.pop(0), None, None, ("",))

    def _stop(self) -> None:
        """After Ctrl-C: leave the events in flash, and the board quiet for mpremote."""
        self._try_to(self._live.save)
        self._try_to(self._live.pause)
        if self._radio:
            self._try_to(self._radio.close)
        self._watchdog.release()

    @staticmethod
    def _try_to(action: "Callable[[], None]") -> None:
        """After a crash, any part of the firmware may be in no state to go on."""
        try:
            action()
        except Exception as error:
            print("while stopping:", repr(error))
