"""The samples of one WFDB segment, read in pieces so that memory holds little but the result."""

import re
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import wfdb

from beatwire.arrays import Floats
from beatwire.recordings.files import damaged_if_failing

_SAMPLES_PER_PIECE = 1 << 20
_DIFFERENCE_FORMAT = "8"
# As bytes and the samples they hold. The FLAC formats have no fixed size.
_PACKING = {
    **dict.fromkeys(("8", "80"), (1, 1)),
    **dict.fromkeys(("16", "61", "160"), (2, 1)),
    **dict.fromkeys(("310", "311"), (4, 3)),
    "212": (3, 2),
    "24": (3, 1),
    "32": (4, 1),
}


def has_file(stem: Path, header: Any, channel: int) -> bool:
    return bool((stem.parent / header.file_name[channel]).is_file())


def stored_frames(stem: Path, header: Any, channels: list[int]) -> int:
    """How many frames of `channels` can be read: fewer than stated when a file was cut short."""
    counts = [header.sig_len] if header.sig_len else []
    for channel in channels:
        if not has_file(stem, header, channel):
            return 0
        if header.fmt[channel] in _PACKING:
            name = header.file_name[channel]
            sharing = [index for index, other in enumerate(header.file_name) if other == name]
            size = (stem.parent / name).stat().st_size - (header.byte_offset[sharing[0]] or 0)
            group_bytes, group_samples = _PACKING[header.fmt[channel]]
            frame_samples = sum(header.samps_per_frame[index] or 1 for index in sharing)
            counts.append(max(size, 0) * group_samples // group_bytes // frame_samples)
    return int(min(counts, default=0))


def read_into(stem: Path, header: Any, frames: int, targets: dict[int, Floats]) -> None:
    """Fill each channel's target with its first `frames` frames, in physical units."""
    channels = sorted(targets)
    step = max(_SAMPLES_PER_PIECE // sum(count or 1 for count in header.samps_per_frame), 1)
    if _DIFFERENCE_FORMAT in header.fmt:
        step = frames
    with _with_length(stem, header, frames) as readable, damaged_if_failing("its signal file"):
        for first in range(0, frames, step):
            piece = wfdb.rdrecord(
                str(readable), first, min(first + step, frames), channels, smooth_frames=False
            )
            for channel, samples in zip(channels, piece.e_p_signal, strict=True):
                offset = first * (header.samps_per_frame[channel] or 1)
                targets[channel][offset : offset + len(samples)] = samples


@contextmanager
def _with_length(stem: Path, header: Any, frames: int) -> Iterator[Path]:
    """A record like `stem` whose header states its length, which `wfdb` needs to read a part."""
    if header.sig_len or not frames:
        yield stem
        return
    text = stem.with_name(stem.name + ".hea").read_text("ascii", errors="ignore")
    signal_lines = re.findall(r"(?m)^[ \t]*[^#\s].*$", text)[1:]
    with tempfile.TemporaryDirectory() as folder:
        record_line = f"sized {header.n_sig} {header.fs} {frames}"
        Path(folder, "sized.hea").write_text("\n".join([record_line, *signal_lines, ""]))
        for name in set(header.file_name):
            if (stem.parent / name).is_file():
                try:
                    Path(folder, name).symlink_to(stem.parent / name)
                except OSError:
                    shutil.copyfile(stem.parent / name, Path(folder, name))
        yield Path(folder, "sized")
