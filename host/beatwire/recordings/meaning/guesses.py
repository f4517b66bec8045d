"""Signals in columns that no name speaks for, found by their values."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass

from beatwire.recordings.clocks.signals import USUAL_RATES_HZ
from beatwire.recordings.meaning import names, roles, series, waveforms
from beatwire.recordings.meaning.source import Column, Source, Table
from beatwire.recordings.meaning.waveforms import CLEAR, SLOWEST_HZ
from beatwire.recordings.model import PPG_ROLES

# Breathing of unknown origin counts as effort, which makes the smaller claim.
ROLE_OF_KIND = {"ecg": "ecg", "ppg": "ppg1", "breathing": "thorax", "spo2": "spo2"}
KIND_NAMES = {"ecg": "an ECG", "ppg": "a pulse wave", "breathing": "breathing", "spo2": "SpO2"}
LIKELY = 0.25
_DOUBTFUL = 0.5
_MOST_LOOKED_AT = 32
_FEWEST_SECONDS = 4.0
_SUREST_BREATHING_HZ = 4.5


@dataclass(frozen=True)
class Look:
    """How much one column looks like one kind of signal, from 0 to 1, at that rate."""

    share: float
    kind: str
    column: int
    rate_hz: float

    @property
    def flag(self) -> str:
        return f"--signal {ROLE_OF_KIND[self.kind].removesuffix('1')}=#{self.column + 1}"


def open_columns(source: Source, taken: Collection[int]) -> list[int]:
    """Those whose names leave them free to be anything, and whose values could be measurements."""
    free = [
        number
        for number, column in enumerate(source.columns)
        if number not in taken
        and column.numeric
        and not (column.spare or column.stamped or names.is_other_sensor(column.label))
        and not names.role_of(column.label, column.unit)
    ]
    return [n for n in free[:_MOST_LOOKED_AT] if series.is_lively(source.columns[n].known)]


def look_at(
    source: Source, numbers: list[int], rates_hz: Mapping[Table, list[float]]
) -> list[Look]:
    """The likeliest first."""
    looks = []
    for number in numbers:
        options_hz = rates_hz[source.table_of(number)]
        for rate_hz in options_hz:
            for kind, share in _shares(source.columns[number], rate_hz).items():
                lowest_hz, highest_hz = USUAL_RATES_HZ[kind]
                if lowest_hz <= rate_hz and (rate_hz <= highest_hz or len(options_hz) == 1):
                    looks.append(Look(share, kind, number, rate_hz))
    return sorted(looks, key=lambda look: -look.share)


def _shares(column: Column, rate_hz: float) -> dict[str, float]:
    shares = waveforms.likeness(column.head, rate_hz)
    if names.is_heart_rate(column.label):
        # Some call a raw pulse wave that. A true rate sways with the breath, and may be near 95.
        return {kind: share for kind, share in shares.items() if kind != "breathing"}
    if series.could_be_saturations(column.known):
        if column.unit == "%" or series.are_saturations(column.known, rate_hz):
            return {"spo2": 1.0}
        shares["spo2"] = _DOUBTFUL
    if "breathing" in shares and rate_hz < _SUREST_BREATHING_HZ:
        # So slow a series may also be an unnamed heart rate.
        shares["breathing"] *= _DOUBTFUL
    if names.words_of(names.without_unit(column.label)) in ("x", "y", "z"):
        # A swinging arm passes for a pulse.
        return {kind: min(share, 1 if kind == "ecg" else LIKELY) for kind, share in shares.items()}
    return shares


def clear_signals(
    source: Source, looks: list[Look], kinds: Collection[str], notes: list[str]
) -> dict[str, int]:
    """The columns that plainly are one of `kinds`."""
    found: dict[str, int] = {}
    for kind in kinds:
        clear = [look for look in looks if look.kind == kind and look.share >= _enough(kind, looks)]
        if kind == "ppg":
            clear = _one_pulse(source, clear, looks)
        elif kind != "ecg" and (found or len(clear) > 1):
            continue
        numbers = sorted({look.column for look in clear} - {*found.values()})
        if kind == "ppg" and source.named:
            numbers.sort(key=lambda n: list(map(int, re.findall(r"\d+", source.labels[n])[:1])))
        numbers = numbers[: len(PPG_ROLES) if kind == "ppg" else 1]
        found |= zip(PPG_ROLES if kind == "ppg" else [ROLE_OF_KIND[kind]], numbers, strict=False)
        if numbers:
            notes.append(_note(source, numbers, kind, "going by the values"))
    unused = sorted({look.column for look in looks if look.share >= _DOUBTFUL} - {*found.values()})
    if found and unused:
        notes.append(
            f"Left out what may be further signals: {roles.list_channels(source.labels, unused)}; "
            "to have them, give every signal its --signal ROLE=NAME."
        )
    return found


def _enough(kind: str, looks: list[Look]) -> float:
    is_alone = len({look.column for look in looks}) == 1
    if is_alone and kind in ("ecg", "ppg") and all(o.share < 0.1 for o in looks if o.kind != kind):
        return 0.5
    # Beside two axes of a runner's arm, the footfalls in the third pass for an ECG.
    pulsing = sum(look.kind == "ppg" and look.share >= LIKELY for look in looks)
    return 0.9 if kind == "ecg" and pulsing > 1 else CLEAR


def _one_pulse(source: Source, clear: list[Look], looks: list[Look]) -> list[Look]:
    """The axes of a runner's accelerometer each pass for a pulse, but not for the same one."""
    if not clear:
        return []
    best = clear[0]
    others = [
        look
        for look in looks
        if look.kind == "ppg"
        and look.share >= LIKELY
        and look.column != best.column
        and look.rate_hz == best.rate_hz
    ]
    # Two axes of three may swing together, though not as closely as two lights on one skin.
    is_two_of_three = len(others) == 1 and len({look.column for look in looks}) > 2
    least = 0.95 if is_two_of_three else 0.8
    first = source.columns[best.column].head
    agreements = (
        waveforms.pulse_agreement(first, source.columns[look.column].head, best.rate_hz)
        for look in others
    )
    return [best, *others] if all(agreement > least for agreement in agreements) else []


