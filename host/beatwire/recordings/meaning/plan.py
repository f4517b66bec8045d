"""What each column of a file is. The user's word comes first, then names, then the values."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from beatwire.errors import InputError
from beatwire.recordings.clocks.timing import TIME_REQUESTS
from beatwire.recordings.meaning import guesses, lists, names, questions, rates, roles, series
from beatwire.recordings.meaning.source import Source, Table
from beatwire.recordings.meaning.timings import (
    Timings,
    find_timings,
    possible_rates_hz,
    unnamed_clock,
)
from beatwire.recordings.model import ACC_ROLES, PPG_ROLES, ROLES

_EFFORT_AND_FLOW = {"airflow", "thorax", "abdomen"}


@dataclass
class Plan:
    """Columns by their number. `beats` has the time, the intervals or both of a list of beats."""

    timings: dict[Table, Timings]
    rates_hz: dict[Table, float | None]
    signals: dict[str, int] = field(default_factory=dict)
    beats: Timings | None = None

    @property
    def taken(self) -> set[int]:
        return {*self.signals.values()}.union(*(found.columns for found in self.timings.values()))

    @property
    def has_heart(self) -> bool:
        return bool(self.beats or self.signals.keys() & {"ecg", *PPG_ROLES})

    @property
    def is_empty(self) -> bool:
        return not self.beats and self.signals.keys() <= {*ACC_ROLES}


def make_plan(
    source: Source, requests: Mapping[str, str], rate_hz: float | None, notes: list[str]
) -> Plan:
    asked = roles.check_requests(requests, TIME_REQUESTS)
    timings = {table: find_timings(source, table, asked) for table in source.tables}
    plan = Plan(timings, rates.rates_hz(source, timings, rate_hz, notes))
    chosen = [
        found
        for found in timings.values()
        if ("rr" in found.asked and found.rr) or ("beat" in found.asked and found.beat)
    ]
    if chosen:
        plan.beats = lists.listed_beats(source, chosen[0])
        return plan
    plan.signals = _named_signals(source, asked, plan.taken, notes)
    listing = [found for found in timings.values() if found.rr or found.beat]
    if listing and "ecg" not in plan.signals:
        found = min(listing, key=lambda found: not found.rr)
        if not _shares_rows_with_samples(source, plan, found):
            plan.beats = lists.listed_beats(source, found)
    _add_unnamed_clocks(source, plan, rate_hz)
    if not plan.has_heart and not _chooses_a_signal(asked):
        _look_at_values(source, plan, asked, notes)
    elif plan.beats and not plan.signals.keys() - {*ACC_ROLES} and not asked:
        _look_behind_the_list(source, plan, notes)
    if plan.beats and plan.signals.keys() <= {*ACC_ROLES}:
        plan.signals = {}
    return plan


def choose_signals(source: Source, requests: Mapping[str, str], notes: list[str]) -> dict[str, int]:
    """For a format whose every channel is a signal at a stated rate. There may be none."""
    plan = Plan({}, {}, _named_signals(source, requests, set(), notes))
    if not plan.has_heart and not _chooses_a_signal(requests):
        _add_guessed_signals(source, plan, _stated_rates_hz(source), requests, notes)
    return plan.signals


def role_question(source: Source) -> InputError:
    """The refusal for such a file when there are none."""
    numbers = guesses.open_columns(source, ())
    looks = guesses.look_at(source, numbers, _stated_rates_hz(source))
    return questions.ask_for_role(source, looks, numbers)


def _stated_rates_hz(source: Source) -> dict[Table, list[float]]:
    return {table: [table.rate_hz] if table.rate_hz else [] for table in source.tables}


def _chooses_a_signal(asked: Mapping[str, str]) -> bool:
    measured = (name for role, name in asked.items() if role in ROLES and role not in ACC_ROLES)
    return any(name.strip().lower() != roles.LEAVE_OUT for name in measured)


def _named_signals(
    source: Source, asked: Mapping[str, str], taken: set[int], notes: list[str]
) -> dict[str, int]:
    for number, column in enumerate(source.columns):
        # `i` may count rows, and `V1` be the time in a table that R gave its own names.
        is_lead = len(column.label) <= 2 and names.role_of(column.label, column.unit) == "ecg"
        may_be_time = is_lead and (number == 0 or column.label == "i")
        may_be_time &= len(source.table_of(number).columns) > 1
        if column.spare or (may_be_time and np.all(np.diff(column.known) > 0)):
            taken.add(number)
    requested = roles.requested_channels(source.labels, asked).values()
    if any(source.columns[number].spare for number in requested):
        # The others may be another person's.
        taken |= set(range(len(source.columns)))
    units = [column.unit for column in source.columns]
    signals = roles.assign_roles(source.labels, asked, notes, taken, units)
    if not _EFFORT_AND_FLOW & (signals.keys() | asked.keys()):
        signals |= guesses.named_breathing(source, taken | {*signals.values()}, notes)
    return signals


def _shares_rows_with_samples(source: Source, plan: Plan, found: Timings) -> bool:
    """Such rows hold the latest interval over and over, and that is no list of them."""
    measured = (number for role, number in plan.signals.items() if role not in ACC_ROLES)
    if not any(plan.timings[source.table_of(number)] is found for number in measured):
        return False
    if not (found.rr and found.time):
        return True
    columns = source.columns
    return not series.are_steps_of(columns[found.rr.column].head, columns[found.time.column].head)


def _add_unnamed_clocks(source: Source, plan: Plan, rate_hz: float | None) -> None:
    for table, found in plan.timings.items():
        has_signal = any(source.table_of(number) is table for number in plan.signals.values())
        is_settled = has_signal and plan.rates_hz[table]
        is_idle = not has_signal and plan.has_heart
        if not (found.time or "time" in found.asked or is_settled or is_idle):
            or_counter = bool(rate_hz) and not source.named and len(table.columns) > 1
            found.time = unnamed_clock(source, table, plan.taken, or_counter)


def _look_at_values(source: Source, plan: Plan, asked: Mapping[str, str], notes: list[str]) -> None:
    """Fill in a plan that has no heart signal yet, or raise the question that would."""
    rates_hz = _possible_rates_hz(source, plan)
    if plan.is_empty:
        numbers = guesses.open_columns(source, plan.taken)
        if found := lists.unnamed_beats(source, plan.timings, numbers, rates_hz, notes):
            if found.time and not (
                found.rr or found.time.stamped or names.timing_of(found.time.label)
            ):
                questions.check_beat_times(source, found.time.column, any(plan.rates_hz.values()))
            plan.beats = found
            return
    numbers, looks = _add_guessed_signals(source, plan, rates_hz, asked, notes)
    if plan.is_empty:
        hinted = guesses.hinted_signal(source, numbers, looks, rates_hz, notes)
        plan.signals |= {role: number for role, number in hinted.items() if role not in asked}
    # Acceleration alone is a recording, unless something beside it may be more.
    if plan.is_empty and (not plan.signals or any(o.share >= guesses.LIKELY for o in looks)):
        raise _question(source, plan, numbers, looks, rates_hz)


def _look_behind_the_list(source: Source, plan: Plan, notes: list[str]) -> None:
    """The signal that a list was made from may lie beside it, with no name."""
    listed = (plan.beats.rr or plan.beats.time) if plan.beats else None
    assert listed is not None
    values = source.columns[listed.column].head
    is_among_samples = len(values) > 100 and np.mean(np.abs(np.diff(values)) > 0) < 0.2
    if len(source.tables) == 1 and not is_among_samples:
        return
    rates_hz = _possible_rates_hz(source, plan)
    if not is_among_samples:
        rates_hz[source.table_of(listed.column)] = []
    _add_guessed_signals(source, plan, rates_hz, {}, notes)
    if "ecg" in plan.signals or (is_among_samples and "ppg1" in plan.signals):
        plan.beats = None


def _possible_rates_hz(source: Source, plan: Plan) -> dict[Table, list[float]]:
    return {
        table: possible_rates_hz(source, found.time, plan.rates_hz[table])
        for table, found in plan.timings.items()
    }


def _add_guessed_signals(
    source: Source,
    plan: Plan,
    rates_hz: dict[Table, list[float]],
    asked: Mapping[str, str],
    notes: list[str],
) -> tuple[list[int], list[guesses.Look]]:
    """Gives the columns that were looked at, and what was seen."""
    numbers = guesses.open_columns(source, plan.taken)
    looks = guesses.look_at(source, numbers, rates_hz)
    kinds = ["ecg", "ppg", "breathing", "spo2"] if plan.is_empty else ["ecg", "ppg"]
    kinds = [kind for kind in kinds if guesses.ROLE_OF_KIND[kind] not in asked]
    plan.signals |= guesses.clear_signals(source, looks, kinds, notes)
    return numbers, looks


def _question(
    source: Source,
    plan: Plan,
    numbers: list[int],
    looks: list[guesses.Look],
    rates_hz: dict[Table, list[float]],
) -> InputError:
    if not numbers:
        return questions.ask_for_role(source, looks, numbers)
    if not any(rates_hz[source.table_of(number)] for number in numbers):
        return questions.ask_for_rate(source, numbers)
    time = plan.timings[source.table_of(numbers[0])].time
    if not (looks and looks[0].share >= 0.5):
        if time and (unit := lists.beat_unit(source, time)):
            return questions.ask_for_beats(source, time, unit, numbers)
        if not time and series.are_intervals(source.columns[numbers[0]].known):
            return questions.ask_for_rate(source, numbers)
    if time and lists.are_about_beats(source, plan.taken):
        why = "its rows come at a pace that no heart has, so they are samples"
        return questions.ask_for_role(source, looks, numbers, why)
    return questions.ask_for_role(source, looks, numbers)
