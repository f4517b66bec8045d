"""How long a board's flash takes, from a real littlefs that repeats the board's file operations."""

from collections.abc import Iterable, Mapping
from pathlib import PurePosixPath
from typing import Any

from littlefs import LittleFS, UserContext, lfs

_BLOCK_BYTES = 4096
_PAGE_BYTES = 256
_ERASE_S = 45e-3
_PAGE_S = 0.4e-3
# The processor's share, at 150 MHz: a call of the block device, and a byte checked or copied.
_READ_S = 12e-6
_BYTE_S = 0.25e-6
# By profile, the size of the file system and the smallest write, as MicroPython mounts it.
_GEOMETRY = {"pico2w": (2560 * 1024, 256), "esp32s3": (6 * 1024 * 1024, 32)}
_FLAG: Any = lfs.LFSFileFlag
_MODES = {
    "read": _FLAG.rdonly,
    "write": _FLAG.wronly | _FLAG.creat | _FLAG.trunc,
    "append": _FLAG.wronly | _FLAG.creat | _FLAG.append,
}


class _Chip(UserContext):
    def __init__(self, size_bytes: int) -> None:
        super().__init__(buffer=bytearray(b"\xff") * size_bytes)
        self.spent_s = 0.0
        self.erase_count = 0

    def read(self, cfg: Any, block: int, off: int, size: int) -> bytearray:
        self.spent_s += _READ_S + size * _BYTE_S
        start = block * _BLOCK_BYTES + off
        return self.buffer[start : start + size]

    def prog(self, cfg: Any, block: int, off: int, data: bytes) -> int:
        self.spent_s += -(-len(data) // _PAGE_BYTES) * _PAGE_S + len(data) * _BYTE_S
        start = block * _BLOCK_BYTES + off
        self.buffer[start : start + len(data)] = data
        return 0

    def erase(self, cfg: Any, block: int) -> int:
        self.spent_s += _ERASE_S
        self.erase_count += 1
        self.buffer[block * _BLOCK_BYTES : (block + 1) * _BLOCK_BYTES] = b"\xff" * _BLOCK_BYTES
        return 0


class Flash:
    """Files hold zeros here, since only their sizes cost time. `stalls_s` has every step's."""

    def __init__(self, profile: str, file_bytes: Mapping[str, int], least_bytes: int = 0) -> None:
        size_bytes, self._write_bytes = _GEOMETRY[profile]
        self.block_count = max(size_bytes, least_bytes) // _BLOCK_BYTES
        self.stalls_s: list[float] = []
        self._chip = _Chip(self.block_count * _BLOCK_BYTES)
        self._open: dict[int, Any] = {}
        self._mount(None)
        for path, size in file_bytes.items():
            self._files.makedirs(str(PurePosixPath(path).parent), exist_ok=True)
            with self._files.open(path, "wb") as file:
                file.write(bytes(size))

    @property
    def erase_count(self) -> int:
        return self._chip.erase_count

    def repeat(self, operations: Iterable[list[Any]], stalls: bool) -> float:
        """The seconds for which one step's `operations` hold the processor, if it `stalls`."""
        self._chip.spent_s = 0.0
        for name, *arguments in operations:
            self._do(name, *arguments)
        if not stalls:
            return 0.0
        self.stalls_s.append(self._chip.spent_s)
        return self._chip.spent_s

    def _do(self, name: str, subject: Any = None, *rest: Any) -> None:
        system = self._files.fs
        if name == "mount":
            self._mount(subject)
        elif name == "open":
            self._open[subject] = lfs.file_open(system, rest[0], _MODES[rest[1]])
        elif name == "write":
            lfs.file_write(system, self._open[subject], bytes(rest[0]))
        elif name == "read":
            lfs.file_seek(system, self._open[subject], rest[0], 0)
            lfs.file_read(system, self._open[subject], rest[1])
        elif name == "close":
            lfs.file_close(system, self._open.pop(subject))
        else:
            getattr(lfs, "remove" if name in ("unlink", "rmdir") else name)(system, subject, *rest)

    def _mount(self, sizes: list[int] | None) -> None:
        """It forgets which blocks are free, so the next write has to look."""
        write_bytes, lookahead_bytes = sizes or (self._write_bytes, 32)
        while self._open:
            lfs.file_close(self._files.fs, self._open.popitem()[1])
        self._files: LittleFS = LittleFS(
            self._chip,
            block_size=_BLOCK_BYTES,
            block_count=self.block_count,
            read_size=32,
            prog_size=write_bytes,
            cache_size=4 * write_bytes,
            lookahead_size=lookahead_bytes,
            block_cycles=100,
        )
