"""The heart rate variability stage of `analyze`."""

from dataclasses import dataclass

from beatwire.analysis.heartbeat.series import heartbeat_of
from beatwire.analysis.hrv.normal import normal_intervals
from beatwire.analysis.hrv.variability import measure
from beatwire.analysis.stage import StageResult
from beatwire.recordings.model import Recording

SHORTEST_S = 10.0


@dataclass(frozen=True)
class Parameters:
    """The measures are the standard ones, so there is nothing to set."""


def run(recording: Recording, parameters: Parameters) -> StageResult:
    """The measures of every 5 minutes from the recording's start, and of the whole."""
    heartbeat = heartbeat_of(recording, SHORTEST_S)
    nn_s = normal_intervals(heartbeat.rr_s, heartbeat.area, heartbeat.quality)
    found = measure(heartbeat, nn_s, recording.start_s, recording.end_s)
    return StageResult({"hrv": found.windows}, found.summary)
