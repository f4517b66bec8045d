"""`beatwire replay` and `beatwire export`."""

from collections.abc import Mapping
from pathlib import Path

from beatwire.board import replay as board_replay
from beatwire.board.worn import wear
from beatwire.link.log.file import refuse_to_overwrite
from beatwire.link.log.recording import read_log
from beatwire.recordings.export import export_recording
from beatwire.recordings.model import Recording
from beatwire.workflows.inputs import open_recording
from beatwire.workflows.parameters import Overrides, board_parameters
from beatwire.workflows.wearing import Settings, wearing


def replay(
    source: str | Path | Recording,
    log: str | Path | None = None,
    *,
    board: str = "sim",
    signals: Mapping[str, str] | None = None,
    rate_hz: float | None = None,
    annotator: str | None = None,
    parameters: Overrides | None = None,
    force: bool = False,
    worn: bool = False,
    profile: str | None = None,
    settings: Settings | None = None,
) -> Recording:
    """Play a recording through a board's firmware, and return the board's events.

    With `log` they are also written to that .bwl file, which is replaced only with `force`.
    With `worn` the recording plays into the sensors of an installed virtual board that has no
    host, and its stored events are collected afterwards. `profile` and `settings` are `flash`'s.
    """
    path = Path(log) if log is not None else None
    overrides = board_parameters(parameters)
    wearable = wearing(worn, board, profile, settings)
    if path:
        refuse_to_overwrite(path, force, None if isinstance(source, Recording) else Path(source))
    if not isinstance(source, Recording):
        source = open_recording(source, signals, rate_hz, annotator)
    if wearable:
        return wear(source, *wearable, overrides, log=path, force=force)
    return board_replay.replay(source, board, overrides, log=path, force=force)


def export(source: str | Path | Recording, folder: str | Path, format: str = "csv") -> list[Path]:
    """Write a log's events into `folder` as `csv`, `wfdb` or `edf`, and return the files."""
    if not isinstance(source, Recording):
        source = read_log(source)
    return export_recording(source, folder, format)
