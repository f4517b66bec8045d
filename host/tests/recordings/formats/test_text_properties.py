"""Seeded properties of the text reader."""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from beatwire.errors import InputError
from beatwire.recordings.read import read_recording

SEEDED = settings(max_examples=150, derandomize=True, deadline=None, database=None)
CELLS = st.sampled_from(
    [
        *("time_s", "time", "ecg", "rr_ms", "spo2", "acc_x", "sample", "date", "ms", "", "nan"),
        *(
            "0",
            "1",
            "2",
            "-1",
            "0.004",
            "0,8",
            "812",
            "1e308",
            "1e-320",
            "9" * 25,
            '"',
            "#",
            "\x00",
        ),
        *("10:00:00", "0:01.5", "2024-02-30 10:00", "2024-02-03", "x:1", "True", "é", " "),
    ]
)


@SEEDED
@given(
    values=st.lists(st.one_of(st.integers(-(10**6), 10**6), st.none()), min_size=3, max_size=60),
    rate_hz=st.sampled_from([100, 125, 128, 250, 360, 1000]),
    dialect=st.sampled_from([",.", ";,", ";.", "\t.", "\t,", "|."]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"]),
    line_end=st.sampled_from(["\n", "\r\n", "\r", "\n\n"]),
    preamble=st.sampled_from(["", "Étude 7\n", "# ECG, 2 leads\n\n", "Gain: 200\nECG export\n"]),
    time=st.sampled_from([("time_s", 1), ("TIME (ms)", 1000), ("Time [s]", 1)]),
    quote=st.sampled_from(["", '"']),
)
def test_any_dialect_gives_the_values_written(
    tmp_path_factory, values, rate_hz, dialect, encoding, line_end, preamble, time, quote
):
    delimiter, decimal = dialect
    values = [1, *values, 2]
    table = [(time[0], "ECG (µV)")] + [
        (f"{n / rate_hz * time[1]:.7f}", "" if value is None else f"{value / 100:.2f}")
        for n, value in enumerate(values)
    ]
    text = preamble + "".join(
        delimiter.join(quote + cell.replace(".", decimal) + quote for cell in row) + "\n"
        for row in table
    )
    path = tmp_path_factory.getbasetemp() / "dialect.csv"
    path.write_bytes(text.replace("\n", line_end).encode(encoding))
    signal = read_recording(path).signals["ecg"]
    assert (signal.rate_hz, signal.start_s, signal.unit) == (rate_hz, 0, "µV")
    np.testing.assert_allclose(signal.samples, np.array(values, dtype=float) / 100)


@SEEDED
@given(
    header=st.sampled_from(
        ["", "time_s,ecg", "time,rr", "rr_ms", "time_s", "ecg", "date,time,ppg"]
    ),
    table=st.lists(st.lists(CELLS, min_size=1, max_size=3), max_size=8),
    delimiter=st.sampled_from(",;\t "),
    rate_hz=st.sampled_from([None, 250]),
)
def test_any_text_gives_a_sound_recording_or_one_line(
    tmp_path_factory, header, table, delimiter, rate_hz
):
    path = tmp_path_factory.getbasetemp() / "anything.csv"
    rows = [header.split(","), *table]
    path.write_text("\n".join(delimiter.join(row) for row in rows), encoding="utf-8")
    try:
        recording = read_recording(path, rate_hz=rate_hz)
    except InputError as error:
        message = str(error)
    else:
        assert np.isfinite([recording.start_s, recording.end_s]).all()
        assert recording.signals or (np.diff(recording.beats["time_s"]) > 0).all()
        return
    assert message.startswith(str(path))
    assert "\n" not in message
