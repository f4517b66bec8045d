"""Restarts a stuck firmware, and stands down when Ctrl-C stops it."""

import sys

import machine
from micropython import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

# The rp2 port allows 8,388 at most.
_TIMEOUT_MS = const(8000)
# Twelve days: the longest whose reset stage fits ESP-IDF's 32-bit counter.
_ESP32_LONGEST_MS = const(0x3FFFFFFF)


class Watchdog:
    """`machine.WDT` has no stop and outlives a soft reset, so each port needs its own way out.

    On any other port there is no watchdog: one that cannot be released would lock mpremote out.
    """

    def __init__(self) -> None:
        # The virtual board's `machine` says which port it stands for.
        self._port = getattr(machine, "PORT", sys.platform)
        self.feed: Callable[[], None] = self._arm

    def _arm(self) -> None:
        """The first feed, so that nothing can stop the firmware between arming and its loop."""
        has_one = self._port in ("rp2", "esp32")
        self.feed = machine.WDT(timeout=_TIMEOUT_MS).feed if has_one else lambda: None

    def release(self) -> None:
        if self._port == "rp2":
            base = 0x40058000 if "RP2040" in sys.implementation._machine else 0x400D8000
            # The ENABLE bit of CTRL, through the address that clears bits.
            machine.mem32[base + 0x3000] = 1 << 30
        elif self._port == "esp32":
            machine.WDT(timeout=_ESP32_LONGEST_MS).feed()
