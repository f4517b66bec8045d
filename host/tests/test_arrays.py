"""The one conversion of what callers pass."""

import numpy as np
import pandas as pd
import pytest

from beatwire import InputError
from beatwire.arrays import as_beat_times, as_each, as_rate, as_rows, as_series, as_spans


def cell(array):
    holder = np.empty((1, 1), object)
    holder[0, 0] = array
    return holder


@pytest.mark.parametrize(
    "values",
    [
        [1, None, 3],
        pd.Series([1, pd.NA, 3], index=[7, 8, 9], dtype="Int64"),
        pd.DataFrame({"ecg": pd.array([1, pd.NA, 3], dtype="Float64")}),
        np.ma.masked_equal([1, -1, 3], -1),
        cell(np.array([[1, np.nan, 3]])),
        pd.to_timedelta(pd.Series([1000, None, 3000]), unit="ms"),
    ],
)
def test_every_way_to_mark_a_missing_value_is_nan(values):
    np.testing.assert_array_equal(as_series(values, "it"), [1, np.nan, 3])


@pytest.mark.parametrize(
    ("convert", "values", "cause"),
    [
        (as_series, np.ones((2, 9)), "shape"),
        (as_series, 3.0, "shape"),
        (as_series, ["a", "b"], "numbers"),
        (as_series, [[1, 2], [3]], "equal length"),
        (as_series, np.ones(3, complex), "real"),
        (as_series, pd.date_range("2024", periods=3), "subtract the start"),
        (as_rows, np.ones((4, 9)), "1 to 3 channels"),
        (as_spans, [1, 2, 3], "pairs"),
        (as_spans, np.ones((2, 3)), "pairs"),
        (as_spans, [(5, 2)], "end before"),
    ],
)
def test_what_cannot_be_converted_is_named(convert, values, cause):
    with pytest.raises(InputError, match=cause):
        convert(values, "it")


@pytest.mark.parametrize("rate", [0, -1, np.nan, np.inf, None, "fast", [250, 360]])
def test_a_rate_is_one_number_above_zero(rate):
    with pytest.raises(InputError, match="the rate"):
        as_rate(rate)


def test_channels_come_as_rows_or_as_columns():
    rows = np.arange(18.0).reshape(3, 6)
    for given in (rows, rows.T, pd.DataFrame(rows.T), [pd.Series(row) for row in rows]):
        np.testing.assert_array_equal(as_rows(given, "it"), rows)


def test_one_value_serves_every_beat_and_a_wrong_count_is_refused():
    assert as_each(0.5, 2, "quality").tolist() == [0.5, 0.5]
    with pytest.raises(InputError, match="3 values, and they are 2"):
        as_each([1, 1, 1], 2, "quality")


@pytest.mark.parametrize("factor", [25, 100, 250, 1000, 1 / 60])
@pytest.mark.parametrize("bpm", [30, 75, 220])
def test_beat_times_in_another_unit_are_refused(factor, bpm):
    times_s = np.arange(20) * 60 / bpm
    assert as_beat_times(times_s) is not None
    with pytest.raises(InputError, match="in seconds"):
        as_beat_times(times_s * factor)


def test_pauses_and_gaps_are_not_taken_for_another_unit():
    as_beat_times([0, 12])
    as_beat_times([0, 1, 100, 101, 200, 201])
    as_beat_times([0, 100, 200, 300], gaps_s=[(1, 99), (101, 199), (201, 299)])
    with pytest.raises(InputError, match="sample numbers"):
        as_beat_times([0, 100, 200, 300])
