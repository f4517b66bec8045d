import io
import struct

import numpy as np
import pytest
from rich.console import Console

from beatwire.cli.live_view import describe, screen
from beatwire.cli.traces import draw_traces
from beatwire.link.capture import Capture, CaptureState
from beatwire.link.log.file import LogWriter
from beatwire.link.records import Activity, Block, Episode, PulseBeat, Strip
from beatwire.spec.events import TICKS_PER_S
from beatwire.spec.sensing import RAW_HEADER, RAW_VERSION
from beatwire.synthetic.subject import synthetic_subject
from firmware.sensing.wearing import wearing


@pytest.fixture(scope="module")
def worn_state():
    with wearing(synthetic_subject(seed=1, duration_s=60)) as worn:
        link, writer = worn.link, LogWriter(None, {"mode": "capture"}, "w")
        capture = Capture(lambda: link, lambda: writer, {}, True, clocks=link.clocks)
        capture.run(lambda _: link.now_s < 12)
    return capture.state


def with_ecg(millivolts, version=RAW_VERSION):
    state = CaptureState(latest_ticks=4 * TICKS_PER_S)
    header = struct.pack(RAW_HEADER, version, 0, 250, 0.0, 0.001)
    state.note(Block(0, "raw", header + (1000 * millivolts).astype("<u2").tobytes()))
    return state


def marked_columns(line):
    return [at for at, dots in enumerate(line) if dots != "\N{BRAILLE PATTERN BLANK}"]


@pytest.mark.parametrize(
    ("width", "height", "encoding"), [(80, 24, "utf-8"), (200, 60, "utf-8"), (60, 20, "ascii")]
)
def test_both_traces_fit_the_terminal(worn_state, width, height, encoding):
    file = io.TextIOWrapper(io.BytesIO(), encoding)
    console = Console(file=file, width=width, height=height)
    console.print(screen(worn_state, "a.bwl", console))
    file.seek(0)
    lines = file.read().splitlines()
    ecg, ppg = (next(n for n, s in enumerate(lines) if s.startswith(t)) for t in ("ECG:", "PPG:"))
    assert ecg + 2 < ppg < len(lines) - 2
    assert len(lines) < height
    assert max(map(len, lines)) <= width
    assert all(line.strip() for line in lines[ecg:])


def test_a_peak_of_one_sample_is_drawn_at_its_time_and_full_height():
    millivolts = np.zeros(1000)
    millivolts[[250, 750]] = 1.5
    [(caption, picture)] = draw_traces(with_ecg(millivolts), 80, 8)
    assert caption == "ECG: the last 4.0 s, 1.50 mV peak to peak"
    top, *_, bottom = picture.splitlines()
    assert marked_columns(top) == pytest.approx([20, 59], abs=1)
    assert len(marked_columns(bottom)) == 80


def test_a_flat_line_looks_flat_and_an_old_one_is_not_shown():
    state = with_ecg(np.arange(1000) % 2 * 0.01)
    [(_, picture)] = draw_traces(state, 80, 8)
    assert sum(bool(marked_columns(line)) for line in picture.splitlines()) == 1
    state.latest_ticks *= 2
    assert draw_traces(state, 80, 8)[0][0] == "ECG: no samples"


def test_samples_of_a_newer_firmware_do_not_end_the_capture():
    assert "upgrade" in draw_traces(with_ecg(np.zeros(9), version=9), 80, 8)[0][0]


def test_what_comes_from_the_wrist_is_named_so_and_strips_are_counted():
    state = CaptureState(is_connected=True, latest_ticks=9)
    for record in (
        PulseBeat(5, 1.0, True),
        Activity(5, 0.25),
        Episode(1, None, "irregular", "pulse"),
        Episode(2, None, "irregular"),
        Episode(2, 3, "irregular"),
        Strip(1, 9, "pause"),
        Block(1, "strip", b"no raw samples"),
    ):
        state.note(record)
    rows = describe(state)
    assert (rows["Heart rate"], rows["Rhythm"]) == ("-", "irregular in the pulse")
    assert (rows["Pulse"], rows["Movement"][:5]) == ("1 beats", "0.250")
    assert rows["Strips"] == "1 of ECG kept (the last: pause)"
    assert draw_traces(state, 80, 8) == []
