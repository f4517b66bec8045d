"""Which of a text file's first lines are data, its header and its units."""

import re
from collections import Counter

from beatwire.recordings.formats.text import dialect
from beatwire.recordings.formats.text.dialect import COMMENT, is_value, split
from beatwire.recordings.formats.text.numbers import is_missing
from beatwire.recordings.meaning import names


def usual_widest(rows: list[list[str]], data: list[int]) -> int:
    """The width that at least a fiftieth of the rows reach: a slow channel fills few of them."""
    widths = sorted((len(rows[index]) for index in data), reverse=True)
    return widths[len(widths) // 50 + 1] if len(widths) > 2 else widths[0]


def data_rows(rows: list[list[str]]) -> list[int]:
    """The rows that have a value, and no text in the columns where values are usual."""
    leading = [row[:16] for row in rows]
    valued = [[n for n, cell in enumerate(row) if is_value(cell)] for row in leading]
    late = [columns for columns in valued if columns]
    late = late[len(late) // 2 :]
    counts = Counter(column for columns in late for column in columns)
    usual = [column for column, count in counts.items() if 2 * count > len(late)]
    return [
        index
        for index, row in enumerate(leading)
        if (valued[index] or (row and all(map(is_missing, row)) and "nan" in row[0].lower()))
        and all(n in valued[index] or is_missing(row[n]) for n in usual if n < len(row))
    ]


def is_units_row(cells: list[str]) -> bool:
    filled = [cell for cell in cells if cell == "-" or not is_missing(cell)]
    return bool(filled) and 2 * sum(map(names.is_unit, filled)) > len(filled) - (len(filled) > 1)


def _header_cells(line: str, delimiter: str) -> list[str]:
    line = COMMENT.sub(lambda mark: '"' * mark[0].count('"'), line, count=1).strip(" ")
    if delimiter == dialect.SPACES:
        return [
            cell.strip("\"'")
            for cell in re.findall(r"\"[^\"]*\"|'[^']*'|\S+(?: [(\[][^)\]]*[)\]]| #(?!\S))?", line)
        ]
    return split(line.rstrip(",;\t") if delimiter == dialect.ONE_COLUMN else line, delimiter)


def find_header(
    lines: list[str], delimiter: str, start: int, width: int, data: set[int]
) -> tuple[int | None, list[str]]:
    """The line above the data that best names its columns; of equals, the lowest."""
    best: tuple[tuple[bool, ...], int | None, list[str]] = ((), None, [])
    for index in range(start):
        cells = _header_cells(lines[index], delimiter)
        if index in data or not cells or all(map(is_missing, cells)):
            continue
        known = sum(map(names.is_known, cells))
        is_setting = any(map(is_value, cells[:2])) or bool(re.search(r"[:=] *\S", cells[0]))
        is_prose = width > 1 and len(cells) == 1
        is_prose |= len(cells[0].split()) > 3 and not (len(cells) == width and known > 1)
        fits = len(cells) >= width
        if COMMENT.match(lines[index]):
            is_header = known > 0 and len(cells) == width and not (is_prose or is_setting)
        else:
            is_header = (fits or known > 1) and (known > 0 or not (is_setting or is_prose))
        under_header = bool(best[2]) and is_units_row(cells)
        under_header &= any(map(names.is_known, best[2])) or all(map(names.is_unit, cells))
        score = (not (is_setting or is_prose), fits, not under_header, known > 0)
        if is_header and score >= best[0]:
            best = (score, index, cells)
    return best[1], best[2]
