"""A column of times or intervals, and the units it may count in."""

from dataclasses import dataclass
from typing import Protocol

from beatwire.arrays import Floats

SAMPLES = "sample"
SECONDS_PER_UNIT = {
    "s": 1.0,
    "ms": 1e-3,
    "us": 1e-6,
    "ns": 1e-9,
    "min": 60.0,
    "h": 3600.0,
    "day": 86400.0,
}
UNSTATED_UNITS_S = (1.0, 1e-3, 1e-6, 1e-9)
# What --signal accepts besides the roles: KIND_UNIT=COLUMN.
TIME_REQUESTS = (
    *(f"time_{unit}" for unit in (*SECONDS_PER_UNIT, SAMPLES)),
    *(f"{kind}_{unit}" for kind in ("beat", "rr") for unit in ("s", "ms", SAMPLES)),
)
IGNORE_TIME = "or ignore the column with --signal time_s=none --rate HZ"
BLOCK_ROWS = 1 << 20


class Values(Protocol):
    """A column that is read by slices, so that a long one need not be in memory."""

    def __len__(self) -> int: ...

    def __getitem__(self, rows: slice, /) -> Floats: ...


@dataclass(frozen=True)
class Timing:
    """`unit` is None when neither file nor user states it. `stamped` means dates or clock times."""

    column: int
    label: str
    unit: str | None
    stamped: bool = False

    def flags(self, kind: str, *units: str) -> str:
        return " or ".join(f"--signal {kind}_{unit}=#{self.column + 1}" for unit in units)
