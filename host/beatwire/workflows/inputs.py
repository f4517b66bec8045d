"""One way in for every kind of INPUT."""

from collections.abc import Mapping
from pathlib import Path

from beatwire.recordings.model import Recording

LOG_SUFFIX = ".bwl"


def open_recording(
    source: str | Path,
    signals: Mapping[str, str] | None = None,
    rate_hz: float | None = None,
    annotator: str | None = None,
) -> Recording:
    """Read a Beatwire log, or a recording in any format that docs/inputs.md lists.

    `signals` maps a role to a channel's name, `rate_hz` is the rate of a file that states none,
    and `annotator` is the extension of a WFDB record's beat file. A log describes itself and
    ignores all three, so one set of flags serves a mixed cohort.
    """
    if Path(source).suffix.lower() == LOG_SUFFIX:
        from beatwire.link.log.recording import read_log

        return read_log(Path(source))
    from beatwire.recordings.read import read_recording

    return read_recording(source, dict(signals) if signals else None, rate_hz, annotator)
