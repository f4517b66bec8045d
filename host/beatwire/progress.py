"""What a waiting user sees: progress bars, which stay silent in a pipe, and a word on compiling."""

import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

Item = TypeVar("Item")
_COMPILING = "Compiling the methods with Numba. This takes some seconds, once after installing..."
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


@contextmanager
def announce_compiling() -> Iterator[None]:
    """Say so, once, if one of Beatwire's loops is not in Numba's cache."""
    from numba.core import event

    class Announcer(event.Listener):
        has_spoken = False

        def on_start(self, started: Any) -> None:
            is_ours = started.data["dispatcher"].py_func.__module__.startswith("beatwire.")
            if is_ours and not self.has_spoken:
                self.has_spoken = True
                print(_COMPILING, file=sys.stderr, flush=True)

        def on_end(self, ended: Any) -> None:
            pass

    with event.install_listener("numba:compile", Announcer()):
        yield
