"""beatwire.json: a board's name, key, wiring profile and sensor settings."""

import hashlib
import json
import secrets
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from beatwire.board.install.interpreter import Interpreter
from beatwire.errors import BoardError, InputError
from beatwire.link import keys
from beatwire.toml_file import read_toml

SETTINGS_PATH = "/beatwire.json"
_VERSION = 1
_USERS_SETTINGS = {
    "name": (str, "text"),
    "heart_rate_service": (bool, "true or false"),
    "store_bytes": (int, "a whole number"),
    "save_every_s": (int, "a whole number"),
    "sensors": (dict, "a table"),
}
_SMALLEST_STORE_BYTES = 65536
_USUAL_STORE_BYTES = 2_000_000
_SAVE_EVERY_S = range(2, 301)
_PROFILE_OF_CHIP = {"RP2350": "pico2w", "ESP32S3": "esp32s3", "ESP32-S3": "esp32s3"}


def read_users_settings(source: str | Path | Mapping[str, Any] | None) -> dict[str, Any]:
    """Checked settings from a TOML file or a mapping. The board itself checks `sensors`."""
    if isinstance(source, str | Path):
        source = read_toml(Path(source), "settings file", "--settings")
    chosen = dict(source or {})
    for name, value in chosen.items():
        if name not in _USERS_SETTINGS:
            raise InputError(f"a board has no setting {name!r}; use {', '.join(_USERS_SETTINGS)}")
        kind, wanted = _USERS_SETTINGS[name]
        if type(value) is not kind:
            raise InputError(f"the setting {name} must be {wanted}, not {value!r}")
    if chosen.get("store_bytes", _SMALLEST_STORE_BYTES) < _SMALLEST_STORE_BYTES:
        raise InputError(f"store_bytes must be at least {_SMALLEST_STORE_BYTES}")
    if chosen.get("save_every_s", _SAVE_EVERY_S[0]) not in _SAVE_EVERY_S:
        raise InputError(f"save_every_s must be from {_SAVE_EVERY_S[0]} to {_SAVE_EVERY_S[-1]}")
    if "name" in chosen:
        keys.check_name(chosen["name"])
    try:
        json.dumps(chosen, allow_nan=False)
    except (TypeError, ValueError) as error:
        raise InputError("settings hold only text, finite numbers, lists and tables") from error
    return chosen


def parse_stored(content: bytes | None) -> dict[str, Any] | None:
    """The settings that a board holds; None when they are damaged."""
    try:
        stored = dict(json.loads(content or b"{}"))
    except (ValueError, TypeError):
        return None
    if stored.get("version", _VERSION) != _VERSION:
        raise BoardError("the board was set up by a newer Beatwire; upgrade to flash it")
    return stored


def check_profile(profile: str, firmware: Path) -> None:
    known = sorted(path.stem for path in (firmware / "beatwire_fw/boards").glob("[!_]*.py"))
    if profile not in known:
        raise InputError(f"there is no profile {profile!r}; use {' or '.join(known)}")


def complete(
    settings: Mapping[str, Any], interpreter: Interpreter, room_bytes: int
) -> dict[str, Any]:
    """`settings`, with a value for each that a board must have. `room_bytes` is for the store."""
    identity = bytes(interpreter.unique_id) or secrets.token_bytes(8)
    defaults = {
        "version": _VERSION,
        "name": f"beatwire-{hashlib.sha256(identity).hexdigest()[:6]}",
        "profile": settings.get("profile") or _profile_for(interpreter),
        "key": keys.new_key(),
        "store_bytes": max(_SMALLEST_STORE_BYTES, min(_USUAL_STORE_BYTES, room_bytes)),
    }
    return defaults | {name: value for name, value in settings.items() if value is not None}


def _profile_for(interpreter: Interpreter) -> str:
    for chip, profile in _PROFILE_OF_CHIP.items():
        if chip in interpreter.machine:
            return profile
    raise InputError(
        f"no wiring profile is known for {interpreter.machine}; name one with --profile"
    )
