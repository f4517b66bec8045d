"""Runs on the virtual board: `os`, with the random source that real boards have."""

import js
from uos import *  # noqa: F403


def urandom(count: int) -> bytes:
    values = js.crypto.getRandomValues(js.Uint8Array.new(count))
    return bytes(int(text) for text in values.join(" ").split())
