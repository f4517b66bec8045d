"""Sends a stream's samples to the host as they are."""

from struct import pack

from ulab import numpy as np

from beatwire_fw.clock import SampleClock
from beatwire_fw.events import Events
from beatwire_fw.spec import sensing as spec
from beatwire_fw.spec.events import STREAM_RAW


def send_raw(
    events: Events, roles: tuple, rate_hz: int, clock: SampleClock, index: int, channels: list
) -> None:
    for role, channel in zip(roles, channels):
        if role not in spec.RAW_ROLES:
            continue
        code = spec.RAW_ROLES.index(role)
        for first in range(0, len(channel), spec.RAW_SAMPLES):
            samples = channel[first : first + spec.RAW_SAMPLES]
            low = np.min(samples)
            step = (np.max(samples) - low) / 65535
            counts = np.array((samples - low) / (step or 1.0), dtype=np.uint16)
            header = pack(spec.RAW_HEADER, spec.RAW_VERSION, code, rate_hz, low, step)
            first_tick = clock.ticks(index + first)
            events.block(STREAM_RAW, first_tick, header + counts.tobytes())
