"""A day with no host: the flash that the events take, and whether all of them come back."""

import tempfile
from pathlib import Path

from beatwire.benchmarks.faults.audit import audit
from beatwire.benchmarks.result import BenchResult, Figure
from beatwire.link.capture import Capture
from beatwire.link.log.file import LogWriter
from beatwire.link.log.recording import read_log
from beatwire.progress import track
from beatwire.virtual.installed import SteppedLink
from beatwire.virtual.scripted import events_made, scripted_board

_HOURS = 24
# Well above a day's mean heart rate.
_BEAT_PERIOD_S = 0.6


def run(_data: Path, _board: str) -> BenchResult:
    with tempfile.TemporaryDirectory() as scratch, scripted_board(_BEAT_PERIOD_S) as board:
        link, log = SteppedLink(board), Path(scratch, "day.bwl")
        for _ in track(range(_HOURS), "Storing a day"):
            link.sleep(3600)
        made, ends_s = events_made(board), link.now_s + 30
        stored = [content for path, content in board.read_files().items() if path.endswith(".bwr")]
        capture = Capture(
            lambda: link, lambda: LogWriter(log, {"mode": "capture"}), {}, clocks=link.clocks
        )
        capture.run(lambda state: state.has_backlog or link.now_s < ends_s)
        recording = read_log(log)
    counts = audit(recording, made, _BEAT_PERIOD_S)
    wrong = counts.total() - counts["made"]
    block_count = sum(-(-len(content) // 4096) for content in stored)
    figures = [
        Figure("a day in flash", block_count * 4096 / 1e6, "MB", must=2, lower_is_better=True),
        Figure("beats and pulse windows stored", counts["made"], ""),
        Figure("of them lost, altered or doubled", wrong, "", must=0, lower_is_better=True),
    ]
    note = (
        f"Scripted events on the virtual board: beats at {60 / _BEAT_PERIOD_S:.0f} bpm, with the "
        "variance, a pulse window every 2 s and an episode a minute. Files count in 4 KiB blocks."
    )
    return BenchResult(figures, notes=[note])
