"""The files of a flash ring that an earlier run has filled."""

import struct
import zlib

from beatwire.link.records import Batch
from beatwire.spec import events as spec

_RUN = 1
_MARKS_PER_BATCH = 31


def used_ring(size_bytes: int, segment_bytes: int = 120_000) -> dict[str, bytes]:
    """About `size_bytes` of batches, which say nothing but that their run's clock stood at zero."""
    marks = (bytes([spec.RECORD_TIME]) + bytes(spec.TIME_BYTES)) * _MARKS_PER_BATCH
    files, number = {}, 0
    for segment in range(size_bytes // segment_bytes):
        content = bytearray(b"BWR\x01")
        while len(content) < segment_bytes - 2 * len(marks):
            batch = Batch(_RUN, number, 0, marks).to_bytes()
            content += bytes([len(batch)]) + batch + struct.pack("<I", zlib.crc32(batch))
            number += 1
        files[f"/beatwire-store/{segment:08d}.bwr"] = bytes(content)
    return files
