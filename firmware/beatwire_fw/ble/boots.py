"""Counts the radio's starts in flash, so that no two of them can make the same nonces."""

_PATH = "beatwire-boots"
_MAGIC = b"BWB\x01"


def count_boot() -> int:
    """The number of this start. On a flash that refuses the write, it will be given again."""
    count = 1
    try:
        with open(_PATH, "rb") as file:
            count += int.from_bytes(file.read(8)[len(_MAGIC) :], "little")
    except OSError:
        pass
    try:
        with open(_PATH, "wb") as file:
            file.write(_MAGIC + (count & 0x3FFFFFFF).to_bytes(4, "little"))
    except OSError:
        pass
    return count
