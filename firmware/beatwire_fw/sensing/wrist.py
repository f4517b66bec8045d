"""PPG and acceleration, each on a clock of its own, to the pulse pipeline and to SpO2."""

from micropython import const
from ulab import numpy as np

from beatwire_fw.drivers.max30102 import Max30102
from beatwire_fw.meter import Meter
from beatwire_fw.sensing.fifo import Fifo
from beatwire_fw.sensing.oximeter import Oximeter
from beatwire_fw.spec.events import GAP_MISSING, GAP_NOISE, TICKS_PER_S
from beatwire_fw.spec.link import PPG_FEED_MS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from beatwire_fw.sensing.stream import Stream

_RATE_HZ = const(50)
_STEP_TICKS = const(80)
_OVERLAP = const(4)
# After this the accelerometer counts as gone, and the pulse goes on without it.
_PATIENCE_S = const(5)


class Wrist:
    """Both chips are resampled to the board's clock: 1 % off their rate is 1 % off the pulse."""

    # Five of the ECG's periods. The FIFOs hold 620 ms, or 560 if a chip runs a tenth fast.
    period_ticks = 455 * TICKS_PER_S // 1000

    def __init__(self, wiring: dict, options: dict, meter: Meter) -> None:
        chips: list = [Max30102(wiring["open_i2c"], options["swapped_leds"])]
        if "LIS3DH" in options["chips"]:
            from beatwire_fw.drivers.lis3dh import Lis3dh

            chips.append(Lis3dh(wiring["open_i2c"]))
        # Two polls make a batch.
        self.fifos = [Fifo(chip, PPG_FEED_MS * 4 // 5, _OVERLAP, meter) for chip in chips]
        self._oximeter = Oximeter(options["spo2_coefficients"])

    def begin(self, open_stream: "Callable[[str, tuple, int], Stream]") -> list:
        if not self.fifos[0].is_found:
            return []
        self._held = [0.0, 0.0, 0.0] if self.fifos[-1].is_found and self.fifos[1:] else []
        self._moved_tick: int | None = None
        roles = ("ppg1", "ppg2", "acc_x", "acc_y", "acc_z")[: 2 + len(self._held)]
        return [open_stream("ppg", roles, _RATE_HZ), open_stream("breathing", ("spo2",), 1)]

    def run(self, now: int, streams: list) -> bool:
        light, is_full = self.fifos[0], False
        for fifo in self.fifos:
            is_full |= fifo.poll(now)
        if is_full:
            batches = [fifo.take() for fifo in self.fifos]
            if streams and batches[0]:
                self._deliver(batches, streams)
        if light.loss is not None and streams and not light.is_running():
            for stream in streams:
                stream.skip_to(now, light.loss)
        return is_full

    def _deliver(self, batches: list, streams: list) -> None:
        (light, motion), (pulse, saturation) = (self.fifos[0], self.fifos[-1]), streams
        lights, first, flaw = batches[0]
        now = light.drift.tick
        cause = light.loss or GAP_MISSING
        start = pulse.skip_to(now + round(first), cause)
        # Stop where both chips have surely got to. The overlap covers the rest next time.
        count = (now - start) // _STEP_TICKS - 1
        if count < 1:
            return
        grid = np.arange(count, dtype=np.float) * _STEP_TICKS + (start - now)
        channels = _resample(grid - first, lights, light.drift.period)
        is_still, pulse_flaw = True, flaw
        if self._held:
            if self._moved_tick is None:
                self._moved_tick = now
            is_whole = False
            if batches[1] and len(batches[1][0][0]) > 1:
                axes, first, _ = batches[1]
                grid -= first + (motion.drift.tick - now)
                is_whole = motion.is_running() and grid[0] > -2 * _STEP_TICKS
                channels += _resample(grid, axes, motion.drift.period)
                self._held = [axis[-1] for axis in axes]
                self._moved_tick = now
                is_still = sum(np.std(axis) for axis in axes) < 0.1
            else:
                channels += [np.full(count, value) for value in self._held]
            if flaw is None and not is_whole and now - self._moved_tick < _PATIENCE_S * TICKS_PER_S:
                pulse_flaw = motion.loss
        percent = self._oximeter.update(lights, flaw is None and is_still)
        pulse.feed(channels, pulse_flaw)
        seconds = (now - saturation.skip_to(max(0, start - TICKS_PER_S), cause)) // TICKS_PER_S
        if seconds > 0:
            flaw = flaw or (None if percent else GAP_NOISE)
            saturation.feed([np.full(seconds, percent)], flaw)


def _resample(times: np.ndarray, channels: list, period: float) -> list:
    """`times` are in ticks from the first sample."""
    places, known = times / period, np.arange(len(channels[0]), dtype=np.float)
    return [np.interp(places, known, channel) for channel in channels]
