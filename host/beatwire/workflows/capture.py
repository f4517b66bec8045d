"""`beatwire capture`: a sensing board's events into a log."""

import json
import math
import time
from collections.abc import Callable
from contextlib import closing, suppress
from pathlib import Path

from beatwire.board.connect import board_named
from beatwire.errors import InputError
from beatwire.folders import cache_folder
from beatwire.link.capture import Capture, CaptureState
from beatwire.link.log.file import LogWriter, last_batches, refuse_to_overwrite
from beatwire.link.log.recording import read_log
from beatwire.recordings.atomic import whole_file
from beatwire.workflows.parameters import Overrides, board_parameters

_REMEMBERED_LOGS = 8


def capture(
    board: str,
    log: str | Path,
    *,
    duration_s: float | None = None,
    raw: bool = False,
    parameters: Overrides | None = None,
    force: bool = False,
    append: bool = False,
    watch: Callable[[CaptureState], None] | None = None,
) -> CaptureState:
    """Write the board's stored and new events to `log`, for `duration_s` or until Ctrl-C.

    `raw` adds the sensors' samples. `append` continues an earlier capture's log. `watch` is called
    several times a second with the state so far, and may end the capture by raising
    KeyboardInterrupt. On `sim`, a synthetic subject wears the sensors.
    """
    path = Path(log)
    if duration_s is not None and not duration_s > 0:
        raise InputError(f"the duration must be above 0 s, not {duration_s}")
    if append and force:
        raise InputError("give --append or --force, not both")
    if append and path.exists():
        if read_log(path).metadata["log"].get("mode") == "replay":
            raise InputError(f"{path} is a replay's log; a capture needs a file of its own")
    else:
        refuse_to_overwrite(path, force)
    overrides = board_parameters(parameters)
    # A board sends again what it was not told had been stored, as after a killed capture.
    earlier = [other for other in _recent_logs() if other != path.resolve()]
    stored: dict[int, int] = {}
    for other in [*earlier, path] if append else earlier:
        stored |= last_batches(other)
    ends_s = math.inf
    source = board_named(board)

    def open_log() -> LogWriter:
        nonlocal ends_s
        header = {"mode": "capture", "name": path.stem, "synthetic": source.is_virtual}
        writer = LogWriter(path, header, "a" if append else "w" if force else "x")
        _remember_logs([*earlier, path.resolve()])
        ends_s = time.monotonic() + (duration_s or math.inf)
        return writer

    def keep_going(state: CaptureState) -> bool:
        try:
            if watch:
                watch(state)
        except KeyboardInterrupt:
            return False
        return time.monotonic() < ends_s

    with closing(source):
        session = Capture(source.link, open_log, overrides, raw, stored)
        session.run(keep_going)
    return session.state


def _list_path() -> Path:
    return cache_folder() / "recent-logs.json"


def _recent_logs() -> list[Path]:
    try:
        return [Path(name) for name in json.loads(_list_path().read_bytes())["logs"]]
    except (OSError, ValueError, KeyError, TypeError):
        return []


def _remember_logs(paths: list[Path]) -> None:
    content = {"version": 1, "logs": [str(path) for path in paths[-_REMEMBERED_LOGS:]]}
    with suppress(OSError, InputError), whole_file(_list_path()) as draft:
        draft.write_text(json.dumps(content))
