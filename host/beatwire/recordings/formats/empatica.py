"""A session of the Empatica E4: a folder with one file for each sensor."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from beatwire.errors import InputError
from beatwire.recordings import catalogue
from beatwire.recordings.files import check_file
from beatwire.recordings.formats.text.source import open_text
from beatwire.recordings.meaning.source import Source


@contextmanager
def open_session(folder: Path) -> Iterator[Source]:
    parts, notes = [], []
    with ExitStack() as stack:
        for path in catalogue.companions(folder):
            # A session in which it was sure of no beat has an empty IBI.csv.
            try:
                check_file(path)
                parts.append(stack.enter_context(open_text(path)))
            except InputError as error:
                notes.append(f"Left out {path.name}: {error}.")
        starts = [part.started_at for part in parts if part.started_at]
        if not starts:
            raise InputError("none of its files has samples; check that it was copied completely")
        for part in parts:
            part.tables[0].start_s = (
                (part.started_at or min(starts)) - min(starts)
            ).total_seconds()
        tables = [part.tables[0] for part in parts]
        name = folder.absolute().name
        yield Source(name, tables, started_at=min(starts), from_pulse=True, notes=notes)
