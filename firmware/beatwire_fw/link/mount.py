"""Mounts the board's littlefs again, so that it finds a free block in one look."""

import os

_BLOCK_COUNT = 4


def widen_lookahead() -> None:
    """As MicroPython mounts it, littlefs reads every folder for each 256 blocks that it searches.
    In a full flash one write may need three such searches, which outlast the ECG's FIFO."""
    try:
        try:
            from flashbdev import bdev as device  # type: ignore[import-not-found]

            # Its cache is four reads, and a page that is written in halves takes twice as long.
            read_bytes, write_bytes = 64, 32
        except ImportError:
            from rp2 import Flash

            device, read_bytes, write_bytes = Flash(), 32, 256
        import vfs

        lookahead_bytes = (device.ioctl(_BLOCK_COUNT, 0) + 63) // 64 * 8
        system = vfs.VfsLfs2(  # type: ignore[abstract]
            device, readsize=read_bytes, progsize=write_bytes, lookahead=lookahead_bytes
        )
    except (ImportError, OSError):
        # Another port, or another file system.
        return
    if system.statvfs("/") == os.statvfs("/"):
        vfs.umount("/")
        vfs.mount(system, "/")
