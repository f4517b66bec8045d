"""Files that have a channel along each line, as a serial log with no line ends does."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice, zip_longest
from pathlib import Path

from beatwire.recordings import limits
from beatwire.recordings.formats.text import dialect
from beatwire.recordings.formats.text.numbers import bare, is_missing, is_number

_MOST_LINES = 24
_FEWEST_VALUES = 20
_BYTES_A_CHARACTER = 20


@contextmanager
def upright(path: Path) -> Iterator[Path]:
    """`path`, or a copy of the same name with a row for each sample."""
    encoding = dialect.find_encoding(path)
    with path.open(encoding=encoding, errors="replace") as file:
        is_wide = _is_wide(_filled(file.read(dialect.HEAD_CHARACTERS).split("\n")))
        lines = []
        if is_wide:
            limits.check_memory(_BYTES_A_CHARACTER * path.stat().st_size)
            file.seek(0)
            lines = list(islice((line for line in file if _filled([line])), _MOST_LINES + 1))
    if not (is_wide and _is_wide(lines)):
        yield path
        return
    rows = [_cells(line) for line in lines]
    titles = [line.rstrip() for line, row in zip(lines, rows, strict=True) if not _is_long(row)]
    with tempfile.TemporaryDirectory() as folder:
        with (copy := Path(folder, path.name)).open("w", encoding="utf-8") as file:
            file.writelines(f"# {title}\n" for title in titles)
            for cells in zip_longest(*filter(_is_long, rows), fillvalue=""):
                file.write("\t".join(cell or "NaN" for cell in cells) + "\n")
        yield copy


def _filled(lines: list[str]) -> list[str]:
    return [line for line in lines if line.strip(' ,;"\t\n\x00\x1a')]


def _is_wide(lines: list[str]) -> bool:
    if not 0 < len(lines) <= _MOST_LINES:
        return False
    rows = [_cells(line[:4000]) for line in lines if not dialect.COMMENT.match(line)]
    long = [row for row in rows if _is_long(row)]
    return bool(long) and all(len(row) > 4 * len(long) and _is_numbers(row) for row in long)


def _is_long(cells: list[str]) -> bool:
    return len(cells) > 100 or (len(cells) >= _FEWEST_VALUES and any(map(is_number, cells)))


def _is_numbers(cells: list[str]) -> bool:
    """The first may be its name, and the last cut short."""
    return sum(is_number(cell) or is_missing(cell) for cell in cells) >= 0.95 * len(cells) - 2


def _cells(line: str) -> list[str]:
    line = line.strip().strip("[]\x00\x1a\ufeff").rstrip(",;\t ")
    head = line[:4000]
    mark = next((mark for mark in (";", "\t", "|", '","', ", ") if head.count(mark) > 3), None)
    if not mark and head.count(",") > head.count(" ") + 1:
        mark = ","
    return [bare(cell) for cell in line.split(mark)]
