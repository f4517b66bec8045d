"""Turns the firmware's modules into the files that a board imports."""

from collections.abc import Iterable
from pathlib import Path

from beatwire.board.bytecode.bundles import join_modules
from beatwire.board.bytecode.constants import fold_constants
from beatwire.board.bytecode.names import shorten_names
from beatwire.firmware_sources import PACKAGE, compile_module, module_files

# Installed without line numbers, which take 3 KiB of heap. They touch no hardware, so a replay of
# the same signal, which has the numbers, fails in the same place.
_PIPELINES = tuple(f"{PACKAGE}.{name}." for name in ("ecg", "rhythm", "ppg", "breathing"))


def build(
    folder: Path, as_bytecode: bool, names: Iterable[str] | None = None, shrinks: bool = True
) -> dict[str, bytes]:
    """The modules of `names`, by path. Without `names`, all that an installed board needs."""
    paths = module_files(folder)
    sources = {name: (folder / path).read_bytes() for name, path in paths.items()}
    if shrinks:
        sources = shorten_names(fold_constants(sources))
        if names is None and as_bytecode:
            sources = join_modules(sources)
    files = {}
    for name in sources if names is None else names:
        path, content = paths[name], sources[name]
        if as_bytecode:
            keeps_lines = names is not None or not name.startswith(_PIPELINES)
            # Tracebacks show the module's name, which the board holds anyway, and not a path.
            path, content = path.with_suffix(".mpy"), compile_module(content, name, keeps_lines)
        files[path.as_posix()] = content
    return files
