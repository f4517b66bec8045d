"""Lists of beats: their times, the intervals between them, or both."""

import re
from collections.abc import Mapping

from beatwire.recordings.clocks.timing import SAMPLES, SECONDS_PER_UNIT, Timing
from beatwire.recordings.meaning import names, series
from beatwire.recordings.meaning.source import Column, Source, Table
from beatwire.recordings.meaning.timings import (
    Timings,
    row_period,
    timing_at,
    unnamed_clock,
)

# Columns of numbers that may stand beside `time_s` in a list of beats.
_ABOUT_A_BEAT = re.compile(
    r"|amplitude|area|quality|symbol|type|class|annotation|(beat )?(label|type)|notes?|comments?"
    r"|beat|(beat )?(index|number|no)|i|n|id|sample|unnamed 0|sub|chan|num|aux"
)
_BEAT_PERIOD_S = (0.25, 2.5)


def listed_beats(source: Source, found: Timings) -> Timings:
    """Those of a table's timings that make up its list."""
    if not found.rr:
        return Timings(found.beat)
    if found.beat and (found.beat.unit or "time" in found.beat.label.lower()):
        return Timings(found.beat, rr=found.rr)
    time = found.time
    if not time and "time" not in found.asked:
        table = source.table_of(found.rr.column)
        time = unnamed_clock(source, table, found.columns, or_counter=False)
        intervals = source.columns[found.rr.column].head
        if time and not series.are_steps_of(intervals, source.columns[time.column].head):
            time = None
    is_counter = time and not time.unit and series.is_counter(source.columns[time.column].known)
    if time and (time.unit == SAMPLES or is_counter):
        time = None
    return Timings(time, found.date, rr=found.rr)


def unnamed_beats(
    source: Source,
    timings: Mapping[Table, Timings],
    numbers: list[int],
    rates_hz: Mapping[Table, list[float]],
    notes: list[str],
) -> Timings | None:
    """A list that no name speaks for. `numbers` are the columns that could hold its intervals."""
    for number in numbers:
        table, column = source.table_of(number), source.columns[number]
        found = timings[table]
        if "rr" in found.asked:
            continue
        if found.time and found.time.unit != SAMPLES:
            is_list = series.are_steps_of(column.head, source.columns[found.time.column].head)
        else:
            is_list = _is_untimed_list(source, column, len(numbers) == 1, bool(rates_hz[table]))
        if is_list:
            notes.append(
                f"Read {source.describe(number)} as RR intervals by its values; "
                f"--signal ROLE=#{number + 1} with --rate HZ reads it as a signal."
            )
            rr = timing_at(source, number, series.interval_unit(column.known))
            return listed_beats(source, Timings(found.time, found.date, rr=rr))
    found = timings[source.tables[0]]
    return _unnamed_beat_times(source, found, numbers) if len(source.tables) == 1 else None


def _is_untimed_list(source: Source, column: Column, is_alone: bool, has_rate: bool) -> bool:
    """A rate speaks for samples, and a name or a unit of time for intervals."""
    about = names.kind_mentioned(" ".join([source.name, *source.comments])) if is_alone else None
    is_called_so = "rr" in names.spaced_words(column.label).split()
    if is_called_so or about == "rr" or names.time_unit(column.unit or column.label) in ("s", "ms"):
        is_doubted = has_rate and not is_called_so
        return (series.are_intervals if is_doubted else series.could_be_intervals)(column.known)
    return is_alone and not (about or has_rate) and series.are_intervals(column.known)


def _unnamed_beat_times(source: Source, found: Timings, numbers: list[int]) -> Timings | None:
    if not found.time:
        return None
    if not are_about_beats(source, found.columns) or (
        numbers and not beat_unit(source, found.time)
    ):
        return None
    return Timings(found.time, found.date)


def are_about_beats(source: Source, taken: set[int]) -> bool:
    others = [c for n, c in enumerate(source.columns) if c.numeric and n not in taken]
    if not source.named and any(not (c.numeric or c.stamped) for c in source.columns):
        # A column of text is the beats' labels, as `rdann` prints them.
        return not any(series.is_lively(column.known) for column in others)
    return all(_ABOUT_A_BEAT.fullmatch(names.words_of(column.label)) for column in others)


def beat_unit(source: Source, time: Timing) -> str | None:
    """The unit in which its rows come at a heart's pace, if there is one."""
    period = row_period(source, time) or 0
    units = [unit for unit in ("s", "ms") if time.unit in (unit, None)]
    shortest_s, longest_s = _BEAT_PERIOD_S
    fits = (unit for unit in units if shortest_s <= period * SECONDS_PER_UNIT[unit] <= longest_s)
    return None if series.is_counter(source.columns[time.column].known) else next(fits, None)
