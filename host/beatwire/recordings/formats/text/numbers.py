"""Numbers as spreadsheets in any locale spell them."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence

import numpy as np
import pandas as pd

from beatwire.arrays import Bools, Floats

# A lone "!" is what the usual AD8232 sketch prints while a lead is off.
MISSING = frozenset(
    ("", "nan", "-nan", "na", "n/a", "#n/a", "null", "none", "nil", "-", "--", "---", "?", ".", "!")
) | {"inf", "-inf", "+inf", "ovf", "\u2013", "\u2014", "<na>", "nat"}
# A point may end a number, but a comma there is a separator.
_NUMBER = re.compile(r"[+-]?(\d+([.,]\d{3})*(\.\d*|,\d+)?|[.,]\d+)([eE][+-]?\d+)?", re.ASCII)
_UNIT = re.compile(r"(?<=\d) ?([mu\u03bc]?[sV]|sec|m?g|%)$", re.MULTILINE)
_GROUPED = r"[+-]?[1-9]\d{{0,2}}(?:\{group}\d{{3}})+"
_PLAIN = str.maketrans({"\u2212": "-", "\u2013": "-", **dict.fromkeys("\xa0\u202f\u2009'\u2019")})


def bare(cell: str) -> str:
    """A cell without the spaces and quotes around it."""
    return cell.strip().strip("\"'\ufeff").strip()


def _plain(cell: str, unit: str | None = None) -> str:
    """A number without its `unit` (any, if None), and with an accountant's minus sign in front."""
    text = unicodedata.normalize("NFKC", bare(cell).translate(_PLAIN))
    text = _UNIT.sub("", text) if unit is None else text.removesuffix(unit).rstrip()
    if text.startswith("(") and text.endswith(")"):
        return "-" + text[1:-1]
    return "-" + text[:-1] if text.endswith("-") else text


def is_number(cell: str) -> bool:
    return len(cell) < 400 and bool(_NUMBER.fullmatch(_plain(cell)))


def unit_in_cells(cells: Sequence[str]) -> str:
    """The unit that follows the numbers of a column, as in `812 ms`."""
    found = Counter(_UNIT.findall(unicodedata.normalize("NFKC", "\n".join(cells))))
    return next((unit for unit, count in found.most_common(1) if 2 * count > len(cells)), "")


def is_missing(cell: str) -> bool:
    return bare(cell).lower() in MISSING


def decimal_marks(columns: Sequence[Sequence[str]], in_hundreds: Sequence[bool]) -> list[str]:
    """The decimal mark of each column. The other of `.` and `,` then groups thousands.

    A column that is known to be `in_hundreds` cannot mean one and a bit by 1,024.
    """
    numbers = [[_plain(cell) for cell in column if is_number(cell)] for column in columns]
    proven = [_proven_mark(column) for column in numbers]
    grouped = (cell for column in numbers for cell in column[:1] if len(re.split("[.,]", cell)) > 2)
    implied = ("," if "." in cell else "." for cell in grouped)
    usual = next(filter(None, proven), None) or next(implied, None)
    return [
        mark or _likely_mark(column, usual, is_large)
        for mark, column, is_large in zip(proven, numbers, in_hundreds, strict=True)
    ]


def _proven_mark(cells: list[str]) -> str | None:
    """A mark is decimal for certain where it could not group thousands, as in 0,812 or 1.5."""
    votes = {".": 0, ",": 0}
    for cell in cells:
        last = max(cell.rfind("."), cell.rfind(","))
        if last >= 0 and not re.fullmatch(_GROUPED.format(group=cell[last]), cell):
            votes[cell[last]] += 1
    return max(votes, key=votes.__getitem__) if any(votes.values()) else None


def _likely_mark(cells: list[str], usual: str | None, is_large: bool) -> str:
    """For a column whose every mark is followed by three digits, as in 1,024."""
    marked = [cell for cell in cells if "." in cell or "," in cell]
    if not marked:
        return usual or "."
    mark, other = (".", ",") if "." in marked[0] else (",", ".")
    whole = [abs(int(cell)) for cell in cells if cell.lstrip("+-").isdigit()]
    leading = [int(re.split("[.,]", cell)[0].lstrip("+-")) for cell in marked]
    # Beside 987, the cell 1,024 is a thousand and more; beside 2, it is one and a bit.
    beside_hundreds = (is_large or 500 <= max(whole, default=0) < 1000) and min(leading) < 100
    if beside_hundreds or any(cell.count(mark) > 1 for cell in marked):
        return other
    return usual or mark


def parse_numbers(cells: pd.Series, decimal: str, unit: str) -> tuple[Floats, Bools]:
    """The values of a column of text, and which cells are neither a number nor a missing mark."""
    codes, distinct = pd.factorize(cells.fillna("").astype(str))
    group = "," if decimal == "." else "."
    grouped = re.compile(rf"[+-]?[1-9]\d{{0,2}}(?:[{group} ]\d{{3}})+(?:\{decimal}\d*)?")
    values = np.full(len(distinct), np.nan)
    unreadable = np.zeros(len(distinct), dtype=bool)
    for index, cell in enumerate(distinct.tolist()):
        text = _plain(cell, unicodedata.normalize("NFKC", unit))
        if grouped.fullmatch(text):
            text = text.replace(group, "").replace(" ", "")
        try:
            values[index] = float(text.replace(",", ".").replace("_", "?"))
        except ValueError:
            unreadable[index] = not is_missing(cell)
    return values[codes], unreadable[codes]
