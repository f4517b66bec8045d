"""Runs on the virtual board: true time, the wearer's signals, and the faults in force."""

import json
from array import array

import virtual_board

_WINDOW_SAMPLES = 2048

with open("/rom/rig/rig.json") as _file:
    SETUP = json.load(_file)
faults = []
skip_until_s = 0.0


def true_s() -> float:
    """Seconds since the rig was attached. Resets do not stop this clock."""
    return (virtual_board.elapsed_us() - SETUP["attached_us"]) / 1e6


def load_faults() -> None:
    with open("/rom/rig/faults.json") as file:
        faults[:] = json.load(file)


def in_fault(kind: str, chip: str, time_s: float) -> bool:
    for its_kind, start_s, end_s, its_chip in faults:
        if its_kind == kind and start_s <= time_s < end_s and its_chip in (chip, ""):
            return True
    return False


def fault_began(kind: str, chip: str, after_s: float, until_s: float) -> bool:
    for its_kind, start_s, _, its_chip in faults:
        if its_kind == kind and after_s < start_s <= until_s and its_chip in (chip, ""):
            return True
    return False


def pace(clock: str) -> float:
    """How many of a clock's seconds pass in a true second."""
    return 1 + SETUP["drift_ppm"].get(clock, 0) / 1e6


class Track:
    """One signal, which starts again when it ends."""

    def __init__(self, name: str) -> None:
        self._path = "/rom/rig/" + name
        self._rate_hz, self._length = SETUP["tracks"][name]
        self._window = array("f", bytes(4 * (_WINDOW_SAMPLES + 1)))
        self._first = -_WINDOW_SAMPLES

    def at(self, time_s: float) -> float:
        place = time_s * self._rate_hz % self._length - self._first
        if not 0 <= place < _WINDOW_SAMPLES:
            place += self._first
            self._first = int(place)
            place -= self._first
            with open(self._path, "rb") as file:
                file.seek(4 * self._first)
                file.readinto(self._window)
        whole = int(place)
        before = self._window[whole]
        return before + (self._window[whole + 1] - before) * (place - whole)


class Chip:
    """What the models share: a sample clock of their own, and a supply that can fail."""

    name = ""

    def __init__(self) -> None:
        self._seen_s = true_s()
        self.reset()

    def reset(self) -> None:
        self.fifo = []
        self._next_s = None

    def answers(self, now_s: float) -> bool:
        """Bring the chip up to `now_s`, and say whether the bus reaches it."""
        if faults and fault_began("unplugged", self.name, self._seen_s, now_s):
            self.reset()
        self._seen_s = now_s
        self._convert(now_s)
        return not faults or not (
            in_fault("unplugged", self.name, now_s) or in_fault("bus_error", self.name, now_s)
        )

    def restart_clock(self) -> None:
        rate_hz = self.rate_hz()
        self._period_s = 1 / (rate_hz * pace(self.name)) if rate_hz else None
        self._next_s = self._seen_s + self._period_s if rate_hz else None
        self._first_s, self._count = self._next_s, 0

    def _convert(self, now_s: float) -> None:
        if self._next_s is None or now_s < self._next_s:
            return
        due = int((now_s - self._first_s) / self._period_s) + 1
        # More than two FIFOs' worth changes nothing that can be seen.
        for number in range(max(self._count, due - 66), due):
            self.sample(self._first_s + number * self._period_s)
        self._count, self._next_s = due, self._first_s + due * self._period_s


load_faults()
