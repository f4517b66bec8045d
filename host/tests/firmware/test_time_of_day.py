"""An evening's host, a night alone, and another host in the morning."""

import pytest

from beatwire.link.capture import Capture
from beatwire.link.log.file import LogWriter
from beatwire.link.log.recording import read_log
from beatwire.virtual.installed import SteppedLink
from beatwire.virtual.scripted import beat_numbers, events_made, scripted_board


def collect(link, path):
    ends_s = link.now_s + 5
    Capture(lambda: link, lambda: LogWriter(path, {"mode": "capture"}), {}, clocks=link.clocks).run(
        lambda state: link.now_s < ends_s or state.has_backlog
    )
    return read_log(path)


def test_a_night_keeps_its_time_of_day_through_a_reset_and_a_flat_battery(tmp_path):
    with scripted_board() as board:
        link, marks = SteppedLink(board), []

        def note_the_latest_beat_after(seconds):
            link.sleep(seconds)
            marks.append((events_made(board)["beats"] - 1, link.clocks.wall()))
            link.sleep(30)

        collect(link, tmp_path / "evening.bwl")
        note_the_latest_beat_after(60)
        board.probe("__import__('machine').reset()")
        note_the_latest_beat_after(60)
        # An hour at the REPL stands in for an hour with no power.
        link.write(b"\x03")
        link.sleep(3600)
        board.power_cycle()
        link.sleep(30)
        log = collect(link, tmp_path / "morning.bwl")
    unix_s = dict(
        zip(beat_numbers(log.beats), log.started_at.timestamp() + log.beats["time_s"], strict=True)
    )
    (before, before_s), (after, after_s) = marks
    assert unix_s[before] == pytest.approx(before_s, abs=1)
    assert unix_s[after] == pytest.approx(after_s, abs=20)
    assert log.end_s > 3700
    assert not [note for note in log.notes if "may be wrong" in note]
