"""Runs on the virtual board: the MAX30003's registers and FIFO, as seen from SPI."""

import rig_world

_STATUS, _SW_RST, _SYNCH, _FIFO_RST, _INFO = 0x01, 0x08, 0x09, 0x0A, 0x0F
_CNFG_GEN, _CNFG_EMUX, _CNFG_ECG, _FIFO_BURST, _FIFO = 0x10, 0x14, 0x15, 0x20, 0x21
_AT_RESET = {
    0x02: 0x000003,
    0x03: 0x000003,
    0x04: 0x780004,
    0x05: 0x3F0000,
    _CNFG_GEN: 0x000004,
    0x12: 0x004800,
    _CNFG_EMUX: 0x300000,
    _CNFG_ECG: 0x805000,
}
# By FMSTR, then by RATE. 0 is reserved.
_RATES_HZ = ((512, 256, 128, 0), (500, 250, 125, 0), (0, 0, 200, 0), (0, 0, 199.8049, 0))
_VALID, _VALID_LAST, _EMPTY, _OVERFLOW = 0, 2, 6, 7
_LEAD_OFF_AFTER_S = 0.115


class Max30003(rig_world.Chip):
    """Its filters, their delay, and fast recovery are not modelled."""

    name = "MAX30003"
    address = None

    def __init__(self) -> None:
        self._millivolts = rig_world.Track("ecg")
        self._is_selected = False
        super().__init__()

    def reset(self) -> None:
        super().reset()
        self._registers = dict(_AT_RESET)
        self._has_overflowed = self._saw_lead_off = False
        self._commands = 0

    def rate_hz(self) -> float:
        general = self._registers[_CNFG_GEN]
        is_on = general >> 19 & 1
        return _RATES_HZ[general >> 20 & 3][self._registers[_CNFG_ECG] >> 22] if is_on else 0

    def sample(self, time_s: float) -> None:
        registers = self._registers
        millivolts = 0.0 if registers[_CNFG_EMUX] & 0x300000 else self._millivolts.at(time_s)
        if rig_world.faults and rig_world.in_fault("lead_off", "", time_s):
            millivolts = 1000.0
            is_watched = registers[_CNFG_GEN] >> 12 & 3 == 1 and registers[_CNFG_GEN] >> 8 & 7
            if is_watched and rig_world.in_fault("lead_off", "", time_s - _LEAD_OFF_AFTER_S):
                self._saw_lead_off = True
        if len(self.fifo) == 32:
            self._has_overflowed = True
            return
        gain = 20 << (registers[_CNFG_ECG] >> 16 & 3)
        code = max(-131072, min(round(millivolts * gain * 131.072), 131071))
        self.fifo.append(code & 0x3FFFF)

    def select(self, is_selected: bool, now_s: float) -> None:
        self._is_selected = is_selected and self.answers(now_s)
        self._command, self._received, self._sending = None, b"", b""

    def exchange(self, data: bytes) -> "bytes | None":
        if not self._is_selected:
            return None
        answer = b""
        if self._command is None:
            self._command, data, answer = data[0], data[1:], b"\x00"
            self._words = 0
            self._commands += 1
        register = self._command >> 1
        if not self._command & 1:
            self._received += data
            if len(self._received) == 3:
                self._write(register, int.from_bytes(self._received, "big"))
            return answer + bytes(len(data))
        while len(self._sending) < len(data):
            word = self._read(register) if register == _FIFO_BURST or not self._words else 0
            self._sending += word.to_bytes(3, "big")
            self._words += 1
        answer, self._sending = answer + self._sending[: len(data)], self._sending[len(data) :]
        return answer

    def _read(self, register: int) -> int:
        if register in (_FIFO, _FIFO_BURST):
            # The lowest three bits are the pace tag of its sister chips.
            if self._has_overflowed or not self.fifo:
                return (_OVERFLOW if self._has_overflowed else _EMPTY) << 3 | 7
            code = self.fifo.pop(0)
            return code << 6 | (_VALID if self.fifo else _VALID_LAST) << 3 | 7
        if register == _STATUS:
            is_ready = len(self.fifo) > self._registers[0x04] >> 19
            status = is_ready << 23 | self._has_overflowed << 22 | self._saw_lead_off << 20
            self._saw_lead_off = False
            return status
        if register == _INFO:
            return 0x523000 if self._commands > 1 else 0
        return self._registers.get(register, 0)

    def _write(self, register: int, value: int) -> None:
        if register == _SW_RST and not value:
            self.reset()
        elif register in (_SYNCH, _FIFO_RST) and not value:
            self.fifo, self._has_overflowed = [], False
            if register == _SYNCH:
                self.restart_clock()
        elif register in self._registers:
            self._registers[register] = value
            if register in (_CNFG_GEN, _CNFG_ECG):
                self.restart_clock()
