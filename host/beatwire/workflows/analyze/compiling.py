"""A first run, in which Numba compiles: say so, and let a second core take a share."""

import os
import subprocess
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

from numba.core import event

_NOTICE = "Compiling the methods with Numba. This takes some seconds, once after installing..."


@contextmanager
def watch_compiling(ahead: Sequence[Callable[[], object]] = ()) -> Iterator[None]:
    """Speak up if one of Beatwire's loops is not in Numba's cache. The functions in `ahead` are
    then called in other processes, to fill the cache for the stages that are still to come."""
    watcher = _Watcher(ahead)
    try:
        with event.install_listener("numba:compile", watcher):
            yield
    finally:
        # What they have not compiled by now, this process has, or did not need.
        for process in watcher.processes:
            process.kill()
            process.wait()


class _Watcher(event.Listener):
    def __init__(self, ahead: Sequence[Callable[[], object]]) -> None:
        self.processes: list[subprocess.Popen[bytes]] = []
        self._ahead, self._has_spoken = ahead, False

    def on_start(self, started: Any) -> None:
        module = started.data["dispatcher"].py_func.__module__
        if self._has_spoken or not module.startswith("beatwire."):
            return
        self._has_spoken = True
        print(_NOTICE, file=sys.stderr, flush=True)
        package = module.rpartition(".")[0]
        others = [f for f in self._ahead if f.__module__.rpartition(".")[0] != package]
        for function in others[: (os.cpu_count() or 1) - 1]:
            program = f"from {function.__module__} import {function.__name__} as run; run()"
            # It only saves time, so nothing is lost if it cannot start or fails.
            with suppress(OSError):
                quiet = subprocess.DEVNULL
                command = [sys.executable, "-P", "-c", program]
                self.processes.append(subprocess.Popen(command, stdout=quiet, stderr=quiet))

    def on_end(self, ended: Any) -> None:
        pass
