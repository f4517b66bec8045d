"""What the detector's compiled loops share: how they are compiled, and the records they work on.

Compiling is most of a first run, so the loops hold scalars only and allocate nothing.
"""

import zlib
from pathlib import Path
from typing import Any

import numpy as np
from numba import njit

from beatwire.spec import ecg as spec

_OPTIONS: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": False}
outer = njit(cache=True, nogil=True, **_OPTIONS)
inner = njit(no_cpython_wrapper=True, **_OPTIONS)
# For one that calls others: each level of calls has all that lies under it optimised again.
inlined = njit(inline="always")

# Numba's cache misses a change to a constant or another file, and sees one to an argument's type.
_SOURCES = (Path(spec.__file__), *sorted(Path(__file__).parent.glob("*.py")))
_VERSION = f"version_{zlib.crc32(b''.join(path.read_bytes() for path in _SOURCES))}"

_WORKING_SPANS_S = {"cell": spec.CELL_S, "margin": spec.CELL_MARGIN_S, "reach": spec.SHAPE_REACH_S}
_SPANS = "slope_lag peak_search baseline area blind paced twin too_fast t_wave wait memory"
_SPANS += " lost stray strange listen"
_LONGEST_SHAPE = 2 * round(spec.SHAPE_REACH_S * 2 * spec.WORKING_RATE_HZ) + 1


def _record(integers: str, floats: str, *arrays: tuple[Any, ...]) -> np.dtype[np.void]:
    fields = [(name, np.int64) for name in integers.split()]
    return np.dtype([*fields, *((name, float) for name in floats.split()), *arrays], align=True)


# `size` is a cell in the ECG's own samples. Sections are five coefficients: b0, b1, b2, a1, a2.
_GRID = _record(
    f"step size refractory {' '.join(_WORKING_SPANS_S)} {_SPANS} {_VERSION}",
    "rate_hz delay",
    ("sections", float, (3, 5)),
)
# A peak of the slope. `index` is its steepest sample's number, and its shape has a length of 1.
# `score`, `mate` and `interval` are those of its best link to an earlier stray; the `chain_`
# fields belong to the best chain that ends with it.
PEAK = _record(
    "index cell rises has_twin is_waiting is_stray mate interval chain_first chain_rr",
    "height background pitch_hz handicap evidence score chain_total",
    ("shape", float, _LONGEST_SHAPE),
)
# Peaks are kept in a ring, by cell.
RING_CELLS = 128
STATE = _record(
    # Of the stretch: its first sample, its length, its cells with the tail, the block's first
    # cell, and the first sample at which the next peak may lie.
    "first length cell_count origin earliest "
    # Of the heart, kept from one stretch to the next.
    "last_beat last_heard hole last_rr has_pace polarity votes memory "
    # Of the choice: the cells of the last two peaks, and the first in which one may be waiting.
    "latest before oldest due run rush beat_count",
    "floor still background kept_background level depth mean_rr irregularity",
    ("counts", np.int64, 2),
    # One for a steepest slope that falls, and one for a slope that rises.
    ("templates", float, (2, _LONGEST_SHAPE)),
)
# `hole` is the sample at which a long hole was bridged, or 0.
CELL = _record("hole is_too_fast", "height first_value mean variance")
# `mean_rr` is as the beat before left it, and `position` counts the stretch's samples.
BEAT = _record("cell sent_cell", "position amplitude area quality height mean_rr")
NEVER = 2**60


def sample_count(span_s: float, rate_hz: float) -> int:
    # A half rounds down, whichever side of it the arithmetic lands on.
    return int(span_s * rate_hz + 0.499)


def grid_at(rate_hz: float, refractory_s: float) -> Any:
    """The spec's spans in samples. `cell`, `margin` and `reach` count working samples."""
    grid = np.zeros(1, _GRID)[0]
    grid["rate_hz"], grid["step"] = rate_hz, rate_hz // spec.WORKING_RATE_HZ
    for name, span_s in _WORKING_SPANS_S.items():
        grid[name] = sample_count(span_s, rate_hz / grid["step"])
    for name in _SPANS.split():
        grid[name] = sample_count(getattr(spec, f"{name.upper()}_S"), rate_hz)
    grid["size"] = grid["cell"] * grid["step"]
    grid["refractory"] = sample_count(refractory_s, rate_hz)
    return grid
