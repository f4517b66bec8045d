"""Runs on the virtual board: `rp2.DMA`, as far as it fills memory from the ADC.

The transfers that have come due are made when `count` is read.
"""

from array import array

import rig_adc
from rig_adc import scanner

_DREQ_ADC, _UNPACED = 48, 63
_WRITE_ADDRESS_TRIGGER = 11
_channels = {}


class DMA:
    def __init__(self) -> None:
        self.channel = min(number for number in range(16) if number not in _channels)
        _channels[self.channel] = self
        self.registers = [(self, number) for number in range(16)]
        self.write = 0x20000000 + (self.channel << 16)
        self._left = 0

    def pack_ctrl(self, **fields: int) -> dict:
        usual = {"size": 2, "inc_read": True, "inc_write": True, "treq_sel": _UNPACED}
        return usual | {"chain_to": self.channel} | fields

    def config(self, *, read: object, write: object, count: int, ctrl: dict) -> None:
        self._source, self._target, self._count, self._ctrl = read, write, count, ctrl

    def active(self, is_on: bool) -> None:
        ctrl, self._left = self._ctrl, 0
        if not is_on:
            return
        wanted = ctrl["size"], ctrl["inc_read"], ctrl["inc_write"], ctrl["treq_sel"]
        if self._source != rig_adc.FIFO or wanted != (1, False, True, _DREQ_ADC):
            raise OSError("the rig's DMA moves only the ADC's samples, as 16 bits each")
        self._left = self._count

    @property
    def count(self) -> int:
        waiting = scanner.waiting()
        while waiting and self._left:
            count, place = min(waiting, self._left), self._count - self._left
            if waiting - count > self._count and self._is_rewound():
                scanner.drop(count)
            else:
                self._target[place : place + count] = array("H", scanner.take(count).tobytes())
            waiting -= count
            self._left = self._left - count or self._count * self._is_rewound()
        return self._left

    def close(self) -> None:
        if self._left:
            raise OSError("before MicroPython 1.28 it would run on, into memory that is free")
        del _channels[self.channel]

    def _is_rewound(self) -> bool:
        """Whether it chains to a channel that starts it again at its first address."""
        other = _channels[self._ctrl["chain_to"]]
        return (
            other is not self
            and (other._count, other._ctrl["size"], other._ctrl["treq_sel"]) == (1, 2, _UNPACED)
            and not (other._ctrl["inc_read"] or other._ctrl["inc_write"])
            and other._source[0] == self.write
            and other._target[0] == (self, _WRITE_ADDRESS_TRIGGER)
        )
