"""What one channel says of each minute."""

from dataclasses import dataclass

import numpy as np

from beatwire.arrays import Bools, Floats
from beatwire.recordings.model import Signal

MINUTE_S = 60
# A channel has a say in a minute of which it measured this much.
LEAST_MEASURED = 0.5


@dataclass(frozen=True)
class Signs:
    """`values` has a number a minute for each sign, which counts only where it is `judged`.
    `trace` is what they were measured on, with NaN where it was not believed."""

    values: dict[str, Floats]
    judged: Bools
    trace: Signal

    def around(self, name: str, minutes: int) -> Floats:
        """A sign's mean over the judged ones among so many minutes, the nearest counting most.

        It is NaN for a minute that is not judged.
        """
        taper = np.hanning(minutes + 2)[1:-1]
        total, weight = (
            np.convolve(np.where(self.judged, values, 0), taper)[minutes // 2 :][: len(self.judged)]
            for values in (self.values[name], 1)
        )
        return np.asarray(total / np.where(self.judged, weight, np.nan))


def by_minute(values: Floats | Bools, rate_hz: float, lag_s: float = 0) -> Floats:
    """A row of samples for each minute, starting `lag_s` into it."""
    lag = round(lag_s * rate_hz)
    later = np.pad(np.asarray(values, dtype=float), (0, lag), mode="edge")[lag:]
    return later.reshape(-1, round(MINUTE_S * rate_hz))
