"""Runs on the virtual board: `rp2.DMA`, as far as it reads the ADC and the I2C bus.

The transfers that have come due are made when the firmware asks how far they are.
"""

from array import array

import machine
import rig_adc
from flashbdev import Flash  # noqa: F401
from rig_adc import scanner

_I2C_DATA_CMD, _I2C_READ, _I2C_STOP = 0x40090010, 0x100, 0x200
_DREQ_I2C_TX, _DREQ_I2C_RX, _DREQ_ADC, _UNPACED = 44, 45, 48, 63
_WRITE_ADDRESS_TRIGGER = 11
_channels = {}


class DMA:
    def __init__(self) -> None:
        self.channel = min(number for number in range(16) if number not in _channels)
        _channels[self.channel] = self
        self.registers = [(self, number) for number in range(16)]
        self.write = 0x20000000 + (self.channel << 16)
        self._set = {}
        self._left = 0

    def pack_ctrl(
        self,
        size: int = 2,
        inc_read: bool = True,
        inc_write: bool = True,
        treq_sel: int = _UNPACED,
        chain_to: "int | None" = None,
    ) -> tuple:
        return size, inc_read, inc_write, treq_sel, chain_to

    def config(self, trigger: bool = False, **registers: object) -> None:
        self._set.update(registers)
        if trigger:
            self.active(True)

    def active(self, is_on: "bool | None" = None) -> bool:
        if is_on:
            self._start()
        elif is_on is not None:
            self._left = 0
        elif self._left and (data := machine.I2C.end_read()):
            self._set["write"][: self._left], self._left = data, 0
        return self._left > 0

    @property
    def count(self) -> int:
        waiting, size = scanner.waiting(), self._set["count"]
        while waiting and self._left:
            count, place = min(waiting, self._left), size - self._left
            if waiting - count > size and self._is_rewound():
                scanner.drop(count)
            else:
                codes = array("H", scanner.take(count).tobytes())
                self._set["write"][place : place + count] = codes
            waiting -= count
            self._left = self._left - count or size * self._is_rewound()
        return self._left

    def close(self) -> None:
        if self._left:
            raise OSError("before MicroPython 1.28 it would run on, into memory that is free")
        del _channels[self.channel]

    def _start(self) -> None:
        read, write, count, ctrl = [self._set[name] for name in ("read", "write", "count", "ctrl")]
        if (read, ctrl[:4]) in (
            (rig_adc.FIFO, (1, False, True, _DREQ_ADC)),
            (_I2C_DATA_CMD, (0, False, True, _DREQ_I2C_RX)),
        ):
            self._left = count
        elif (write, ctrl[:4]) == (_I2C_DATA_CMD, (1, True, False, _DREQ_I2C_TX)):
            if list(read[:count]) != [_I2C_READ] * (count - 1) + [_I2C_READ | _I2C_STOP]:
                raise ValueError("these commands are not one read")
            machine.I2C.begin_read(count)
        else:
            raise ValueError("the rig has no such transfer")

    def _is_rewound(self) -> bool:
        """Whether it chains to a channel that starts it again at its first address."""
        other = _channels.get(self._set["ctrl"][4])
        return (
            other is not None
            and (other._set["count"], other._set["ctrl"]) == (1, (2, False, False, _UNPACED, None))
            and other._set["read"][0] == self.write
            and other._set["write"][0] == (self, _WRITE_ADDRESS_TRIGGER)
        )
