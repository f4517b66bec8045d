"""The chosen columns of a text file as numbers, read in pieces and kept on disk when long."""

import io
import re
import tempfile
from collections.abc import Generator, Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass, field
from typing import IO

import numpy as np
import pandas as pd

from beatwire import spans
from beatwire.arrays import Bools, Floats
from beatwire.errors import InputError
from beatwire.recordings import limits
from beatwire.recordings.files import damaged_if_failing
from beatwire.recordings.formats.text import dialect
from beatwire.recordings.formats.text.layout import Layout
from beatwire.recordings.formats.text.numbers import is_missing, parse_numbers
from beatwire.recordings.formats.text.stamps import StampReader
from beatwire.recordings.meaning.source import PEEK_ROWS, Rows
from beatwire.recordings.storage import missing_samples

PIECE_CHARACTERS = 1 << 22
_IN_MEMORY_BYTES = 1 << 24
_MOST_UNREADABLE = 0.1
_GARBLED_STEPS = 100
# A spreadsheet's last rows may sum up the others.
_TOTAL = re.compile(r'\n"?(?:total|sum|mean|average)s?\b.*', re.IGNORECASE)
_FOOTER_CHARACTERS = 4000
_MOST_PEEKED_STAMPS = 20_000
# With no time column, a longer run of blank rows is taken for missing samples, not for spacing.
_MOST_SPACING_ROWS = 3


