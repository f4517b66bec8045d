"""Logs with a row for each packet of a chest strap, whose cell holds none or several intervals."""

import re
from collections.abc import Callable

from beatwire.recordings.formats.text.dialect import ONE_COLUMN, SPACES, split

_INTERVAL = r"(?:[1-9]\d{2,3}(?:\.\d+)?|[012]\.\d+)"
_SEVERAL = re.compile(
    rf"[\[(] ?(?:{_INTERVAL}[,; |]*)*[\])]|{_INTERVAL}(?:(?:[; |]|, ?){_INTERVAL})+"
)
_LINE = re.compile(r"^.+\n?", re.MULTILINE)

Rewrite = tuple[re.Pattern[str], str | Callable[[re.Match[str]], str]]


def one_interval_a_row(lines: list[str], delimiter: str, column: int) -> Rewrite | None:
    """How to rewrite the data `lines`, if any of them has several intervals in that column."""
    cells = [row[column] for line in lines if len(row := split(line, delimiter)) > column]
    several = [cell for cell in cells if _SEVERAL.fullmatch(cell)]
    # With a decimal comma, 812,790 is one interval, and nearly every cell has one.
    if not several or sum(bool(re.fullmatch(r"\d+,\d+", c)) for c in cells) > 0.6 * len(cells):
        return None

    def rewrite(line: re.Match[str]) -> str:
        row = split(line[0].rstrip("\n"), delimiter)
        cell = row[column] if column < len(row) else ""
        if cell and not _SEVERAL.fullmatch(cell):
            return line[0]
        quote = "" if delimiter in (ONE_COLUMN, SPACES) else '"'
        rows = ([*row[:column], rr, *row[column + 1 :]] for rr in re.findall(r"[\d.]+", cell))
        return "".join(delimiter.join(quote + c + quote for c in cells) + "\n" for cells in rows)

    return _LINE, rewrite
