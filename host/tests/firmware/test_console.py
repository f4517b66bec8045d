"""An installed board whose cable is pulled, whose host types Ctrl-C, or that has no host."""

import pytest

from beatwire.benchmarks.faults.audit import audit
from beatwire.link.capture import Capture
from beatwire.link.log.file import LogWriter
from beatwire.link.log.recording import read_log
from beatwire.link.session import Session
from beatwire.spec.link import COMMAND_CONFIGURE, COMMAND_STATUS
from beatwire.synthetic.subject import synthetic_subject
from beatwire.virtual.installed import SteppedLink
from beatwire.virtual.process import VirtualBoard
from beatwire.virtual.scripted import events_made, scripted_board
from firmware.sensing.wearing import WRIST_CHIPS, wearing

PERIOD_S = 0.8
LIVE = {"mode": "live", "parameters": {}, "raw": False}


def collect(link, log, until_s, each_turn=lambda: None, raw=False):
    writer = LogWriter(log, {"mode": "capture"})
    capture = Capture(lambda: link, lambda: writer, {}, raw, clocks=link.clocks)
    capture.run(lambda state: each_turn() or link.now_s < until_s or state.has_backlog)
    return read_log(log)


def test_the_virtual_board_hangs_when_it_writes_too_much_to_a_pulled_cable():
    with VirtualBoard(stepped=True) as board:
        for count, survives in (200, "True"), (300, "False"):
            board.serial.write(f"\x01kept = print('x' * {count})\x04".encode())
            board.plug_usb(False)
            board.advance(1)
            board.plug_usb(True)
            assert board.probe("print('kept' in globals())").strip() == survives


@pytest.mark.parametrize("profile", ["pico2w", "esp32s3"])
def test_pulling_the_cable_from_a_raw_capture_costs_no_sample(tmp_path, profile):
    subject = synthetic_subject(seed=1, duration_s=60)
    with wearing(subject, profile=profile, absent=WRIST_CHIPS) as worn:
        pulls_s = [4]

        def pull():
            if pulls_s and worn.link.now_s > pulls_s[0]:
                pulls_s.pop()
                worn.board.plug_usb(False)
                worn.link.sleep(15)
                worn.board.plug_usb(True)

        log = collect(worn.link, tmp_path / "a.bwl", 26, pull, raw=True)
    assert log.gaps.query("start_s > 1 and stream in ('all', 'ecg')").empty
    assert log.beats["time_s"].diff().max() < 1.5
    assert log.beats["time_s"].max() > 23


def test_no_moment_of_a_hello_or_of_a_backlog_is_a_bad_one_to_pull_it():
    """What the host last sent still arrives, and the board's answer does not."""

    class PulledError(Exception):
        pass

    class Cable(SteppedLink):
        def read(self):
            self.reads_left -= 1
            if self.reads_left < 0:
                raise PulledError
            return super().read()

    with scripted_board(0.1) as board:
        link = Cable(board)
        link.sleep(60)
        board.probe("kept = True")
        for link.reads_left in range(0, 90, 4):
            session = Session(link, clock=link.clocks.monotonic)
            with pytest.raises(PulledError):  # noqa: PT012
                session.open()
                session.request(COMMAND_CONFIGURE, LIVE)
                session.request(COMMAND_STATUS)
                while True:
                    session.pump()
            board.plug_usb(False)
            link.sleep(1)
            board.plug_usb(True)
            assert board.probe("print('kept' in globals())").strip() == "True"
        assert session.event_bytes > 1000


@pytest.mark.parametrize("keys", [b"\x03\x03", b"\r\x03\r\x03\r\x01"])
def test_two_ctrl_cs_lose_nothing_and_leave_no_watchdog(tmp_path, keys):
    with scripted_board(PERIOD_S) as board:
        link = SteppedLink(board)
        link.sleep(8)
        link.write(keys)
        link.sleep(1)
        board.probe("kept = True")
        link.sleep(60)
        assert board.probe("print('kept' in globals())").strip() == "True"
        made = events_made(board)
        board.power_cycle()
        log = collect(link, tmp_path / "a.bwl", link.now_s + 3)
    assert audit(log, made, PERIOD_S) == {
        **dict.fromkeys(("altered", "doubled", "lost in a gap", "lost silently"), 0),
        "made": 14,
    }


def test_with_no_host_the_link_is_not_loaded_allocates_nothing_and_lets_the_board_rest():
    idle = """
import micropython, sys
from beatwire_fw.supervisor import Supervisor
class Live:
    def step(self, session, paused):
        return 700
supervisor = Supervisor(Live(), None)
supervisor._step()
supervisor._console._poll = lambda _: ()
supervisor._watchdog.feed = lambda: None
micropython.heap_lock()
try:
    rest_ms = supervisor._step()
finally:
    micropython.heap_unlock()
print(rest_ms, "beatwire_fw.app" in sys.modules, "beatwire_fw.link.session" in sys.modules)
"""
    with scripted_board(PERIOD_S) as board:
        board.advance(30)
        assert board.probe(idle).split() == ["700", "False", "False"]
