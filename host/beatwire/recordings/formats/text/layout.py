"""The columns of a text file and where its data start, judged from its first lines."""

import re
from collections import Counter
from dataclasses import dataclass, field, replace
from datetime import datetime
from pathlib import Path
from typing import TextIO

from beatwire.errors import InputError
from beatwire.recordings import limits
from beatwire.recordings.formats.text import dialect, header, packets, preamble
from beatwire.recordings.formats.text.devices import Framing, find_framing
from beatwire.recordings.formats.text.dialect import COMMENT, split
from beatwire.recordings.formats.text.numbers import (
    decimal_marks,
    is_number,
    unit_in_cells,
)
from beatwire.recordings.formats.text.stamps import is_stamp
from beatwire.recordings.meaning import names

_HEAD_LINES = 2000
_HEAD_CELLS = 20_000
_NO_ROWS = "it holds no rows of numbers; check that it is the right file and was saved completely"
# The Arduino serial monitor's time stamp, and its plotter's NAME:VALUE cells.
_MONITOR_STAMP = re.compile(r"^(\d\d:\d\d:\d\d[.:]\d+) -> ?(.*)$", re.MULTILINE)
_PLOTTER_NAME = re.compile(r">?\b([A-Za-z]\w{0,30}) ?[:=] ?(?=[-+.\d]|nan)")
# As SparkFun's examples for the MAX3010x print: R[1024] IR[2048].
_BRACKETED_VALUE = re.compile(r"\b([A-Za-z]\w{0,30})\[(-?[\d.]+)\]")
# A CSV that a spreadsheet of another locale took for one column, and saved again.
_QUOTED_ROW = re.compile(r'^"([^"\n]*)"[;\t]*$', re.MULTILINE)


@dataclass(frozen=True)
class Layout:
    """The lists from `labels` to `numeric` have one item a column; `stamped` means clock times.

    `head` is the first data rows, and `rate_hz` a rate that is stated above them. The last four
    are as in `Framing`.
    """

    path: Path
    encoding: str
    delimiter: str
    first_data_line: int
    labels: list[str]
    units: list[str]
    decimals: list[str]
    stamped: list[bool]
    numeric: list[bool]
    has_header: bool
    comments: list[str]
    header_lines: list[str]
    head: list[list[str]]
    rate_hz: float | None
    rewrites: list[packets.Rewrite] = field(default_factory=list)
    started_at: datetime | None = None
    spare: tuple[int, ...] = ()
    from_pulse: bool = False

    def open(self) -> TextIO:
        return self.path.open(encoding=self.encoding, errors="replace")

    def tidy(self, text: str) -> str:
        """Whole lines of the file with nothing but cells and delimiters in their data rows."""
        return _rewritten(_without_controls(text), self.rewrites)


def find_layout(path: Path) -> Layout:
    encoding = dialect.find_encoding(path)
    with path.open(encoding=encoding, errors="replace") as file:
        head = file.read(dialect.HEAD_CHARACTERS)
        is_whole = not file.read(1)
    lines = _without_controls(head).split("\n")
    if not is_whole and len(lines) > 1:
        lines.pop()
    lines = lines[:_HEAD_LINES]
    limits.check_channels(max(line.count(mark) for line in lines[-3:] for mark in ";\t") + 1)

    if framing := find_framing(path, lines):
        return _framed_layout(path, encoding, lines, framing)
    if _is_quoted_whole(lines):
        layout = _layout_of(path, encoding, [_QUOTED_ROW.sub(r"\1", line) for line in lines])
        return replace(layout, rewrites=[(_QUOTED_ROW, r"\1")])
    from_monitor = _mostly(lines, _MONITOR_STAMP)
    if from_monitor:
        lines = [_MONITOR_STAMP.sub(r"\2", line) for line in lines]
    rewrites: list[packets.Rewrite] = [(_PLOTTER_NAME, "")]
    if _mostly(lines, _BRACKETED_VALUE):
        rewrites.insert(0, (_BRACKETED_VALUE, r"\1:\2"))
        lines = [_rewritten(line, rewrites[:1]) for line in lines]
    titles = _plotter_names(lines)
    if titles:
        # A sketch's greeting is no header.
        lines = [_PLOTTER_NAME.sub("", row) if _PLOTTER_NAME.search(row) else "" for row in lines]
    layout = _layout_of(path, encoding, lines)
    if len(titles) == len(layout.labels):
        layout = replace(layout, labels=titles, has_header=True, rewrites=rewrites)
    return _with_monitor_stamps(layout) if from_monitor else _with_packets(layout, lines)


