"""What the firmware costs: time by stage, the worst step, and the lowest free heap."""

import gc
from time import ticks_diff, ticks_us

# Free heap means something only right after a collection, which is too dear for every step.
_STEPS_PER_HEAP_READING = 2048
_SHORT_STEP_US = 20000


class Meter:
    def __init__(self) -> None:
        self._stage_us: dict = {}
        self._since_us = self._started_us = ticks_us()
        self._worst_step_us = 0
        self._steps = self.bus_bytes = 0
        self._heap_due_steps = _STEPS_PER_HEAP_READING
        self._heap_low_bytes = 1 << 29

    def start(self) -> None:
        """Begin a step. Time before this call is charged to nothing."""
        self._since_us = self._started_us = ticks_us()

    def charge(self, stage: str) -> None:
        """Charge `stage` with the time since the last call."""
        now_us = ticks_us()
        stage_us = self._stage_us
        stage_us[stage] = stage_us.get(stage, 0) + ticks_diff(now_us, self._since_us)
        self._since_us = now_us

    def end_step(self, stage: str) -> int:
        """Returns the milliseconds since the last charge, which a planned rest must allow for."""
        since_us = self._since_us
        self.charge(stage)
        step_us = ticks_diff(self._since_us, self._started_us)
        if step_us > self._worst_step_us:
            self._worst_step_us = step_us
        self._steps += 1
        # Never after a long step, when a FIFO may be nearly full.
        if self._steps >= self._heap_due_steps and step_us < _SHORT_STEP_US:
            self._read_heap()
            self.charge("heap")
        return ticks_diff(self._since_us, since_us) // 1000

    def report(self) -> dict:
        self._read_heap()
        return {
            "stage_us": self._stage_us,
            "worst_step_us": self._worst_step_us,
            "steps": self._steps,
            "bus_bytes": self.bus_bytes,
            "heap_low_bytes": self._heap_low_bytes,
            "heap_used_bytes": gc.mem_alloc(),
        }

    def _read_heap(self) -> None:
        self._heap_due_steps = self._steps + _STEPS_PER_HEAP_READING
        gc.collect()
        self._heap_low_bytes = min(self._heap_low_bytes, gc.mem_free())
