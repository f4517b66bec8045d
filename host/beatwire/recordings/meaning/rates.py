"""The rate of each table's rows, by the user's word or the file's."""

import re

import numpy as np

from beatwire.recordings.clocks.timing import SAMPLES
from beatwire.recordings.meaning import names, series, waveforms
from beatwire.recordings.meaning.source import Source, Table
from beatwire.recordings.meaning.timings import Timings

_RATE_LABEL = re.compile(r"fs|sampl\w* ?(rate|freq\w*)( hz)?")
_RATE_IN_A_TITLE = re.compile(r"(?<![\d.])(\d+(?:\.\d+)?) ?_?(?:hz|sps)(?![a-z])", re.IGNORECASE)
_FILTERED = re.compile(r"notch|filt|pass|cut|mains|hum|noise|stim|\b[lhb]pf?\b")
_MOST_TRIED = 8


def rates_hz(
    source: Source, timings: dict[Table, Timings], rate_hz: float | None, notes: list[str]
) -> dict[Table, float | None]:
    """The user's rate replaces the file's, unless the file has several."""
    for table, found in timings.items():
        is_timed = found.time and found.time.unit != SAMPLES
        if not (rate_hz or table.rate_hz or is_timed or found.rr):
            table.rate_hz = _in_a_column(table) or _in_the_title(source, table, notes)
    stated = {table.rate_hz for table in source.tables} - {None}
    if rate_hz and len(stated) > 1:
        notes.append(f"The rate of {rate_hz:g} Hz replaces none: each channel states its own.")
        return {table: table.rate_hz or rate_hz for table in source.tables}
    if rate_hz and stated - {rate_hz}:
        notes.append(f"Read at {rate_hz:g} Hz; the file says {stated.pop():g} Hz.")
    return {table: rate_hz or table.rate_hz for table in source.tables}


def _in_a_column(table: Table) -> float | None:
    for column in table.columns:
        if _RATE_LABEL.fullmatch(names.spaced_words(column.label)):
            values = np.unique(column.known)
            return float(values[0]) if len(values) == 1 and values[0] > 0 else None
    return None


def _in_the_title(source: Source, table: Table, notes: list[str]) -> float | None:
    """`rest_100hz.csv` may name a filter, so a signal must also look right at that rate."""
    title = " ".join([source.name, *source.comments[:3]])
    found = set(map(float, _RATE_IN_A_TITLE.findall(title)))
    if len(found) != 1 or _FILTERED.search(names.words_of(title)) or not (rate_hz := found.pop()):
        return None
    for column in table.columns[:_MOST_TRIED]:
        if series.is_lively(column.known):
            shares = waveforms.likeness(column.head, rate_hz)
            role = names.role_of(column.label) or names.kind_mentioned(title)
            if max(shares.get(kind, 0) for kind in ([role] if role else ["ecg", "ppg"])) >= 0.5:
                notes.append(
                    f"The file's name or title gives {rate_hz:g} Hz; --rate HZ corrects it."
                )
                return rate_hz
    return None
