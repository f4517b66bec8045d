"""The `beatwire` command. Nothing heavy is imported until a command runs, so help is instant."""

import atexit
import gc
import os
import sys
from collections.abc import Sequence

from beatwire.cli.parser import build_parser
from beatwire.cli.terminal import complain
from beatwire.errors import BeatwireError

_INTERRUPTED = 130
_OBJECTS_BETWEEN_COLLECTIONS = 100_000


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit code."""
    options = build_parser().parse_args(arguments)
    # The libraries' objects live to the end, and searching them for garbage took a fifth of a run.
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)
    from beatwire.cli import commands

    try:
        exit_code: int = getattr(commands, options.command.replace("-", "_"))(options) or 0
        sys.stdout.flush()
        return exit_code
    except BeatwireError as error:
        complain(str(error))
        return error.exit_code
    except BrokenPipeError:
        # The reader of our output has gone, as `head` does. Python would complain again at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except OSError as error:
        complain(f"{error.filename or 'a file'}: {error.strerror or error}")
        return BeatwireError.exit_code
    except KeyboardInterrupt:
        complain("interrupted")
        return _INTERRUPTED
