"""Turns the firmware's modules into the files that a board imports."""

import ast
from collections.abc import Iterable
from pathlib import Path

from beatwire.board.bytecode.bundles import join_modules
from beatwire.board.bytecode.constants import fold_constants
from beatwire.board.bytecode.names import shorten_names
from beatwire.firmware_sources import PACKAGE, compile_module, module_files

# Installed without line numbers, which take 4 KiB of heap. These touch no hardware, so the virtual
# board, which has the numbers, fails in the same place on the same input.
_PURE = "ecg rhythm ppg breathing strips events clock app link.frames link.session ble.port"
_WITHOUT_LINES = tuple(f"{PACKAGE}.{name}" for name in _PURE.split())


def build(
    folder: Path, as_bytecode: bool, names: Iterable[str] | None = None, shrinks: bool = True
) -> dict[str, bytes]:
    """The modules of `names`, by path. Without `names`, all that an installed board needs."""
    paths = module_files(folder)
    sources = {name: (folder / path).read_bytes() for name, path in paths.items()}
    if shrinks:
        sources = shorten_names(fold_constants(sources))
        if names is None and as_bytecode:
            sources = {
                name: source
                for name, source in join_modules(sources).items()
                if paths[name].stem != "__init__" or _has_code(source)
            }
    files = {}
    for name in sources if names is None else names:
        path, content = paths[name], sources[name]
        if as_bytecode:
            keeps_lines = names is not None or not name.startswith(_WITHOUT_LINES)
            # Tracebacks show the module's name, which the board holds anyway, and not a path.
            path, content = path.with_suffix(".mpy"), compile_module(content, name, keeps_lines)
        files[path.as_posix()] = content
    return files


def _has_code(source: bytes) -> bool:
    """A folder is a package to MicroPython without an `__init__`, which would only take heap."""
    tree = ast.parse(source)
    return len(tree.body) > bool(ast.get_docstring(tree))
