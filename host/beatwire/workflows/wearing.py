"""What `--worn`, `--profile` and `--settings` mean to `replay` and `validate`."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from beatwire.errors import InputError

Settings = str | Path | Mapping[str, Any]


def wearing(
    worn: bool, board: str, profile: str | None, settings: Settings | None
) -> tuple[str, dict[str, Any]] | None:
    """The profile and the checked settings of a worn board, or None for a plain replay."""
    if not worn:
        if profile or settings is not None:
            raise InputError("--profile and --settings describe a worn board; add --worn")
        return None
    if board != "sim":
        raise InputError(f"--worn plays into emulated sensors, which {board} lacks; drop --board")
    from beatwire.board.install.settings import read_users_settings

    return profile or "pico2w", read_users_settings(settings)
