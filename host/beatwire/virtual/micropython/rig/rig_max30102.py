"""Runs on the virtual board: the MAX30102's registers and FIFO, as seen from I2C."""

import rig_world

_WR_PTR, _OVF_COUNTER, _RD_PTR, _DATA, _FIFO_CONFIG, _MODE, _SPO2_CONFIG = range(0x04, 0x0B)
_LED1_PA, _LED2_PA, _PART_ID = 0x0C, 0x0D, 0xFF
_RATES_HZ = (50, 100, 200, 400, 800, 1000, 1600, 3200)
# The fastest that two LEDs allow, by pulse width.
_TOP_RATES_HZ = (1600, 1000, 800, 400)
_MA_PER_STEP = 0.2
_IN_AIR_NA_PER_MA = 2.0


class Max30102(rig_world.Chip):
    """Only the two-LED mode samples. The tracks are nanoamperes for each milliampere of LED."""

    name = "MAX30102"
    address = 0x57

    def __init__(self) -> None:
        first, second = sorted(("infrared", "red"), reverse=not rig_world.SETUP["swapped_leds"])
        self._lights = (_LED1_PA, rig_world.Track(first)), (_LED2_PA, rig_world.Track(second))
        super().__init__()

    def reset(self) -> None:
        super().reset()
        self.registers = bytearray(256)
        self.registers[_PART_ID] = 0x15
        self.fifo = [bytes(6)] * 32
        self._unread = 0

    def rate_hz(self) -> float:
        registers = self.registers
        if registers[_MODE] & 0x87 != 0x03:
            return 0
        config = registers[_SPO2_CONFIG]
        pulses_hz = min(_RATES_HZ[config >> 2 & 7], _TOP_RATES_HZ[config & 3])
        return pulses_hz / min(32, 1 << (registers[_FIFO_CONFIG] >> 5))

    def sample(self, time_s: float) -> None:
        registers = self.registers
        if self._unread == 32:
            registers[_OVF_COUNTER] = min(31, registers[_OVF_COUNTER] + 1)
            if not registers[_FIFO_CONFIG] & 0x10:
                return
            self._pop()
        config = registers[_SPO2_CONFIG]
        counts_per_na = 262144 / (2048 << (config >> 5 & 3))
        in_air = rig_world.faults and rig_world.in_fault("no_contact", "", time_s)
        data = b""
        for level, track in self._lights:
            light = _IN_AIR_NA_PER_MA if in_air else track.at(time_s)
            count = min(int(light * registers[level] * _MA_PER_STEP * counts_per_na), 262143)
            unresolved = 3 - (config & 3)
            data += (max(count, 0) >> unresolved << unresolved).to_bytes(3, "big")
        self.fifo[registers[_WR_PTR]] = data
        registers[_WR_PTR] = (registers[_WR_PTR] + 1) % 32
        self._unread += 1

    def read(self, register: int, count: int) -> bytes:
        data = b""
        while len(data) < count:
            if register == _DATA:
                data += self._pop()
                self.registers[_OVF_COUNTER] = 0
            else:
                data += self.registers[register : register + 1]
                register += 1
        return data[:count]

    def write(self, first: int, data: bytes) -> None:
        registers = self.registers
        for register, value in enumerate(data, first):
            if register == _MODE and value & 0x40:
                self.reset()
                return
            registers[register] = value & 31 if _WR_PTR <= register <= _RD_PTR else value
            if register in (_WR_PTR, _RD_PTR):
                self._unread = (registers[_WR_PTR] - registers[_RD_PTR]) % 32
            elif _FIFO_CONFIG <= register <= _SPO2_CONFIG:
                self.restart_clock()

    def _pop(self) -> bytes:
        place = self.registers[_RD_PTR]
        if self._unread:
            self._unread -= 1
            self.registers[_RD_PTR] = (place + 1) % 32
        return self.fifo[place]
