"""What a file holds, in the same terms for every format, before anything is read in full."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, field
from datetime import datetime
from functools import cached_property

import numpy as np

from beatwire.arrays import Floats
from beatwire.recordings import limits
from beatwire.recordings.clocks.timing import Values
from beatwire.recordings.storage import missing_samples

PEEK_ROWS = 200_000
_PIECE_ROWS = 1 << 20


@dataclass(eq=False)
class Column:
    """`peek` gives its first values, and is called only when names do not settle something.

    `stamped` means dates or clock times, given as seconds. A `spare` column is used only on
    request. `short_label` is its own name, where `label` is a path that ends in it.
    """

    label: str
    unit: str
    peek: Callable[[], Floats]
    stamped: bool = False
    numeric: bool = True
    spare: bool = False
    short_label: str = ""

    @cached_property
    def head(self) -> Floats:
        return self.peek() if self.numeric or self.stamped else np.empty(0)

    @cached_property
    def known(self) -> Floats:
        return self.head[np.abs(self.head) < limits.MAX_VALUE]


@dataclass
class Rows:
    """Columns in full, by their place in the table. `dropped` rows follow one that had no time."""

    columns: dict[int, Values]
    dropped: list[int] = field(default_factory=list)
    started_at: datetime | None = None


# Takes the columns that are wanted, those of the time and the date, and the notes to add to.
Reader = Callable[[list[int], int | None, int | None, list[str]], AbstractContextManager[Rows]]


@dataclass(eq=False)
class Table:
    """Columns that share their rows. `rate_hz` is a rate that the file states for them, and
    `start_s` is added to their times. Formats that stream their own samples have no `read`."""

    columns: list[Column]
    rate_hz: float | None = None
    read: Reader | None = None
    start_s: float = 0.0


@dataclass
class Source:
    """A file's tables. Columns are numbered through all of them, as `--signal` counts.

    `named` is False when the labels are made up. `comments` are what the file says of itself.
    `from_pulse` marks intervals that an optical sensor measured. `first_stamp` is a logger's
    date for the first row, beside a device's own count of time.
    """

    name: str
    tables: list[Table]
    named: bool = True
    comments: list[str] = field(default_factory=list)
    started_at: datetime | None = None
    from_pulse: bool = False
    notes: list[str] = field(default_factory=list)
    first_stamp: datetime | None = None

    @cached_property
    def columns(self) -> list[Column]:
        return [column for table in self.tables for column in table.columns]

    @cached_property
    def labels(self) -> list[str]:
        return [column.label for column in self.columns]

    @cached_property
    def _owners(self) -> list[Table]:
        return [table for table in self.tables for _ in table.columns]

    def table_of(self, number: int) -> Table:
        return self._owners[number]

    def numbers_of(self, table: Table) -> range:
        first = self._owners.index(table)
        return range(first, first + len(table.columns))

    def describe(self, number: int) -> str:
        return repr(self.labels[number][:40]) if self.named else self.labels[number]


def array_table(
    arrays: list[np.ndarray], labels: list[str], units: list[str], rate_hz: float | None
) -> Table:
    """A table of equally long vectors of any numeric type, which may be mapped from a file."""
    limits.check_length(len(arrays[0]), limits.MAX_RATE_HZ)

    @contextmanager
    def read(wanted: list[int], time: int | None, *_: object) -> Iterator[Rows]:
        columns = {index: _as_floats(arrays[index]) for index in wanted}
        untimed = np.empty(0, int) if time is None else np.flatnonzero(np.isnan(columns[time]))
        if len(untimed):
            columns = {index: np.delete(values, untimed) for index, values in columns.items()}
        yield Rows(dict(columns), (untimed - np.arange(len(untimed))).tolist())

    def column(values: np.ndarray, label: str, unit: str) -> Column:
        return Column(label, unit, lambda: _as_floats(values[:PEEK_ROWS]))

    return Table(list(map(column, arrays, labels, units)), rate_hz, read)


def _as_floats(values: np.ndarray) -> Floats:
    floats = missing_samples(len(values))
    for first in range(0, len(values), _PIECE_ROWS):
        piece = values[first : first + _PIECE_ROWS].astype(float)
        floats[first : first + len(piece)] = np.where(
            np.abs(piece) < limits.MAX_VALUE, piece, np.nan
        )
    return floats
