"""What each column of a text file is: time, beats, intervals or a signal."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

from beatwire.errors import InputError
from beatwire.recordings.formats.text import labels, unnamed
from beatwire.recordings.formats.text.layout import Layout
from beatwire.recordings.formats.text.numbers import is_number
from beatwire.recordings.meaning import roles

# Columns of numbers that may stand beside `time_s` in a list of beats.
_ABOUT_A_BEAT = re.compile(
    r"|amplitude|area|quality|symbol|type|class|annotation|(beat )?(label|type)|notes?|comments?"
    r"|beat|(beat )?(index|number|no)|i|n|id|sample|unnamed 0"
)


@dataclass(frozen=True)
class Timing:
    """A column of times or intervals. `unit` is None when neither file nor user states it."""

    column: int
    label: str
    unit: str | None

    def flags(self, kind: str, *units: str) -> str:
        return " or ".join(f"--signal {kind}_{unit}=#{self.column + 1}" for unit in units)


@dataclass(frozen=True)
class Plan:
    """Columns by their index. `guessed` says that nothing named the signal."""

    signals: dict[str, int]
    time: Timing | None = None
    date: int | None = None
    rr: Timing | None = None
    guessed: bool = False


def make_plan(
    layout: Layout, requests: Mapping[str, str], rate_hz: float | None, notes: list[str]
) -> Plan:
    """A plan without signals is one for a list of beats."""
    asked = roles.check_requests(requests, labels.TIME_REQUESTS)
    chosen = _requested_timings(layout, asked)
    claimed = [
        roles.find_channel(layout.labels, role, name)
        for role, name in asked.items()
        if name.strip().lower() != roles.LEAVE_OUT
    ]
    named = _named_timings(layout, claimed)
    time = chosen["time"] if "time" in chosen else _best_time(named["time"] or named["date"])
    beat = chosen.get("beat") or next((t for t in named["beat"] if t.unit or not time), None)
    rr = chosen["rr"] if "rr" in chosen else next(iter(named["rr"]), None)
    date = None
    if time and named["date"] and layout.stamped[time.column]:
        date = next((t.column for t in named["date"] if not layout.stamped[t.column]), None)

    if not (chosen.get("beat") or chosen.get("rr")):
        taken = [timing.column for timing in (time, rr) if timing]
        # With no lead II beside it, "i" counts rows.
        if "i" in layout.labels and "ii" not in layout.labels:
            taken.append(layout.labels.index("i"))
        if signals := roles.assign_roles(layout.labels, asked, notes, taken):
            if not layout.has_header and "time" not in chosen and not time and not rate_hz:
                time = Timing(0, layout.labels[0], None) if 0 not in signals.values() else None
            return Plan(signals, time, date)
    if rr:
        counter = time and time.unit == labels.SAMPLES
        usable = beat if beat and (beat.unit or "time" in beat.label.lower()) else None
        return Plan({}, usable or (None if counter else time), date, rr)
    if beat:
        return Plan({}, beat)
    if not layout.has_header:
        return _plan_unnamed(layout, time, rate_hz, notes)
    others = [
        label
        for column, label in enumerate(layout.labels)
        if time and column not in (time.column, date) and layout.numeric[column]
    ]
    if time and all(_ABOUT_A_BEAT.fullmatch(roles.words_of(label)) for label in others):
        return Plan({}, time, date)
    raise InputError(
        f"{roles.no_role_error(layout.labels, _likeliest_signal(layout))}; for a list of beats "
        "use --signal beat_s=NAME or --signal rr_ms=NAME"
    )


def _likeliest_signal(layout: Layout) -> int:
    """The first column that is no time and has a number in its last row at hand."""
    last_row = zip(layout.labels, layout.head[-1], strict=False)
    filled = [is_number(cell) and not labels.timing_of(label) for label, cell in last_row]
    return filled.index(True) if any(filled) else len(layout.labels) - 1


def _requested_timings(layout: Layout, asked: dict[str, str]) -> dict[str, Timing | None]:
    chosen: dict[str, Timing | None] = {}
    for request, name in asked.items():
        if request in labels.TIME_REQUESTS:
            kind, unit = request.split("_")
            if name.strip().lower() == roles.LEAVE_OUT:
                chosen[kind] = None
            else:
                column = roles.find_channel(layout.labels, request, name)
                chosen[kind] = _timing(layout, column, unit)
    return chosen


def _timing(layout: Layout, column: int, unit: str | None) -> Timing:
    return Timing(column, layout.labels[column], "s" if layout.stamped[column] else unit)


def _named_timings(layout: Layout, claimed: list[int]) -> dict[str, list[Timing]]:
    named: dict[str, list[Timing]] = {"time": [], "date": [], "beat": [], "rr": []}
    for column, label in enumerate(layout.labels):
        is_timed = column == 0 and layout.has_header and len(layout.labels) > 1
        is_timed &= bool(labels.time_unit(layout.units[column]))
        unnamed_time = ("time", None) if is_timed or layout.stamped[column] else None
        found = labels.timing_of(label) or unnamed_time
        if found and column not in claimed:
            kind, unit = found
            unit = labels.time_unit(layout.units[column]) or unit
            named[kind].append(_timing(layout, column, unit))
    # A device's own count of time is finer and steadier than the stamps of whatever logged it.
    named["time"].sort(key=lambda t: (t.label.lower() != "time_s", layout.stamped[t.column]))
    return named


def _best_time(timings: list[Timing]) -> Timing | None:
    stated = [timing for timing in timings if timing.unit in labels.SECONDS_PER_UNIT]
    unstated = [timing for timing in timings if timing.unit is None]
    return next(iter(stated + unstated + timings), None)


def _plan_unnamed(
    layout: Layout, time: Timing | None, rate_hz: float | None, notes: list[str]
) -> Plan:
    count = len(layout.labels)
    first = Timing(0, layout.labels[0], None)
    if count == 1 and time:
        return Plan({}, time)
    if count == 1 and not rate_hz:
        if not unnamed.holds_intervals(layout):
            return Plan({}, first)
        notes.append(
            "There is no header, so the column was read as RR intervals; "
            "--rate HZ reads it as an ECG."
        )
        return Plan({}, rr=first)
    if count == 2 and not time and unnamed.holds_times_and_intervals(layout):
        return Plan({}, first, rr=Timing(1, layout.labels[1], None))
    if count > 2:
        raise InputError(
            f"it has {count} columns and no header; name them by number, such as "
            "--signal time_s=#1 --signal ecg=#2, or add a header row; one row is one sample or beat"
        )
    time = time or (first if count == 2 else None)
    column = 1 if time and time.column == 0 else 0
    notes.append(
        f"There is no header, so column {column + 1} was read as ECG; "
        f"--signal ROLE=#{column + 1} says otherwise."
    )
    return Plan({"ecg": column}, time, guessed=True)
