"""Turns a stream's sample numbers into ticks on the board's one time line."""

from math import floor

from beatwire_fw.spec.events import TICKS_PER_S


class SampleClock:
    """What grows is kept in integers, because float32 holds no sample number past 2^24."""

    def __init__(self, rate_microhertz: int, first_tick: int = 0) -> None:
        self.retime(0, first_tick, rate_microhertz)

    def retime(self, index: int, tick: int, rate_microhertz: int) -> None:
        """From now on, sample `index` lies at `tick` and its neighbours follow at this rate."""
        self._index = index
        self._tick = tick
        self._rate_microhertz = rate_microhertz
        self._step, self._remainder = divmod(TICKS_PER_S * 1000000, rate_microhertz)
        self._excess = self._remainder / rate_microhertz

    def ticks(self, index: int, fraction: float = 0.0) -> int:
        """The tick nearest to sample `index + fraction`. Keep `fraction` within a few samples."""
        index -= self._index
        if not self._remainder:
            return self._tick + index * self._step + floor(fraction * self._step + 0.5)
        whole, rest = 0, index * self._excess
        # Long integers are slow, so they are kept for where a float would be too coarse.
        if not -1024 < rest < 1024:
            whole, rest = divmod(index * self._remainder, self._rate_microhertz)
            rest /= self._rate_microhertz
        rest += fraction * (self._step + self._excess)
        return self._tick + index * self._step + whole + floor(rest + 0.5)
