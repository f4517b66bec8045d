"""Checks that a board's MicroPython can run the firmware."""

import ast
import json
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from beatwire.board.repl import Repl
from beatwire.errors import BoardError
from beatwire.firmware_sources import bytecode_version, module_files

# By port: the oldest MicroPython that will do, and what is wrong with those before it.
_OLDEST = {
    "rp2": ((1, 26), "older ones set up the RP2350's DMA wrongly"),
    "esp32": ((1, 26, 1), "older ones can hang while their own USB port has no host"),
}
_OLDEST_ELSEWHERE = ((1, 25), "no older one has been tried")
_ULAB_ALIASES = {"np": "ulab.numpy", "scipy": "ulab.scipy", "utils": "ulab.utils"}
_BUILT_INS = ("binascii.crc32", "hashlib.sha256", "machine.reset", "sys.stdout.buffer")
_GET_AN_IMAGE = "write a MicroPython + ulab image with --image (see docs/flashing.md)"

_ASK = """
import json, os, sys
def _find(name):
    try:
        parts = name.split(".")
        thing = __import__(parts[0])
        for part in parts[1:]:
            thing = getattr(thing, part)
        return thing
    except (ImportError, AttributeError):
        return None
_about = sys.implementation
print(json.dumps({
    "name": _about.name,
    "version": _about.version[:3],
    "port": _find("machine.PORT") or sys.platform,
    "machine": getattr(_about, "_machine", sys.platform),
    "bytecode_version": getattr(_about, "_mpy", 0) & 255,
    "ulab": _find("ulab.__version__"),
    "unique_id": list((_find("machine.unique_id") or bytes)()),
    "missing": [name for name in %r if _find(name) is None],
}))
"""


@dataclass(frozen=True)
class Interpreter:
    name: str
    version: list[int]
    port: str
    machine: str
    bytecode_version: int
    ulab: str | None
    unique_id: list[int]
    missing: list[str]

    def __str__(self) -> str:
        name = "MicroPython" if self.name == "micropython" else self.name
        ulab = f"ulab {self.ulab}" if self.ulab else "no ulab"
        return f"{name} {'.'.join(map(str, self.version))} with {ulab}, on {self.machine}"


def ask_interpreter(repl: Repl, needed: tuple[str, ...] = ()) -> Interpreter:
    """`missing` lists those of the dotted names in `needed` that the board has not."""
    return Interpreter(**json.loads(repl.run(_ASK % (needed,))))


def check_interpreter(repl: Repl, firmware: Path) -> Interpreter:
    found = ask_interpreter(repl, (*_BUILT_INS, *ulab_names(firmware)))
    if found.name != "micropython" or not found.ulab:
        raise BoardError(
            f"the board runs {found}, and Beatwire needs MicroPython with ulab; {_GET_AN_IMAGE}"
        )
    if objection := too_old(found.port, found.version):
        raise BoardError(f"the board runs {found}, and {objection}; {_GET_AN_IMAGE}")
    if found.missing:
        raise BoardError(f"the board's image lacks {', '.join(found.missing)}; {_GET_AN_IMAGE}")
    if found.bytecode_version not in (0, bytecode_version()):
        raise BoardError(
            f"the board takes bytecode version {found.bytecode_version}, and this mpy-cross makes "
            f"{bytecode_version()}; run `pip install 'mpy-cross=={found.version[0]}."
            f"{found.version[1]}.*'`"
        )
    return found


def too_old(port: str, version: Sequence[int]) -> str | None:
    """Why that version of MicroPython will not do on `port`, if it will not."""
    oldest, reason = _OLDEST.get(port, _OLDEST_ELSEWHERE)
    if tuple(version) >= oldest:
        return None
    return f"on {port} Beatwire needs MicroPython {'.'.join(map(str, oldest))} or later ({reason})"


def ulab_names(firmware: Path) -> list[str]:
    """Everything of ulab's that the firmware's source names."""
    names = set()
    for path in module_files(firmware).values():
        for node in ast.walk(ast.parse((firmware / path).read_bytes())):
            if isinstance(node, ast.Attribute):
                first, _, rest = ast.unparse(node).partition(".")
                if first in _ULAB_ALIASES and all(map(str.isidentifier, rest.split("."))):
                    names.add(f"{_ULAB_ALIASES[first]}.{rest}")
    return sorted(names)
