"""Builds a pipeline by its name, for sensors and replays alike."""

from beatwire_fw.clock import SampleClock
from beatwire_fw.events import Events

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


def open_pipeline(
    name: str, roles: tuple, rate_hz: float, clock: SampleClock, parameters: dict, events: Events
) -> "Any":
    module = __import__("beatwire_fw." + name + ".pipeline", None, None, ("Pipeline",))
    pipeline = module.Pipeline(roles, rate_hz, clock, parameters, events)
    if name != "ecg":
        return pipeline
    from beatwire_fw.strips import Strips

    return Strips(pipeline, rate_hz, clock, events)
