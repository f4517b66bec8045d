"""A text file as a table of named columns."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from functools import cache, partial
from pathlib import Path

from beatwire.arrays import Floats
from beatwire.recordings.formats.text import columns, preamble, wide
from beatwire.recordings.formats.text.layout import Layout, find_layout
from beatwire.recordings.meaning.source import Column, Source, Table


@contextmanager
def open_text(path: Path) -> Iterator[Source]:
    with wide.upright(path) as readable:
        layout = find_layout(readable)
        first_rows = cache(partial(columns.first_rows, layout))

        def peek(index: int) -> Floats:
            return columns.parse_column(layout, first_rows(), index)

        described = zip(layout.labels, layout.units, layout.stamped, layout.numeric, strict=True)
        listed = [
            Column(label, unit, partial(peek, n), stamped, numeric, spare=n in layout.spare)
            for n, (label, unit, stamped, numeric) in enumerate(described)
        ]
        yield Source(
            path.stem,
            [Table(listed, layout.rate_hz, partial(columns.read_columns, layout))],
            layout.has_header,
            layout.comments,
            layout.started_at,
            layout.from_pulse,
            first_stamp=_first_stamp(layout),
        )


def _first_stamp(layout: Layout) -> datetime | None:
    first_row = zip(layout.head[0], layout.stamped, strict=False)
    return next((preamble.read_start(cell) for cell, is_stamp in first_row if is_stamp), None)
