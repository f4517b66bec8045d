"""Runs on the virtual board: the flash, and as much of `vfs` as mounting it takes."""

import os
import sys

import rig_world
import virtual_board


class Flash:
    def ioctl(self, _request: int, _argument: int) -> int:
        return rig_world.SETUP["flash_blocks"]


class _Vfs:
    class VfsLfs2:
        statvfs = staticmethod(os.statvfs)

        def __init__(self, _device: Flash, progsize: int, lookahead: int) -> None:
            self.sizes = progsize, lookahead

    def umount(self, _path: str) -> None:
        """The files are Node's, and stay."""

    def mount(self, system: VfsLfs2, _path: str) -> None:
        virtual_board.mount(*system.sizes)


if rig_world.SETUP["profile"] == "esp32s3":
    bdev = Flash()
# The built-in module has no littlefs.
sys.modules["vfs"] = _Vfs()
