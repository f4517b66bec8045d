"""The command in a process of its own, stopped in the ways that people and systems stop it."""

import os
import signal
import subprocess
import sys
import time
from contextlib import contextmanager

import pytest

from beatwire.cli.stop_signals import StopSignals
from beatwire.link.capture import CaptureState
from beatwire.link.log.recording import read_log
from beatwire.virtual.installed import board_with_subject, install

pty = pytest.importorskip("beatwire.virtual.pty", reason="needs a pseudo-terminal and signals")


@contextmanager
def handled_as(number, handler):
    earlier = signal.signal(number, handler)
    try:
        yield
    finally:
        signal.signal(number, earlier)


@pytest.mark.parametrize(
    ("name", "inherited", "stops"),
    [
        ("SIGTERM", signal.SIG_DFL, True),
        ("SIGHUP", signal.SIG_DFL, True),
        ("SIGHUP", signal.SIG_IGN, False),
        ("SIGINT", signal.SIG_IGN, True),
    ],
)
@pytest.mark.parametrize("is_connected", [True, False])
def test_a_signal_stops_it_at_a_safe_place_or_at_once(name, inherited, stops, is_connected):
    number, state, reached = signal.Signals[name], CaptureState(is_connected), []
    with handled_as(number, inherited):
        with StopSignals() as signals:
            signals.check(state)
            signal.raise_signal(number)
            signal.raise_signal(number)
            reached.append("the check")
            signals.check(state)
            reached.append("the end")
        assert signal.getsignal(number) == inherited
    assert reached == (["the check"] * is_connected if stops else ["the check", "the end"])


def test_killed_then_stopped_by_a_script_then_hung_up_on_it_keeps_one_whole_log(tmp_path):
    log = tmp_path / "night.bwl"

    @contextmanager
    def capturing(output, *flags):
        command = [sys.executable, "-m", "beatwire", "capture", "--board", port, "-o", log]
        # As a script's background job starts.
        with handled_as(signal.SIGINT, signal.SIG_IGN), handled_as(signal.SIGHUP, signal.SIG_DFL):
            process = subprocess.Popen(
                [*command, "--append", *flags],
                env=os.environ | {"BEATWIRE_CACHE": str(tmp_path), "TERM": "xterm"},
                stdout=output,
                stderr=output,
            )
        with process:
            try:
                yield process
            finally:
                process.kill()

    def await_more(process, byte_count=600):
        size = lambda: log.stat().st_size if log.exists() else 0  # noqa: E731
        # The first growth is the board's description.
        for wanted in (1000, byte_count):
            before = size()
            while process.poll() is None and size() < before + wanted:
                time.sleep(0.1)

    with board_with_subject() as board, pty.serial_device(board) as port:
        install(board, {"sensors": {"chips": ["MAX30003"]}})
        with capturing(subprocess.PIPE) as process:
            await_more(process)
        assert "cut short" in read_log(log).notes[-1]

        with capturing(subprocess.PIPE) as process:
            await_more(process)
            process.terminate()
            assert (process.wait(60), b"beats" in process.stdout.read()) == (0, True)
        assert not any("cut short" in note for note in read_log(log).notes)

        window, terminal = os.openpty()
        with capturing(terminal, "--raw") as process:
            os.close(terminal)
            shown = b""
            while b"peak to peak" not in shown:
                shown += os.read(window, 1 << 16)
            os.close(window)
            await_more(process)
            process.send_signal(signal.SIGHUP)
            assert process.wait(60) == 0
    recording = read_log(log)
    assert not any("cut short" in note for note in recording.notes)
    assert recording.beats["time_s"].diff().min() > 0.3
    assert recording.gaps.query("stream == 'all'").empty
