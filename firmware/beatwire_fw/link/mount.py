"""Mounts the board's littlefs again, so that it finds a free block in one look."""

import os

_BLOCK_COUNT = 4
# As on rp2. With the ESP32's 32, a folder's block holds so many commits that tidying it is slow.
_PAGE_BYTES = 256


def widen_lookahead() -> None:
    """As MicroPython mounts it, littlefs reads every folder for each 256 blocks that it searches.
    In a full flash one write may need three such searches, which outlast the ECG's FIFO."""
    try:
        try:
            from flashbdev import bdev as device  # type: ignore[import-not-found]
        except ImportError:
            from rp2 import Flash

            device = Flash()
        import vfs

        lookahead_bytes = (device.ioctl(_BLOCK_COUNT, 0) + 63) // 64 * 8
        system = vfs.VfsLfs2(device, progsize=_PAGE_BYTES, lookahead=lookahead_bytes)  # type: ignore[abstract]
    except (ImportError, OSError):
        # Another port, or another file system.
        return
    if system.statvfs("/") == os.statvfs("/"):
        vfs.umount("/")
        vfs.mount(system, "/")