def _with_packets(layout: Layout, lines: list[str]) -> Layout:
    first = layout.first_data_line
    kinds = [(names.timing_of(label) or ("", None))[0] for label in layout.labels]
    if "rr" not in kinds or layout.rewrites or any(map(names.role_of, layout.labels)):
        return layout
    rewrite = packets.one_interval_a_row(lines[first:], layout.delimiter, kinds.index("rr"))
    if not rewrite:
        return layout
    rows = _rewritten("\n".join(lines[first:]), [rewrite]).split("\n")
    return replace(
        _layout_of(layout.path, layout.encoding, lines[:first] + rows), rewrites=[rewrite]
    )


def _without_controls(text: str) -> str:
    return text.replace("\x00", "").replace("\x1a", "").replace("\ufeff", "")


def _rewritten(text: str, rewrites: list[packets.Rewrite]) -> str:
    for pattern, replacement in rewrites:
        text = pattern.sub(replacement, text)
    return text


def _mostly(lines: list[str], pattern: re.Pattern[str]) -> bool:
    late = [line for line in lines[len(lines) // 2 :] if line.strip()]
    return 2 * sum(bool(pattern.match(line.lstrip())) for line in late) > len(late)


def _is_quoted_whole(lines: list[str]) -> bool:
    cells = re.split("[,;\t]", _QUOTED_ROW.sub(r"\1", lines[0]))[:50]
    return (
        bool(_QUOTED_ROW.match(lines[0]))
        and sum(map(names.is_known, cells)) > 1
        and _mostly(lines, _QUOTED_ROW)
    )


def _plotter_names(lines: list[str]) -> list[str]:
    if not _mostly(lines, _PLOTTER_NAME):
        return []
    named = [tuple(_PLOTTER_NAME.findall(line)) for line in lines[len(lines) // 2 :]]
    usual = Counter(filter(None, named)).most_common(2)
    if len(usual) > 1 and usual[1][1] > 0.1 * usual[0][1] + 1:
        raise InputError(
            f"its lines name different values ({', '.join(usual[0][0] + usual[1][0])}); "
            "print all values of a sample on one line"
        )
    return list(usual[0][0])


def _with_monitor_stamps(layout: Layout) -> Layout:
    """The monitor's stamps become a last column, unless the board printed its own time."""
    if any(names.timing_of(label) for label in layout.labels):
        return replace(layout, rewrites=[(_MONITOR_STAMP, r"\2"), *layout.rewrites])
    return replace(
        layout,
        labels=[*layout.labels, "time"],
        units=[*layout.units, ""],
        decimals=[*layout.decimals, "."],
        stamped=[*layout.stamped, True],
        numeric=[*layout.numeric, False],
        rewrites=[(_MONITOR_STAMP, rf"\2{layout.delimiter}\1"), *layout.rewrites],
    )


def _framed_layout(path: Path, encoding: str, lines: list[str], framing: Framing) -> Layout:
    first, titles = framing.first_data_line, framing.labels
    lines = _rewritten("\n".join(lines[first:]), framing.rewrites).split("\n")
    delimiter = framing.delimiter
    if len(titles) > 1 and not any(delimiter in line for line in lines[:50]):
        delimiter = dialect.find_delimiter(lines)
    head = [split(line, delimiter) for line in lines if not COMMENT.match(line)]
    if not any(head):
        raise InputError(_NO_ROWS)
    units = [names.stated_unit(name) for name in titles]
    layout = _described(path, encoding, delimiter, titles, units, [*filter(None, head)])
    # The lines above may name the wearer, and are not kept.
    return replace(
        layout,
        first_data_line=first,
        rate_hz=framing.rate_hz,
        rewrites=framing.rewrites,
        started_at=framing.started_at,
        spare=framing.spare,
        from_pulse=framing.from_pulse,
    )


def _described(
    path: Path,
    encoding: str,
    delimiter: str,
    titles: list[str],
    units: list[str],
    head: list[list[str]],
) -> Layout:
    """The layout of a file that starts with the rows of `head`."""
    sample = head[:: len(head) * len(titles) // _HEAD_CELLS + 1]
    columns = [[row[n] for row in sample if n < len(row) and row[n]] for n in range(len(titles))]
    return Layout(
        path,
        encoding,
        delimiter,
        0,
        titles,
        [unit_in_cells(column[:50]) or unit for unit, column in zip(units, columns, strict=True)],
        decimal_marks(columns, list(map(_is_interval_in_ms, titles, units))),
        [2 * sum(map(is_stamp, column[:50])) > len(column[:50]) for column in columns],
        [any(map(is_number, column)) for column in columns],
        has_header=True,
        comments=[],
        header_lines=[],
        head=head,
        rate_hz=None,
    )


def _is_interval_in_ms(title: str, unit: str) -> bool:
    kind, own_unit = names.timing_of(title) or ("", None)
    return kind == "rr" and (own_unit or names.time_unit(unit)) == "ms"


def _layout_of(path: Path, encoding: str, lines: list[str]) -> Layout:
    delimiter = dialect.find_delimiter(lines)
    rows = [[] if COMMENT.match(line) else split(line, delimiter) for line in lines]
    limits.check_channels(max(map(len, rows[-3:])))
    data = header.data_rows(rows)
    if not data:
        raise InputError(_NO_ROWS)
    width = Counter(len(rows[index]) for index in data).most_common(1)[0][0]
    # A lone number in a preamble is not the start: data comes in runs.
    start = next((a for a, b in zip(data, data[2:], strict=False) if b - a <= 4), data[0])
    header_line, titles = header.find_header(lines, delimiter, start, width, set(data))
    first_line = data[0] if header_line is None else header_line + 1
    data = [index for index in data if index >= first_line]
    top = first_line if header_line is None else header_line
    comments = [line.strip() for line in lines[:top] if line.strip(" ,;\t")]
    listed = None
    if header_line is None:
        count = max(width, header.usual_widest(rows, data))
        listed = preamble.stated_labels(comments, count)
        titles = listed or [f"column {n + 1}" for n in range(count)]
    elif len(titles) < width:
        raise InputError(
            f"line {data[0] + 1} has {width} cells under a header of {len(titles)}; name every "
            "column, and with decimal commas separate the cells by semicolons"
        )
    units = preamble.stated_units(comments, len(titles)) or [""] * len(titles)
    units = [names.stated_unit(title) or unit for title, unit in zip(titles, units, strict=True)]
    for index in range(first_line, data[0]):
        cells = split(COMMENT.sub("", lines[index]), delimiter)
        if header.is_units_row(cells):
            for column, cell in enumerate(cells[: len(titles)]):
                units[column] = cell.strip("()[] ") or units[column]
            first_line = index + 1
    return replace(
        _described(path, encoding, delimiter, titles, units, [rows[index] for index in data]),
        first_data_line=first_line,
        has_header=header_line is not None or bool(listed),
        comments=comments,
        header_lines=[line.strip() for line in lines[top:first_line] if line.strip()],
        rate_hz=preamble.stated_rate_hz(comments),
        started_at=preamble.stated_start(comments),
    )