def hinted_signal(
    source: Source,
    numbers: list[int],
    looks: list[Look],
    rates_hz: Mapping[Table, list[float]],
    notes: list[str],
) -> dict[str, int]:
    """Where the values are unclear, what the file's name or title says, if they allow it."""
    if not numbers:
        return {}
    hint = names.kind_mentioned(source.name) or names.kind_mentioned(" ".join(source.comments))
    options_hz = rates_hz[source.table_of(numbers[0])]
    if hint in ROLE_OF_KIND:
        fitting = [look for look in looks if look.kind == hint]
        share = fitting[0].share if fitting else 0.0
        number = fitting[0].column if fitting else numbers[0]
        is_rivalled = any(look.share > max(share, LIKELY) for look in looks)
        is_possible = bool(fitting) or any(hz >= SLOWEST_HZ.get(hint, 1e9) for hz in options_hz)
        if (
            is_possible
            and not is_rivalled
            and (len(numbers) == 1 or (hint == "ecg" and share >= LIKELY))
        ):
            notes.append(_note(source, [number], hint, "as the file's name or title says"))
            return {ROLE_OF_KIND[hint]: number}
    elif not source.named and len(numbers) == 1 and len(source.columns) <= 2:
        length = len(source.columns[numbers[0]].head)
        is_brief = any(
            hz >= SLOWEST_HZ["ecg"] and length < _FEWEST_SECONDS * hz for hz in options_hz
        )
        # Rows at a heart's pace may be its beats.
        is_brief &= not any(0.4 <= hz <= 4 for hz in options_hz)
        if is_brief or (looks and looks[0].kind == "ecg" and looks[0].share >= LIKELY):
            notes.append(_note(source, numbers, "ecg", "though nothing makes that certain"))
            return {"ecg": numbers[0]}
    return {}


def named_breathing(source: Source, taken: Collection[int], notes: list[str]) -> dict[str, int]:
    """A channel called `Resp` may be a belt, a flow or an impedance, or just the breathing rate."""
    for number, column in enumerate(source.columns):
        if number in taken or column.spare or not names.is_breathing(column.label):
            continue
        values = column.known
        is_rate = len(values) and values.min() >= 0 and 4 < values.mean() < 60 > values.max()
        if series.is_lively(values) and not (is_rate and (values % 1 == 0).all()):
            notes.append(
                f"Read {column.label!r} as breathing effort (thorax); "
                f"--signal airflow=#{number + 1} if it is a flow, or thorax={roles.LEAVE_OUT}."
            )
            return {"thorax": number}
    return {}


def _note(source: Source, numbers: list[int], kind: str, why: str) -> str:
    listed = ", ".join(map(source.describe, numbers))
    what = "breathing effort (thorax)" if kind == "breathing" else KIND_NAMES[kind]
    return f"Read {listed} as {what}, {why}; --signal ROLE=#{numbers[0] + 1} says otherwise."
