"""The array types of signatures, and the one conversion of what callers pass into them.

Each `as_` function takes arrays, lists, Series, frames and what `loadmat` gives. `what` names the
argument in the InputError that it raises for anything else.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from beatwire.errors import InputError

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]

# No heart keeps to intervals outside these. Sample numbers at 25 Hz and 240 bpm are 6 apart.
_BELIEVABLE_INTERVAL_S = (0.05, 5.0)
# Fewer intervals than this may all be pauses, unless they are longer than any pause.
_TELLING_INTERVALS, _LONGEST_PAUSE_S = 3, 60.0


def as_series(values: ArrayLike, what: str) -> Floats:
    """One row of float64, from one row or one column. It may be the caller's own array.

    >>> as_series([[1], [2], [None]], "the ECG")
    array([ 1.,  2., nan])
    """
    numbers = _as_numbers(values, what)
    if numbers.ndim == 0 or sum(length > 1 for length in numbers.shape) > 1:
        raise InputError(f"{what} has shape {numbers.shape}: give one row or one column")
    return np.ascontiguousarray(numbers.reshape(-1))


def as_rows(values: ArrayLike, what: str, most: int = 3) -> Floats:
    """Up to `most` channels, one a row, from a series or from rows or columns of channels."""
    numbers = _as_numbers(values, what)
    rows = np.atleast_2d(numbers)
    if rows.ndim == 2 and len(rows) > most and rows.shape[1]:
        rows = rows.T
    if numbers.ndim not in (1, 2) or not 1 <= len(rows) <= most:
        raise InputError(f"{what} has shape {numbers.shape}: give 1 to {most} channels")
    return np.ascontiguousarray(rows)


def as_number(value: ArrayLike, what: str) -> float:
    """One finite number, which may come wrapped in an array of one element."""
    numbers = _as_numbers(value, what)
    if numbers.size != 1 or not np.isfinite(numbers).all():
        shown = value if numbers.size == 1 else f"{numbers.size} values"
        raise InputError(f"{what} is {shown}: give one finite number")
    return float(numbers.item())


def as_rate(rate_hz: ArrayLike) -> float:
    """A sampling rate above zero.

    >>> as_rate(np.array([[250]], np.uint8))
    250.0
    """
    rate = as_number(rate_hz, "the rate")
    if rate <= 0:
        raise InputError(f"the rate is {rate:g} Hz: give the number of samples a second")
    return rate


def as_each(values: ArrayLike, count: int, what: str) -> Floats:
    """A value for each of `count` beats, from that many or from one for them all."""
    numbers = _as_numbers(values, what)
    if numbers.size == 1:
        return np.full(count, numbers.item())
    series = as_series(numbers, what)
    if len(series) != count:
        raise InputError(
            f"{what} does not fit the beats: it has {len(series)} values, and they are {count}"
        )
    return series


def as_spans(spans_s: ArrayLike | None, what: str) -> Floats:
    """Rows of start and end, from those, from one pair or from a table with `start_s, end_s`."""
    table: Any = spans_s
    if {"start_s", "end_s"} <= set(getattr(table, "columns", ())):
        table = table[["start_s", "end_s"]]
    rows = _as_numbers(() if table is None else table, what)
    if rows.size % 2 or (rows.size > 2 and rows.ndim > 1 and rows.shape[-1] != 2):
        raise InputError(f"{what} are not pairs: give rows of start and end in seconds")
    rows = rows.reshape(-1, 2)
    if (rows[:, 1] < rows[:, 0]).any():
        raise InputError(f"some {what} end before they start: give rows of start and end")
    return rows


def as_beat_times(times_s: ArrayLike, gaps_s: ArrayLike | None = None) -> Floats:
    """Times in seconds that never fall. Intervals that touch `gaps_s` say nothing of the unit.

    >>> as_beat_times([83, 292, 506, 718])  # doctest: +ELLIPSIS
    Traceback (most recent call last):
    beatwire.errors.InputError: beats are 212 s apart, so these look like sample numbers or ...
    """
    times = as_series(times_s, "the series of beat times")
    intervals = np.diff(times)
    if not np.isfinite(times).all() or (intervals < 0).any():
        raise InputError(
            "beat times must be finite and rising: sort them and leave out NaN; for intervals, "
            "give their cumsum in seconds"
        )
    starts, ends = np.sort(as_spans(gaps_s, "gaps"), axis=0).T
    in_gap = np.searchsorted(starts, times[1:]) > np.searchsorted(ends, times[:-1], side="right")
    _check_seconds(intervals[~in_gap & (intervals > 0)])
    return times


def _check_seconds(intervals: Floats) -> None:
    if not len(intervals):
        return
    shortest_s, longest_s = _BELIEVABLE_INTERVAL_S
    is_telling = len(intervals) >= _TELLING_INTERVALS
    low, usual, high = np.percentile(intervals, (25, 50, 75))
    if low > (longest_s if is_telling else _LONGEST_PAUSE_S):
        raise InputError(
            f"beats are {usual:g} s apart, so these look like sample numbers or milliseconds: give "
            "their times in seconds, by dividing by the sampling rate or by 1000"
        )
    if is_telling and high < shortest_s:
        raise InputError(f"beats are {usual:.2g} s apart: give their times in seconds")


def _as_numbers(values: Any, what: str) -> Floats:
    """Float64 of any shape, with NaN for None, for pandas' NA and for what is masked."""
    try:
        array = np.asanyarray(values)
        # A MATLAB cell or struct field comes as an array that holds the array.
        while array.dtype == object and array.size == 1 and isinstance(array.item(), np.ndarray):
            array = array.item()
        if array.dtype == object and hasattr(values, "isna"):
            array = np.where(values.isna(), np.nan, array)
        if array.dtype.kind == "m":
            array = array / np.timedelta64(1, "s")
        if array.dtype.kind not in "McV":
            return np.asarray(np.ma.filled(array.astype(float, copy=False), np.nan))
    except (TypeError, ValueError):
        raise InputError(f"{what} must be numbers, in rows of equal length") from None
    advice = "; subtract the start from dates" if array.dtype.kind == "M" else ""
    raise InputError(f"{what} must be real numbers, not {array.dtype}{advice}")
