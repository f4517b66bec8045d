"""The RP2350's ADC, which scans its inputs on its own clock while DMA fills a ring.

No instruction is needed for a sample, so none is lost while a flash write has interrupts off.
"""

from array import array

from machine import ADC, Pin, mem32
from micropython import const
from rp2 import DMA
from ulab import numpy as np

from beatwire_fw.spec.events import TICKS_PER_S

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_CS = const(0x400A0000)
_FCS = const(0x400A0008)
_FIFO = const(0x400A000C)
_DIV = const(0x400A0010)
_CS_ENABLE = const(1)
_CS_START_MANY = const(8)
# The FIFO is on, and asks for DMA as soon as it holds one sample.
_FCS_FOR_DMA = const(0x1000009)
_FCS_EMPTY = const(0x100)
_DREQ_ADC = const(48)
_WRITE_ADDRESS_TRIGGER = const(11)
_FIRST_PIN = const(26)
_CLOCK_HZ = const(48000000)

# A frame has every input once or more. Breathing takes the mean of a group of frames, which
# removes 50 Hz hum, and folds 60 Hz to 10 Hz, far from any breath.
_FRAME_HZ = const(250)
_GROUP = const(5)
_RING_FRAMES = const(400)
_FRAME_TICKS = TICKS_PER_S // _FRAME_HZ


class ScannedAdc:
    def __init__(self, pins: dict) -> None:
        # The ADC goes through its inputs from the lowest pin up.
        self._scanned = sorted(pins, key=lambda role: pins[role])
        self.roles = [role for role in self._scanned if role != "battery"]
        self.rates_hz = [_FRAME_HZ // (1 if role == "ecg" else _GROUP) for role in self.roles]
        self._inputs = (min(pins.values()) - _FIRST_PIN) << 12
        for pin in pins.values():
            ADC(Pin(pin))
            self._inputs |= 1 << (16 + pin - _FIRST_PIN)
        # Its divider cannot go below 733 conversions a second.
        self._width = 4 if len(pins) == 2 else 3
        self._ring = array("H", range(_RING_FRAMES * self._width))
        self._channels: Any = ()

    def start(self, now: int) -> None:
        self.stop()
        # MicroPython's stubs lack the attributes of a channel.
        channels: Any = DMA(), DMA()
        self._channels = filler, rewinder = channels
        filler.config(
            read=_FIFO,
            write=self._ring,
            count=len(self._ring),
            ctrl=filler.pack_ctrl(
                size=1, inc_read=False, treq_sel=_DREQ_ADC, chain_to=rewinder.channel
            ),
        )
        # DMA's own ring mode needs an aligned buffer, which would take twice the heap.
        self._address = array("I", (filler.write,))
        rewinder.config(
            read=self._address,
            write=filler.registers[_WRITE_ADDRESS_TRIGGER:],
            count=1,
            ctrl=rewinder.pack_ctrl(inc_read=False, inc_write=False),
        )
        while not mem32[_FCS] & _FCS_EMPTY:
            mem32[_FIFO]
        filler.active(True)
        mem32[_FCS] = _FCS_FOR_DMA
        mem32[_DIV] = (_CLOCK_HZ // (_FRAME_HZ * self._width) - 1) << 8
        mem32[_CS] = self._inputs | _CS_ENABLE | _CS_START_MANY
        self._start_tick = now
        self._taken = 0

    def stop(self) -> None:
        mem32[_CS] = _CS_ENABLE
        mem32[_FCS] = 0
        for channel in self._channels:
            # Before MicroPython 1.28, closing a channel does not stop it.
            channel.ctrl = 0
            channel.active(False)
            channel.close()
        self._channels = ()

    def can_stall(self, _now: int) -> bool:
        return True

    def take(self, now: int) -> list:
        width, inputs = self._width, len(self._scanned)
        # DMA says where in the ring it is, and the time says on which lap.
        expected = (now - self._start_tick) // _FRAME_TICKS - _RING_FRAMES // 2
        end = expected + (self._head() - expected) % _RING_FRAMES
        end -= end % _GROUP
        first = max(self._taken, end - _RING_FRAMES + 10 * _GROUP)
        if end <= first:
            return []
        self._taken = end
        ring, tail, head = self._ring, first % _RING_FRAMES * width, end % _RING_FRAMES * width
        words = ring[tail:head] if tail < head else ring[tail:] + ring[:head]
        counts = np.frombuffer(words, dtype=np.uint16) * (65535 / 4095)
        runs = []
        for place, role in enumerate(self.roles):
            frames = 1 if role == "ecg" else _GROUP
            own = counts[self._scanned.index(role) :: inputs].copy()
            means = np.mean(
                own.reshape(((end - first) // frames, frames * width // inputs)), axis=1
            )
            runs.append((place, self._start_tick + (2 * first + frames) * _FRAME_TICKS // 2, means))
        return runs

    def read_battery(self) -> int:
        frame = (self._head() - 1) % _RING_FRAMES if self._channels else 0
        return self._ring[frame * self._width + self._scanned.index("battery")] << 4

    def _head(self) -> int:
        return (len(self._ring) - self._channels[0].count) // self._width
