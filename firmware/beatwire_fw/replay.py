"""A run whose samples come from the host."""

from struct import calcsize, unpack_from

from ulab import numpy as np

from beatwire_fw.clock import SampleClock
from beatwire_fw.events import Events
from beatwire_fw.link.outbox import Outbox
from beatwire_fw.link.session import Session
from beatwire_fw.meter import Meter
from beatwire_fw.pipelines import open_pipeline
from beatwire_fw.spec import link as spec
from beatwire_fw.spec.events import TICKS_PER_S

FLOAT_BYTES = np.zeros(1).itemsize
_PAYLOAD = spec.COMMAND_HEADER_BYTES
_SAMPLES = _PAYLOAD + calcsize(spec.SAMPLES_HEADER)


class Replay:
    def __init__(self, request: dict) -> None:
        self.outbox = Outbox()
        self.events = Events(request["run"], self.outbox)
        self.meter = Meter()
        self._end_ticks = request["end_tick"]
        parameters = request["parameters"]
        hold_s = parameters.get("link", {}).get("hold_s", spec.DEFAULTS["hold_s"])
        self._hold_ticks = round(hold_s * TICKS_PER_S)
        self._streams = [self._build(stream, parameters) for stream in request["streams"]]

    def obey(self, command: bytes, session: Session) -> None:
        kind, meter, events = command[1], self.meter, self.events
        meter.start()
        if kind == spec.COMMAND_SAMPLES:
            index, count = unpack_from(spec.SAMPLES_HEADER, command, _PAYLOAD)
            stage, pipeline, width = self._streams[index]
            size = count * FLOAT_BYTES
            samples = memoryview(command)[_SAMPLES:]
            channels = [np.frombuffer(samples[n * size : (n + 1) * size]) for n in range(width)]
            # Unpacking stands in for a sensor's driver, and is not the pipeline's cost.
            meter.start()
            pipeline.feed(channels)
        elif kind == spec.COMMAND_SKIP:
            index, cause, count = unpack_from(spec.SKIP_FORMAT, command, _PAYLOAD)
            stage, pipeline, _ = self._streams[index]
            pipeline.skip(count, cause)
        elif kind == spec.COMMAND_BEATS:
            stage, pipeline, _ = self._streams[command[_PAYLOAD]]
            pipeline.feed(command[_PAYLOAD + 1 : -4])
        else:
            stage = "link"
            for name, pipeline, _ in self._streams:
                pipeline.finish()
                meter.charge(name)
            events.mark(self._end_ticks)
            events.flush()
        if events.waiting or kind == spec.COMMAND_FINISH:
            meter.charge(stage)
            stage = "link"
            events.release(events.latest_ticks, self._hold_ticks)
            session.send()
        meter.end_step(stage)

    def _build(self, stream: dict, parameters: dict) -> tuple:
        name, roles = stream["pipeline"], tuple(stream["roles"])
        if name == "rhythm":
            from beatwire_fw.beat_list import BeatList

            return name, BeatList(parameters, self.events), 0
        microhertz = stream["rate_microhertz"]
        clock = SampleClock(microhertz, stream["first_tick"])
        rate_hz = microhertz // 1000000 + microhertz % 1000000 / 1000000
        return name, open_pipeline(name, roles, rate_hz, clock, parameters, self.events), len(roles)