class _Spool:
    """Floats that are appended in pieces and read back by slices."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file = file
        self.length = 0

    def append(self, values: Floats) -> None:
        self._file.write(values.tobytes())
        self.length += len(values)

    def __len__(self) -> int:
        return self.length

    def __getitem__(self, rows: slice) -> Floats:
        first, last, _ = rows.indices(self.length)
        values = missing_samples(max(last - first, 0))
        self._file.seek(first * values.itemsize)
        self._file.readinto(values)  # type: ignore[attr-defined]
        return values


@dataclass
class _Reading:
    """`columns` by their index in the file. `dropped` rows follow one that had no time."""

    columns: dict[int, _Spool]
    stamps: StampReader = field(default_factory=StampReader)
    dropped: list[int] = field(default_factory=list)
    blank_rows: int = 0
    doubled_rows: int = 0
    unreadable_rows: int = 0
    first_unreadable: str = ""
    filled_rows: int = 0

    def __len__(self) -> int:
        return len(next(iter(self.columns.values())))


@contextmanager
def read_columns(
    layout: Layout, wanted: list[int], time: int | None, date: int | None, notes: list[str]
) -> Iterator[Rows]:
    """Read the `wanted` columns. With a `time` column, rows that have no time are left out."""
    with ExitStack() as stack:
        reading = _Reading(
            {
                index: _Spool(stack.enter_context(tempfile.SpooledTemporaryFile(_IN_MEMORY_BYTES)))
                for index in wanted
            }
        )
        for first_line, text in _pieces(layout):
            _add_piece(reading, layout, text, first_line, time, date)
            limits.check_length(len(reading), limits.MAX_RATE_HZ)
        for column in reading.columns.values():
            column.length = reading.filled_rows
        _report(reading, time is not None, notes)
        is_stamped = time is not None and layout.stamped[time]
        started_at = reading.stamps.started_at(notes) if is_stamped else None
        yield Rows(dict(reading.columns), reading.dropped, started_at)


def first_rows(layout: Layout) -> list[str]:
    """The filled lines at the start of the data, enough to see what a column looks like."""
    with closing(_pieces(layout)) as pieces:
        lines = next(pieces, (0, ""))[1].split("\n", PEEK_ROWS)[:PEEK_ROWS]
    lines = [row for row in lines if row.strip(' ,;"\t\xa0') and not dialect.COMMENT.match(row)]
    # The last may be cut short.
    return lines[:-1] if len(lines) > 100 else lines


def parse_column(layout: Layout, lines: list[str], index: int) -> Floats:
    text = "\n".join(lines[:_MOST_PEEKED_STAMPS] if layout.stamped[index] else lines)
    return _values(StampReader(), layout, text, [index], index, None)[0][index]


def _pieces(layout: Layout) -> Generator[tuple[int, str], None, None]:
    with layout.open() as file:
        for _ in range(layout.first_data_line):
            file.readline()
        line = layout.first_data_line + 1
        while text := file.read(PIECE_CHARACTERS):
            text = layout.tidy(text + file.readline(PIECE_CHARACTERS)).removesuffix("\n")
            yield line, text[:-_FOOTER_CHARACTERS] + _TOTAL.sub("\n#", text[-_FOOTER_CHARACTERS:])
            line += text.count("\n") + 1


def _cells(layout: Layout, text: str, used: list[int], decimal: str) -> pd.DataFrame:
    """One row a line, with one more column than the header to catch rows that are too long."""
    width = len(layout.labels)
    lines = text.count("\n") + 1
    # pandas sizes the table by its first row.
    sizing_row = layout.delimiter.join("0" * (width + 1))

    def parse(body: str) -> pd.DataFrame:
        return pd.read_csv(
            io.StringIO(f"{sizing_row}\n{body}\n"),
            sep=r"\s+" if layout.delimiter == dialect.SPACES else layout.delimiter,
            header=None,
            usecols=sorted({*used, width}),
            decimal=decimal,
            skip_blank_lines=False,
            skipinitialspace=True,
            low_memory=False,
        ).iloc[1:]

    try:
        if len(cells := parse(text)) == lines:
            return cells
    except (ValueError, OverflowError):
        pass
    # A stray quote swallows the lines after it.
    closed = (line.replace('"', "?") if line.count('"') % 2 else line for line in text.split("\n"))
    with damaged_if_failing("its text"):
        if len(cells := parse("\n".join(closed))) != lines:
            raise ValueError("its quotes do not pair up")
    return cells


def _add_piece(
    reading: _Reading,
    layout: Layout,
    text: str,
    first_line: int,
    time: int | None,
    date: int | None,
) -> None:
    has_comments = any(mark in text for mark in "#%/") and bool(dialect.COMMENT.search(text))
    if has_comments:
        text = "\n".join("#" if dialect.COMMENT.match(row) else row for row in text.split("\n"))
    values, unreadable = _values(reading.stamps, layout, text, [*reading.columns], time, date)
    if time is not None and len(values) > 1:
        garbled = _garbled_times(values[time], may_start_midway=first_line == 1)
        values[time][garbled] = np.nan
        unreadable |= garbled
    empty = np.logical_and.reduce([np.isnan(column) for column in values.values()])
    blank, ignored = np.zeros_like(empty), np.zeros_like(empty)
    if empty.any() or unreadable.any():
        lines = text.split("\n")
        for row in np.flatnonzero(empty | unreadable):
            line = lines[row].strip()
            # A lone pair of quotes is how a one-column table spells a missing value.
            blank[row] = not line.strip(f'{layout.delimiter} ,;"\xa0') and line != '""'
            ignored[row] = line == "#" or line in layout.header_lines
            # Words that do not reach the chosen columns are no row of missing values.
            if not re.search(r"\d", line):
                unreadable[row] |= not all(map(is_missing, dialect.split(line, layout.delimiter)))
        unreadable &= ~(ignored | blank)
        if unreadable.any() and not reading.first_unreadable:
            row = np.argmax(unreadable)
            reading.first_unreadable = f"line {first_line + row}: {lines[row][:60]!r}"
    reading.unreadable_rows += int(unreadable.sum())

    filled = ~(blank | ignored | (unreadable & empty))
    if time is not None:
        doubled = _written_twice(values, values[time])
        keep = filled = ~(np.isnan(values[time]) | doubled)
        reading.doubled_rows += int(doubled.sum())
        reading.dropped += (
            len(reading) + np.cumsum(keep)[~(keep | blank | ignored | doubled)]
        ).tolist()
    else:
        keep = ~(blank | ignored)
        for first, last in spans.runs(blank):
            keep[first:last] = last - first > _MOST_SPACING_ROWS
        if not len(reading):
            keep &= np.logical_or.accumulate(filled)
        inside = np.logical_or.accumulate(filled[::-1])[::-1] & (np.cumsum(keep) + len(reading) > 0)
        reading.blank_rows += int(np.sum(blank & inside))
    if filled.any():
        reading.filled_rows = len(reading) + int(np.flatnonzero(filled[keep])[-1]) + 1
    for index, column in reading.columns.items():
        column.append(values[index][keep])


def _garbled_times(times: Floats, may_start_midway: bool) -> Bools:
    """Lone times far from their neighbours'. A serial capture starts and ends in mid-line, and
    may lose a digit anywhere."""
    garbled = np.zeros(len(times), dtype=bool)
    rows = np.flatnonzero(np.isfinite(times))
    steps = np.diff(times[rows])
    if np.count_nonzero(steps[:_GARBLED_STEPS] > 0) < 10:
        return garbled
    far = _GARBLED_STEPS * np.median(steps[:_GARBLED_STEPS][steps[:_GARBLED_STEPS] > 0])
    leaps = np.abs(steps) > far
    garbled[rows[1:-1]] = leaps[:-1] & leaps[1:] & (np.abs(steps[:-1] + steps[1:]) < far)
    garbled[rows[0]] = leaps[0] and not leaps[1] and (may_start_midway or steps[0] < 0)
    garbled[rows[-1]] = leaps[-1] and not leaps[-2] and steps[-1] < 0
    return garbled


def _written_twice(values: dict[int, Floats], times: Floats) -> Bools:
    """Rows that repeat the one before, unless stamps are so coarse that others share one too."""
    same_time = np.diff(times, prepend=np.nan) == 0
    if not 0 < same_time.mean() < 0.05:
        return np.zeros_like(same_time)
    differs = [np.abs(np.diff(column, prepend=np.nan)) > 0 for column in values.values()]
    return np.zeros_like(same_time) if np.any(same_time & differs) else same_time


def _values(
    stamps: StampReader,
    layout: Layout,
    text: str,
    wanted: list[int],
    time: int | None,
    date: int | None,
) -> tuple[dict[int, Floats], Bools]:
    used = [*wanted, *([] if date is None else [date])]
    marks = {layout.decimals[index] for index in wanted if not layout.stamped[index]}
    # When columns disagree, a mark that no number has makes pandas leave their cells as text.
    decimal = marks.pop() if len(marks) == 1 else "\x1e"
    cells = _cells(layout, text, used, "\x1e" if decimal == layout.delimiter else decimal)
    overlong = cells[len(layout.labels)].notna().to_numpy()
    values, unreadable = {}, overlong.copy()
    for index in wanted:
        column = cells[index]
        if index == time and layout.stamped[index]:
            if date is not None:
                column = cells[date].astype(str) + " " + column.astype(str)
            numbers, bad = stamps.parse(column)
        elif column.dtype.kind in "iuf":
            numbers, bad = column.to_numpy(dtype=float), np.zeros_like(overlong)
        else:
            numbers, bad = parse_numbers(column, layout.decimals[index], layout.units[index])
        values[index] = np.where((np.abs(numbers) < limits.MAX_VALUE) & ~overlong, numbers, np.nan)
        unreadable |= bad
    return values, unreadable


def _report(reading: _Reading, has_time: bool, notes: list[str]) -> None:
    if reading.unreadable_rows > _MOST_UNREADABLE * len(reading) + 2 or not len(reading):
        raise InputError(
            f"{reading.unreadable_rows:,} of its rows cannot be read, first "
            f"{reading.first_unreadable}; correct them, or choose other columns with --signal"
            if reading.unreadable_rows
            else "the chosen columns are empty; choose others with --signal ROLE=NAME"
        )
    if reading.unreadable_rows:
        notes.append(
            f"Rows that cannot be read count as missing: {reading.unreadable_rows:,}, "
            f"first {reading.first_unreadable}."
        )
    if reading.doubled_rows:
        notes.append(f"Rows that were written twice and count once: {reading.doubled_rows:,}.")
    if reading.blank_rows and not has_time:
        notes.append(
            f"Blank rows inside the data: {reading.blank_rows:,}. More than {_MOST_SPACING_ROWS} "
            "in a row count as missing values; fewer were skipped."
        )
