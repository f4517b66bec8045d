"""Progress bars that show on a terminal and stay silent in a pipe."""

import sys
from collections.abc import Iterable, Iterator
from typing import TypeVar

Item = TypeVar("Item")
_showing = False


def track(items: Iterable[Item], description: str, total: float | None = None) -> Iterator[Item]:
    """Yield `items`. Only the outermost of nested loops gets a bar."""
    global _showing
    if _showing or not sys.stderr.isatty():
        yield from items
        return
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import track as rich_track

    _showing = True
    try:
        console = Console(stderr=True)
        yield from rich_track(items, escape(description), total, console=console, transient=True)
    finally:
        _showing = False
