"""Which columns hold the time of a row, the times of beats, or the intervals between them."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

import numpy as np

from beatwire.errors import InputError
from beatwire.recordings.clocks.pace import find_pace
from beatwire.recordings.clocks.signals import unix_unit_s
from beatwire.recordings.clocks.timing import (
    SAMPLES,
    SECONDS_PER_UNIT,
    TIME_REQUESTS,
    UNSTATED_UNITS_S,
    Timing,
)
from beatwire.recordings.meaning import names, roles, series
from beatwire.recordings.meaning.source import Source, Table

_SAMPLING_RATES_HZ = (0.2, 20_000.0)


@dataclass
class Timings:
    """Those of one table. `asked` has the kinds that the user chose or left out."""

    time: Timing | None = None
    date: int | None = None
    beat: Timing | None = None
    rr: Timing | None = None
    asked: set[str] = field(default_factory=set)

    @property
    def columns(self) -> set[int]:
        used = {timing.column for timing in (self.time, self.beat, self.rr) if timing}
        return used if self.date is None else used | {self.date}


def timing_at(source: Source, number: int, unit: str | None = None) -> Timing:
    column = source.columns[number]
    unit = "s" if column.stamped else unit or names.time_unit(column.unit)
    return Timing(number, column.short_label or column.label, unit, column.stamped)


def find_timings(source: Source, table: Table, requests: Mapping[str, str]) -> Timings:
    numbers = source.numbers_of(table)
    chosen: dict[str, Timing | None] = {}
    claimed = set()
    for request, name in requests.items():
        kind, _, unit = request.partition("_")
        if name.strip().lower() == roles.LEAVE_OUT:
            chosen |= {kind: None} if request in TIME_REQUESTS else {}
            continue
        claimed.add(number := roles.find_channel(source.labels, request, name))
        if request in TIME_REQUESTS and number in numbers:
            chosen[kind] = timing_at(source, number, unit)
    named = _named(source, numbers, claimed)
    time = chosen.get("time", _best_time(named["time"] or named["date"]))
    beat = chosen.get("beat", next((t for t in named["beat"] if t.unit or not time), None))
    date = None
    if time and time.stamped:
        date = next((t.column for t in named["date"] if not t.stamped), None)
    return Timings(time, date, beat, chosen.get("rr", next(iter(named["rr"]), None)), {*chosen})


def _named(source: Source, numbers: range, claimed: set[int]) -> dict[str, list[Timing]]:
    named: dict[str, list[Timing]] = {"time": [], "date": [], "beat": [], "rr": []}
    for number in numbers:
        column = source.columns[number]
        label = column.short_label or column.label
        leads = number == numbers[0] and source.named and len(numbers) > 1
        # Not a skin's conductance in uS.
        is_timed = column.stamped or (
            leads and names.time_unit(column.unit) and series.is_clock(column.known)
        )
        found = names.timing_of(label) or (("time", None) if is_timed else None)
        if not found or number in claimed or column.spare:
            continue
        kind, unit = found
        timing = timing_at(source, number, names.time_unit(column.unit) or unit)
        # `Sample` may be the value and not its number, and `RR` the rate of breathing.
        if kind == "time" and names.time_unit(label) and series.is_lively(column.known):
            is_counted = np.mean(np.diff(column.known) > 0) > 0.8 or column.stamped
            if not is_counted:
                continue
        may_be_a_rate = kind == "rr" and not timing.unit and len(numbers) > 1
        if not may_be_a_rate or not 5 < _median(column.known) < 100:
            named[kind].append(timing)
    # A device's own count of time is finer and steadier than the stamps of whatever logged it.
    named["time"].sort(key=lambda timing: (timing.label.lower() != "time_s", timing.stamped))
    return named


def _median(values: np.ndarray) -> float:
    return float(np.median(values[values > 0])) if np.any(values > 0) else 0.0


def _best_time(timings: list[Timing]) -> Timing | None:
    stated = [timing for timing in timings if timing.unit in SECONDS_PER_UNIT]
    unstated = [timing for timing in timings if timing.unit is None]
    return next(iter(stated + unstated + timings), None)


def unnamed_clock(
    source: Source, table: Table, taken: Collection[int], or_counter: bool
) -> Timing | None:
    """The first column whose values rise as time does. A slowly warming sensor rises too, so one
    that stands still for the most part, or has a stated rate against it, must come first."""
    numbers = source.numbers_of(table)
    counter = None
    for number in numbers[: 1 if table.rate_hz else 16]:
        column = source.columns[number]
        if number in taken or column.spare or names.is_other_sensor(column.label):
            continue
        if series.is_counter(column.known):
            counter = counter or (
                timing_at(source, number) if series.is_clock(column.known) else None
            )
        elif series.is_clock(column.known) and (
            number == numbers[0] or np.mean(np.diff(column.known) > 0) > 0.3
        ):
            return timing_at(source, number)
    return counter if or_counter else None


def row_period(source: Source, time: Timing) -> float | None:
    """From its first rows, in its own unit."""
    try:
        return find_pace(source.columns[time.column].known).period
    except InputError:
        return None


def possible_rates_hz(source: Source, time: Timing | None, rate_hz: float | None) -> list[float]:
    """Of a table's rows: one, or one for each unit that its time could be in, or none."""
    period = row_period(source, time) if time and time.unit != SAMPLES else None
    if not (time and period) or (not time.unit and abs(period - 1) < 0.03):
        return [rate_hz] if rate_hz else []
    if time.unit:
        return [1 / (period * SECONDS_PER_UNIT[time.unit])]
    unix_s = unix_unit_s(source.columns[time.column].known[0], period)
    rates_hz = [1 / (period * unit_s) for unit_s in ([unix_s] if unix_s else UNSTATED_UNITS_S)]
    return [hz for hz in rates_hz if _SAMPLING_RATES_HZ[0] <= hz <= _SAMPLING_RATES_HZ[1]]
